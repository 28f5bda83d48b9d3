//! `--out`: what it writes, what it clears away, and what it must never lose.

use std::fs;
use std::path::PathBuf;

use serde_json::Value;
use tempfile::TempDir;

use crate::support::{Finished, PROGRAM, dssynth, integrator, read, run};

const PROOF_FILES: [&str; 4] =
    ["controller.yaml", "controller.h", "controller.c", "certificate.json"];

struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn run(&self, command: &str, stdin: &str) -> Finished {
        run(dssynth().current_dir(&self.0).args(command.split(' ')).write_stdin(stdin))
    }

    /// A gain of 1 is proved, and one of 3 refuted.
    fn verify(&self, gain: &str) -> Finished {
        self.run("verify - --engine native --json --out .", &integrator(gain))
    }

    fn names(&self) -> Vec<String> {
        let entries = fs::read_dir(&self.0).unwrap().map(|entry| entry.unwrap().file_name());
        let mut names: Vec<_> = entries.map(|name| name.into_string().unwrap()).collect();
        names.sort();
        names
    }
}

#[test]
fn a_proved_run_writes_files_that_agree_with_each_other() {
    let folder = Folder::new();
    let synth = folder.run("synth - --engine native --json --out a/b", &integrator("1"));
    assert_eq!(synth.stdout, read(folder.path("a/b/result.json")));
    let controller = |json: &str| serde_json::from_str::<Value>(json).unwrap()["controller"].take();
    assert!(controller(&synth.stdout).is_object());
    for command in ["verify a/b/controller.yaml --engine native", "check a/b/certificate.json"] {
        let again = folder.run(&format!("{command} --json"), "");
        assert_eq!((again.code, controller(&again.stdout)), (0, controller(&synth.stdout)));
    }
    assert!(read(folder.path("a/b/controller.c")).contains("controller_step"));
}

#[test]
fn a_run_that_proves_nothing_clears_the_last_proof_away() {
    let folder = Folder::new();
    assert_eq!(folder.run("verify - --engine two-stage --out .", &integrator("1")).code, 0);
    assert!(PROOF_FILES.iter().chain(&["harnesses"]).all(|name| folder.path(name).exists()));
    assert_eq!(folder.verify("3").code, 1);
    let expected = "closed_loop.m closed_loop.py report.html result.json unproved.yaml";
    assert_eq!(folder.names().join(" "), format!(".dssynth-files.json {expected}"));
}

#[test]
fn files_of_someone_else_are_kept() {
    let folder = Folder::new();
    fs::create_dir(folder.path("harnesses")).unwrap();
    for name in ["controller.c", "controller.c.bak", "notes.txt", "harnesses/001_mine.c"] {
        fs::write(folder.path(name), name).unwrap();
    }
    assert!(folder.verify("3").stderr.contains("controller.c is not from this run"));
    assert_eq!(read(folder.path("controller.c")), "controller.c");

    assert!(folder.verify("1").stderr.contains("kept as controller.c.bak2"));
    assert_eq!(read(folder.path("controller.c.bak2")), "controller.c");
    for name in ["controller.c.bak", "notes.txt", "harnesses/001_mine.c"] {
        assert_eq!(read(folder.path(name)), name);
    }
}

#[test]
fn an_edited_file_is_set_aside_rather_than_deleted() {
    let folder = Folder::new();
    folder.verify("1");
    fs::write(folder.path("controller.c"), "edited").unwrap();
    folder.verify("3");
    assert!(!folder.path("controller.c").exists());
    assert_eq!(read(folder.path("controller.c.bak")), "edited");
}

#[test]
fn the_problem_file_is_never_touched() {
    for (gain, code) in [("1", 0), ("3", 1)] {
        let (folder, problem) = (Folder::new(), integrator(gain) + "# mine\n");
        folder.verify("1");
        fs::write(folder.path("controller.yaml"), &problem).unwrap();
        for _ in 0..2 {
            assert_eq!(folder.run("verify controller.yaml --engine native --out .", "").code, code);
            assert_eq!(read(folder.path("controller.yaml")), problem);
        }
    }
}

