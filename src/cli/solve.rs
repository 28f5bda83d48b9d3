//! `dssynth synth` and `dssynth verify`.

use std::path::PathBuf;

use clap::{Args, ValueHint};

use super::arguments::{ProblemArgs, TimeArgs, ToolArgs};
use super::conclusion::conclude;
use super::rendering::Rendering;
use super::supervisor::{WHILE_READING, grace};
use super::{console, terminal};
use crate::files::Inputs;
use crate::report::Folder;
use crate::{Engine, Error, Options};

#[derive(Args)]
#[command(after_help = "\
Examples:
  dssynth synth motor.yaml --out build
  dssynth synth motor.yaml --engine native --min-word
  dssynth synth motor.yaml --engine two-stage --unguided --timeout 120 --json")]
pub struct Synth {
    /// Look for the shortest word that works
    #[arg(long)]
    min_word: bool,
    #[command(flatten)]
    shared: Shared,
}

#[derive(Args)]
#[command(after_help = "\
Examples:
  dssynth verify design.yaml --out build
  dssynth verify dsverifier_case.c -D CASE=2 --json")]
pub struct Verify {
    #[command(flatten)]
    shared: Shared,
}

#[derive(Args)]
struct Shared {
    #[command(flatten)]
    problem: ProblemArgs,
    /// Write the result, C code, certificate, report and harnesses to this folder
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath)]
    out: Option<PathBuf>,
    /// What searches; the same checker proves the answer of each
    #[arg(long, value_enum, default_value_t)]
    engine: Engine,
    /// CBMC searches without a numerically designed controller to start from
    #[arg(long)]
    unguided: bool,
    /// The paper's algorithm: CBMC gets only the controller's bits, the plants and Jury's test
    #[arg(long, conflicts_with = "unguided")]
    literal: bool,
    #[command(flatten)]
    time: TimeArgs,
    #[command(flatten)]
    tools: ToolArgs,
    /// Print one JSON object on standard output, and nothing else there
    #[arg(long)]
    json: bool,
    /// Show no progress
    #[arg(long, short)]
    quiet: bool,
}

pub fn synth(arguments: &Synth) -> Result<u8, Error> {
    let options = Options { min_word: arguments.min_word, ..arguments.shared.options() };
    arguments.shared.run(options, false)
}

pub fn verify(arguments: &Verify) -> Result<u8, Error> {
    arguments.shared.run(arguments.shared.options(), true)
}

impl Shared {
    fn options(&self) -> Options {
        Options {
            engine: self.engine,
            unguided: self.unguided,
            literal: self.literal,
            check_code: self.out.is_some(),
            ..self.tools.options()
        }
    }

    fn run(&self, options: Options, given: bool) -> Result<u8, Error> {
        let supervisor = self.time.start();
        let (source, min_word) = (self.problem.clone(), options.min_word);
        let read = move || if given { source.read_to_verify() } else { source.read_with(min_word) };
        let problem = supervisor.run(grace::TO_STOP, read)?;
        // Opened first, so that a folder that cannot be written does not waste a long search.
        let open = |path| Folder::open(path, Inputs::new([&self.problem.path]));
        let folder = self.out.as_deref().map(open).transpose()?;

        let (mut rendering, mut when) = (None, WHILE_READING);
        if let Some(problem) = problem {
            when = "before the result could be written";
            if let Some(outcome) = conclude(&supervisor, problem, given, options, self.quiet)? {
                rendering = Rendering::of(&supervisor, outcome, folder.is_some())?;
            }
        }
        let Rendering { verdict, text, json, warnings, files } =
            rendering.map_or_else(|| Rendering::unfinished(&supervisor, when, self.engine), Ok)?;

        // Before anything is printed, since that may have to wait for a reader.
        let written = folder.map(|folder| (folder.replace(&files, &supervisor.deadline), folder));
        if !self.json {
            console::print(&text)?;
            if !warnings.is_empty() {
                console::progress("");
            }
        }
        console::warnings(&warnings);
        if let Some((warnings, folder)) = written {
            console::warnings(&warnings?);
            if !self.json {
                console::print(&terminal::listing(folder.path(), files.keys()))?;
            }
        }
        if self.json {
            console::print_json(&json)?;
        }
        Ok(verdict.exit_code())
    }
}
