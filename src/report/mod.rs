//! What a result becomes: JSON, text, a page, scripts for other tools, and the folder that holds them.

mod between_samples;
mod code;
mod confirmation;
mod controller;
pub mod document;
mod export;
mod folder;
pub mod json;
mod library;
mod manifest;
mod misreadings;
mod page;
mod performance;
mod plant;
pub mod quantity;
mod rounding;
mod sampled;
mod simulate;
mod state_space;
mod summary;
mod survey;
pub mod unfinished;

pub use confirmation::confirm_folder;
pub use folder::{Files, Folder};
pub use library::{Margins, SampledPlant, write_files};
pub use sampled::SampledPlants;
pub use simulate::{Scenario, Trace, Waveform};
pub use state_space::plant::{discretized, members_json};

use crate::kernel::deadline::Deadline;
use crate::{Error, Outcome, cbmc};
use between_samples::Excess;
use state_space::StateSurvey;
use survey::Survey;

pub const RESULT_FILE: &str = "result.json";
pub const PAGE_FILE: &str = "report.html";
pub const PROBLEM_FILE: &str = "controller.yaml";
pub const CERTIFICATE_FILE: &str = "certificate.json";

/// How much a report holds. Each takes longer than the one before.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Detail {
    /// What the run itself found.
    Bare,
    /// With the figures that are measured in floating point.
    Measured,
    /// With the plots and the exported scripts.
    Full,
}

/// An outcome, with the floating-point measurements that every view of it shares.
pub struct Report<'a> {
    outcome: &'a Outcome,
    detail: Detail,
    /// `None` where there is no controller to measure.
    survey: Option<Survey>,
    /// In place of `survey`.
    state_survey: Option<StateSurvey>,
    rounding: rounding::Effects,
    excesses: Vec<Excess>,
    misreadings: Vec<String>,
}

impl<'a> Report<'a> {
    pub fn new(outcome: &'a Outcome) -> Self {
        Self::measured(outcome, None)
    }

    /// Quick, however costly the loop is to measure.
    pub fn bare(outcome: &'a Outcome) -> Self {
        Self {
            outcome,
            detail: Detail::Bare,
            survey: None,
            state_survey: None,
            rounding: rounding::Effects::default(),
            excesses: Vec::new(),
            misreadings: Vec::new(),
        }
    }

    /// Stops measuring once `deadline` has passed. The report is then incomplete.
    pub fn within(outcome: &'a Outcome, deadline: &Deadline) -> Self {
        Self::measured(outcome, Some(deadline))
    }

    fn measured(outcome: &'a Outcome, deadline: Option<&Deadline>) -> Self {
        let survey = Survey::new(outcome, deadline);
        let excesses = survey.as_ref().map(|s| between_samples::excesses(outcome, s, deadline));
        Self {
            outcome,
            detail: Detail::Full,
            rounding: rounding::Effects::new(outcome, deadline),
            excesses: excesses.unwrap_or_default(),
            misreadings: misreadings::warnings(outcome, survey.as_ref()),
            state_survey: StateSurvey::new(outcome),
            survey,
        }
    }

    pub fn outcome(&self) -> &'a Outcome {
        self.outcome
    }

    /// Chooses what is shown of a report that has been measured.
    pub fn show(&mut self, detail: Detail) {
        self.detail = detail;
    }

    /// The warning that there was no time for something.
    fn omission(&self) -> Option<String> {
        let what = match self.detail {
            Detail::Bare => {
                "the loop was measured, so there are no margins, plots or exported scripts, and no \
                 warning that rests on them"
            }
            Detail::Measured => "the plots and the exported scripts were made, so there are none",
            Detail::Full => return None,
        };
        let has_loop = self.outcome.judged_controller().is_some();
        has_loop.then(|| format!("time ran out before {what}; the verdict is not affected"))
    }

    /// Everything that `--out` writes.
    pub fn files(&self) -> Result<Files, Error> {
        Ok(self.outcome.essential_files()?.into_iter().chain(self.views()?).collect())
    }

    /// The files that depend on the detail.
    pub fn views(&self) -> Result<Files, Error> {
        let mut files = Files::from([(RESULT_FILE.into(), json::text(&self.json()))]);
        files.insert(PAGE_FILE.into(), self.page()?);
        if let (Some(controller), Detail::Full) = (self.outcome.judged_controller(), self.detail) {
            files.extend(export::scripts(self.outcome, controller, self.survey.as_ref())?);
        }
        Ok(files)
    }
}

impl Outcome {
    /// The controller, its code and the evidence: the files that need no measuring.
    pub(crate) fn essential_files(&self) -> Result<Files, Error> {
        let mut files = Files::new();
        if let Some(controller) = self.judged_controller() {
            let name = if self.proof().is_some() { PROBLEM_FILE } else { "unproved.yaml" };
            files.insert(name.into(), self.problem.to_yaml(Some(controller)));
        }
        if let Some(deployment) = &self.deployment {
            files.extend(deployment.files()?);
        }
        if let Some(proof) = self.proof().and_then(|proof| proof.state_space()) {
            files.extend(crate::codegen::state_space::files(proof)?);
        }
        files.extend(self.certificate().map(|text| (CERTIFICATE_FILE.into(), text)));
        if !self.harnesses.is_empty() {
            let harnesses = cbmc::harness_files(&self.harnesses).into_iter();
            files.extend(harnesses.map(|(name, text)| (format!("harnesses/{name}"), text)));
        }
        Ok(files)
    }
}
