//! What one run found, and keeping that so that an interrupted experiment can resume.

use std::fs;
use std::io::ErrorKind;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::machine::Machine;
use super::{Case, Method, Plan};
use crate::files::{Inputs, write_atomically, write_error};
use crate::report::{Folder, json};
use crate::{Engine, Error, Verdict};

/// Written last, so that a run counts only once its other files are in place.
const RECORD_FILE: &str = "run.json";

/// The part of a run's result that the table needs, under the same names.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct Record {
    /// `None` if the run ended in an error.
    pub verdict: Option<Verdict>,
    /// The one that gave the answer.
    pub engine: Option<Engine>,
    /// On the clock, from the problem to the verdict.
    pub seconds: f64,
    /// Only if it is proved.
    pub controller: Option<Value>,
    /// Its transfer function, whatever its form.
    #[serde(default)]
    pub exact: Option<Value>,
    pub largest_pole: Option<f64>,
    pub reason: Option<String>,
}

impl Record {
    pub(super) fn of(result: &Value, seconds: f64) -> Result<Self, Error> {
        let record = Self::deserialize(result);
        Ok(Self { seconds, ..record.map_err(|error| Error::Internal(error.to_string()))? })
    }

    pub(super) fn out_of_time(seconds: f64) -> Self {
        let reason = Some("out of time".into());
        Self { verdict: Some(Verdict::Unknown), seconds, reason, ..Self::default() }
    }

    pub(super) fn failed(error: &Error, seconds: f64) -> Self {
        Self { seconds, reason: Some(error.to_string()), ..Self::default() }
    }

    /// The verdict, or `error`.
    pub fn word(&self) -> String {
        self.verdict.map_or("error".into(), |verdict| verdict.to_string())
    }
}

#[derive(Deserialize, Serialize)]
struct Kept {
    question: Value,
    timeout_seconds: f64,
    record: Record,
}

/// The place of one run in the experiment's folder.
pub struct Slot<'a> {
    pub case: &'a Case,
    pub method: Method,
    folder: PathBuf,
    /// What must be unchanged for an earlier run to count.
    question: Value,
    timeout_seconds: f64,
}

impl<'a> Slot<'a> {
    pub fn new(plan: &Plan, machine: &Machine, case: &'a Case, method: Method) -> Self {
        let tools =
            (method.engine != Engine::Native).then_some([&machine.cbmc, &machine.sat_solver]);
        let question = json!({
            "problem": case.problem.document_with(None),
            "method": method.to_string(),
            "dssynth": machine.dssynth,
            "tools": tools,
        });
        let folder = plan.folder.join(case.run_folder(method));
        Self { case, method, folder, question, timeout_seconds: plan.options.timeout.as_secs_f64() }
    }

    pub fn record_path(&self) -> PathBuf {
        self.folder.join(RECORD_FILE)
    }

    /// The record of an earlier run, if this one would only repeat it.
    pub fn load(&self) -> Option<Record> {
        let text = fs::read(self.record_path()).ok()?;
        let Kept { question, timeout_seconds, record } = serde_json::from_slice(&text).ok()?;
        let same_limit = timeout_seconds == self.timeout_seconds;
        let in_time = record.verdict? != Verdict::Unknown && record.seconds <= self.timeout_seconds;
        (question == self.question && (same_limit || in_time)).then_some(record)
    }

    pub fn clear(&self) -> Result<(), Error> {
        let path = self.record_path();
        match fs::remove_file(&path) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
            removed => removed.map_err(write_error(&path)),
        }
    }

    /// Makes the folder ready for a new run.
    pub fn open(&self, inputs: Inputs) -> Result<Folder, Error> {
        let folder = Folder::open(&self.folder, inputs)?;
        self.clear().map(|()| folder)
    }

    pub fn store(&self, record: &Record) -> Result<(), Error> {
        let (question, timeout_seconds) = (self.question.clone(), self.timeout_seconds);
        let kept = Kept { question, timeout_seconds, record: record.clone() };
        write_atomically(&self.record_path(), json::text(&json!(kept)))
    }
}
