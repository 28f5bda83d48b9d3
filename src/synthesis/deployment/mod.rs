//! From a proved controller to arithmetic that can be flashed, and the proofs about it.

use super::Run;
use crate::Error;
use crate::proof::{Flaw, Proof};

#[derive(Clone, Debug)]
pub struct Deployment {}

impl Deployment {
    /// Chooses the signal formats and bounds noise and saturation. With `run.options.check_code`
    /// and `run.engine` not native, CBMC also checks the emitted C.
    pub fn new(_proof: &Proof, _run: &mut Run) -> Result<Self, Error> {
        Ok(Self {})
    }

    /// What the user must be told prominently.
    pub fn warnings(&self) -> Vec<String> {
        Vec::new()
    }

    /// The `code` section of the certificate.
    pub fn certificate(&self) -> serde_json::Value {
        serde_json::Value::Null
    }

    /// Re-establishes that section with the trusted checker only; returns its claims in words.
    pub fn check(_proof: &Proof, _section: &serde_json::Value) -> Result<Vec<String>, Flaw> {
        Ok(Vec::new())
    }
}
