//! The state that every stage of a run shares: its deadline, precision and records.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use serde::Serialize;

use super::{Engine, Options, Outcome};
use crate::cbmc::Harness;
use crate::kernel::deadline::Deadline;
use crate::kernel::model::{Controller, Member};
use crate::kernel::numeric::fixed::Format;

/// Called as each stage ends.
pub type Observer = Arc<dyn Fn(&Record) + Send + Sync>;

/// The boxes of the paper's figure, and the check of the emitted C that follows them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Stage {
    Synthesize,
    Uncertainty,
    Precision,
    Code,
}

impl fmt::Display for Stage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Synthesize => "SYNTHESIZE",
            Self::Uncertainty => "UNCERTAINTY",
            Self::Precision => "PRECISION",
            Self::Code => "CODE",
        })
    }
}

/// One stage of one iteration.
#[derive(Clone, Debug)]
pub struct Record {
    /// From 1.
    pub iteration: usize,
    pub stage: Stage,
    pub engine: Engine,
    /// ⟨Ip,Fp⟩.
    pub precision: Format,
    pub seconds: f64,
    /// What the stage found, in a few words.
    pub result: String,
    pub candidate: Option<Controller>,
    pub counterexample: Option<Member>,
    /// The file names of the harnesses that the stage ran.
    pub harnesses: Vec<String>,
}

pub struct Run {
    pub options: Options,
    pub deadline: Deadline,
    /// Never `Auto` once the loop has started.
    pub engine: Engine,
    /// ⟨Ip,Fp⟩.
    pub precision: Format,
    pub iteration: usize,
    pub history: Vec<Record>,
    /// Stages append to this; the next record takes the new names.
    pub harnesses: Vec<Harness>,
    /// Things the user should be told about how the run went.
    pub notes: Vec<String>,
    recorded_harnesses: usize,
    recorded_seconds: f64,
}

impl Run {
    pub fn new(options: &Options, format: Format) -> Self {
        let deadline = options.deadline();
        Self {
            options: options.clone(),
            engine: options.engine,
            // The paper's starting point, or the controller's format where that is wider.
            precision: Format::new(format.int_bits.max(16), format.frac_bits.max(24)),
            iteration: 0,
            history: Vec::new(),
            harnesses: Vec::new(),
            notes: Vec::new(),
            recorded_harnesses: 0,
            recorded_seconds: deadline.elapsed().as_secs_f64(),
            deadline,
        }
    }

    /// A run that adds to the records of one that has ended.
    pub fn resuming(options: &Options, ended: &Outcome) -> Self {
        let fresh = Self::new(options, ended.problem.format());
        let last = ended.history.last();
        Self {
            engine: ended.engine,
            precision: last.map_or(fresh.precision, |record| record.precision),
            iteration: last.map_or(0, |record| record.iteration),
            history: ended.history.clone(),
            harnesses: ended.harnesses.clone(),
            notes: ended.notes.clone(),
            recorded_harnesses: ended.harnesses.len(),
            ..fresh
        }
    }

    /// Does `work` under a deadline of at most `allowance`, and takes the time it took from that.
    pub fn charged_to<T>(
        &mut self,
        allowance: &mut Duration,
        work: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let (whole, start) = (self.deadline.clone(), self.deadline.elapsed());
        self.deadline = whole.within(*allowance);
        let result = work(self);
        self.deadline = whole;
        *allowance = allowance.saturating_sub(self.deadline.elapsed() - start);
        result
    }

    /// Why the run stopped, once its deadline has passed.
    pub fn stop_reason(&self) -> String {
        if self.deadline.interrupted() {
            return "the run was interrupted".into();
        }
        format!("the time limit of {} s was reached", self.options.timeout.as_secs_f64())
    }

    /// Ends a stage, which takes the time and the harnesses since the last one.
    pub fn record(
        &mut self,
        stage: Stage,
        result: impl Into<String>,
        candidate: Option<&Controller>,
        counterexample: Option<&Member>,
    ) {
        let now = self.deadline.elapsed().as_secs_f64();
        let fresh = &self.harnesses[self.recorded_harnesses..];
        let record = Record {
            iteration: self.iteration,
            stage,
            engine: self.engine,
            precision: self.precision,
            seconds: now - self.recorded_seconds,
            result: result.into(),
            candidate: candidate.cloned(),
            counterexample: counterexample.cloned(),
            harnesses: fresh.iter().map(|harness| harness.file_name.clone()).collect(),
        };
        (self.recorded_harnesses, self.recorded_seconds) = (self.harnesses.len(), now);
        if let Some(observer) = &self.options.observer {
            observer(&record);
        }
        self.history.push(record);
    }
}
