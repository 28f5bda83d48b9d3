//! The C and the Rust that a proved controller becomes.

mod assumptions;
mod claims;
mod cmsis;
pub mod comment;
pub mod deployment;
mod equations;
pub mod folder;
mod header;
mod printer;
mod realize;
mod saturation;
mod start;
pub mod state_space;
#[cfg(test)]
mod tests;

pub use assumptions::assumptions;
pub use claims::{DIGITS, OverflowCheck, statements};
pub use cmsis::Biquads;
pub use printer::spelt;
pub use realize::{Realized, as_stored, realize};
pub use saturation::LOOSE_BOUNDS;

use std::collections::BTreeSet;

use serde::Serialize;

use crate::kernel::model::Controller;
use crate::kernel::model::datapath::{Datapath, storage_bits};
use crate::kernel::proof::signals::{Guarantees, Linear, Ranges};
use crate::{Error, template};
use printer::{Body, Language, Member, Printer, Variable, type_of};
use start::Start;

/// The files' names, which do not change with the prefix.
pub const HEADER_FILE: &str = "controller.h";
pub const SOURCE_FILE: &str = "controller.c";
pub const RUST_FILE: &str = "controller.rs";
pub const CMSIS_FILE: &str = "controller_cmsis.h";

const HEADER: &str = include_str!("../../templates/controller/controller.h.tera");
const SOURCE: &str = include_str!("../../templates/controller/controller.c.tera");
const HELPERS: &str = include_str!("../../templates/controller/helpers.c.tera");
const RUST: &str = include_str!("../../templates/controller/controller.rs.tera");
const HARNESS: &str = include_str!("../../templates/controller/harness.c.tera");

/// Rust's longest integer.
const MAX_RUST_BITS: u32 = i128::BITS;

/// Every file of code, as name and content.
pub fn files(
    guarantees: &Guarantees,
    check: OverflowCheck,
) -> Result<Vec<(String, String)>, Error> {
    let subject = guarantees.proof().subject();
    let implementation = &subject.problem().implementation;
    let preamble = header::preamble(guarantees, check);
    let code = Code { preamble, ..Code::of(guarantees, Language::C)? };
    let mut files = vec![(HEADER_FILE, code.render(HEADER)?), (SOURCE_FILE, code.render(SOURCE)?)];
    if guarantees.accumulator_bits() <= MAX_RUST_BITS {
        let preamble = header::preamble(guarantees, OverflowCheck::RangeAnalysis);
        files.push((
            RUST_FILE,
            Code { preamble, ..Code::of(guarantees, Language::Rust)? }.render(RUST)?,
        ));
    }
    if let Ok(biquads) = Biquads::new(subject.controller(), implementation.scaling) {
        files.push((CMSIS_FILE, biquads.header(&implementation.prefix)?));
    }
    Ok(files.into_iter().map(|(name, text)| (name.into(), text)).collect())
}

/// A CBMC harness which asserts that no step can overflow, and the files that it includes. Its copy
/// of the header lacks the first comment, which reports the answer.
pub fn harness(guarantees: &Guarantees) -> Result<(String, Vec<(String, String)>), Error> {
    let code = Code::of(guarantees, Language::C)?;
    let includes = vec![
        (HEADER_FILE.into(), code.render(HEADER)?),
        (SOURCE_FILE.into(), code.render(SOURCE)?),
    ];
    Ok((code.render(HARNESS)?, includes))
}

/// What the templates are given.
#[derive(Serialize)]
struct Code<'a> {
    prefix: &'a str,
    /// The prefix of macros.
    upper: String,
    /// The lines of the first comment.
    preamble: Vec<String>,
    is_float: bool,
    /// Whether the reference has a path of its own.
    is_weighted: bool,
    /// The lines of the comment that says how good a start is.
    start_promise: Vec<String>,
    input: Variable,
    output: Variable,
    input_frac_bits: u32,
    output_frac_bits: u32,
    members: Vec<Member>,
    step: Body,
    start: Body,
    helpers: BTreeSet<&'static str>,
    /// Of C's wide type; zero if nothing needs it.
    limbs: u32,
}

impl<'a> Code<'a> {
    fn of(guarantees: &'a Guarantees, language: Language) -> Result<Self, Error> {
        let subject = guarantees.proof().subject();
        let prefix = &subject.problem().implementation.prefix;
        Self::new(subject.controller(), guarantees.datapath(), language, prefix)
    }

    fn new(
        controller: &Controller,
        datapath: &Datapath,
        language: Language,
        prefix: &'a str,
    ) -> Result<Self, Error> {
        let Datapath { program, input, output, .. } = datapath;
        let fault = |what: &str| Error::Internal(format!("the code cannot be printed: {what}"));
        let ranges = Ranges::of(program);
        let linear =
            Linear::new(datapath, controller).ok_or_else(|| fault("it is not the controller"))?;
        let start = Start::new(datapath, &linear, &ranges)
            .ok_or_else(|| fault("its start needs longer sums than its step"))?;
        let bits = storage_bits(ranges.accumulator_bits(program));
        let is_weighted = linear.weighted.is_some();
        let start_promise = header::start_promise(datapath, &linear, start.accuracy.as_ref());

        let upper = prefix.to_ascii_uppercase();
        let [mut step, mut start] =
            [(program, &ranges), (&start.program, &start.ranges)].map(|(program, ranges)| {
                let mut printer = Printer::new(program, ranges, language, prefix);
                let owner =
                    if language == Language::C { format!("{upper}_") } else { String::new() };
                printer.name_limits(format!("{owner}OUTPUT"), output);
                printer.name_limits(format!("{owner}INPUT"), input);
                printer
            });
        let start_arguments = &["command", "error", "reference"][..2 + usize::from(is_weighted)];
        Ok(Self {
            prefix,
            upper,
            preamble: Vec::new(),
            is_float: program.is_float,
            is_weighted,
            start_promise,
            input: step.port("error", input),
            output: step.port("command", output),
            input_frac_bits: input.format.frac_bits,
            output_frac_bits: output.format.frac_bits,
            members: step.members(),
            start: start.body(start_arguments, &step.member_types()),
            step: step.body(&[], &[type_of(output)]),
            helpers: &step.helpers | &start.helpers,
            limbs: if bits > i64::BITS { bits / 32 } else { 0 },
        })
    }

    fn render(&self, text: &str) -> Result<String, Error> {
        template::render(&[("code", text), ("helpers.c", HELPERS)], self)
    }
}
