//! Showing that no controller serves one member of the family.

use super::{Escape, Failure};
use crate::kernel::model::sampling::Region;
use crate::kernel::model::state_space::{
    Bounded, Feedback, Interval, Matrices, StatePlant, StateSpace, Word,
};
use crate::kernel::model::{Domain, Member, Problem};
use crate::kernel::numeric::matrix::{Matrix, TaylorMatrix};
use crate::kernel::numeric::{
    Rational, decimal, from_f64, magnitude, poly, power_of_two, whole_multiple,
};
use crate::kernel::proof::{Counterexample, Refutation, jury};

type Exact = Matrix<Rational>;

/// Why the commands cannot prevent an escape.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Restraint {
    /// They do not reach the state in time.
    Lag,
    Bounds,
    /// Their bounds, and the largest gain that the format holds.
    Format,
}

/// A member of the family that may be beyond any controller.
pub struct Candidate<'a> {
    problem: &'a Problem,
    space: &'a StateSpace,
    member: &'a Member,
    plant: &'a StatePlant,
    stated: Matrices<Exact>,
}

impl<'a> Candidate<'a> {
    /// `None` unless `member` is in the family.
    pub fn new(problem: &'a Problem, member: &'a Member) -> Option<Self> {
        let space = problem.state_space.as_ref()?;
        let plant = space.plants.get(member.model).filter(|_| problem.has_member(member))?;
        Some(Self { problem, space, member, plant, stated: plant.at(&member.values)? })
    }

    fn because(&self, key: &'static str, cause: &str, escape: Option<Escape>) -> Refutation {
        let failure = Failure { key, headline: format!("no controller exists: {cause}"), escape };
        Counterexample::in_state_space(None, self.member, failure).into()
    }

    /// A fault that no feedback mends.
    pub fn structure(&self) -> Option<Refutation> {
        let radius = &self.problem.pole_radius();
        let Matrices { a, b, c } = &self.stated;
        let identity = Matrix::identity(a.rows());
        let is_too_slow = |hidden: Exact| {
            !jury::is_stable(&if self.plant.domain == Domain::S {
                // Re s ≥ −(1 − ρ)/T gives |z| ≥ ρ.
                let shift = (Rational::ONE - radius) / &self.plant.sample_time;
                let shifted = hidden.plus(&Matrix::identity(hidden.rows()).scaled(&shift));
                poly::bilinear(&whole_multiple(&shifted.characteristic()))
            } else {
                poly::stretch(&whole_multiple(&hidden.characteristic()), radius)
            })
        };
        let cannot_hold = || {
            let still = if self.plant.domain == Domain::S { a.clone() } else { a.minus(&identity) };
            let (still, held) = (still.beside(b), c.chosen_rows(&self.space.integrate));
            let both = still.over(&held.beside(&Matrix::zeros(held.rows(), b.columns())));
            both.rank() < still.rank() + held.rank()
        };
        let is_observed = self.space.feedback == Feedback::Observer;
        let (key, mode) = if radius.is_one() {
            ("stability", "an unstable mode")
        } else {
            ("pole_radius", "a mode outside pole_radius")
        };
        let (key, fault) = if is_too_slow(unreached(a, b)) {
            (key, format!("has {mode} that no input reaches"))
        } else if is_observed && is_too_slow(unreached(&a.transposed(), &c.transposed())) {
            (key, format!("has {mode} that no output shows"))
        } else if cannot_hold() {
            (
                "integrate",
                "cannot hold each output under `integrate` at a reference of its own".into(),
            )
        } else {
            return None;
        };
        Some(self.because(key, &format!("a plant in the family {fault}"), None))
    }

