//! The C model as its reader meets it: edited, without hints, and printed whole.

use std::fs;
use std::path::Path;

use assert_cmd::Command;
use serde_json::Value;

use super::engines::{ENGINES, NARROW_GAIN, assert_is_c89, proved, stages, traced, with_harnesses};
#[cfg(unix)]
use super::faults::{ALWAYS_HOLDS, Fake};
use super::{case, real_cbmc, rerun_harness, row};
use crate::support::{Finished, dssynth, integrator, project_path, read, run, run_json};

/// The loop's one pole is at 0.75 − 0.5·gain, and the gain is within 0.25 of 1.125.
const FIRST_ORDER: &str = "
plant: {domain: z, num: [1.125], den: [1, -0.75], sample_time: 1, uncertainty: {num: [0.25]}}
controller: {num: [0.5], den: [1]}
implementation: {int_bits: 4, frac_bits: 4}";

fn model_of(problem: &str) -> Finished {
    run(dssynth().args(["model", "-"]).write_stdin(problem))
}

/// Runs the command in the model's first comment, with more `options`, in an empty folder.
fn check(model: &str, options: &str) -> Finished {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("model.c"), model).unwrap();
    let comment = model.split("*/").next().unwrap();
    let arguments = comment.lines().find_map(|line| line.strip_prefix("cbmc ")).unwrap();
    let arguments = arguments.split(' ').chain(options.split_whitespace());
    run(Command::new(real_cbmc()).args(arguments).current_dir(folder.path()))
}

fn edited(source: &str, old: &str, new: &str) -> String {
    assert_eq!(source.matches(old).count(), 1, "{old} in {source}");
    source.replace(old, new)
}

/// CBMC's exit code on a kept harness after one edit.
fn after_edit(harness: &Path, old: &str, new: &str) -> i32 {
    let original = read(harness);
    fs::write(harness, edited(&original, old, new)).unwrap();
    let code = rerun_harness(harness).code;
    fs::write(harness, original).unwrap();
    code
}

#[test]
fn editing_the_plant_in_a_kept_harness_changes_the_answer() {
    // No gain in the format can move a pole back from 200.
    let pole = regex::Regex::new(r"(\{1, |den\[1\] = plus_or_minus\()-[\d.]+").unwrap();
    for options in ENGINES {
        let (_, harnesses, _out) = with_harnesses(options, NARROW_GAIN);
        let is = |name: &str| {
            harnesses.iter().rfind(|harness| harness.to_str().unwrap().ends_with(name))
        };
        let synthesize = is("synthesize.c").unwrap();
        let source = read(synthesize);
        let pole = pole.captures(&source).unwrap();
        assert_eq!(rerun_harness(synthesize).code, 10, "{options:?}");
        fs::write(synthesize, source.replacen(&pole[0], &format!("{}-200", &pole[1]), 1)).unwrap();
        assert_eq!(rerun_harness(synthesize).code, 0, "{options:?}");

        if options[1] == "two-stage" {
            let uncertainty = is("uncertainty.c").unwrap();
            assert_eq!(rerun_harness(uncertainty).code, 0);
            assert_eq!(after_edit(uncertainty, "(-2, 0.85)", "(-2.5, 0.85)"), 10);
            assert_eq!(after_edit(uncertainty, "(-2, 0.85)", "(-2, 1.1)"), 10);
        }
    }
}

#[test]
fn without_hints_a_harness_still_answers() {
    for options in [ENGINES[0], ENGINES[3]] {
        let (_, harnesses, _out) = with_harnesses(options, NARROW_GAIN);
        for harness in &harnesses {
            fs::write(harness, read(harness).replacen(" --json-ui", " -DNO_HINTS --json-ui", 1))
                .unwrap();
            let answer = rerun_harness(harness);
            if harness.to_str().unwrap().ends_with("uncertainty.c") {
                assert_eq!(answer.code, 0);
                continue;
            }
            // The nominal plant allows gains from 1 to 3, and the family from 1.85 to 2.15.
            let room = if options[1] == "one-stage" { 0.15 } else { 1.0 };
            let answer: Value = serde_json::from_str(&answer.stdout).unwrap();
            let gain = traced(&answer, "num")[0] as f64 / traced(&answer, "den")[0] as f64;
            assert!((gain - 2.0).abs() < room, "{gain} with {options:?}");
        }
    }
}

#[test]
fn the_printed_model_follows_an_edit_to_the_very_edge() {
    let model = model_of(FIRST_ORDER).stdout;
    assert!(!model.contains("#include"));
    assert_eq!(check(&model, "").code, 0);
    // The pole reaches −1 at a gain of 3.5, which is 3.25 and the tolerance.
    for options in ["", "-DNO_HINTS"] {
        assert_eq!(check(&edited(&model, "1.125", "3.249"), options).code, 0);
        let broken = check(&edited(&model, "1.125", "3.251"), options);
        assert!(broken.code == 10 && broken.stdout.contains("Jury R2"));
    }
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("model.c"), model).unwrap();
    assert_is_c89(&folder.path().join("model.c"));
}

