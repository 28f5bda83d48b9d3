//! `dssynth simulate`.

use std::path::{Path, PathBuf};

use clap::{Args, ValueHint};

use super::arguments::{ProblemArgs, TimeArgs, read_text};
use super::conclusion::conclude;
use super::console;
use super::supervisor::grace;
use crate::codegen::spelt;
use crate::files::{Inputs, write_atomically, write_error};
use crate::kernel::deadline::Deadline;
use crate::kernel::model::datapath::{Datapath, Plan, State};
use crate::kernel::numeric::{Rational, decimal};
use crate::{Engine, Error, Options, Outcome, Scenario, Trace, Waveform};

const MAX_SAMPLES: u32 = Scenario::MAX_SAMPLES;
const MAX_FILE_BYTES: u64 = 32 << 20;

#[derive(Args, Clone)]
#[group(skip)]
#[command(after_help = "\
The controller is the one in the file, rounded as by `verify`; if the file has none, the native
engine finds one.

Examples:
  dssynth simulate build/controller.yaml --csv step.csv
  dssynth simulate build/controller.yaml --reference sine --amplitude 0.5 --samples 2000
  dssynth simulate design.yaml --counterexample")]
pub struct Arguments {
    #[command(flatten)]
    problem: ProblemArgs,
    /// The shape of the reference
    #[arg(long, value_enum, default_value_t = Waveform::Step, value_name = "SHAPE")]
    reference: Waveform,
    /// Its amplitude [default: the stated reference's, else 1, or less if 1 may saturate]
    #[arg(long, value_parser = number, allow_negative_numbers = true, value_name = "VALUE")]
    amplitude: Option<Rational>,
    /// The period of a square or sine wave [default: half the run]
    #[arg(long, value_parser = clap::value_parser!(u32).range(2..), value_name = "SAMPLES")]
    period: Option<u32>,
    /// The length of the run [default: ten time constants of the largest pole]
    #[arg(long, value_parser = clap::value_parser!(u32).range(1..=i64::from(MAX_SAMPLES)))]
    #[arg(value_name = "N")]
    samples: Option<u32>,
    /// Take the reference from this file, one value a line
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    #[arg(conflicts_with_all = ["reference", "amplitude", "period", "samples"])]
    reference_file: Option<PathBuf>,
    /// Use the plant that refutes the controller, and start it slightly off rest
    #[arg(long, conflicts_with_all = ["plant", "parameter"])]
    counterexample: bool,
    /// In state space, the plant's state at the start; the reference is then zero by default
    #[arg(long, value_name = "X,...", value_parser = number, value_delimiter = ',', allow_hyphen_values = true)]
    initial: Option<Vec<Rational>>,
    /// In state space, the measurement that has the reference [default: the first integrated, or 0]
    #[arg(long, value_name = "N")]
    channel: Option<usize>,
    /// Which entry of `plants` to use, counting from 0
    #[arg(long, default_value_t = 0, value_name = "N")]
    plant: usize,
    /// Give an uncertain parameter or coefficient, such as `den[1]`, this value
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment)]
    parameter: Vec<(String, Rational)>,
    /// Run the controller alone on these stored errors, one a line, as test vectors for a target
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    #[arg(conflicts_with_all = [
        "reference", "amplitude", "period", "samples", "reference_file", "counterexample", "plant",
        "parameter",
    ])]
    errors: Option<PathBuf>,
    /// Write the CSV here instead of to standard output
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    csv: Option<PathBuf>,
    #[command(flatten)]
    time: TimeArgs,
}

pub fn run(arguments: &Arguments) -> Result<u8, Error> {
    let supervisor = arguments.time.start();
    let file = arguments.errors.clone().or(arguments.reference_file.clone());
    if let Some(csv) = &arguments.csv {
        Inputs::new(file.iter().chain([&arguments.problem.path])).protect_from("--csv", csv)?;
    }
    let source = arguments.problem.clone();
    let read = move || Ok((source.read()?, file.as_deref().map(read_values).transpose()?));
    let Some((problem, values)) = supervisor.run(grace::TO_STOP, read)? else {
        return supervisor.give_up(None);
    };
    // The same run as `verify` or `synth`, so that the arithmetic is that of the emitted C.
    let options = supervisor.timed(Options { engine: Engine::Native, ..Options::default() });
    let given = problem.has_given();
    let outcome = conclude(&supervisor, problem, given, options.clone(), true)?;
    let Some(outcome) = outcome.filter(|_| !supervisor.deadline.passed()) else {
        return supervisor.give_up(None);
    };
    if outcome.judged_controller().is_none() {
        let reason = outcome.reason().unwrap_or_default();
        console::error(&format!("there is no controller to simulate: {reason}"));
        return Ok(outcome.verdict().exit_code());
    }
    console::warnings(&outcome.warnings);
    if let Some(reason) = outcome.reason() {
        console::warning(&format!("this controller is not proved: {reason}"));
    }
    let copy = arguments.clone();
    let work = move || simulate(&outcome, &copy, values, &options);
    let Some(csv) = supervisor.run(grace::TO_STOP, work)?.flatten() else {
        return supervisor.give_up(None);
    };
    match arguments.csv.as_deref().map(behind_links) {
        // Renaming onto a link, a pipe or a device such as /dev/null would destroy it.
        Some(path) if path.symlink_metadata().is_ok_and(|found| !found.is_file()) => {
            let write = move || std::fs::write(&path, csv).map_err(write_error(&path));
            if supervisor.run(grace::TO_PRINT, write)?.is_none() {
                return supervisor.give_up(None);
            }
        }
        Some(path) => write_atomically(&path, csv)?,
        None => console::print(&csv)?,
    }
    Ok(0)
}

