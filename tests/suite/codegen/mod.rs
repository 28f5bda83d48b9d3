//! The emitted C, the bounds that come with it, and the simulation.

mod bounds;
mod code;
mod dead_band;
mod equations;
mod forms;
mod header;
mod loads;
mod simulate;
mod start;

use std::fmt::{Debug, Display};
use std::fs;
use std::io::{BufRead, BufReader, Lines, Write};
use std::path::PathBuf;
use std::process::{Child, ChildStdout, Command, Stdio};
use std::str::FromStr;

use regex::Regex;
use serde::Deserialize;
use serde_json::Value;
use tempfile::TempDir;

use crate::support::{dssynth, project_path, read, run_json};

const FORMS: [&str; 3] = ["df1", "df2", "tdf2"];
const NATIVE: [&str; 3] = ["verify", "--engine", "native"];

/// What `#` stands for in a pattern.
const NUMBER: &str = r"(-?\d+(?:\.\d+)?(?:e-?\d+)?)";

/// A numerator and a denominator in descending powers of z, equally long.
type Transfer<'a> = (&'a [f64], &'a [f64]);

/// Two lags.
const PLANT: Transfer = (&[0.0, 0.125, 0.0625], &[1.0, -1.25, 0.375]);

/// A PI controller with a filter, whose coefficients are exact in the format.
const CONTROLLER: Transfer = (&[0.75, -0.625, 0.03125], &[1.0, -1.25, 0.25]);

/// `PLANT` and `CONTROLLER`, with more keys for `plant` and for `implementation`.
fn pi_problem(plant: &str, implementation: &str) -> String {
    format!(
        "plant: {{domain: z, num: {:?}, den: {:?}, sample_time: 0.5, {plant}}}\n\
         controller: {{num: {:?}, den: {:?}}}\n\
         implementation: {{int_bits: 4, frac_bits: 12, {implementation}}}\n",
        PLANT.0, PLANT.1, CONTROLLER.0, CONTROLLER.1
    )
}

const WORDS: [&str; 3] =
    ["word_bits: 16, accumulator_bits: 32", "word_bits: 24", "format: float32"];

/// A PI controller, a lag and a notch.
const FILTERED_PI: &str = "sections: [[0.41, -0.37, 0, 1, -1, 0], [0.9, -0.1, 0, 1, -0.2, 0], \
                           [0.8, 0.7, 0.8, 1, 0.7, 0.6]]";

const PID: &str = "pid: {kp: 1.1, ki: 0.37, kd: 0.31, tf: 0.7}";

fn problem(controller: &str, implementation: &str) -> String {
    format!(
        "plant: {{domain: z, num: {:?}, den: {:?}, sample_time: 0.5}}\n\
         controller: {{{controller}}}\nimplementation: {{{implementation}}}\n",
        PLANT.0, PLANT.1
    )
}

/// A side of `exact`, padded to the length of its denominator.
fn exact(result: &Value, side: &str) -> Vec<f64> {
    let numbers = |side: &str| -> Vec<f64> {
        let texts = result["exact"][side].as_array().unwrap();
        texts.iter().map(|text| text.as_str().unwrap().parse().unwrap()).collect()
    };
    [vec![0.0; numbers("den").len() - numbers(side).len()], numbers(side)].concat()
}

/// What a successful run wrote under `--out`.
struct Build {
    folder: TempDir,
    result: Value,
}

impl Build {
    fn new(arguments: &[&str], problem: &str) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let out = ["--out", folder.path().to_str().unwrap()];
        let (code, result) = run_json(&[arguments, &out].concat(), problem);
        assert_eq!(code, 0, "{problem}\n{result:#}");
        Self { folder, result }
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    fn number(&self, pointer: &str) -> f64 {
        self.result.pointer(pointer).and_then(Value::as_f64).expect(pointer)
    }

    /// The value of one count of `input` or `output`.
    fn step(&self, signal: &str) -> f64 {
        (-self.number(&format!("/signals/{signal}/frac_bits"))).exp2()
    }

    /// The header's text, as one line without the comments' margins.
    fn header(&self) -> String {
        let text = read(self.path("controller.h")).replace("\n *", " ");
        text.split_whitespace().collect::<Vec<_>>().join(" ")
    }

    /// The numbers in the header that the groups of `pattern` match.
    fn stated<const N: usize>(&self, pattern: &str) -> Option<[f64; N]> {
        let header = self.header();
        let found = Regex::new(&pattern.replace('#', NUMBER)).unwrap().captures(&header)?;
        Some(std::array::from_fn(|group| found[group + 1].parse().unwrap()))
    }

    /// Compiles a program from `tests/c` against these files, under the sanitizers.
    fn compile(&self, program: &str, flags: &[&str]) -> Command {
        succeed(
            Command::new("gcc")
                .args(["-fsanitize=undefined", "-fno-sanitize-recover=all", "-ffp-contract=off"])
                .args(flags)
                .args(["-I.", "-o", program])
                .arg(project_path(&format!("tests/c/{program}.c")))
                .current_dir(self.folder.path()),
        );
        Command::new(self.path(program))
    }

