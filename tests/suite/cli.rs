//! The command line: exit codes, the two output streams, signals, and the smaller commands.

use std::fs;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::support::{
    Finished, PROGRAM, dssynth, integrator, project_path, read, run, run_json, signal,
    write_fake_cbmc,
};

const VERIFY: [&str; 3] = ["verify", "--engine", "native"];

fn verify_text(problem: &str) -> Finished {
    run(dssynth().args(VERIFY).arg("-").write_stdin(problem))
}

fn assert_near(value: &Value, expected: f64) {
    let near = value.as_f64().is_some_and(|x| (x - expected).abs() < 1e-6 * expected.abs());
    assert!(near, "{value} is not {expected}");
}

#[test]
fn the_result_has_the_fields_that_scripts_rely_on() {
    let (code, result) = run_json(&VERIFY, &integrator("1"));
    assert_eq!(code, 0);
    assert_eq!(result["format"], 1);
    assert_eq!(result["verdict"], "proved");
    assert_eq!(result["engine"], "native");
    let controller = json!({"int_bits": 4, "frac_bits": 4, "num": [16], "den": [16]});
    assert_eq!(result["controller"], controller);
    assert_eq!(result.get("counterexample"), Some(&Value::Null));
    assert!(result["signals"]["input"]["frac_bits"].is_u64());
    assert!(result["signals"]["output"]["int_bits"].is_u64());
    assert_eq!(result["iterations"][0]["iteration"], 1);
    // 1/(z − 1) is −1/2 at the Nyquist frequency, and has unit gain a third of the way there.
    assert_near(&result["margins"]["gain_margin"], 2.0);
    assert_near(&result["margins"]["phase_margin_deg"], 60.0);
}

#[test]
fn the_manual_describes_every_field_of_the_result() {
    let manual = read(project_path("docs/commands.md"));
    let problem = integrator("0.9") + "requirements: {pole_radius: 0.5}";
    let (_, result) = run_json(&VERIFY, &problem);
    let lists = ["requirements", "rounding", "iterations"].map(|list| &result[list][0]);
    for object in [&result, &result["margins"]].into_iter().chain(lists) {
        for key in object.as_object().unwrap().keys() {
            assert!(manual.contains(&format!("`{key}`")), "{key}");
        }
    }
}

#[test]
fn the_terminal_shows_the_loop_on_one_stream_and_the_result_on_the_other() {
    let Finished { code, stdout, stderr } = verify_text(&integrator("0.3"));
    assert_eq!(code, 0);
    assert!(stderr.contains("PRECISION") && stderr.contains("⟨16,24⟩"), "{stderr}");
    assert!(stdout.starts_with("PROVED"), "{stdout}");
    // 0.3 rounds to 5/16, which is 4.2% more and puts the pole at 11/16.
    for expected in ["C(z) = 0.3125", "[5]", "+4.2%", "0.7 as designed, 0.6875 as rounded"] {
        assert!(stdout.contains(expected), "{expected} is missing from\n{stdout}");
    }
    let quiet = run(dssynth().args(VERIFY).args(["-", "-q"]).write_stdin(integrator("1")));
    assert_eq!(quiet.stderr, "");
}

#[test]
fn an_unstable_loop_shows_no_margin() {
    // A gain of 2 puts the pole exactly on the circle.
    for gain in ["2", "3"] {
        let (code, result) = run_json(&VERIFY, &integrator(gain));
        assert_eq!(code, 1);
        assert_eq!([&result["margins"], &result["worst_margins"]], [&Value::Null; 2]);
        let text = verify_text(&integrator(gain)).stdout;
        assert!(text.contains("none: unstable") && !text.contains(" dB"), "{text}");
    }
}

#[test]
fn an_unstable_plant_shows_its_lower_gain_margin() {
    // The pole is 1.5 − k, so k may range from 0.5 to 2.5.
    let problem = integrator("1").replace("[1, -1]", "[1, -1.5]");
    let (_, result) = run_json(&VERIFY, &problem);
    assert_near(&result["margins"]["lower_gain_margin"], 0.5);
    assert_near(&result["margins"]["gain_margin"], 2.5);
    assert!(verify_text(&problem).stdout.contains("-6.021 dB (×0.5)"));
}

