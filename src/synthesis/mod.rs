//! One CEGIS loop, the engines that plug into it, and numerical design.

pub mod cbmc_engines;
mod cegis;
pub mod deployment;
pub mod design;
mod options;
mod outcome;
mod precision;
mod run;
mod shortest_word;

pub use options::{Engine, Options};
pub use outcome::{
    Conclusion, Counterexample, Finding, Outcome, Refutation, RoundedCoefficient, Status, Verdict,
    WordSearch,
};
pub use run::{Observer, Record, Run, Stage};

use crate::Error;
use crate::model::Problem;

/// Finds a controller for `problem` and proves it.
pub fn synthesize(_problem: &Problem, _options: &Options) -> Result<Outcome, Error> {
    todo!()
}

/// Rounds the controller that `problem` gives to its format, and judges it.
pub fn verify(_problem: &Problem, _options: &Options) -> Result<Outcome, Error> {
    todo!()
}

/// What `check` found.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Audit {
    /// `Proved` if the certificate holds, `Refuted` if not, `Unknown` if time ran out.
    pub verdict: Verdict,
    /// The certificate's controller, if it is well formed.
    pub controller: Option<crate::Controller>,
    /// Each claim that was re-established, in words.
    pub claims: Vec<String>,
    /// Why the verdict is not `Proved`.
    pub reason: Option<String>,
}

/// Re-establishes every claim in the text of a certificate, without search and without CBMC.
pub fn check(_certificate: &str, _options: &Options) -> Result<Audit, Error> {
    todo!()
}

impl Outcome {
    /// The text of `certificate.json`, for a proved controller.
    pub fn certificate(&self) -> Option<String> {
        todo!()
    }
}
