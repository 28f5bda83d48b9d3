//! Showing that one member of the family breaks the loop.

use super::{Change, Claim, ClosedLoop, Loop, enclosed, lyapunov};
use crate::kernel::model::sampling::Region;
use crate::kernel::model::state_space::{Bounded, Feedback, Matrices, StatePlant};
use crate::kernel::model::{Domain, Member, Requirement};
use crate::kernel::numeric::matrix::{Matrix, TaylorMatrix};
use crate::kernel::numeric::taylor::Taylor;
use crate::kernel::numeric::{Rational, decimal, from_f64, poly, to_f64, whole_multiple};
use crate::kernel::proof::{Counterexample, jury};

/// Exact arithmetic is tried on loops up to this order, and for up to this many steps.
const MAX_EXACT_ORDER: usize = 16;
const MAX_EXACT_STEPS: usize = 256;

/// How a loop in state space fails.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Failure {
    /// `stability`, `safety`, `integrate` or the key of a requirement.
    pub key: &'static str,
    pub headline: String,
    pub escape: Option<Escape>,
}

/// From `initial`, and with no rounding to help, a bound is broken by `step`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Escape {
    pub initial: Vec<Rational>,
    pub step: usize,
    /// Which one, and very nearly the value there. Absent if that depends on the controller.
    pub signal: Option<(Bounded, Rational)>,
}

/// A guess at what `lyapunov::pole_outside` needs.
pub struct Cone {
    pub radius: Rational,
    pub form: Matrix,
    pub direction: Matrix,
}

/// A member of the family under the subject's controller.
pub struct Witness<'a> {
    subject: &'a Loop,
    member: &'a Member,
    plant: &'a StatePlant,
    stated: Matrices<Matrix<Rational>>,
    /// Once one is shown, it goes with any other failure.
    escape: Option<Escape>,
}

impl<'a> Witness<'a> {
    /// `None` unless `member` is in the family.
    pub fn new(subject: &'a Loop, member: &'a Member) -> Option<Self> {
        let plant = subject
            .space
            .plants
            .get(member.model)
            .filter(|_| subject.problem().has_member(member))?;
        Some(Self { subject, member, plant, stated: plant.at(&member.values)?, escape: None })
    }

    fn breach(&self, key: &'static str, headline: String) -> Counterexample {
        let failure = Failure { key, headline, escape: self.escape.clone() };
        Counterexample::in_state_space(Some(&self.subject.origin), self.member, failure)
    }

    fn closed_loop(&self, change: Option<(Change, &Rational)>) -> Option<ClosedLoop> {
        let mut values = self.member.values.clone();
        values.extend(change.map(|(_, value)| value.clone()));
        let cell = self.plant.enclose(&Region::point(&values), self.subject.space.feedback)?;
        ClosedLoop::new(self.subject, &cell, change.map(|(change, _)| change))
    }

    /// A pole on or outside the unit circle, or else `pole_radius`.
    pub fn pole(&self, cone: Option<&Cone>) -> Option<Counterexample> {
        let shown = cone.filter(|cone| self.shows(cone, None)).map(|cone| &cone.radius);
        let is_beyond = |radius: &Rational| {
            shown.is_some_and(|shown| shown >= radius) || self.has_exact_pole_beyond(radius)
        };
        let at_rest = self.at_rest();
        if is_beyond(&Rational::ONE) || at_rest.rank() < at_rest.rows() {
            return Some(
                self.breach("stability", "a plant in the family makes the loop unstable".into()),
            );
        }
        let key = Requirement::PoleRadius.key();
        is_beyond(&self.subject.pole_radius())
            .then(|| self.breach(key, format!("a plant in the family breaks {key}")))
    }

    pub fn margin(&self, claim: Claim, value: &Rational, cone: &Cone) -> Option<Counterexample> {
        let change = claim.change()?;
        let (start, end) = self.subject.range_of(change, false)?;
        let is_shown = (&start..=&end).contains(&value)
            && cone.radius >= Rational::ONE
            && self.shows(cone, Some((change, value)));
        let key = claim.requirement()?.key();
        is_shown.then(|| self.breach(key, format!("a plant in the family breaks {claim}")))
    }

    fn shows(
        &self,
        Cone { radius, form, direction }: &Cone,
        change: Option<(Change, &Rational)>,
    ) -> bool {
        self.closed_loop(change)
            .is_some_and(|l| lyapunov::pole_outside(&l, radius, form, direction))
    }

    /// The loop's matrix and its commands, with the plant as stated: sampled only if it is in z.
    fn exact_loop(&self) -> (Matrix<Rational>, Matrix<Rational>) {
        let ([a, b, c, d], plant) = (self.subject.values.linear(), &self.stated);
        let (n, order) = (plant.a.rows(), a.rows());
        let is_measured = self.subject.space.feedback == Feedback::State;
        let seen = if is_measured { Matrix::identity(n) } else { plant.c.clone() };
        let command = d.times(&seen).beside(&c);
        let driven = plant.a.beside(&Matrix::zeros(n, order)).plus(&plant.b.times(&command));
        (driven.over(&b.times(&seen).beside(&a)), command)
    }

    /// It takes each state of rest to zero. A hold keeps the states of rest of a plant in s.
    fn at_rest(&self) -> Matrix<Rational> {
        let mut matrix = self.exact_loop().0;
        let first = if self.plant.domain == Domain::S { self.stated.a.rows() } else { 0 };
        (first..matrix.rows()).for_each(|i| matrix[(i, i)] -= Rational::ONE);
        matrix
    }

