//! Floating-point poles, margins and responses, for search and plots. Nothing here is a proof.

use num_complex::Complex64;

use crate::deadline::Deadline;
use crate::model::{Controller, Member, Problem, Requirement, Transfer};

/// A controller and one sampled plant under unity negative feedback.
pub struct ClosedLoop {}

/// The classical margins of a stable loop. `None` is an infinite margin.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Margins {
    /// The ratio above 1 by which the gain may rise.
    pub gain_up: Option<Crossing>,
    /// The ratio below 1 to which the gain may fall.
    pub gain_down: Option<Crossing>,
    /// Degrees, lead or lag, whichever is less.
    pub phase: Option<Crossing>,
    pub sensitivity_peak: Crossing,
}

/// A value, and the frequency in rad/s at which the loop has it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Crossing {
    pub value: f64,
    pub frequency: f64,
}

/// The response to a unit step in the reference, at the samples.
pub struct StepResponse {
    pub output: Vec<f64>,
    pub command: Vec<f64>,
}

impl ClosedLoop {
    /// `None` if the plant cannot be sampled.
    pub fn new(_problem: &Problem, _controller: &Transfer, _member: &Member) -> Option<Self> {
        todo!()
    }

    pub fn poles(&self) -> Vec<Complex64> {
        todo!()
    }

    /// Infinite for an ill-posed loop.
    pub fn largest_pole(&self) -> f64 {
        todo!()
    }

    /// C·G at `frequency` in rad/s.
    pub fn open_loop_at(&self, _frequency: f64) -> Complex64 {
        todo!()
    }

    /// `None` for an unstable loop, which has no margin.
    pub fn margins(&self) -> Option<Margins> {
        todo!()
    }

    pub fn step(&self, _samples: usize) -> StepResponse {
        todo!()
    }

    /// In the requirement's own unit; the worst possible value if the loop is unstable.
    pub fn measure(&self, _requirement: Requirement) -> f64 {
        todo!()
    }
}

/// Up to `count` members that show the family's spread: the nominal plants, vertices, then others.
pub fn spread(_problem: &Problem, _count: usize) -> Vec<Member> {
    todo!()
}

/// The worst member that a search finds for each of `requirements`, and its value there.
pub fn worst_members(
    _problem: &Problem,
    _controller: &Controller,
    _requirements: &[Requirement],
    _deadline: &Deadline,
) -> Vec<Option<(Member, f64)>> {
    todo!()
}
