//! Finding CBMC and checking its version.

use std::env;
use std::path::{Path, PathBuf};
use std::time::Duration;

use super::Cbmc;
use super::process::Scratch;
use crate::Error;
use crate::kernel::deadline::Deadline;

const OLDEST_MAJOR_VERSION: u32 = 6;
const VERSION_BUDGET: Duration = Duration::from_secs(5);

pub const HOW_TO_INSTALL: &str = "Install CBMC 6:
  Debian, Ubuntu  scripts/install-cbmc.sh in dssynth's source (no root needed);
                  on Debian 13 also `sudo apt install cbmc`
  macOS           brew install cbmc
Or name one with --cbmc or DSSYNTH_CBMC. `--engine native` needs no CBMC.";

impl Cbmc {
    /// The CBMC that `named` or `DSSYNTH_CBMC` names; otherwise the first usable one on `PATH` or
    /// in the install script's folder.
    pub fn locate(
        named: Option<&Path>,
        sat_solver: Option<&Path>,
        deadline: &Deadline,
    ) -> Result<Self, Error> {
        let paths = match requested(named) {
            Some(name) => vec![program(&name, "CBMC").map_err(unusable)?],
            None => installed(),
        };
        let sat_solver = sat_solver.map(|name| program(name, "the SAT solver"));
        let sat_solver = sat_solver.transpose().map_err(Error::Cbmc)?;
        let mut first_failure = None;
        for path in paths {
            match version(&path, deadline) {
                Ok(version) => return Ok(Self { path, version, sat_solver }),
                Err(failure) => first_failure = first_failure.or(Some(failure)),
            }
        }
        Err(first_failure.unwrap_or_else(|| unusable("CBMC was not found".into())))
    }
}

/// Whether a CBMC was named or can be found, working or not.
pub fn is_installed(named: Option<&Path>) -> bool {
    requested(named).is_some() || !installed().is_empty()
}

fn requested(named: Option<&Path>) -> Option<PathBuf> {
    named.map(PathBuf::from).or_else(|| path_variable("DSSYNTH_CBMC"))
}

fn path_variable(name: &str) -> Option<PathBuf> {
    env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from)
}

fn installed() -> Vec<PathBuf> {
    let data = path_variable("XDG_DATA_HOME")
        .or_else(|| path_variable("HOME").map(|home| home.join(".local/share")));
    let by_script = data.map(|folder| folder.join("dssynth/cbmc/bin/cbmc"));
    ["cbmc".into()].into_iter().chain(by_script).filter_map(|name| executable(&name)).collect()
}

/// Absolute, because CBMC runs in a folder of its own.
fn executable(name: &Path) -> Option<PathBuf> {
    std::path::absolute(which::which(name).ok()?).ok()
}

fn program(name: &Path, role: &str) -> Result<PathBuf, String> {
    executable(name).ok_or_else(|| {
        let fault = if name.exists() { "is not an executable file" } else { "was not found" };
        format!("{role} {fault}: {}", name.display())
    })
}

fn version(path: &Path, deadline: &Deadline) -> Result<Option<String>, Error> {
    if deadline.passed() {
        return Ok(None);
    }
    let output =
        Scratch::new()?.run(path, &["--version".into()], &deadline.within(VERSION_BUDGET))?;
    let Some(status) = output.status else { return Ok(None) };
    let path = path.display();
    if !status.success() {
        return Err(unusable(format!("CBMC ({path}) failed on --version: {}", output.ending())));
    }
    match parse_version(&output.stdout) {
        Some((major, version)) if major >= OLDEST_MAJOR_VERSION => Ok(Some(version.into())),
        Some((_, version)) => Err(unusable(format!(
            "CBMC {version} ({path}) is too old: version {OLDEST_MAJOR_VERSION} or later is needed"
        ))),
        None => Err(unusable(format!("{path} does not look like CBMC: it prints no version"))),
    }
}

/// The major version and the whole of it, from such as `6.6.0 (cbmc-6.6.0)`.
fn parse_version(text: &str) -> Option<(u32, &str)> {
    let version = text.split_whitespace().next()?;
    Some((version.split_once('.')?.0.parse().ok()?, version))
}

fn unusable(cause: String) -> Error {
    Error::Cbmc(format!("{cause}.\n{HOW_TO_INSTALL}"))
}
