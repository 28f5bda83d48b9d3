//! Showing that one member of the family breaks the loop.

use std::sync::Arc;

use super::evidence::{Horizon, Tuning};
use super::frequency::circle_point;
use super::impossible::{at_rest, has_hidden_unstable_mode};
use super::jury::{self, Failure, Table};
use super::response::{Feedback, step};
use super::{Claim, Subject, Trial};
use crate::kernel::model::sampling::Region;
use crate::kernel::model::{Member, PlantModel, Requirement, Transfer};
use crate::kernel::numeric::affine::Affine;
use crate::kernel::numeric::complex::Complex;
use crate::kernel::numeric::poly::{self, Ring};
use crate::kernel::numeric::{Rational, elementary, magnitude, whole_multiple};

/// Interval arithmetic is tried with these many bits, and four more for each pole of the plant.
const PRECISIONS: [usize; 3] = [96, 320, 1280];

/// A member of the family under the subject's controller.
pub struct Witness<'a> {
    subject: &'a Arc<Subject>,
    member: &'a Member,
    plant: &'a PlantModel,
}

/// A change to the loop N/D.
enum Change {
    Gain(Rational),
    /// A lead and a lag at once, given as 2·cos θ: (D + e^(jθ)·N)·(D + e^(−jθ)·N) is real.
    Phase(Rational),
}

impl<'a> Witness<'a> {
    /// `None` unless `member` is in the family.
    pub fn new(subject: &'a Arc<Subject>, member: &'a Member) -> Option<Self> {
        let plant = subject.problem().plants.get(member.model)?;
        subject.problem().has_member(member).then_some(Self { subject, member, plant })
    }

    /// Whether doubles show that `requirement` is missed, or else that the loop is unstable.
    pub fn clearly_breaks(&self, requirement: Option<Requirement>, tuning: Tuning) -> bool {
        let limits = &self.subject.problem().requirements;
        let limit =
            requirement.and_then(|requirement| Some((requirement, limits.get(&requirement)?)));
        let claim =
            limit.map_or(Claim::Stable, |(requirement, limit)| Claim::of(requirement, limit));
        limit.is_some() == requirement.is_some()
            && Trial::new(self.subject, claim).is_broken_by(self.member, limit, tuning)
    }

    /// Whether a pole is shown to lie on or outside the unit circle, or the loop to be ill-posed.
    pub fn is_unstable(&self) -> bool {
        self.has_marginal_pole()
            || self.has_pole_beyond(&Rational::ONE, &Change::Gain(Rational::ONE))
    }

    /// Whether `requirement` is shown to be missed. The `hint` says where: the parameter u of a
    /// frequency, a gain, or the tangent of half a phase shift. Other requirements ignore it.
    pub fn misses(&self, requirement: Requirement, hint: &Rational) -> bool {
        let Some(limit) = self.subject.problem().requirements.get(&requirement) else {
            return false;
        };
        let one = &Rational::ONE;
        match requirement {
            Requirement::PoleRadius => self.has_pole_beyond(limit, &Change::Gain(Rational::ONE)),
            Requirement::SensitivityPeak => self.is_more_sensitive(hint, limit),
            Requirement::GainMarginDb => {
                let within = |g: Rational| *hint <= g && hint * g >= *one;
                elementary::gain_ratio(limit).is_some_and(|g| within(g.lower()))
                    && self.has_pole_beyond(one, &Change::Gain(hint.clone()))
            }
            Requirement::PhaseMarginDeg => {
                let twice_cosine = (one - hint.sqr()) / (one + hint.sqr()) * Rational::from(2);
                elementary::half_angle_tangent(limit).is_some_and(|t| magnitude(hint) <= t.lower())
                    && self.has_pole_beyond(one, &Change::Phase(twice_cosine))
            }
            Requirement::SteadyStateErrorPercent
            | Requirement::OvershootPercent
            | Requirement::SettlingTime
            | Requirement::RampError
            | Requirement::CrossoverMin(_)
            | Requirement::CrossoverMax(_)
            | Requirement::Gain(..)
            | Requirement::DisturbancePeak
            | Requirement::DisturbanceIae => false,
        }
    }

