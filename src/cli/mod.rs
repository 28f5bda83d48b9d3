//! The only code that prints, handles signals or exits.

mod arguments;
mod bench;
mod check;
mod conclusion;
mod console;
mod discretize;
mod doctor;
mod model;
mod problem_files;
mod progress;
mod reference;
mod rendering;
mod simulate;
mod solve;
mod supervisor;
mod terminal;

use std::ffi::OsString;
use std::panic;
use std::process::ExitCode;

use clap::{CommandFactory, Parser, Subcommand};

use crate::{Error, report};

/// Fixed-point digital controllers and C code, proved for every plant in a family.
#[derive(Parser)]
#[command(name = "dssynth", version, max_term_width = 100, after_help = AFTER_HELP)]
struct CommandLine {
    #[command(subcommand)]
    command: Command,
}

const AFTER_HELP: &str = "\
Examples:
  dssynth init motor.yaml                  write a problem file to edit
  dssynth synth motor.yaml --out build     find a controller; write C, report and certificate
  dssynth verify build/controller.yaml     judge a given controller
  dssynth check build/certificate.json     re-check the proof

Exit codes:
  0  proved for every plant in the family
  1  refuted
  2  bad input or usage
  3  unknown: out of time or precision, or nothing found
  4  CBMC is missing or failed, or a file could not be written";

#[derive(Subcommand)]
enum Command {
    /// Find a controller and prove it
    Synth(solve::Synth),
    /// Judge the controller in the file, after rounding it to the format
    Verify(solve::Verify),
    /// Run the bit-exact controller against the plant, and write CSV
    Simulate(simulate::Arguments),
    /// Print the sampled plant
    Discretize(discretize::Arguments),
    /// Print the plant family, the controller and Jury's test as one C file for CBMC
    Model(model::Arguments),
    /// Re-check a proof, without searching and without CBMC
    Check(check::Arguments),
    /// Say which CBMC, SAT solver and C preprocessor were found, and test them
    Doctor(doctor::Arguments),
    /// Run the paper's experiment, or the given problems
    Bench(bench::Arguments),
    /// Write a commented problem file to start from
    Init(problem_files::Init),
    /// Print a problem, such as a DSVerifier C file, as YAML
    Convert(problem_files::Convert),
    /// Print the JSON Schema of problem files, for editors
    #[command(after_help = "Example:\n  dssynth schema > dssynth.schema.json")]
    Schema,
    /// Print a script that completes commands and options in a shell
    Completions(reference::Completions),
    /// Print the manual page
    #[command(after_help = "Example:\n  dssynth man > ~/.local/share/man/man1/dssynth.1")]
    Man,
}

impl Command {
    /// Returns the exit code.
    fn run(self) -> Result<u8, Error> {
        match self {
            Self::Synth(arguments) => solve::synth(&arguments),
            Self::Verify(arguments) => solve::verify(&arguments),
            Self::Simulate(arguments) => simulate::run(&arguments),
            Self::Discretize(arguments) => discretize::run(&arguments),
            Self::Model(arguments) => model::run(&arguments),
            Self::Check(arguments) => check::run(&arguments),
            Self::Doctor(arguments) => doctor::run(&arguments),
            Self::Bench(arguments) => bench::run(&arguments),
            Self::Init(arguments) => problem_files::init(&arguments),
            Self::Convert(arguments) => problem_files::convert(&arguments),
            Self::Schema => problem_files::schema(),
            Self::Completions(shell) => reference::completions(&shell, CommandLine::command()),
            Self::Man => reference::man(CommandLine::command()),
        }
    }
}

/// Runs the command line.
pub fn main() -> ExitCode {
    main_with(&std::env::args_os().collect::<Vec<_>>()).into()
}

/// Runs it on `arguments`, the first of which names the program, and returns the exit code.
pub fn main_with(arguments: &[OsString]) -> u8 {
    // Read before parsing, since a script that asks for JSON wants a usage error in JSON too.
    let json = arguments.iter().any(|argument| argument == "--json");
    let finished = match CommandLine::try_parse_from(arguments) {
        // A panic has already printed its place; a script still gets an exit code that it knows.
        Ok(command_line) => panic::catch_unwind(|| command_line.command.run())
            .unwrap_or_else(|_| Err(Error::Internal("the run panicked".into()))),
        Err(help) if !help.use_stderr() => {
            console::print(&help.render().ansi().to_string()).map(|()| 0)
        }
        Err(usage) => {
            console::progress(usage.render().ansi().to_string().trim_end());
            let message = usage.to_string();
            let message = message.trim_start_matches("error: ").trim_end();
            return fail(&Error::Input(message.into()), json);
        }
    };
    finished.unwrap_or_else(|error| {
        console::error(&error.to_string());
        fail(&error, json)
    })
}

fn fail(error: &Error, json: bool) -> u8 {
    if json {
        // The error is already on standard error, and its exit code stands either way.
        let _ = console::print_json(&report::json::error(error));
    }
    error.exit_code()
}
