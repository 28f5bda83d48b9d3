//! `dssynth bench`.

use std::num::NonZeroUsize;
use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use clap::{Args, ValueHint};
use serde_json::json;

use super::arguments::{DefineArgs, ToolArgs, seconds};
use super::conclusion::conclude;
use super::console::{self, BAD, DIM};
use super::rendering::Rendering;
use super::supervisor::{Supervisor, WHILE_READING, grace};
use super::terminal;
use crate::experiment::{Case, Method, Plan, Progress, Solved, Start};
use crate::files::Inputs;
use crate::report::quantity;
use crate::{Engine, Error, Options, Problem, cbmc};

#[derive(Args)]
#[group(skip)]
// The archive's script passes its own settings first, and the user's after them.
#[command(args_override_self = true)]
#[command(after_help = "\
Examples:
  dssynth bench
  dssynth bench --engine two-stage --literal --rows 1-8,17 --timeout 120 --jobs 2
  dssynth bench plants/*.yaml --engine native --out plants-experiment

After an interruption, the same command resumes.")]
pub struct Arguments {
    /// Problem files [default: the paper's 23 benchmarks]
    #[arg(value_hint = ValueHint::FilePath)]
    files: Vec<PathBuf>,
    /// Only these rows of the paper's table, such as 1-8,17
    #[arg(long, value_delimiter = ',', value_parser = rows, conflicts_with = "files")]
    rows: Vec<RangeInclusive<usize>>,
    /// Engines to compare [default: two-stage-literal,one-stage-literal,two-stage,one-stage,native;
    /// without CBMC, native]
    #[arg(long = "engine", visible_alias = "engines", value_name = "ENGINE")]
    #[arg(value_delimiter = ',')]
    engines: Vec<Method>,
    /// CBMC searches without a numerically designed controller to start from
    #[arg(long)]
    unguided: bool,
    /// The paper's algorithm: CBMC gets only the controller's bits, the plants and Jury's test
    #[arg(long, conflicts_with = "unguided")]
    literal: bool,
    /// The time limit of each run
    #[arg(long, value_name = "SECONDS", value_parser = seconds, allow_negative_numbers = true)]
    #[arg(default_value = "60")]
    timeout: Duration,
    /// How many runs to make at once
    #[arg(long, short, value_name = "N", default_value = "1")]
    jobs: NonZeroUsize,
    /// The folder for the results, the archive and each run's files
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath, default_value = "experiment")]
    out: PathBuf,
    /// Repeat the runs that the folder already holds, instead of resuming
    #[arg(long)]
    fresh: bool,
    #[command(flatten)]
    defines: DefineArgs,
    #[command(flatten)]
    tools: ToolArgs,
    /// Print one JSON object on standard output, and nothing else there
    #[arg(long)]
    json: bool,
    /// Show no progress
    #[arg(long, short)]
    quiet: bool,
}

fn rows(text: &str) -> Result<RangeInclusive<usize>, &'static str> {
    let (first, last) = text.split_once('-').unwrap_or((text, text));
    let ends = first.trim().parse().ok().zip(last.trim().parse().ok());
    let range = ends.map(|(first, last)| first..=last).filter(|range| !range.is_empty());
    range.ok_or("give a row or a range of rows, such as 8 or 17-23")
}

pub fn run(arguments: &Arguments) -> Result<u8, Error> {
    // The time limit is for each run.
    let supervisor = Supervisor::start(Duration::MAX);
    let give_up = |supervisor: &Supervisor| {
        let fields = json!({ "complete": false, "runs": [], "problems": [] });
        supervisor.give_up(arguments.json.then_some(fields))
    };
    let mut problems = Vec::new();
    for path in &arguments.files {
        let (reading, name) = (Supervisor::start(arguments.timeout), path.display());
        let (defines, file) = (arguments.defines.clone(), path.clone());
        let Some(problem) = reading.run(grace::TO_STOP, move || defines.read(&file, false))? else {
            console::warning(&format!("{name}: stopped {WHILE_READING}"));
            return give_up(&reading);
        };
        problem.warnings().iter().for_each(|text| console::warning(&format!("{name}: {text}")));
        problems.push((path.as_path(), problem));
    }
    let options = supervisor.timed(arguments.tools.options());
    let plan = Plan {
        cases: if problems.is_empty() {
            arguments.paper_rows()
        } else {
            Case::from_files(problems)
        }?,
        methods: arguments.methods(&options),
        options: Options { timeout: arguments.timeout, running: None, ..options },
        jobs: arguments.jobs.get(),
        folder: arguments.out.clone(),
        inputs: Inputs::new(&arguments.files),
        fresh: arguments.fresh,
    };
    let results = Arc::new(plan.run(&solve, &|progress| show(progress, arguments.quiet))?);

    let shared = results.clone();
    let Some((json, tables)) = supervisor.run(grace::TO_ANSWER, move || shared.tables())? else {
        return give_up(&supervisor);
    };
    let (shared, packed) = (results.clone(), tables.clone());
    let archive = supervisor.run(grace::FOR_EXTRAS, move || shared.archive(packed))?;
    let written = results.write(&tables, archive.as_deref());
    if !arguments.json {
        console::print(&terminal::sections(&[results.section()]))?;
    }
    let written = written?;
    if arguments.json {
        console::print_json(&json)?;
    } else {
        console::print(&terminal::listing(&arguments.out, &written))?;
    }
    if archive.is_none() {
        console::warning("there was no time to pack the archive; the same command packs it");
    }
    if !results.is_complete() {
        console::warning("interrupted; the same command, without --fresh, resumes from here");
    }
    Ok(results.exit_code())
}

impl Arguments {
    fn paper_rows(&self) -> Result<Vec<Case>, Error> {
        let cases = Case::built_in()?;
        let count = cases.len();
        if self.rows.iter().any(|rows| *rows.start() == 0 || *rows.end() > count) {
            return Err(Error::Input(format!("--rows: the paper's table has rows 1 to {count}")));
        }
        let chosen = |row| self.rows.is_empty() || self.rows.iter().any(|rows| rows.contains(&row));
        Ok((1..).zip(cases).filter(|(row, _)| chosen(*row)).map(|(_, case)| case).collect())
    }

    fn methods(&self, options: &Options) -> Vec<Method> {
        let asked = if self.literal {
            Some(Start::Literal)
        } else {
            self.unguided.then_some(Start::Unguided)
        };
        let native = Method::new(Engine::Native, Start::Design);
        let columns = if !self.engines.is_empty() {
            self.engines.clone()
        } else if asked.is_some() || cbmc::is_installed(options.cbmc.as_deref()) {
            let both = |start| {
                [Engine::TwoStage, Engine::OneStage].map(|engine| Method::new(engine, start))
            };
            [Start::Literal, Start::Design].into_iter().flat_map(both).chain([native]).collect()
        } else {
            console::warning("CBMC is not installed, so only `native` runs; see `dssynth doctor`");
            vec![native]
        };
        let mut methods = Vec::new();
        for Method { engine, start } in columns {
            let method = Method::new(engine, asked.unwrap_or(start));
            if !methods.contains(&method) {
                methods.push(method);
            }
        }
        methods
    }
}

fn solve(problem: &Problem, options: Options) -> Result<Option<Solved>, Error> {
    let supervisor = Supervisor::start(options.timeout);
    let outcome = conclude(&supervisor, problem.clone(), false, options, true)?;
    let Some(outcome) = outcome.filter(|_| !supervisor.deadline.interrupted()) else {
        return Ok(None);
    };
    let seconds = supervisor.deadline.elapsed().as_secs_f64();
    let rendering = Rendering::of(&supervisor, outcome, true)?;
    Ok(rendering.map(|Rendering { json, files, .. }| Solved { seconds, result: json, files }))
}

fn show(progress: Progress, quiet: bool) {
    match progress {
        Progress::Resumed { kept, total } if !quiet => console::progress(&format!(
            "Resuming: {kept} of {total} runs are already done. --fresh repeats them."
        )),
        Progress::Resumed { .. } => {}
        Progress::Finished { case, method, record, done, total } => {
            let style = record.verdict.map_or(BAD, console::verdict_style);
            let (word, time) = (record.word(), quantity::elapsed(record.seconds));
            let (width, id, method) = (total.to_string().len(), &case.id, method.to_string());
            if !quiet {
                console::progress(&format!(
                    "{DIM}[{done:>width$}/{total}]{DIM:#} {style}{word:<7}{style:#} {time:>9}  \
                     {method:<17}  {id}"
                ));
            }
            if let (None, Some(reason)) = (record.verdict, &record.reason) {
                console::error(&format!("{id}, {method}: {reason}"));
            }
        }
    }
}
