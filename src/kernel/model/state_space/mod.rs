//! A plant with several inputs and outputs, limits on its states, and its controller.

mod arithmetic;
mod controller;
mod plant;

pub use arithmetic::{Arithmetic, Digits, Row, Scales, Term};
pub use controller::{Law, StateController, Word};
pub use plant::{Cell, Entry, Matrices, StatePlant};

use super::{DEFAULT_SETTLING_BAND_PERCENT, Implementation, Problem, Requirements};
use crate::kernel::numeric::matrix::Matrix;
use crate::kernel::numeric::{Rational, ratio};

pub const MAX_STATES: usize = 32;
pub const MAX_INPUTS: usize = 12;
pub const MAX_OUTPUTS: usize = 32;

/// An estimate of each state, and a sum for each input.
pub const MAX_CONTROLLER_ORDER: usize = MAX_STATES + MAX_INPUTS;

impl Problem {
    pub(crate) fn in_state_space(
        space: StateSpace,
        implementation: Implementation,
        requirements: Requirements,
    ) -> Self {
        Self {
            name: None,
            plants: Vec::new(),
            state_space: Some(space),
            shape: Default::default(),
            given: None,
            given_form: Default::default(),
            implementation,
            requirements,
            settling_band: ratio(DEFAULT_SETTLING_BAND_PERCENT, 100),
            optimize: None,
            document: Default::default(),
            warnings: Vec::new(),
        }
    }

    /// Whether the file gives a controller, of either kind.
    pub(crate) fn has_given(&self) -> bool {
        self.given.is_some() || self.state_space.as_ref().is_some_and(|space| space.given.is_some())
    }

    /// The amplitude of the file's range of references.
    pub(crate) fn stated_reference(&self) -> Option<Rational> {
        self.implementation.signals.reference.as_ref().map(super::Range::amplitude)
    }

    /// How a controller in state space is stored.
    pub(crate) fn word(&self) -> Word {
        let format = self.format();
        if self.implementation.is_direct() {
            Word::Fixed(format)
        } else {
            Word::Scaled(format.bits())
        }
    }
}

/// What a problem says in place of `plants`, `shape` and `given`, if it is one in state space.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct StateSpace {
    /// Not empty; all have the same sizes and sample time.
    pub plants: Vec<StatePlant>,
    pub feedback: Feedback,
    /// Outputs that must have no steady-state error, each once.
    pub integrate: Vec<usize>,
    pub safety: Option<Safety>,
    /// Where each command saturates.
    pub saturation: Vec<Option<Interval>>,
    /// One for each measurement.
    pub adc: Vec<Converter>,
    /// One for each command. Its range is part of `saturation`.
    pub dac: Vec<Converter>,
    /// The real-valued controller that `verify` rounds and judges.
    pub given: Option<Law<Rational>>,
}

/// What the controller measures.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Feedback {
    /// Every state.
    #[serde(rename = "state_feedback")]
    State,
    /// The outputs y = C·x.
    Observer,
}

/// From every state in `initial`, with the controller at rest and the references at zero, each
/// state and command stays within its interval at every sample.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Safety {
    pub initial: Vec<Interval>,
    pub states: Vec<Option<Interval>>,
    /// Each lies within its `saturation`.
    pub inputs: Vec<Option<Interval>>,
}

/// Closed, with `min <= max`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Interval {
    pub min: Rational,
    pub max: Rational,
}

impl Interval {
    pub fn around_zero(radius: Rational) -> Self {
        Self { min: -&radius, max: radius }
    }

    pub fn amplitude(&self) -> Rational {
        (-&self.min).max(self.max.clone())
    }

    pub fn holds_zero(&self) -> bool {
        self.holds(&Self::around_zero(Rational::ZERO))
    }

    pub fn holds(&self, other: &Self) -> bool {
        self.min <= other.min && other.max <= self.max
    }
}

/// It errs by at most half a step, within its range.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Converter {
    pub step: Option<Rational>,
    pub range: Option<Interval>,
}

impl Converter {
    /// The most that it errs by; zero if no step is stated.
    pub fn half_step(&self) -> Rational {
        self.step.clone().unwrap_or_default() * ratio(1, 2)
    }
}

/// A signal that `safety` bounds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Bounded {
    State(usize),
    Input(usize),
}

impl std::fmt::Display for Bounded {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::State(i) => write!(f, "x[{i}]"),
            Self::Input(i) => write!(f, "u[{i}]"),
        }
    }
}

impl Safety {
    /// The states, then the commands, each with its bound.
    pub fn bounds(&self) -> impl Iterator<Item = (Bounded, Option<&Interval>)> {
        let states = self.states.iter().enumerate().map(|(i, x)| (Bounded::State(i), x.as_ref()));
        states.chain(self.inputs.iter().enumerate().map(|(i, u)| (Bounded::Input(i), u.as_ref())))
    }
}

impl StateSpace {
    pub fn states(&self) -> usize {
        self.plants[0].matrices.a.rows()
    }

    pub fn inputs(&self) -> usize {
        self.plants[0].matrices.b.columns()
    }

    pub fn measurements(&self) -> usize {
        match self.feedback {
            Feedback::State => self.states(),
            Feedback::Observer => self.plants[0].matrices.c.rows(),
        }
    }

    pub fn measurement_name(&self, i: usize) -> String {
        format!("{}[{i}]", if self.feedback == Feedback::State { "x" } else { "y" })
    }

    /// The largest size of each command; zero where it does not saturate.
    pub fn actuator_sizes(&self) -> Vec<Rational> {
        let size = |limits: &Option<Interval>| limits.as_ref().map(Interval::amplitude);
        self.saturation.iter().map(|limits| size(limits).unwrap_or_default()).collect()
    }

    /// The measurements whose references are meant to be moved: those that make up an integrated
    /// output, or all if there is none.
    pub fn followed(&self) -> Vec<usize> {
        let rows = self.integrated_rows().filter(|rows| rows.rows() > 0);
        let is_used = |&j: &usize| {
            rows.as_ref().is_none_or(|rows| rows.each_row().any(|row| !row[j].is_zero()))
        };
        (0..self.measurements()).filter(is_used).collect()
    }

    pub fn sample_time(&self) -> &Rational {
        &self.plants[0].sample_time
    }

    /// A row for each integrated output. That output is zero where the row times the measurements
    /// is, in every plant. `None` if the tolerances leave no such row.
    pub fn integrated_rows(&self) -> Option<Matrix<Rational>> {
        if self.feedback == Feedback::Observer {
            return Some(Matrix::identity(self.measurements()).chosen_rows(&self.integrate));
        }
        let outputs = |plant: &StatePlant| plant.matrices.c.chosen_rows(&self.integrate);
        let nominal = self.plants[0].nominal_values();
        let rows = outputs(&self.plants[0]).try_map(|entry| entry.at(&nominal))?;
        let is_multiple = |stated: &[Entry], row: &[Rational]| {
            let pairs = || stated.iter().zip(row);
            let is_same = pairs().all(|(entry, x)| entry.as_constant().as_ref() == Some(x));
            let used: Vec<_> =
                pairs().filter(|(entry, x)| !entry.is_zero() || !x.is_zero()).collect();
            is_same || matches!(used[..], [(_, x)] if !x.is_zero())
        };
        let suits =
            |plant| outputs(plant).each_row().zip(rows.each_row()).all(|(a, b)| is_multiple(a, b));
        self.plants.iter().all(suits).then_some(rows)
    }
}
