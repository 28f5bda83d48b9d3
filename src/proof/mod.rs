//! The trusted checker. No search, no I/O, no unbounded rounding error.

pub mod signals;

use std::sync::Arc;

use crate::model::{Controller, Problem};
use crate::numeric::Rational;

/// A problem and a controller: what every claim is about.
#[derive(Debug)]
pub struct Subject {
    problem: Problem,
    controller: Controller,
}

impl Subject {
    pub fn problem(&self) -> &Problem {
        &self.problem
    }

    pub fn controller(&self) -> &Controller {
        &self.controller
    }
}

/// Stability and every requirement hold for the whole family. Only the checker can make one.
#[derive(Clone, Debug)]
pub struct Proof {
    subject: Arc<Subject>,
}

impl Proof {
    pub fn subject(&self) -> &Arc<Subject> {
        &self.subject
    }
}

/// The closed-loop transfer function (on_num·Gn + on_den·Gd) / (Cn·Gn + Cd·Gd), where Cn and Cd
/// are the controller's real values. Neither polynomial is longer than Cd.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Path {
    pub on_num: Vec<Rational>,
    pub on_den: Vec<Rational>,
}

/// For each path, a bound on the ℓ₁ norm of its impulse response that holds for the whole family.
#[derive(Clone, Debug)]
pub struct Gains {}

/// What `Gains::replay` reads.
#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub struct GainEvidence {}

impl Gains {
    pub fn bounds(&self) -> &[Rational] {
        todo!()
    }

    pub fn evidence(&self) -> GainEvidence {
        todo!()
    }

    /// Re-establishes the bounds from a certificate.
    pub fn replay(_proof: &Proof, _paths: &[Path], _evidence: &GainEvidence) -> Result<Self, Flaw> {
        todo!()
    }
}

/// Why evidence does not establish its claim.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct Flaw(pub String);
