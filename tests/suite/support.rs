//! Running the binary and reading what it says.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use assert_cmd::Command;
use serde_json::Value;

pub const PROGRAM: &str = env!("CARGO_BIN_EXE_dssynth");

pub fn dssynth() -> Command {
    Command::new(PROGRAM)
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
    let Finished { code, stdout, stderr } =
        run(dssynth().args(args).args(["-", "--json"]).write_stdin(problem));
    (code, serde_json::from_str(&stdout).unwrap_or_else(|error| panic!("{error}\n{stderr}")))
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

/// Writes a program that says it is CBMC 6, and runs the shell `script` for every query.
pub fn write_fake_cbmc(path: &Path, script: &str) {
    let text = format!("#!/bin/sh\n[ \"$1\" = --version ] && exec echo 6.6.0\n{script}\n");
    // A file that this process had open for writing can be busy, if another test forks just then.
    let mut install = Command::new("install");
    install.args(["-m", "755", "/dev/stdin"]).arg(path).write_stdin(text).assert().success();
}

/// Sends the signal `name`, and returns whether the process was there.
pub fn signal(name: &str, pid: impl Display) -> bool {
    run(Command::new("sh").args(["-c", &format!("kill -{name} {pid}")])).code == 0
}

/// The plant 1/(z − 1) under a constant `gain`, which puts the loop's one pole at 1 − gain.
pub fn integrator(gain: &str) -> String {
    format!(
        "plant: {{domain: z, num: [1], den: [1, -1], sample_time: 1}}\n\
         controller: {{num: [{gain}], den: [1]}}\n\
         implementation: {{int_bits: 4, frac_bits: 4}}\n"
    )
}
