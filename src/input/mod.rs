//! Files and expressions into a problem, with diagnostics.
//!
//! Bytes become `text`; `yaml` or `dsverifier` turns that into a `tree` whose nodes know their
//! place; and `problem` reads the tree. Each step of that last stage also returns what it read in
//! its clean spelling, and those pieces make the document that is written back.

mod algebra;
mod amount;
mod controller;
mod delay;
mod dsverifier;
mod expression;
mod fault;
mod format_1;
mod frequency;
mod functions;
mod implementation;
mod irrational;
mod limits;
mod lists;
mod matrices;
mod model;
mod notation;
mod parameters;
mod plant;
mod problem;
mod requirements;
mod sampling_rate;
mod section;
mod signals;
mod state_space;
mod structured;
#[cfg(test)]
mod tests;
mod text;
mod tree;
mod uncertainty;
mod units;
mod values;
mod without_plant;
mod write;
mod yaml;
mod zeros_poles;

pub use format_1::read_format_1;
pub use matrices::ss_file::Boxes;
pub use text::decode;

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use crate::Error;
use crate::kernel::model::Problem;
use limits::MAX_FILE_BYTES;
use matrices::ss_file;

/// A commented problem file to start from.
pub const STARTER: &str = include_str!("../../templates/starter.yaml");

/// The JSON Schema of a problem file.
pub const SCHEMA: &str = include_str!("../../docs/problem.schema.json");

/// How to read a problem. Start from `Reading::default()` and change fields.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Reading {
    /// Macros for a DSVerifier file, each `NAME` or `NAME=VALUE`.
    pub defines: Vec<String>,
    /// The word length may be left out, and is then the longest allowed.
    pub word_optional: bool,
    /// A controller may stand alone, for `verify` to round.
    pub plant_optional: bool,
    /// In place of the keys of `safety`.
    pub boxes: Boxes,
}

impl Reading {
    /// Reads a problem file: YAML, JSON or one of DSVerifier's.
    pub fn file(&self, path: &Path) -> Result<Problem, Error> {
        let name = path.display().to_string();
        self.stream(&name, File::open(path).map_err(|error| unreadable(&name, &error))?)
    }

    /// `name` stands for the source in messages.
    pub(crate) fn stream(&self, name: &str, source: impl Read) -> Result<Problem, Error> {
        let mut bytes = Vec::new();
        let read = source.take(MAX_FILE_BYTES as u64 + 1).read_to_end(&mut bytes);
        check_size(name, read.map_err(|error| unreadable(name, &error))?)?;
        let mut problem = self.decoded(name, &decode(&bytes))?;
        if text::is_legacy(&bytes) && problem.name().is_some_and(|name| !name.is_ascii()) {
            let warning =
                "`name` is read as Windows-1252; if it looks wrong, save the file as UTF-8";
            problem.warnings.push(warning.into());
        }
        Ok(problem)
    }

    /// Reads the text of such a file. `name` stands for it in messages.
    pub fn text(&self, name: &str, text: &str) -> Result<Problem, Error> {
        check_size(name, text.len())?;
        self.decoded(name, text)
    }

    fn decoded(&self, name: &str, text: &str) -> Result<Problem, Error> {
        let text = text::tidy(text).map_err(|fault| fault.into_error(name, ""))?;
        let mut warnings = Vec::new();
        let (text, tree) = if dsverifier::recognizes(&text) {
            let tree = dsverifier::parse(&text, self, &mut warnings);
            (text, tree)
        } else if ss_file::recognizes(&text) {
            let tree = ss_file::parse(&text, &self.boxes, &mut warnings);
            (text, tree)
        } else {
            if !self.defines.is_empty() {
                warnings.push("-D is ignored, since this is not a DSVerifier file".into());
            }
            yaml::parse(&text)
        };
        tree.and_then(|tree| problem::read(&self.boxes.applied_to(tree), self, warnings))
            .map_err(|fault| fault.into_error(name, &text))
    }
}

fn check_size(name: &str, bytes: usize) -> Result<(), Error> {
    if bytes > MAX_FILE_BYTES {
        return Err(Error::Input(format!("{name}: the file is larger than the limit of 1 MiB")));
    }
    Ok(())
}

fn unreadable(name: &str, error: &io::Error) -> Error {
    Error::Input(format!("cannot read {name}: {error}"))
}

impl Problem {
    /// Reads a problem file: YAML, JSON or DSVerifier's C.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        Reading::default().file(path.as_ref())
    }

    /// Reads a problem from the text of such a file.
    pub fn parse(text: &str) -> Result<Self, Error> {
        Reading::default().text("problem", text)
    }
}
