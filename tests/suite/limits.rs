//! Time limits and signals end every command, and no input exhausts the memory.

use std::fs::{self, File};
use std::io::Read;
use std::process::{Child, Command, Stdio};

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::support::{PROGRAM, dssynth, integrator, project_path, read, run, run_json, signal};

const CHECKER: &str = env!("CARGO_BIN_EXE_dssynth-check");

/// Every command that reads a file, with the program that has it.
const READERS: [(&str, &str); 9] = [
    (PROGRAM, "synth --json --out out"),
    (PROGRAM, "verify --json"),
    (PROGRAM, "simulate --csv step.csv"),
    (PROGRAM, "discretize --json"),
    (PROGRAM, "model"),
    (PROGRAM, "convert"),
    (PROGRAM, "check --json"),
    (PROGRAM, "bench --json --engine native"),
    (CHECKER, ""),
];

/// A command that is reading a file which never ends.
struct Reading {
    command: &'static str,
    child: Child,
    folder: TempDir,
    _pipe: File,
}

impl Reading {
    fn start((program, command): (&str, &'static str), timeout: &str) -> Self {
        let folder = TempDir::new().unwrap();
        let pipe = folder.path().join("pipe");
        assert!(Command::new("mkfifo").arg(&pipe).status().unwrap().success());
        let mut process = Command::new(program);
        process.args(command.split_whitespace()).args(["--timeout", timeout, "pipe"]);
        process.current_dir(&folder).stdout(Stdio::piped()).stderr(Stdio::null());
        let child = process.spawn().unwrap();
        // Opening one end waits for the command to open the other.
        Self { command, child, _pipe: File::create(pipe).unwrap(), folder }
    }

    fn assert_ends_as_unknown(self) {
        let (command, output) = (self.command, self.child.wait_with_output().unwrap());
        assert_eq!(output.status.code(), Some(3), "{command}");
        if command.contains("--json") {
            let printed: Value = serde_json::from_slice(&output.stdout).unwrap();
            assert_eq!(printed["verdict"], "unknown", "{command}");
        }
        let count = |name: &str| fs::read_dir(self.folder.path().join(name)).unwrap().count();
        if command.contains("--out") {
            assert_eq!(read(self.folder.path().join("out/result.json")).as_bytes(), output.stdout);
            assert_eq!(count("out"), 3, "the result, the report and their list");
        } else {
            assert_eq!(count("."), 1, "{command} left a file");
        }
    }
}

#[test]
fn the_time_limit_ends_every_command_while_it_reads() {
    let all = READERS.map(|reader| Reading::start(reader, "0.5"));
    all.into_iter().for_each(Reading::assert_ends_as_unknown);
}

#[test]
fn a_signal_ends_every_command_while_it_reads() {
    for name in ["INT", "TERM"] {
        let all = READERS.map(|reader| Reading::start(reader, "1000"));
        assert!(all.iter().all(|reading| signal(name, reading.child.id())));
        all.into_iter().for_each(Reading::assert_ends_as_unknown);
    }
}

#[test]
fn a_result_has_every_field_even_if_the_problem_was_never_read() {
    let reading = Reading::start(READERS[1], "0.5");
    let stopped: Value =
        serde_json::from_slice(&reading.child.wait_with_output().unwrap().stdout).unwrap();
    let (_, whole) = run_json(&["verify", "--engine", "native"], &integrator("1"));
    let keys = |result: &Value| Vec::from_iter(result.as_object().unwrap().keys().cloned());
    assert_eq!(keys(&stopped), keys(&whole));
}

#[test]
fn a_signal_ends_a_command_whose_output_nobody_reads() {
    let folder = TempDir::new().unwrap();
    fs::write(folder.path().join("p.yaml"), integrator("1")).unwrap();
    let mut command = Command::new(PROGRAM);
    command.args(["simulate", "p.yaml", "--samples", "20000"]).current_dir(&folder);
    let mut child = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    child.stdout.as_mut().unwrap().read_exact(&mut [0]).unwrap();
    assert!(signal("TERM", child.id()));
    assert_eq!(child.wait().unwrap().code(), Some(3));
}

#[test]
fn a_folder_that_stays_locked_does_not_hold_a_run_past_its_limit() {
    let folder = TempDir::new().unwrap();
    let lock = File::open(&folder).unwrap();
    lock.lock().unwrap();
    let out = folder.path().to_str().unwrap();
    let arguments = ["verify", "--engine", "native", "--timeout", "0.5", "--out", out];
    assert_eq!(run_json(&arguments, &integrator("1")).0, 4);
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 0);
}

#[test]
fn an_oversized_certificate_is_refused_within_two_gigabytes() {
    let folder = TempDir::new().unwrap();
    let written = |problem: &str| {
        let mut command = dssynth();
        command.args(["verify", "-", "--engine", "native", "--out"]).arg(folder.path());
        assert_eq!(run(command.write_stdin(problem)).code, 0);
        read(folder.path().join("certificate.json"))
    };
    let one_loop = written(&integrator("1"));
    let state_space = written(crate::folder_check::STATE_SPACE);
    let format_1 = read(project_path("tests/cases/certificates/format1_spring.json"));
    let list = |item: &str, count: usize| format!("[{}{item}]", format!("{item},").repeat(count));
    let (zeros, nested) = (list("0", 10_000_000), list(&list("[[0]]", 1000), 3000));
    let formula = format!("\"{}1\"", "1 + ".repeat(5_000_000));
    for (certificate, pointer, content) in [
        (&one_loop, "/controller/num", &zeros),
        (&one_loop, "/claims/0/cover", &zeros),
        (&one_loop, "/code/bounds/gains", &nested),
        (&one_loop, "/problem/plants/0/num/0", &formula),
        (&state_space, "/controller/k", &nested),
        (&state_space, "/problem/integrate", &zeros),
        (&format_1, "/problem/plant/tf", &zeros),
    ] {
        let mut forged: Value = serde_json::from_str(certificate).unwrap();
        *forged.pointer_mut(pointer).expect(pointer) = json!("HERE");
        let path = folder.path().join("forged.json");
        fs::write(&path, forged.to_string().replace("\"HERE\"", content)).unwrap();
        for checker in [&[PROGRAM, "check"][..], &[CHECKER]] {
            let mut capped = assert_cmd::Command::new("sh");
            capped.args(["-c", "ulimit -v 2000000; exec \"$@\"", "sh"]).args(checker).arg(&path);
            let finished = run(&mut capped);
            assert_eq!(finished.code, 1, "{pointer}: {}", finished.stderr);
            assert!(finished.stdout.contains("more than any certificate"), "{}", finished.stdout);
        }
    }
}