    /// Whether a simulation shows that a `requirement` on the step response is missed.
    pub fn misses_in_step(&self, requirement: Requirement, horizon: Horizon) -> bool {
        let least = || {
            let point = Region::point(&self.member.values);
            let cell = self.subject.cell(self.member.model, &point, horizon.bits).ok()?;
            let feedback = Feedback::new(self.subject, &cell, horizon).ok()?;
            let measures = step::simulate(self.subject, &cell, &feedback).measures;
            let (_, measure) =
                step::MEASURES.into_iter().zip(measures).find(|m| m.0 == requirement)?;
            Some(measure.least)
        };
        let limit = self.subject.problem().requirements.get(&requirement);
        limit.zip(least()).is_some_and(|(limit, least)| least > *limit)
    }

    /// Poles on the circle itself, which no enclosure of a plant in s can settle.
    fn has_marginal_pole(&self) -> bool {
        if self.plant.samples_exactly() {
            return false;
        }
        let (num, den) = self.loop_at_rest();
        let controller = self.subject.controller().values();
        let mut plant = self.plant.at(&self.member.values);
        let mut shared = poly::gcd(&controller.num, &controller.den);
        if poly::trim(&controller.num).is_empty() || poly::trim(&plant.num).is_empty() {
            (plant.num, shared) = (Vec::new(), controller.den);
        }
        (num + den).is_zero()
            || !jury::is_stable(&whole_multiple(&shared))
            || has_hidden_unstable_mode(self.plant, &plant, &Rational::ONE)
    }

    /// N(1) and D(1), up to a common factor.
    fn loop_at_rest(&self) -> (Rational, Rational) {
        let (num, den) = at_rest(self.plant, &self.member.values);
        let controller = self.subject.controller().values();
        (num * poly::sum(&controller.num), den * poly::sum(&controller.den))
    }

    fn has_pole_beyond(&self, radius: &Rational, change: &Change) -> bool {
        for precision in self.precisions() {
            let Some(open) = self.open_loop(precision) else { return false };
            let changed = change.characteristic(&open, |x| Affine::constant(x, precision));
            match Table::new(&jury::relative_to(&changed, radius, precision)) {
                Ok(_) => return false,
                Err(Failure::Unstable) => return true,
                Err(Failure::Undecided) => {}
            }
        }
        let exact = self.plant.samples_exactly().then(|| self.plant.sample(&self.member.values));
        exact.flatten().is_some_and(|plant| {
            let open = self.subject.controller().values().series(&plant);
            let changed = whole_multiple(&change.characteristic(&open, Rational::clone));
            !jury::is_stable(&poly::stretch(&changed, radius))
        })
    }

    fn is_more_sensitive(&self, u: &Rational, limit: &Rational) -> bool {
        let excess = |precision: usize| {
            let open = self.open_loop(precision)?.map(|c| Complex::real(c.clone()));
            let z = circle_point(u, precision);
            let den = poly::evaluate(&open.den, &z);
            let closed = den.plus(&poly::evaluate(&open.num, &z));
            let allowed = closed.scaled(&Affine::constant(limit, precision));
            den.dot(&den).minus(&allowed.dot(&allowed)).sign()
        };
        self.precisions().find_map(excess).is_some_and(|sign| sign.is_gt())
    }

    fn precisions(&self) -> impl Iterator<Item = usize> {
        let order = self.plant.descending().den.len();
        PRECISIONS.into_iter().map(move |bits| bits + 4 * order)
    }

    fn open_loop(&self, precision: usize) -> Option<Transfer<Affine>> {
        let plant = self.plant.differences(&Region::point(&self.member.values), precision)?;
        let Transfer { num, den } = plant.map_sides(poly::from_difference_basis);
        let controller =
            self.subject.controller().integers().map(|c| Affine::integer(c, precision));
        Some(controller.series(&Transfer { num, den: poly::raise(&den, self.plant.lag()) }))
    }
}

impl Change {
    fn characteristic<T: Ring>(&self, open: &Transfer<T>, lift: impl Fn(&Rational) -> T) -> Vec<T> {
        let sum = |factor| poly::add(&open.den, &poly::scale(&open.num, &lift(factor)));
        match self {
            Self::Gain(gain) => sum(gain),
            Self::Phase(twice_cosine) => poly::add(
                &poly::multiply(&open.den, &sum(twice_cosine)),
                &poly::multiply(&open.num, &open.num),
            ),
        }
    }
}
