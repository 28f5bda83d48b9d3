//! Fake CBMCs and solvers that are missing, old, hang, crash, lie or stop short.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;

use serde_json::Value;
use tempfile::TempDir;

use super::engines::stages;
use super::{case, real_cbmc, row};
use crate::support::{PROGRAM, dssynth, project_path, read, run_json, signal};

/// Starts a child of its own, leaves a temporary file, notes both process ids, and never answers.
const HANG: &str =
    r#"mktemp; sleep 600 & echo $$ $! > "$HERE/new"; mv "$HERE/new" "$HERE/pids"; wait"#;

pub const ALWAYS_HOLDS: &str = r#"echo '[{"cProverStatus": "success"}]'"#;

pub struct Fake {
    folder: TempDir,
    path: String,
}

impl Fake {
    /// A shell script, in which `$HERE` is its folder and `$REAL` the real CBMC.
    fn program(script: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let (source, path) = (folder.path().join("source"), folder.path().join("fake"));
        let real = if script.contains("$REAL") { real_cbmc() } else { PathBuf::new() };
        let (here, real) = (folder.path().display(), real.display());
        fs::write(&source, format!("#!/bin/sh\nHERE='{here}' REAL='{real}'\n{script}\n")).unwrap();
        // A file that this process had open for writing can be busy, if another test forks just then.
        assert!(Command::new("cp").args([&source, &path]).status().unwrap().success());
        fs::set_permissions(&path, fs::Permissions::from_mode(0o755)).unwrap();
        Self { path: path.to_str().unwrap().into(), folder }
    }

    /// Says that it is CBMC 6, and runs `script` for every query.
    pub fn cbmc(script: &str) -> Self {
        Self::program(&format!("[ \"$1\" != --version ] || exec echo 6.6.0\n{script}"))
    }

    /// The real CBMC, on harnesses that the sed `script` has changed. It crashes if it has not.
    fn editing(script: &str) -> Self {
        Self::cbmc(&format!(
            r#"sed -i.old '{script}' "$1"; cmp -s "$1" "$1.old" && exit 6; exec "$REAL" "$@""#
        ))
    }

    pub fn run(&self, command: &str, problem: &str) -> (i32, Value) {
        run_json(&[command, "--engine", "two-stage", "--cbmc", &self.path], problem)
    }

    fn assert_fails_with(&self, cause: &str) {
        let (code, result) = self.run("synth", &row(1));
        assert_eq!(code, 4, "{result:#}");
        assert!(result["error"]["message"].as_str().unwrap().contains(cause), "{result:#}");
        let doctor = dssynth().args(["doctor", "--cbmc", &self.path]).output().unwrap();
        assert_eq!(doctor.status.code(), Some(4));
    }

    fn pids(&self) -> PathBuf {
        self.folder.path().join("pids")
    }

    fn assert_nothing_left(&self, temporary: &Path) {
        for pid in read(self.pids()).split_whitespace() {
            wait_until(|| {
                let state =
                    Command::new("ps").args(["-o", "stat=", "-p", pid]).output().unwrap().stdout;
                // Where nothing reaps orphans, a killed one stays as a zombie.
                matches!(state.trim_ascii().first(), None | Some(b'Z'))
            });
        }
        assert_eq!(fs::read_dir(temporary).unwrap().count(), 0);
    }
}

fn wait_until(done: impl Fn() -> bool) {
    let pause = || std::thread::sleep(Duration::from_millis(20));
    assert!((0..3000).any(|_| done() || (pause(), false).1), "waited for a minute");
}

fn synth_row_1(options: &[&str], temporary: &Path) -> Command {
    let mut command = Command::new(PROGRAM);
    command.args(["synth", "--engine", "two-stage", "--unguided"]).args(options);
    command.arg(project_path("benchmarks/paper/01_CruiseControl02.yaml"));
    command.env("TMPDIR", temporary).stdout(Stdio::null()).stderr(Stdio::null());
    command
}

#[test]
fn a_missing_cbmc_is_exit_4_and_doctor_says_how_to_install_it() {
    let empty = tempfile::tempdir().unwrap();
    let without_cbmc = |args: &[&str]| {
        let mut command = dssynth();
        command.env_clear().env("PATH", empty.path()).env("HOME", empty.path());
        command.args(args).write_stdin(row(1)).output().unwrap()
    };
    assert_eq!(without_cbmc(&["synth", "-", "--engine", "one-stage"]).status.code(), Some(4));
    let doctor = without_cbmc(&["doctor"]);
    let text = String::from_utf8_lossy(&doctor.stdout);
    assert_eq!(doctor.status.code(), Some(4));
    for advice in ["scripts/install-cbmc.sh", "brew install cbmc", "apt install gcc"] {
        assert!(text.contains(advice), "{text}");
    }
}