    fn has_exact_pole_beyond(&self, radius: &Rational) -> bool {
        let matrix = self.exact_loop().0;
        let stretched = || poly::stretch(&whole_multiple(&matrix.characteristic()), radius);
        self.plant.domain != Domain::S
            && matrix.rows() <= MAX_EXACT_ORDER
            && !jury::is_stable(&stretched())
    }

    /// An integrated output that is not zero in some state of rest under a constant load.
    pub fn steady_error(&self) -> Option<Counterexample> {
        let (order, m) = (self.subject.values.order(), self.stated.b.columns());
        let loaded = self.at_rest().beside(&self.stated.b.over(&Matrix::zeros(order, m)));
        let output =
            |i: usize| self.stated.c.chosen_rows(&[i]).beside(&Matrix::zeros(1, order + m));
        let missed = self.subject.space.integrate.iter().find(|&&i| !loaded.spans(&output(i)))?;
        Some(
            self.breach("integrate", format!("a constant load leaves an error in output {missed}")),
        )
    }

    /// Whether each measurement of the first `steps` is within its ADC's range, so the loop is linear.
    fn is_measured_unclipped(&self, start: &Matrix<Rational>, steps: usize) -> Option<bool> {
        let space = &self.subject.space;
        if space.adc.iter().all(|adc| adc.range.is_none()) {
            return Some(true);
        }
        let is_state = space.feedback == Feedback::State;
        let seen =
            if is_state { Matrix::identity(self.stated.a.rows()) } else { self.stated.c.clone() };
        let seen = enclosed(&seen.beside(&Matrix::zeros(seen.rows(), self.subject.values.order())));
        let closed = self.closed_loop(None)?;
        let is_unclipped_at = |k: usize| {
            let all = seen.times(&advanced(enclosed(start), closed.matrix(), k));
            space.adc.iter().enumerate().all(|(i, adc)| {
                let value = Taylor::around(all.layer(0)[(i, 0)], all.radii()[(i, 0)]);
                let ends = from_f64(value.lower()).zip(from_f64(value.upper()));
                adc.range.as_ref().is_none_or(|range| {
                    ends.is_some_and(|(lower, upper)| range.min <= lower && upper <= range.max)
                })
            })
        };
        Some((0..steps).all(is_unclipped_at))
    }

    /// A command that would saturate has passed its bound already, so only the ADCs can clip.
    pub fn escape(
        &mut self,
        initial: &[Rational],
        signal: Bounded,
        step: usize,
    ) -> Option<Counterexample> {
        let safety = self.subject.space.safety.as_ref()?;
        let bound = safety.bounds().find(|(bounded, _)| *bounded == signal)?.1?;
        let is_inside = initial.len() == safety.initial.len()
            && initial
                .iter()
                .zip(&safety.initial)
                .all(|(x, side)| side.min <= *x && *x <= side.max);
        if !is_inside {
            return None;
        }
        let start =
            Matrix::column(initial.to_vec()).over(&Matrix::zeros(self.subject.values.order(), 1));
        let row = match signal {
            Bounded::State(i) => i,
            Bounded::Input(i) => start.rows() + i,
        };
        let enclosed_value = || {
            let closed = self.closed_loop(None)?;
            let state = advanced(enclosed(&start), closed.matrix(), step);
            let all = state.over(&closed.command.times(&state));
            let value = Taylor::around(all.layer(0)[(row, 0)], all.radii()[(row, 0)]);
            let (lower, upper) = (from_f64(value.lower())?, from_f64(value.upper())?);
            (lower > bound.max || upper < bound.min).then_some(from_f64(value.centre())?)
        };
        let exact_value = || {
            if step > if self.plant.domain == Domain::S { 0 } else { MAX_EXACT_STEPS } {
                return None;
            }
            let (matrix, command) = self.exact_loop();
            let state = (0..step).fold(start.clone(), |state, _| matrix.times(&state));
            let value = state.over(&command.times(&state))[(row, 0)].clone();
            (value > bound.max || value < bound.min).then(|| from_f64(to_f64(&value)))?
        };
        let value = enclosed_value().or_else(exact_value)?;
        // A state is past its bound before that sample's measurement is taken.
        let measured = step + usize::from(matches!(signal, Bounded::Input(_)));
        if !self.is_measured_unclipped(&start, measured)? {
            return None;
        }
        let end = if value > (&bound.min + &bound.max) / Rational::from(2) {
            &bound.max
        } else {
            &bound.min
        };
        let headline = format!(
            "from a state in the initial box, {signal} is {} at step {step}, past its bound of {}",
            decimal::rounded(&value, 6),
            decimal::rounded(end, 9)
        );
        self.escape =
            Some(Escape { initial: initial.to_vec(), step, signal: Some((signal, value)) });
        Some(self.breach("safety", headline))
    }
}

/// `matrix`^`steps`·`state`, by squaring, since each product of intervals loses digits.
fn advanced(mut state: TaylorMatrix, mut matrix: TaylorMatrix, mut steps: usize) -> TaylorMatrix {
    while steps > 0 {
        if steps % 2 == 1 {
            state = matrix.times(&state);
        }
        (matrix, steps) = (matrix.times(&matrix), steps / 2);
    }
    state
}
