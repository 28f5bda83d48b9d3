//! Looking for one plant that defeats every controller.

use crate::analysis::roots;
use crate::kernel::deadline::Deadline;
use crate::kernel::model::sampling::Region;
use crate::kernel::model::{Domain, Member, PlantModel, Problem};
use crate::kernel::numeric::complex::Point;
use crate::kernel::numeric::{Rational, from_f64, magnitude, poly, ratio, whole_multiple};
use crate::kernel::proof::Refutation;
use crate::prover::plane::position_of_zero;
use crate::prover::suspects::in_family;

/// The vertices are tried for up to this many parameters.
const MAX_PARAMETERS_FOR_VERTICES: usize = 4;

pub fn fatal_member(problem: &Problem, deadline: &Deadline) -> Option<Refutation> {
    if problem.state_space.is_some() {
        return crate::prover::state_space::evident_impossibility(problem, deadline);
    }
    let members = problem.plants.iter().enumerate().flat_map(|(model, plant)| {
        suspects(plant).into_iter().map(move |values| Member { model, values })
    });
    let mut in_time = members.take_while(|_| !deadline.passed());
    in_time.find_map(|member| Refutation::by_fatal_member(problem, in_family(problem, &member)))
}

/// Members whose two sides may share a root.
fn suspects(plant: &PlantModel) -> Vec<Vec<Rational>> {
    let (count, region) = (plant.parameters.len(), Region::whole(plant));
    let mut bases = vec![plant.nominal_values()];
    if (1..=MAX_PARAMETERS_FOR_VERTICES).contains(&count) {
        let vertex = |signs: usize| (0..count).map(move |i| [1, -1][signs >> i & 1].into());
        bases.extend((0..1 << count).map(|signs| region.at(&vertex(signs).collect::<Vec<_>>())));
    }
    let mut found: Vec<_> = bases.iter().flat_map(|base| without_gain(plant, base)).collect();
    found.insert(0, plant.nominal_values());
    if count > 0 && plant.descending().coefficients().all(|c| c.degree() <= 1) {
        found.extend(likely_roots(plant).iter().filter_map(|root| with_shared_root(plant, root)));
    }
    found
}

/// `base` with zero for every parameter of the numerator that can be zero, if any can.
fn without_gain(plant: &PlantModel, base: &[Rational]) -> Option<Vec<Rational>> {
    let terms = plant.stated.num.iter().flat_map(|c| c.terms());
    let can_vanish = |&i: &usize| {
        (&plant.parameters[i].min..=&plant.parameters[i].max).contains(&&Rational::ZERO)
    };
    let vanishing: Vec<_> =
        terms.flat_map(|(monomial, _)| monomial).copied().filter(can_vanish).collect();
    let mut values = base.to_vec();
    vanishing.iter().for_each(|&i| values[i] = Rational::ZERO);
    (!vanishing.is_empty()).then_some(values)
}

/// Simple fractions at and between the nominal plant's unstable real poles and zeros.
fn likely_roots(plant: &PlantModel) -> Vec<Rational> {
    let nominal = plant.at(&plant.nominal_values());
    let in_s = plant.domain == Domain::S;
    let all = [&nominal.num, &nominal.den].into_iter().flat_map(|side| roots::roots(side));
    let real = all.filter(|root| root.im.abs() <= 1e-6 * root.re.abs()).map(|root| root.re);
    let simplest = |x: f64| {
        let slack = 1e-11 * x.abs();
        Some(Rational::simplest_in(from_f64(x - slack)?, from_f64(x + slack)?))
    };
    let unstable = real.filter(|&x| if in_s { x > 0.0 } else { x.abs() > 1.0 });
    let mut points: Vec<Rational> = unstable.filter_map(simplest).collect();
    points.extend(if in_s { vec![Rational::ZERO] } else { vec![Rational::ONE, Rational::NEG_ONE] });
    points.sort();
    let between = |pair: &[Rational]| {
        [1, 2, 3, 4, 5, 6, 7].map(|k| &pair[0] + (&pair[1] - &pair[0]) * ratio(k, 8))
    };
    let inner: Vec<_> = points.windows(2).flat_map(between).collect();
    points.extend(inner.into_iter().filter(|x| in_s || magnitude(x) >= Rational::ONE));
    points
}

/// The member of an affine family at which both sides vanish at `root`, if there is one.
fn with_shared_root(plant: &PlantModel, root: &Rational) -> Option<Vec<Rational>> {
    let (formulas, region) = (plant.descending(), Region::whole(plant));
    let sides_at = |values: &[Rational]| {
        let member = formulas.map(|c| c.at(values));
        [poly::evaluate(&member.num, root), poly::evaluate(&member.den, root)]
    };
    let centre = sides_at(&region.centre);
    let slope = |i: usize| {
        let mut moved = region.centre.clone();
        moved[i] += &region.half_width[i];
        poly::subtract(&sides_at(&moved), &centre)
    };
    let slopes = (0..region.centre.len()).flat_map(slope);
    let coordinates = whole_multiple(&centre.iter().cloned().chain(slopes).collect::<Vec<_>>());
    let points: Vec<_> =
        coordinates.chunks(2).map(|c| Point::new(c[0].clone(), c[1].clone())).collect();
    let values = region.at(&position_of_zero(&points[0], &points[1..]));
    (plant.contains(&values) && sides_at(&values).iter().all(Rational::is_zero)).then_some(values)
}
