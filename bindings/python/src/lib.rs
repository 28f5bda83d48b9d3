//! `dssynth._native`: the public Rust API, with problems and results as JSON text.
//! `dssynth/_native.pyi` gives the types.

mod worker;

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use dssynth::{Error, Options, Reading, Scenario};
use pyo3::exceptions::{PyOSError, PyTimeoutError};
use pyo3::prelude::*;

use worker::{run, run_with_progress};

pyo3::import_exception!(dssynth._errors, InputError);
pyo3::import_exception!(dssynth._errors, CbmcError);
pyo3::import_exception!(dssynth._errors, InternalError);

fn exception(error: Error) -> PyErr {
    match &error {
        Error::Input(message) => InputError::new_err(message.clone()),
        Error::Cbmc(message) => CbmcError::new_err(message.clone()),
        Error::Write { path, source, .. } => match source.raw_os_error() {
            Some(number) => PyOSError::new_err((number, error.to_string(), path.clone())),
            None => PyOSError::new_err(error.to_string()),
        },
        _ => InternalError::new_err(error.to_string()),
    }
}

/// A value of one of the library's enums, by the name that it has in JSON.
macro_rules! named {
    ($argument:literal, $name:expr) => {
        serde_json::from_value($name.into())
            .map_err(|error| Error::Input(format!("{}: {error}", $argument)))
    };
}

#[pyclass(frozen, module = "dssynth._native")]
struct Problem(dssynth::Problem);

#[pymethods]
impl Problem {
    #[staticmethod]
    fn read(py: Python<'_>, path: PathBuf, defines: Vec<String>) -> PyResult<Self> {
        let mut reading = reading(true);
        reading.defines = defines;
        run(py, &Arc::default(), move || reading.file(&path)).map(Self)
    }

    #[staticmethod]
    fn from_json(py: Python<'_>, text: String, word_optional: bool) -> PyResult<Self> {
        run(py, &Arc::default(), move || reading(word_optional).json(&text)).map(Self)
    }

    #[staticmethod]
    fn parse(py: Python<'_>, text: String) -> PyResult<Self> {
        run(py, &Arc::default(), move || reading(true).text("problem", &text)).map(Self)
    }

    fn to_json(&self) -> String {
        self.0.to_json()
    }

    fn warnings(&self) -> Vec<String> {
        self.0.warnings().to_vec()
    }

    fn sample_time(&self) -> f64 {
        self.0.sample_time_seconds()
    }
}

fn reading(word_optional: bool) -> Reading {
    let mut reading = Reading::default();
    reading.word_optional = word_optional;
    reading
}

/// `None` takes the library's default.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Settings {
    engine: Option<String>,
    timeout: Option<f64>,
    min_word: Option<bool>,
    unguided: Option<bool>,
    literal: Option<bool>,
    cbmc: Option<PathBuf>,
    sat_solver: Option<PathBuf>,
    progress: Option<Py<PyAny>>,
}

fn options(timeout: Option<f64>) -> Result<Options, Error> {
    let mut options = Options::default();
    if let Some(seconds) = timeout {
        if seconds.is_nan() || seconds <= 0.0 {
            return Err(Error::Input(format!("timeout: give seconds above zero, not {seconds}")));
        }
        options.timeout = Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX);
    }
    Ok(options)
}