/// The file that `path` leads to. A link such as /dev/stdout stands for an open stream, and is kept.
fn behind_links(path: &Path) -> PathBuf {
    let is_stream = path.starts_with("/dev") || path.starts_with("/proc");
    path.canonicalize().ok().filter(|_| !is_stream).unwrap_or(path.into())
}

/// The CSV, or `None` if time runs out. `given` are the values from a file.
fn simulate(
    outcome: &Outcome,
    arguments: &Arguments,
    given: Option<Vec<Rational>>,
    options: &Options,
) -> Result<Option<String>, Error> {
    let deadline = options.deadline();
    let datapath = if outcome.problem.state_space.is_some() { None } else { outcome.datapath()? };
    if let Some(Plan { input, output, .. }) =
        datapath.as_ref().filter(|d| !d.program.is_float).map(|d| &d.plan)
    {
        console::progress(&format!("the error is stored as {input}, and the command as {output}"));
    }

    let reported = |trace: Trace| {
        console::warnings(&trace.warnings);
        trace.csv
    };
    Ok(match (given, &datapath) {
        (Some(errors), Some(datapath)) if arguments.errors.is_some() => {
            open_loop(datapath, &errors, &deadline)?
        }
        (_, None) if arguments.errors.is_some() => {
            return Err(Error::Input("--errors is for one loop; in state space, the `stored_` columns of any run are test vectors".into()));
        }
        (values, Some(datapath)) => {
            outcome.simulate_with(datapath, &arguments.scenario(values), &deadline)?.map(reported)
        }
        (values, None) => outcome.simulate(&arguments.scenario(values), options)?.map(reported),
    })
}

impl Arguments {
    fn scenario(&self, values: Option<Vec<Rational>>) -> Scenario {
        Scenario {
            reference: self.reference,
            amplitude: self.amplitude.clone(),
            period: self.period,
            samples: self.samples,
            values,
            counterexample: self.counterexample,
            plant: self.plant,
            parameters: self.parameter.clone(),
            initial: self.initial.clone(),
            channel: self.channel,
        }
    }
}

fn open_loop(
    datapath: &Datapath,
    errors: &[Rational],
    deadline: &Deadline,
) -> Result<Option<String>, Error> {
    let Datapath { input, output, program, .. } = datapath;
    let mut csv = String::from("sample,stored_error,stored_command,saturated\n");
    let mut state = State::default();
    for (k, error) in errors.iter().enumerate() {
        if deadline.passed() {
            return Ok(None);
        }
        let stored =
            input.nearest(&if input.is_float { error.clone() } else { error * input.value(1) });
        if !input.is_float && Rational::from(stored.clone()) != *error {
            let (error, bits) = (decimal::rounded(error, 20), input.argument_bits);
            return Err(Error::Input(format!(
                "--errors: {error} is not an integer of {bits} bits"
            )));
        }
        state = program.step(&state, std::slice::from_ref(&stored));
        let (error, command) = (spelt(input, &stored), spelt(output, datapath.command(&state)));
        csv += &format!("{k},{error},{command},{}\n", u8::from(program.saturated(&state)));
    }
    Ok(Some(csv))
}

fn read_values(path: &Path) -> Result<Vec<Rational>, Error> {
    let (text, name) = (read_text(path, MAX_FILE_BYTES)?, path.display());
    let lines = text.lines().zip(1..).filter(|(line, _)| !line.trim().is_empty());
    let value = |(line, at): (&str, usize)| {
        number(line).map_err(|fix| Error::Input(format!("{name}:{at}: {fix}, one a line")))
    };
    let values: Vec<_> =
        lines.take(MAX_SAMPLES as usize + 1).map(value).collect::<Result<_, _>>()?;
    if values.is_empty() || values.len() > MAX_SAMPLES as usize {
        return Err(Error::Input(format!("{name} must hold from 1 to {MAX_SAMPLES} values")));
    }
    Ok(values)
}

fn number(text: &str) -> Result<Rational, &'static str> {
    decimal::parse(text.trim()).map_err(|_| "give a number, such as -0.5 or 1e-3")
}

fn assignment(text: &str) -> Result<(String, Rational), &'static str> {
    let (name, value) = text.split_once('=').ok_or("give a name and a value, such as m=2.5")?;
    Ok((name.trim().into(), number(value)?))
}