    /// The compiled controller, at rest.
    fn firmware(&self, flags: &[&str]) -> Firmware {
        let mut program = self.compile("drive", flags);
        let mut child = program.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        let commands = BufReader::new(child.stdout.take().unwrap()).lines();
        Firmware { child, commands }
    }

    /// Gives `drive` the compiled `controller_step`, from rest.
    fn with_controller<T>(&self, drive: impl FnOnce(&mut dyn FnMut(i64) -> i64) -> T) -> T {
        let mut firmware = self.firmware(&[]);
        drive(&mut |error| firmware.call('s', [error, 0, 0]))
    }

    fn simulate(&self, arguments: &[&str]) -> Table {
        Table::of(&read(self.path("controller.yaml")), arguments)
    }

    /// Simulates with `values` in the file that `option` names.
    fn simulate_file(&self, option: &str, values: &[impl ToString]) -> Table {
        let path = self.path("values.txt");
        fs::write(&path, values.iter().map(|x| x.to_string() + "\n").collect::<String>()).unwrap();
        self.simulate(&[option, path.to_str().unwrap()])
    }
}

/// `tests/c/drive.c`, running.
struct Firmware {
    child: Child,
    commands: Lines<BufReader<ChildStdout>>,
}

impl Firmware {
    fn call<T: Display + FromStr<Err: Debug>>(&mut self, function: char, [a, b, c]: [T; 3]) -> T {
        let line = format!("{function} {a} {b} {c}\n");
        self.child.stdin.as_ref().unwrap().write_all(line.as_bytes()).unwrap();
        self.commands.next().expect("a sanitizer stopped the code").unwrap().parse().unwrap()
    }
}

impl Drop for Firmware {
    fn drop(&mut self) {
        self.child.wait().unwrap();
    }
}

/// The compiled code, in the plant's units.
struct Scaled {
    firmware: Firmware,
    /// Of the input and of the output; none in float32.
    steps: Option<[f64; 2]>,
}

impl Scaled {
    fn new(build: &Build, flags: &[&str]) -> Self {
        let is_float = build.result["signals"]["float32"] == true;
        let steps = (!is_float).then(|| ["input", "output"].map(|signal| build.step(signal)));
        Self { firmware: build.firmware(flags), steps }
    }

    fn call(&mut self, function: char, arguments: [f64; 3]) -> f64 {
        let Some([input, output]) = self.steps else {
            return self.firmware.call(function, arguments);
        };
        let first = if "bk".contains(function) { output } else { input };
        let stored = [0, 1, 2].map(|i| (arguments[i] / if i == 0 { first } else { input }).round());
        self.firmware.call(function, stored) * output
    }

    fn step(&mut self, error: f64) -> f64 {
        self.call('s', [error, 0.0, 0.0])
    }

    /// The commands for `errors`, from rest.
    fn respond(&mut self, errors: &[f64]) -> Vec<f64> {
        self.call('i', [0.0; 3]);
        errors.iter().map(|&error| self.step(error)).collect()
    }

    /// The values of the input and of the output that are next to these, toward zero.
    fn representable(&self, values: [f64; 2]) -> [f64; 2] {
        let steps = self.steps.unwrap_or(values.map(|x| (x.abs().log2().floor() - 20.0).exp2()));
        [0, 1]
            .map(|i| if values[i] == 0.0 { 0.0 } else { (values[i] / steps[i]).trunc() * steps[i] })
    }
}

/// The CSV of `dssynth simulate`.
struct Table(String);

impl Table {
    fn of(problem: &str, arguments: &[&str]) -> Self {
        let run = dssynth().args(["simulate", "-"]).args(arguments).write_stdin(problem).assert();
        Self(String::from_utf8(run.success().get_output().stdout.clone()).unwrap())
    }

    fn column<T: FromStr<Err: Debug>>(&self, name: &str) -> Vec<T> {
        let mut rows = self.0.lines().map(|line| line.split(','));
        let index = rows.next().unwrap().position(|heading| heading == name).expect(name);
        rows.map(|mut row| row.nth(index).unwrap().parse().unwrap()).collect()
    }

    fn saturates(&self) -> bool {
        self.column::<u8>("saturated").contains(&1)
    }
}

fn succeed(command: &mut Command) -> String {
    let output = command.output().unwrap_or_else(|error| panic!("{command:?}: {error}"));
    assert!(output.status.success(), "{command:?}\n{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

/// `Σ factors[i] · samples[last − i]`.
fn recent(factors: &[f64], samples: &[f64]) -> f64 {
    factors.iter().zip(samples.iter().rev()).map(|(factor, x)| factor * x).sum()
}

/// The `num` and `den` of a plant or a controller, equally long.
fn sides(section: &Value) -> (Vec<f64>, Vec<f64>) {
    let [num, den] = ["num", "den"].map(|side| Vec::<f64>::deserialize(&section[side]).unwrap());
    ([vec![0.0; den.len() - num.len()], num].concat(), den)
}

fn filter((num, den): Transfer, input: &[f64]) -> Vec<f64> {
    let mut output = Vec::new();
    for k in 0..input.len() {
        output.push((recent(num, &input[..=k]) - recent(&den[1..], &output)) / den[0]);
    }
    output
}

fn peak(samples: impl IntoIterator<Item = f64>) -> f64 {
    samples.into_iter().fold(0.0, |peak, x| x.abs().max(peak))
}