#[test]
fn a_counterexample_is_given_in_the_terms_of_the_file() {
    let problem = "
plants:
  - {domain: z, num: [1], den: [1, -1], sample_time: 1}
  - {domain: z^-1, num: [0, 1/3, 0], den: [1, -1.5], sample_time: 1}
controller: {num: [1], den: [1]}
implementation: {int_bits: 4, frac_bits: 4}";
    let expected =
        json!({"num": ["0", "1/3", "0"], "den": ["1", "-1.5"], "plant": 1, "breaks": "stability"});
    let (_, result) = run_json(&VERIFY, problem);
    assert_eq!(result["counterexample"], expected);
    assert!(result["margins"].is_object() && result["worst_margins"].is_null());
    assert!(verify_text(problem).stdout.contains("plants[1]"));

    let named = integrator("1")
        .replace("num: [1], den: [1, -1]", "tf: k/(z - 1), parameters: {k: {min: 0.5, max: 2}}");
    let (_, result) = run_json(&VERIFY, &named);
    assert_eq!(result["counterexample"]["parameters"], json!({"k": "2"}));
}

#[test]
fn a_missed_requirement_says_by_how_much() {
    let problem = integrator("1") + "requirements: {phase_margin_deg: 70}";
    let (code, result) = run_json(&VERIFY, &problem);
    assert_eq!((code, &result["requirements"][0]["status"]), (1, &json!("missed")));
    assert_eq!(result["counterexample"]["breaks"], "phase_margin_deg");
    assert!(verify_text(&problem).stdout.contains("MISSED by 10°"));
}

#[test]
fn errors_are_json_too() {
    let misspelt = integrator("1").replace("sample_time", "sample_tme");
    for (args, problem, code, kind) in [
        (&VERIFY[..], misspelt, 2, "input"),
        (&["verify", "--timeout", "-1"], integrator("1"), 2, "input"),
        (&["verify", "--engine", "two-stage", "--cbmc", "/no/cbmc"], integrator("1"), 4, "cbmc"),
        (&["verify", "--out", "/dev/null/results"], integrator("1"), 4, "write"),
    ] {
        let (actual, result) = run_json(args, &problem);
        assert_eq!((actual, &result["error"]["kind"]), (code, &json!(kind)), "{args:?}");
        assert!(result["verdict"].is_null() && result["error"]["message"].is_string());
    }
}

#[test]
fn colour_is_for_terminals_unless_forced() {
    let coloured = |variables: &[(&str, &str)]| {
        let mut command = dssynth();
        command.env_clear().envs(variables.iter().copied()).args(VERIFY).arg("-");
        let Finished { stdout, stderr, .. } = run(command.write_stdin(integrator("1")));
        (stdout + &stderr).contains('\x1b')
    };
    assert!(!coloured(&[]));
    assert!(coloured(&[("CLICOLOR_FORCE", "1")]));
    assert!(!coloured(&[("CLICOLOR_FORCE", "1"), ("NO_COLOR", "1")]));
}

#[test]
fn a_closed_pipe_does_not_change_the_exit_code() {
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let mut command = Command::new(PROGRAM);
    command.args(VERIFY).arg(project_path("tests/cases/verify/cruise_published.yaml"));
    let status = command.stdout(writer.try_clone().unwrap()).stderr(writer).status().unwrap();
    assert_eq!(status.code(), Some(1));
}

/// Starts `synth` with a CBMC that hangs, and returns once it does, with that CBMC's process id.
fn start_hanging(folder: &Path) -> (Child, String) {
    let (cbmc, pid_file) = (folder.join("cbmc"), folder.join("pid"));
    write_fake_cbmc(&cbmc, &format!("echo $$ > '{}'\nexec sleep 600", pid_file.display()));
    fs::create_dir(folder.join("tmp")).unwrap();
    let mut command = Command::new(PROGRAM);
    command.args(["synth", "--engine", "two-stage", "--json", "--cbmc"]).arg(cbmc);
    command.arg(project_path("benchmarks/paper/01_CruiseControl02.yaml"));
    command.env("TMPDIR", folder.join("tmp")).stdout(Stdio::piped()).stderr(Stdio::null());
    let mut child = command.spawn().unwrap();
    loop {
        match fs::read_to_string(&pid_file) {
            Ok(pid) if pid.ends_with('\n') => return (child, pid.trim().into()),
            _ => assert!(child.try_wait().unwrap().is_none(), "the run ended without asking CBMC"),
        }
        std::thread::sleep(Duration::from_millis(20));
    }
}