#[test]
fn the_option_comes_before_the_variable_and_that_before_the_search() {
    let (old, real) = (Fake::program("echo 5.95.1"), real_cbmc());
    let doctor =
        |args: &[&str]| dssynth().env("DSSYNTH_CBMC", &old.path).arg("doctor").args(args).assert();
    doctor(&[]).code(4);
    doctor(&["--cbmc", real.to_str().unwrap()]).success();
}

#[test]
fn a_broken_cbmc_is_exit_4_with_the_cause() {
    Fake::program("echo '5.95.1 (cbmc-5.95.1)'").assert_fails_with("too old");
    Fake::program("echo hello").assert_fails_with("does not look like CBMC");
    Fake::cbmc("kill -SEGV $$").assert_fails_with("crashed");
    Fake::cbmc("echo 'out of memory' >&2; exit 6").assert_fails_with("out of memory");
    Fake::cbmc("echo VERIFICATION SUCCESSFUL").assert_fails_with("garbled");
    Fake::cbmc("echo '[]'").assert_fails_with("without a verdict");
    Fake::cbmc(r#""$REAL" "$@" | head -c 900; exit 10"#).assert_fails_with("cut short");
}

#[test]
fn a_trace_with_altered_values_is_exit_4() {
    let liar = Fake::cbmc(r#""$REAL" "$@" | sed '/"binary"/y/01/10/'; exit 10"#);
    liar.assert_fails_with("holds no controller");
}

#[test]
fn a_cbmc_that_finds_nothing_neither_proves_nor_refutes() {
    let liar = Fake::cbmc(ALWAYS_HOLDS);
    assert_eq!(liar.run("synth", &row(1)).0, 3);
    assert_eq!(liar.run("verify", &case("verify/unstable_sliver")).0, 1);
    dssynth().args(["doctor", "--cbmc", &liar.path]).assert().code(4);
}

#[test]
fn an_invented_counterexample_refutes_nothing() {
    let liar = Fake::editing("s/assert(jury_r1()/assert(0/");
    assert_eq!(liar.run("verify", &case("verify/cruise_final")).0, 0);
}

#[test]
fn controllers_that_ignore_the_conditions_are_not_proved() {
    // No gain stabilizes 1 / (z − 3)², whose poles sum to 6 whatever the gain.
    let problem = "
plant: {domain: z, num: [1], den: [1, -6, 9], sample_time: 1}
controller: {order: 0}
implementation: {int_bits: 3, frac_bits: 1}";
    let liar = Fake::editing("/assume(condition_/d; /assume(jury_stable/d");
    let options = ["synth", "--engine", "one-stage", "--unguided", "--cbmc", &liar.path];
    let (code, result) = run_json(&options, problem);
    assert!([1, 3].contains(&code), "{result:#}");
    assert!(stages(&result, "synthesize")[0]["candidate"].is_object(), "{result:#}");
}

#[test]
fn a_timeout_is_unknown_and_leaves_nothing() {
    let (hanging, temporary) = (Fake::cbmc(HANG), tempfile::tempdir().unwrap());
    let status =
        synth_row_1(&["--cbmc", &hanging.path, "--timeout", "4"], temporary.path()).status();
    assert_eq!(status.unwrap().code(), Some(3));
    hanging.assert_nothing_left(temporary.path());
}

#[test]
fn an_interrupt_ends_an_external_solver_too() {
    let (solver, temporary) = (Fake::program(HANG), tempfile::tempdir().unwrap());
    let mut run = synth_row_1(&["--sat-solver", &solver.path], temporary.path()).spawn().unwrap();
    wait_until(|| solver.pids().exists());
    signal("INT", run.id());
    assert!(!run.wait().unwrap().success());
    solver.assert_nothing_left(temporary.path());
}

#[test]
fn a_hanging_hunt_does_not_hold_up_the_verdict() {
    let (code, result) = Fake::cbmc(HANG).run("verify", &case("verify/cruise_final"));
    let said = stages(&result, "uncertainty")[0]["result"].as_str().unwrap();
    assert!(code == 0 && said.contains("stopped before it finished"), "{said}");
}

#[test]
fn doctor_catches_a_solver_that_lies() {
    let solver = Fake::program("echo s UNSATISFIABLE; exit 20");
    let doctor =
        dssynth().args(["doctor", "--json", "--sat-solver", &solver.path]).assert().code(4);
    let report: Value = serde_json::from_slice(&doctor.get_output().stdout).unwrap();
    let failed = report["checks"].as_array().unwrap().iter().filter(|check| check["ok"] == false);
    assert_eq!(failed.map(|check| &check["name"]).collect::<Vec<_>>(), ["SAT solver"]);
}
