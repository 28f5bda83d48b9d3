//! The result for a file that gives a controller and no plant.

use super::{Answer, Conclusion, Engine, Outcome, Rounded, Run};
use crate::kernel::model::Problem;

impl Rounded {
    /// No loop is judged, so the outcome only shows the rounding.
    pub(super) fn without_plant(self, problem: &Problem, mut run: Run) -> Outcome {
        let conclusion = Conclusion::Unknown {
            reason: "the file has no plant, so the controller is rounded and no loop is judged"
                .into(),
            unproved: Some(self.controller.clone()),
            advice: vec!["add a `plant`, to have the loop proved or refuted".into()],
        };
        run.engine = Engine::Native;
        let answer = Answer { conclusion, findings: Vec::new() };
        self.added_to(Outcome::new(problem.clone(), answer, run))
    }

    /// `outcome` as that of a given controller.
    pub(super) fn added_to(self, mut outcome: Outcome) -> Outcome {
        outcome.warnings.extend(self.warnings());
        outcome.notes.extend(self.reason);
        Outcome { given: true, rounding: self.coefficients, ..outcome }
    }
}