#[test]
fn a_signal_ends_the_run_as_unknown_and_leaves_nothing_behind() {
    for name in ["INT", "TERM"] {
        let folder = TempDir::new().unwrap();
        let (child, cbmc) = start_hanging(folder.path());
        assert!(signal(name, child.id()));
        let output = child.wait_with_output().unwrap();
        let result: Value = serde_json::from_slice(&output.stdout).unwrap();
        assert_eq!((output.status.code(), &result["verdict"]), (Some(3), &json!("unknown")));
        assert!(result["controller"].is_null());
        assert!(!signal("0", &cbmc), "CBMC outlived the run");
        assert_eq!(fs::read_dir(folder.path().join("tmp")).unwrap().count(), 0);
    }
}

#[test]
fn a_killed_run_takes_cbmc_and_its_files_with_it() {
    let folder = TempDir::new().unwrap();
    let (mut child, cbmc) = start_hanging(folder.path());
    child.kill().unwrap();
    child.wait().unwrap();
    let is_gone = || {
        let state = Command::new("ps").args(["-o", "stat=", "-p", &cbmc]).output().unwrap().stdout;
        // Where nothing reaps orphans, a killed one stays as a zombie.
        matches!(state.trim_ascii().first(), None | Some(b'Z'))
    };
    let pause = || std::thread::sleep(Duration::from_millis(20));
    assert!((0..3000).any(|_| is_gone() || (pause(), false).1), "CBMC outlived the run");
    assert_eq!(fs::read_dir(folder.path().join("tmp")).unwrap().count(), 0);
}

#[test]
fn discretize_gives_decimals_with_the_whole_delay() {
    let problem = "plant: {domain: s, num: [1, -1], den: [1, 4, 5], delay: 0.35, sample_time: 0.1}";
    let (code, plant) = run_json(&["discretize"], problem);
    assert_eq!(code, 0);
    let num = [0.04405355284555, -0.01434015623591, -0.03792120199524];
    let den = [1.0, -1.62928101910761, 0.67032004603564, 0.0, 0.0, 0.0, 0.0];
    for (side, expected) in [("num", &num[..]), ("den", &den[..])] {
        let texts = plant[side].as_array().unwrap();
        assert_eq!(texts.len(), expected.len());
        for (text, expected) in texts.iter().zip(expected) {
            let value: f64 = text.as_str().unwrap().parse().unwrap();
            assert!((value - expected).abs() < 1e-14, "{value} is not {expected}");
        }
    }
}

#[test]
fn simulate_writes_through_a_link_and_does_not_replace_it() {
    let folder = TempDir::new().unwrap();
    let (link, target) = (folder.path().join("link"), folder.path().join("step.csv"));
    std::os::unix::fs::symlink(&target, &link).unwrap();
    let mut command = dssynth();
    command.args(["simulate", "-", "--csv"]).arg(&link).write_stdin(integrator("1"));
    assert_eq!(run(&mut command).code, 0);
    assert!(link.is_symlink() && read(target).starts_with("sample,time,"));
}

#[test]
fn init_writes_a_problem_that_can_be_solved_and_overwrites_nothing() {
    let folder = TempDir::new().unwrap();
    let here = |args: &[&str]| run(dssynth().current_dir(&folder).args(args)).code;
    assert_eq!(here(&["init", "motor.yaml"]), 0);
    assert_eq!(here(&["synth", "motor.yaml", "--engine", "native"]), 0);
    fs::write(folder.path().join("motor.yaml"), "mine").unwrap();
    assert_eq!(here(&["init", "motor.yaml"]), 2);
    assert_eq!(read(folder.path().join("motor.yaml")), "mine");
}

#[test]
fn every_command_has_an_example_a_completion_and_a_place_in_both_manuals() {
    let print = |args: &[&str]| run(dssynth().args(args)).stdout;
    let (help, man, bash) = (print(&["--help"]), print(&["man"]), print(&["completions", "bash"]));
    let manual = read(project_path("docs/commands.md"));
    let listed = help.lines().skip_while(|line| *line != "Commands:").skip(1);
    let names = listed.map_while(|line| line.split_whitespace().next());
    let commands: Vec<_> = names.filter(|name| *name != "help").collect();
    assert!(commands.contains(&"synth"), "{help}");
    for name in commands {
        assert!(print(&[name, "--help"]).contains(&format!("\n  dssynth {name}")), "{name}");
        assert!(man.contains(&format!(".SH {}\n", name.to_uppercase())), "{name}");
        assert!(bash.contains(&format!("dssynth,{name})")), "{name}");
        assert!(manual.contains(&format!("`dssynth {name}")), "{name}");
    }
    assert_eq!(run(assert_cmd::Command::new("bash").arg("-n").write_stdin(bash)).code, 0);
}
