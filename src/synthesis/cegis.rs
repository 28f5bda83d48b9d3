//! The loop of the paper's figure: SYNTHESIZE, UNCERTAINTY, PRECISION.

use super::Run;
use crate::Error;
use crate::model::{Controller, Member};

/// What SYNTHESIZE must take into account.
#[derive(Clone, Debug, Default)]
pub struct Inputs {
    /// The nominal plants, then each confirmed counterexample. Widening ⟨Ip,Fp⟩ clears the latter.
    pub plants: Vec<Member>,
    /// Candidates that were refuted or could not be proved.
    pub excluded: Vec<Controller>,
}

/// The two untrusted stages. Each returns `None` when it finds nothing or `run.deadline` passes.
pub trait Searcher {
    /// A candidate that it believes meets everything on `inputs.plants`, and is not excluded.
    fn synthesize(&mut self, inputs: &Inputs, run: &mut Run) -> Result<Option<Controller>, Error>;

    /// A plant that it believes `candidate` fails to stabilize. The loop confirms or drops it.
    fn uncertainty(
        &mut self,
        candidate: &Controller,
        run: &mut Run,
    ) -> Result<Option<Member>, Error>;

    /// The controller that came closest, once `synthesize` has given up.
    fn best_effort(&self) -> Option<Controller> {
        None
    }

    /// What would have helped, a sentence each, once `synthesize` has given up.
    fn advice(&mut self, _run: &Run) -> Vec<String> {
        Vec::new()
    }
}