#[test]
fn the_printed_model_agrees_with_known_verdicts() {
    let cases = [
        ("verify/cruise_published", 10),
        ("verify/cruise_final", 0),
        ("verify/negative_leading_term", 0),
        ("verify/pole_just_inside", 0),
        ("verify/pole_on_circle", 10),
        ("verify/satellite_rounded_down", 10),
        ("verify_continuous/fast_sampling", 0),
        ("verify_continuous/gain_just_inside", 0),
        ("verify_continuous/gain_just_outside", 10),
    ];
    for (name, code) in cases {
        assert_eq!(check(&model_of(&case(name)).stdout, "").code, code, "{name}");
    }
    let within =
        |radius| model_of(&format!("{}requirements: {{pole_radius: {radius}}}", integrator("0.5")));
    assert_eq!([0.51, 0.49].map(|radius| check(&within(radius).stdout, "").code), [0, 10]);
}

#[test]
fn without_a_controller_the_trace_holds_one() {
    let model = model_of(&row(8)).stdout;
    let answer: Value = serde_json::from_str(&check(&model, "--json-ui").stdout).unwrap();
    let [num, den] = ["num", "den"].map(|side| -> Vec<_> {
        traced(&answer, side).iter().map(|&stored| stored as f64 / 32.0).collect()
    });
    let problem = format!(
        "plant: {{domain: z, num: [2, 2], den: [1, -2, 1], sample_time: 2, uncertainty: 0.5%}}
controller: {{num: {num:?}, den: {den:?}}}
implementation: {{int_bits: 3, frac_bits: 5}}"
    );
    assert_eq!(run_json(&["verify", "--engine", "native"], &problem).0, 0, "{problem}");
}

#[cfg(unix)]
#[test]
fn a_short_table_is_never_called_stability() {
    let problem = "
name: '*/ #error the name left its comment'
plant:
  domain: s
  tf: k / (tau*s + 1)
  parameters: {k: {value: 1, tolerance: 10%}, tau: {value: 20, tolerance: 10%}}
  sample_time: 1
  delay: 70
controller: {num: [0.25], den: [1]}
implementation: {int_bits: 4, frac_bits: 4}";
    let model = model_of(problem);
    assert!(model.stderr.contains("of 71 of Jury's table"), "{}", model.stderr);
    assert!(model.stdout.contains("tau from 18 to 22") && model.stdout.contains("only up to row"));
    assert!(!model.stdout.contains("*/ #error"));
    assert_eq!(check(&model.stdout, "").code, 0);

    // The real CBMC gives the same answer, but on a busy machine not before it is stopped.
    let (code, result) = Fake::cbmc(ALWAYS_HOLDS).run("verify", problem);
    let said = stages(&result, "uncertainty")[0]["result"].as_str().unwrap();
    assert!(code == 0 && said.contains("of 71 of Jury's"), "{said}");
}

#[test]
fn literal_starts_without_plants_and_learns_them_from_cbmc() {
    let (result, harnesses, _out) = with_harnesses(ENGINES[4], &row(2));
    let first = &result["iterations"][0];
    // With no control, the pole is that of the plant.
    let den =
        |i: usize| first["counterexample"]["den"][i].as_str().unwrap().parse::<f64>().unwrap();
    assert!(first["stage"] == "uncertainty" && -den(1) >= den(0), "{first}");

    let synthesize = read(&harnesses[1]);
    assert!(synthesize.contains("#define PLANTS 1\n"));
    assert!(synthesize.contains(&format!("{{{}, {}}}", den(0), den(1))), "{synthesize}");
    assert!(harnesses.iter().all(|harness| !read(harness).contains("LINEAR")));
}

#[test]
fn the_manual_quotes_the_harnesses_of_the_cruise_controller() {
    let (_, harnesses, _out) = with_harnesses(ENGINES[4], &row(2));
    let written: String = harnesses.iter().map(read).collect();
    let manual = ["README.md", "docs/harnesses.md"].map(|page| read(project_path(page))).concat();
    let block = regex::Regex::new(r"(?ms)^```c\n(.*?)^```").unwrap();
    let quotes: Vec<_> = block.captures_iter(&manual).map(|quote| quote[1].to_owned()).collect();
    let of_harnesses = quotes.iter().filter(|quote| !quote.contains("controller_step"));
    assert!(of_harnesses.clone().count() >= 8);
    for quote in of_harnesses {
        assert!(written.contains(quote), "{quote}");
    }
}

#[test]
fn literal_never_answers_with_another_engine() {
    assert_eq!(run_json(&["synth", "--literal", "--engine", "native"], &row(1)).0, 2);
    let output =
        dssynth().args(["synth", "-", "--literal", "--cbmc", "none"]).write_stdin(row(1)).output();
    assert_eq!(output.unwrap().status.code(), Some(4));
    for options in [ENGINES[4], ENGINES[5]] {
        proved(options, &row(5));
    }
}
