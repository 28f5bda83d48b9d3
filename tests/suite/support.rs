//! Running the binary and reading what it says.

use std::path::{Path, PathBuf};

use assert_cmd::Command;
use serde_json::Value;

pub fn dssynth() -> Command {
    Command::new(env!("CARGO_BIN_EXE_dssynth"))
}

pub fn project_path(relative: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(relative)
}

/// The YAML files of a project folder, in order.
pub fn problems_in(folder: &str) -> Vec<PathBuf> {
    let entries =
        std::fs::read_dir(project_path(folder)).unwrap().map(|entry| entry.unwrap().path());
    let mut files: Vec<_> =
        entries.filter(|path| path.extension().is_some_and(|e| e == "yaml")).collect();
    files.sort();
    assert!(!files.is_empty(), "no problems in {folder}");
    files
}

pub fn read(path: impl AsRef<Path>) -> String {
    let path = path.as_ref();
    std::fs::read_to_string(path).unwrap_or_else(|error| panic!("{}: {error}", path.display()))
}

/// Runs `dssynth ARGS - --json` on `problem`, and returns the exit code and the JSON.
pub fn run_json(args: &[&str], problem: &str) -> (i32, Value) {
    let output = dssynth().args(args).args(["-", "--json"]).write_stdin(problem).output().unwrap();
    let stderr = String::from_utf8_lossy(&output.stderr);
    let json =
        serde_json::from_slice(&output.stdout).unwrap_or_else(|error| panic!("{error}\n{stderr}"));
    (output.status.code().unwrap(), json)
}

pub struct Finished {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

pub fn run(command: &mut Command) -> Finished {
    let output = command.output().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
    let code = output.status.code().expect("ended by a signal");
    Finished { code, stdout: text(&output.stdout), stderr: text(&output.stderr) }
}

/// The plant 1/(z − 1) under a constant `gain`, which puts the loop's one pole at 1 − gain.
pub fn integrator(gain: &str) -> String {
    format!(
        "plant: {{domain: z, num: [1], den: [1, -1], sample_time: 1}}\n\
         controller: {{num: [{gain}], den: [1]}}\n\
         implementation: {{int_bits: 4, frac_bits: 4}}\n"
    )
}
