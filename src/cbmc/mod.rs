//! Write a harness, run CBMC, read its trace.

pub mod engines;
mod harness;
mod locate;
pub mod model;
mod process;
pub mod state_space;
mod trace;

use std::fs;
use std::path::PathBuf;

pub use harness::{Harness, Query, harness_files};
pub use locate::{HOW_TO_INSTALL, is_installed};
pub use trace::{Answer, Trace};

use crate::Error;
use crate::files::write_error;
use crate::kernel::deadline::Deadline;
use process::Scratch;

/// A CBMC that was found and is not too old.
#[derive(Clone, Debug)]
pub struct Cbmc {
    pub path: PathBuf,
    /// `None` if it did not say in time. Its queries will then time out in their turn.
    pub version: Option<String>,
    pub sat_solver: Option<PathBuf>,
}

impl Cbmc {
    /// Runs `query`, and appends it with CBMC's output to `harnesses`.
    pub fn ask(
        &self,
        query: &Query,
        deadline: &Deadline,
        harnesses: &mut Vec<Harness>,
    ) -> Result<Answer, Error> {
        if deadline.passed() {
            return Ok(Answer::OutOfTime);
        }
        let file_name = format!("{:03}_{}.c", harnesses.len() + 1, query.name);
        let arguments = self.arguments(&file_name, query);
        let mut harness = query.harness(file_name, &self.command_name(), &arguments);

        let scratch = Scratch::new()?;
        for (name, content) in harness.inputs() {
            let path = scratch.path().join(name);
            fs::write(&path, content).map_err(write_error(&path))?;
        }
        let output = scratch.run(&self.path, &arguments, deadline)?;
        // A run may be abandoned while it reads a long trace.
        drop(scratch);
        let answer = trace::read(&output).map_err(|cause| {
            Error::Cbmc(format!(
                "CBMC ({}) failed on {}: {cause}\nRun `dssynth doctor` to test the set-up.",
                self.path.display(),
                harness.file_name
            ))
        });
        harness.answer = match output.status {
            Some(_) => output.stdout,
            None => "[{\"messageText\": \"dssynth stopped CBMC before it answered\"}]\n".into(),
        };
        harnesses.push(harness);
        answer
    }

    fn arguments(&self, file_name: &str, query: &Query) -> Vec<String> {
        // With --stop-on-fail, the first failing property comes with its trace.
        let mut arguments = Vec::from([file_name, "--json-ui", "--stop-on-fail"].map(String::from));
        arguments.extend_from_slice(&query.flags);
        if let Some(solver) = &self.sat_solver {
            arguments.extend(["--external-sat-solver".into(), solver.display().to_string()]);
        }
        arguments
    }

    /// What to type in a shell to start this CBMC.
    fn command_name(&self) -> String {
        match which::which("cbmc") {
            Ok(on_path) if on_path == self.path => "cbmc".into(),
            _ => self.path.display().to_string(),
        }
    }
}
