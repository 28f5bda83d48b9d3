//! Arguments that several commands share.

use std::io::Read;
use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::{Args, ValueHint};

use super::supervisor::Supervisor;
use crate::input::{Boxes, Reading, decode};
use crate::{Error, Options, Problem};

/// Which problem to read.
#[derive(Args, Clone)]
pub struct ProblemArgs {
    /// The problem file: YAML, JSON or DSVerifier's C; `-` reads standard input
    #[arg(value_name = "PROBLEM", value_hint = ValueHint::FilePath)]
    pub path: PathBuf,
    #[command(flatten)]
    defines: DefineArgs,
}

impl ProblemArgs {
    pub fn read(&self) -> Result<Problem, Error> {
        self.read_with(false)
    }

    /// With `word_optional`, for a command that does not need the file to give a word length.
    pub fn read_with(&self, word_optional: bool) -> Result<Problem, Error> {
        self.defines.read(&self.path, word_optional)
    }

    /// The file may then give a controller and no plant.
    pub fn read_to_verify(&self) -> Result<Problem, Error> {
        self.defines.read_as(&self.path, Reading { plant_optional: true, ..Reading::default() })
    }
}

/// What a DSVerifier file leaves open: which case to read, and the boxes of `safety`.
#[derive(Args, Clone)]
pub struct DefineArgs {
    /// Define a macro, to select a case in a DSVerifier file
    #[arg(short = 'D', long = "define", value_name = "NAME=VALUE")]
    defines: Vec<String>,
    /// In state space, the box of initial states: a radius or MIN:MAX, for all or for each in turn
    #[arg(long, value_name = "R,...", allow_hyphen_values = true)]
    initial_box: Option<String>,
    /// Likewise, the box that the states must stay in
    #[arg(long, value_name = "R,...", allow_hyphen_values = true)]
    state_box: Option<String>,
    /// Likewise, the box that the commands must stay in
    #[arg(long, value_name = "R,...", allow_hyphen_values = true)]
    input_box: Option<String>,
}

impl DefineArgs {
    pub fn read(&self, path: &Path, word_optional: bool) -> Result<Problem, Error> {
        self.read_as(path, Reading { word_optional, ..Reading::default() })
    }

    fn read_as(&self, path: &Path, reading: Reading) -> Result<Problem, Error> {
        let [initial, states, inputs] =
            [&self.initial_box, &self.state_box, &self.input_box].map(Clone::clone);
        let boxes = Boxes { initial, states, inputs };
        let reading = Reading { defines: self.defines.clone(), boxes, ..reading };
        if is_standard_stream(path) {
            reading.stream("<stdin>", std::io::stdin())
        } else {
            reading.file(path)
        }
    }
}

/// Where the external tools are.
#[derive(Args)]
pub struct ToolArgs {
    /// CBMC's path [default: $DSSYNTH_CBMC, then PATH, then the install script's folder]
    #[arg(long, value_name = "PATH", value_hint = ValueHint::ExecutablePath)]
    pub cbmc: Option<PathBuf>,
    /// An external SAT solver for CBMC to use, such as kissat or cadical
    #[arg(long, value_name = "PATH", value_hint = ValueHint::ExecutablePath)]
    pub sat_solver: Option<PathBuf>,
}

impl ToolArgs {
    /// The default options, with these tools.
    pub fn options(&self) -> Options {
        Options {
            cbmc: self.cbmc.clone(),
            sat_solver: self.sat_solver.clone(),
            ..Options::default()
        }
    }
}

/// How long a run may take.
#[derive(Args, Clone)]
pub struct TimeArgs {
    /// Give up after this long, with the verdict `unknown`
    #[arg(long, value_name = "SECONDS", value_parser = seconds, allow_negative_numbers = true)]
    #[arg(default_value = "300")]
    timeout: Duration,
}

impl TimeArgs {
    pub fn start(&self) -> Supervisor {
        Supervisor::start(self.timeout)
    }
}

/// Parses a positive number of seconds.
pub fn seconds(text: &str) -> Result<Duration, &'static str> {
    let seconds = text.parse::<f64>().ok().filter(|s| s.is_finite() && *s > 0.0);
    let seconds = seconds.ok_or("give a positive number of seconds, such as 60 or 0.5")?;
    Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
}

pub fn is_standard_stream(path: &Path) -> bool {
    path == Path::new("-")
}

/// The text of a file, or of standard input for `-`, unless it has more than `limit` bytes.
pub fn read_text(path: &Path, limit: u64) -> Result<String, Error> {
    let mut bytes = Vec::new();
    let read = if is_standard_stream(path) {
        std::io::stdin().take(limit + 1).read_to_end(&mut bytes)
    } else {
        std::fs::File::open(path).and_then(|file| file.take(limit + 1).read_to_end(&mut bytes))
    };
    let name = path.display();
    match read {
        Ok(length) if length as u64 <= limit => Ok(decode(&bytes)),
        Ok(_) => {
            Err(Error::Input(format!("{name} is larger than the limit of {} MiB", limit >> 20)))
        }
        Err(error) => Err(Error::Input(format!("cannot read {name}: {error}"))),
    }
}
