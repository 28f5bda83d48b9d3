//! Showing that one member of the family defeats every controller, or every one in a box.

use super::jury;
use crate::kernel::model::sampling::Region;
use crate::kernel::model::{Domain, Member, PlantModel, Problem, Requirement, Transfer};
use crate::kernel::numeric::affine::Affine;
use crate::kernel::numeric::poly::{self, Ring};
use crate::kernel::numeric::{Integer, Rational, whole_multiple};

const PRECISION: usize = 192;

/// Each row of Jury's table doubles its degree in the controller, so later rows show nothing.
const MAX_JURY_ROWS: usize = 5;

/// Why no controller of any order serves a plant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Defeat {
    /// The numerator is zero, and the denominator is not stable.
    NoGain,
    /// Numerator and denominator share a factor that is not stable.
    HiddenMode,
    /// They share a factor outside the required pole radius.
    SlowHiddenMode,
    /// A zero at z = 1 leaves an error of 100%.
    NoSteadyGain,
    /// Without feedthrough the sensitivity is 1 at infinity, and so at least 1 on the circle.
    SensitivityBelowOne,
}

/// What makes `member` defeat every controller, if that can be shown.
pub fn defeat(problem: &Problem, member: &Member) -> Option<Defeat> {
    let model = problem.plants.get(member.model).filter(|_| problem.has_member(member))?;
    let plant = model.at(&member.values);
    let limit = |requirement| problem.requirements.get(&requirement);
    let below = |requirement, bound: u8| limit(requirement).is_some_and(|x| *x < bound.into());
    if has_hidden_unstable_mode(model, &plant, &Rational::ONE) {
        Some(if poly::trim(&plant.num).is_empty() { Defeat::NoGain } else { Defeat::HiddenMode })
    } else if limit(Requirement::PoleRadius)
        .is_some_and(|r| has_hidden_unstable_mode(model, &plant, r))
    {
        Some(Defeat::SlowHiddenMode)
    } else if below(Requirement::SteadyStateErrorPercent, 100)
        && model.sensor.is_none()
        && at_rest(model, &member.values).0.is_zero()
    {
        Some(Defeat::NoSteadyGain)
    } else if below(Requirement::SensitivityPeak, 1) && (model.lag() > 0 || plant.num[0].is_zero())
    {
        Some(Defeat::SensitivityBelowOne)
    } else {
        None
    }
}

/// Whether no steady-state error is allowed, and `member` has no pole at z = 1 to prevent one.
pub fn leaves_steady_error(problem: &Problem, member: &Member) -> bool {
    let limit = problem.requirements.get(&Requirement::SteadyStateErrorPercent);
    let model = problem.plants.get(member.model).filter(|_| problem.has_member(member));
    limit.is_some_and(Rational::is_zero)
        && model.is_some_and(|m| m.sensor.is_none() && !at_rest(m, &member.values).1.is_zero())
}

/// Whether the two sides of `plant` share a root on or outside `radius`, which every S then has.
/// For a plant in s, only roots with no negative real part count.
pub(super) fn has_hidden_unstable_mode(
    model: &PlantModel,
    plant: &Transfer,
    radius: &Rational,
) -> bool {
    let shared = whole_multiple(&poly::gcd(&plant.num, &plant.den));
    !jury::is_stable(&match model.domain {
        // Read in descending powers, this has its roots inside the circle where Re s < 0.
        Domain::S => poly::bilinear(&shared),
        Domain::Z | Domain::ZInverse => poly::stretch(&shared, radius),
    })
}

/// The numerator and denominator at z = 1 up to a common factor; a hold keeps the gain at s = 0.
pub(super) fn at_rest(model: &PlantModel, values: &[Rational]) -> (Rational, Rational) {
    let rest = if model.domain == Domain::S { Rational::ZERO } else { Rational::ONE };
    let plant = model.at(values);
    (poly::evaluate(&plant.num, &rest), poly::evaluate(&plant.den, &rest))
}

/// Conditions that a controller of one shape must meet to keep one member's poles in bounds.
pub struct Conditions {
    /// For each coefficient of the controller, what it multiplies in S(ρz).
    columns: Vec<Vec<Affine>>,
    /// The same after the bilinear map.
    half_plane_columns: Vec<Vec<Affine>>,
}

impl Conditions {
    /// For controllers with these many coefficients, numerator first.
    pub fn new(problem: &Problem, member: &Member, sizes: [usize; 2]) -> Option<Self> {
        let model = problem.plants.get(member.model).filter(|_| problem.has_member(member))?;
        let cell = model.enclose(&Region::point(&member.values), PRECISION)?;
        let parts: Vec<_> = cell.parts().map(|part| cell.delayed(part)).collect();
        let radius = problem.pole_radius();
        let length = parts[0].den.len() + sizes[1] - 1;
        let columns = |map: fn(&[Integer]) -> Vec<Integer>| {
            let column = |(side, power): (usize, usize)| {
                let image = |part: &Transfer<Integer>| {
                    let term = poly::raise([&part.num, &part.den][side], power);
                    map(&poly::stretch(&poly::pad(&term, length), &radius))
                };
                let images: Vec<_> = parts.iter().map(image).collect();
                let entry = |k: usize| {
                    let errors: Vec<_> = images[1..].iter().map(|image| image[k].clone()).collect();
                    Affine::zonotope(&images[0][k], &errors, 2 * PRECISION).keeping_slopes(0)
                };
                (0..length).map(entry).collect()
            };
            let powers = |side: usize| (0..sizes[side]).rev().map(move |power| (side, power));
            powers(0).chain(powers(1)).map(column).collect()
        };
        Some(Self {
            columns: columns(<[Integer]>::to_vec),
            half_plane_columns: columns(poly::bilinear),
        })
    }

    /// Whether every controller with its stored integers in `ranges` fails.
    pub fn rule_out(&self, ranges: &[(i64, i64)]) -> bool {
        let variable = |(i, &(low, high)): (usize, &(i64, i64))| {
            let (low, high) = (i128::from(low), i128::from(high));
            let mut slopes = vec![Integer::ZERO; i];
            slopes.push((high - low).into());
            // Twice the coefficient, since a common factor moves no root.
            Affine::zonotope(&(low + high).into(), &slopes, PRECISION)
        };
        let controller: Vec<_> = ranges.iter().enumerate().map(variable).collect();
        let combined = |columns: &[Vec<Affine>]| {
            let terms = columns.iter().zip(&controller).map(|(column, c)| poly::scale(column, c));
            terms.fold(Vec::new(), |sum, term| poly::add(&sum, &term))
        };
        // A polynomial with its roots in the left half-plane has coefficients of one sign.
        let in_w = combined(&self.half_plane_columns);
        if in_w.iter().any(Affine::is_never_positive)
            && in_w.iter().any(|c| c.negated().is_never_positive())
        {
            return true;
        }
        // Jury's table without division, in which any one first entry can fail by itself.
        let mut row = combined(&self.columns);
        (1..row.len().min(MAX_JURY_ROWS)).any(|_| {
            let (first, last) = (&row[0], &row[row.len() - 1]);
            let pairs = row.iter().zip(row[1..].iter().rev());
            row = pairs.map(|(x, mirror)| first.times(x).minus(&last.times(mirror))).collect();
            row[0].is_never_positive()
        })
    }
}
