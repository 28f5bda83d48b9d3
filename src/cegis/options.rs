//! How to run.

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::Observer;
use crate::kernel::deadline::Deadline;
use crate::prover::progress::Reporter;

/// What searches for controllers and counterexamples. The proof is the same checker's in each.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize, clap::ValueEnum,
)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Engine {
    /// Two-stage where CBMC is installed; native where it is absent or too slow.
    #[default]
    Auto,
    /// CBMC proposes controllers and hunts for plants that break them.
    TwoStage,
    /// One CBMC query carries the whole family in interval arithmetic.
    OneStage,
    /// Numerical design, which needs nothing installed.
    Native,
}

impl fmt::Display for Engine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Auto => "auto",
            Self::TwoStage => "two-stage",
            Self::OneStage => "one-stage",
            Self::Native => "native",
        })
    }
}

/// Settings for one run. Start from `Options::default()` and change fields.
#[derive(Clone)]
#[non_exhaustive]
pub struct Options {
    /// The search engine.
    pub engine: Engine,
    /// CBMC searches without a numerically designed controller to start from.
    pub unguided: bool,
    /// The algorithm as published: CBMC gets no design and no linear condition, and starts with no
    /// plants. It overrides `unguided`.
    pub literal: bool,
    /// Look for the shortest word that works.
    pub min_word: bool,
    /// For the whole run, which then ends as `Verdict::Unknown`. Five minutes by default.
    pub timeout: Duration,
    /// CBMC's path. Otherwise `DSSYNTH_CBMC`, `PATH` and the install script's folder are tried.
    pub cbmc: Option<PathBuf>,
    /// An external SAT solver for CBMC to use.
    pub sat_solver: Option<PathBuf>,
    /// Set this from another thread to end the run as a timeout would.
    pub interrupt: Arc<AtomicBool>,
    /// Have CBMC check the emitted C, which is worth its time only when the C is written out.
    pub(crate) check_code: bool,
    pub(crate) observer: Option<Observer>,
    /// Is told how far each claim of a proof has come.
    pub(crate) reporter: Reporter,
    /// In place of `timeout` and `interrupt`, where the clock is running already.
    pub(crate) running: Option<Deadline>,
}

impl Options {
    /// The deadline of a run that starts now.
    pub(crate) fn deadline(&self) -> Deadline {
        self.running.clone().unwrap_or_else(|| Deadline::new(self.timeout, self.interrupt.clone()))
    }

    /// These options with the clock started, so that several steps share one deadline.
    pub(crate) fn started(&self) -> Self {
        Self { running: Some(self.deadline()), ..self.clone() }
    }
}

impl Default for Options {
    fn default() -> Self {
        Self {
            engine: Engine::Auto,
            unguided: false,
            literal: false,
            min_word: false,
            timeout: Duration::from_secs(300),
            cbmc: None,
            sat_solver: None,
            interrupt: Arc::default(),
            check_code: false,
            observer: None,
            reporter: Reporter::default(),
            running: None,
        }
    }
}