impl Settings {
    fn options(&self) -> Result<Options, Error> {
        let mut options = options(self.timeout)?;
        if let Some(engine) = self.engine.as_deref() {
            options.engine = named!("engine", engine)?;
        }
        options.min_word = self.min_word.unwrap_or_default();
        options.unguided = self.unguided.unwrap_or_default();
        options.literal = self.literal.unwrap_or_default();
        options.cbmc.clone_from(&self.cbmc);
        options.sat_solver.clone_from(&self.sat_solver);
        Ok(options)
    }
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Simulation {
    waveform: String,
    values: Option<Vec<f64>>,
    amplitude: Option<f64>,
    period: Option<usize>,
    samples: Option<usize>,
    plant: usize,
    at: BTreeMap<String, f64>,
    counterexample: bool,
    initial: Option<Vec<f64>>,
    channel: Option<usize>,
}

impl Simulation {
    fn scenario(&self) -> Result<Scenario, Error> {
        let waveform = named!("signal", self.waveform.as_str())?;
        let mut scenario = Scenario::default().waveform(waveform).plant(self.plant);
        scenario = self.values.iter().try_fold(scenario, |s, values| s.reference(values))?;
        scenario = self.amplitude.into_iter().try_fold(scenario, Scenario::amplitude)?;
        scenario = self.period.into_iter().try_fold(scenario, Scenario::period)?;
        scenario = self.samples.into_iter().try_fold(scenario, Scenario::samples)?;
        scenario = self.at.iter().try_fold(scenario, |s, (name, &x)| s.parameter(name, x))?;
        scenario = self.initial.iter().try_fold(scenario, |s, state| s.initial(state))?;
        scenario = self.channel.into_iter().fold(scenario, Scenario::channel);
        Ok(if self.counterexample { scenario.counterexample() } else { scenario })
    }
}

#[pyclass(frozen, module = "dssynth._native")]
struct Outcome {
    outcome: Arc<dssynth::Outcome>,
    /// Also ends the check of the C that `files` may start.
    interrupt: Arc<AtomicBool>,
}

#[pymethods]
impl Outcome {
    fn to_json(&self, py: Python<'_>) -> PyResult<String> {
        let outcome = self.outcome.clone();
        run(py, &Arc::default(), move || Ok(outcome.to_json()))
    }

    fn certificate(&self, py: Python<'_>) -> Option<String> {
        py.detach(|| self.outcome.certificate())
    }

    fn files(&self, py: Python<'_>) -> PyResult<BTreeMap<String, String>> {
        let outcome = self.outcome.clone();
        run(py, &self.interrupt, move || outcome.files())
    }

    fn simulate(&self, py: Python<'_>, simulation: Simulation) -> PyResult<(String, Vec<String>)> {
        let (outcome, options) = (self.outcome.clone(), Options::default());
        let interrupt = options.interrupt.clone();
        let trace =
            run(py, &interrupt, move || outcome.simulate(&simulation.scenario()?, &options))?;
        let trace =
            trace.ok_or_else(|| PyTimeoutError::new_err("the simulation ran out of time"))?;
        Ok((trace.csv, trace.warnings))
    }
}

#[pyfunction]
fn solve(py: Python<'_>, problem: &Problem, given: bool, settings: Settings) -> PyResult<Outcome> {
    let (problem, options) = (problem.0.clone(), settings.options().map_err(exception)?);
    let interrupt = options.interrupt.clone();
    let solve = if given { dssynth::verify } else { dssynth::synthesize };
    let work = move |options: &Options| solve(&problem, options);
    let outcome = run_with_progress(py, options, settings.progress.as_ref(), work)?;
    Ok(Outcome { outcome: Arc::new(outcome), interrupt })
}

/// The text of a certificate, or an output folder.
#[derive(FromPyObject)]
enum Evidence {
    Text(String),
    Folder(PathBuf),
}

/// The audit's fields as JSON, and its text.
#[pyfunction]
fn check(py: Python<'_>, evidence: Evidence, timeout: Option<f64>) -> PyResult<(String, String)> {
    let check = move |options: &Options| match evidence {
        Evidence::Text(text) => dssynth::check(&text, options),
        Evidence::Folder(folder) => dssynth::check_folder(folder, options),
    };
    let audit = run_with_progress(py, options(timeout).map_err(exception)?, None, check)?;
    let fields = serde_json::json!({
        "verdict": audit.verdict,
        "reason": audit.reason,
        "checked": audit.checked,
        "claims": audit.claims,
        "unconfirmed": audit.unconfirmed,
        "warnings": audit.warnings,
    });
    Ok((fields.to_string(), audit.to_string()))
}

#[pyfunction]
fn write_files(
    py: Python<'_>,
    folder: PathBuf,
    files: BTreeMap<String, String>,
) -> PyResult<Vec<String>> {
    py.detach(|| dssynth::write_files(folder, &files)).map_err(exception)
}

#[pyfunction]
fn command_line(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| dssynth::command_line_with(&arguments))
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::{Outcome, Problem, check, command_line, solve, write_files};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