    /// Row k of `weights` is λₖ. Whatever the commands, Σ λₖ·xₖ = p₀·x₀ + Σ pₖ₊₁·B·uₖ, where
    /// pₖ = λₖ + pₖ₊₁·A. There is an escape if that exceeds the most that the bounds allow the sum.
    pub fn escape(&self, initial: &[Rational], weights: &Exact) -> Option<Refutation> {
        let (safety, n) = (self.space.safety.as_ref()?, self.space.states());
        let is_inside =
            initial.iter().zip(&safety.initial).all(|(x, side)| side.min <= *x && *x <= side.max);
        if !is_inside || initial.len() != n || weights.columns() != n {
            return None;
        }
        let (start, [a, b]) = (Matrix::column(initial.to_vec()), self.sampled()?);
        let first = self.largest_first_command(&start).map(Interval::around_zero);
        let (mut least, mut allowed, mut restraint) =
            (Rational::ZERO, Rational::ZERO, Restraint::Lag);
        let mut costate = Ball::exact(Matrix::zeros(1, n));
        for k in (0..weights.rows()).rev() {
            let reach = costate.times(&b);
            for (j, bound) in safety.inputs.iter().enumerate() {
                let (centre, radius) = (&reach.centre[(0, j)], &reach.radius[(0, j)]);
                if centre.is_zero() && radius.is_zero() {
                    continue;
                }
                let lowest = |u: &Interval| -highest(&-centre, u) - radius * u.amplitude();
                let by_bounds = bound.as_ref().map(|u| (lowest(u), Restraint::Bounds));
                let by_format =
                    first.as_ref().filter(|_| k == 0).map(|u| (lowest(u), Restraint::Format));
                let (term, cause) =
                    by_format.into_iter().chain(by_bounds).max_by(|x, y| x.0.cmp(&y.0))?;
                (least, restraint) = (least + term, restraint.max(cause));
            }
            costate = costate.times(&a);
            costate.centre = costate.centre.plus(&weights.chosen_rows(&[k]));
            for (weight, bound) in
                weights.row(k).iter().zip(&safety.states).filter(|(w, _)| !w.is_zero())
            {
                allowed += highest(weight, bound.as_ref()?);
            }
        }
        let free = costate.times(&Ball::exact(start));
        least += &free.centre[(0, 0)] - &free.radius[(0, 0)];
        let used: Vec<_> =
            weights.entries().iter().enumerate().filter(|(_, w)| !w.is_zero()).collect();
        let (step, signal) = (
            used.last()?.0 / n,
            (used.len() == 1).then(|| (Bounded::State(used[0].0 % n), &least / used[0].1)),
        );
        let what = match &signal {
            Some((state, value)) => format!(
                "{state} is past its bound at step {step}, at {} or beyond",
                decimal::rounded(value, 6)
            ),
            None => format!("some state passes its bound by step {step}"),
        };
        let why = match restraint {
            Restraint::Lag => "before the input can reach it".into(),
            Restraint::Bounds => "whatever the commands do within their bounds".into(),
            Restraint::Format => format!(
                "whatever the commands do within their bounds and with gains in {}",
                self.problem.format()
            ),
        };
        let escape = Escape { initial: initial.to_vec(), step, signal };
        let cause = format!("from a state in the initial box, {what}, {why}");
        (least > allowed).then(|| self.because("safety", &cause, Some(escape)))
    }

    /// At rest, a command is the measurements times gains that fit the format.
    fn largest_first_command(&self, start: &Exact) -> Option<Rational> {
        let Word::Fixed(format) = self.problem.word() else { return None };
        let is_observed = self.space.feedback == Feedback::Observer;
        let measured = if is_observed { self.stated.c.times(start) } else { start.clone() };
        let size = measured.entries().iter().fold(Rational::ZERO, |sum, x| sum + magnitude(x));
        Some(size * power_of_two(format.int_bits as isize - 1))
    }

    /// A and B.
    fn sampled(&self) -> Option<[Ball; 2]> {
        if self.plant.domain != Domain::S {
            return Some([&self.stated.a, &self.stated.b].map(|m| Ball::exact(m.clone())));
        }
        let cell = self.plant.enclose(&Region::point(&self.member.values), Feedback::State)?;
        let exact = |m: &Matrix| m.try_map(|&x| from_f64(x));
        let ball = |m: &TaylorMatrix| {
            Some(Ball { centre: exact(&m.layer(0))?, radius: exact(m.radii())? })
        };
        Some([ball(&cell.plant.a)?, ball(&cell.plant.b)?])
    }
}

fn highest(factor: &Rational, interval: &Interval) -> Rational {
    (factor * &interval.min).max(factor * &interval.max)
}

/// A matrix of intervals in which a zero stays exactly zero.
struct Ball {
    centre: Exact,
    radius: Exact,
}

impl Ball {
    fn exact(centre: Exact) -> Self {
        Self { radius: centre.map(|_| Rational::ZERO), centre }
    }

    fn times(&self, other: &Self) -> Self {
        let outer = other.centre.map(magnitude).plus(&other.radius);
        let radius =
            self.centre.map(magnitude).times(&other.radius).plus(&self.radius.times(&outer));
        Self { centre: self.centre.times(&other.centre), radius }
    }
}

/// How `a` acts on what is left of the state once all that `b` reaches is set aside.
fn unreached(a: &Exact, b: &Exact) -> Exact {
    let (mut basis, mut pivots) = b.transposed().echelon();
    let mut known = 0;
    while pivots.len() > known && pivots.len() < a.rows() {
        known = pivots.len();
        (basis, pivots) = basis.over(&basis.times(&a.transposed())).echelon();
    }
    let rest: Vec<_> = (0..a.rows()).filter(|i| !pivots.contains(i)).collect();
    let reduced = a.minus(&basis.transposed().times(&a.chosen_rows(&pivots)));
    reduced.chosen_rows(&rest).transposed().chosen_rows(&rest)
}