#[test]
fn no_command_overwrites_a_file_that_it_reads() {
    let (folder, problem) = (Folder::new(), integrator("1"));
    let inputs = [("p.yaml", &*problem), ("results.json", &problem), ("values", "1\n2\n")];
    inputs.iter().for_each(|(name, text)| fs::write(folder.path(name), text).unwrap());
    std::os::unix::fs::symlink("p.yaml", folder.path("link")).unwrap();
    fs::hard_link(folder.path("p.yaml"), folder.path("twin")).unwrap();
    for command in [
        "simulate p.yaml --csv p.yaml",
        "simulate p.yaml --csv link",
        "simulate link --csv ./p.yaml",
        "simulate p.yaml --csv twin",
        "simulate p.yaml --csv absent/../p.yaml",
        "simulate p.yaml --reference-file values --csv values",
        "simulate p.yaml --errors values --csv values",
        "verify p.yaml --engine native --out link",
        "bench results.json --engine native --out .",
    ] {
        assert_eq!(folder.run(command, "").code, 2, "{command}");
    }
    let mut redirected = std::process::Command::new(PROGRAM);
    redirected.args(["simulate", "-", "--csv", "p.yaml"]).current_dir(&folder.0);
    redirected.stdin(fs::File::open(folder.path("p.yaml")).unwrap());
    assert_eq!(redirected.output().unwrap().status.code(), Some(2));
    assert!(inputs.iter().all(|(name, text)| read(folder.path(name)) == *text));

    let own = "runs/controller/native/controller.yaml";
    fs::create_dir_all(folder.path("runs/controller/native")).unwrap();
    fs::write(folder.path(own), &problem).unwrap();
    assert_eq!(folder.run(&format!("bench {own} --engine native --out ."), "").code, 0);
    assert_eq!(read(folder.path(own)), problem);
}

#[test]
fn a_failed_write_leaves_the_folder_as_it_was() {
    let folder = Folder::new();
    folder.verify("1");
    fs::write(folder.path("controller.h"), "edited").unwrap();
    // The last of the files cannot be placed.
    fs::write(folder.path("harnesses"), "mine").unwrap();
    let contents =
        || Vec::from_iter(folder.names().into_iter().map(|n| (read(folder.path(&n)), n)));
    let before = contents();
    assert_eq!(folder.run("verify - --engine two-stage --out .", &integrator("0.5")).code, 4);
    assert_eq!(contents(), before);

    let mut limited = assert_cmd::Command::new("sh");
    limited.args(["-c", "ulimit -f 16; exec \"$0\" verify - --engine native --out .", PROGRAM]);
    assert_eq!(run(limited.current_dir(&folder.0).write_stdin(integrator("0.5"))).code, 4);
    assert_eq!(contents(), before);
}

#[test]
fn verifying_a_result_in_place_leaves_the_folder_ours() {
    let folder = Folder::new();
    folder.verify("1");
    let before = folder.names();
    folder.run("verify controller.yaml --engine native --out .", "");
    assert_eq!(folder.names(), before);
    folder.verify("3");
    assert!(PROOF_FILES.iter().all(|name| !folder.path(name).exists()));
}

#[test]
fn a_damaged_list_of_files_cannot_reach_outside_the_folder() {
    let folder = Folder::new();
    fs::create_dir(folder.path("out")).unwrap();
    fs::write(folder.path("empty"), "").unwrap();
    fs::write(folder.path("out/.dssynth-files.json"), r#"{"../empty": [0, 0]}"#).unwrap();
    assert_eq!(folder.run("verify - --engine native --out out", &integrator("1")).code, 0);
    assert_eq!(folder.names(), ["empty", "out"]);
}

#[test]
fn bad_input_creates_no_folder_and_a_blocked_file_is_exit_4() {
    let folder = Folder::new();
    assert_eq!(folder.run("synth - --out out", "plant: 1").code, 2);
    assert!(folder.names().is_empty());
    fs::create_dir(folder.path("controller.c")).unwrap();
    assert_eq!(folder.verify("1").code, 4);
    assert_eq!(folder.names(), ["controller.c"]);
}

#[test]
fn a_plant_that_cannot_be_sampled_still_gets_its_result() {
    let folder = Folder::new();
    let problem = integrator("1").replace("z, num: [1], den: [1, -1]", "s, tf: 1/(s - 1e30)");
    let finished = folder.run("verify - --engine native --out .", &problem);
    assert_eq!(finished.code, 3, "{}", finished.stderr);
    assert_eq!(
        folder.names().join(" "),
        ".dssynth-files.json report.html result.json unproved.yaml"
    );
}
