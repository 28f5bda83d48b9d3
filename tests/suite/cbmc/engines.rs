//! What each engine finds, and the harnesses that it leaves.

use std::fs;
use std::path::{Path, PathBuf};

use assert_cmd::Command;
use serde_json::{Value, json};
use tempfile::TempDir;

use super::{rerun_harness, row};
use crate::support::{project_path, read, run_json};

pub const ENGINES: [&[&str]; 6] = [
    &["--engine", "two-stage"],
    &["--engine", "two-stage", "--unguided"],
    &["--engine", "one-stage"],
    &["--engine", "one-stage", "--unguided"],
    &["--engine", "two-stage", "--literal"],
    &["--engine", "one-stage", "--literal"],
];

/// A gain k is stable exactly when |a + k| < 1 for every a in [−2.85, −1.15]: 1.85 < k < 2.15.
pub const NARROW_GAIN: &str = "
plant: {domain: z, num: [1], den: [1, -2], sample_time: 1, uncertainty: {den: [0, 0.85]}}
controller: {order: 0}
implementation: {int_bits: 4, frac_bits: 8}";

pub fn proved(options: &[&str], problem: &str) -> Value {
    let (code, result) = run_json(&[&["synth"], options].concat(), problem);
    assert_eq!((code, &result["engine"]), (0, &json!(options[1])), "{options:?} {result:#}");
    result
}

fn stored(controller: &Value, side: &str) -> Vec<i64> {
    serde_json::from_value(controller[side].clone()).unwrap()
}

fn gain(controller: &Value) -> f64 {
    stored(controller, "num")[0] as f64 / stored(controller, "den")[0] as f64
}

pub fn stages<'a>(result: &'a Value, stage: &str) -> Vec<&'a Value> {
    result["iterations"]
        .as_array()
        .unwrap()
        .iter()
        .filter(|record| record["stage"] == stage)
        .collect()
}

/// The result, and the search's harnesses in order.
pub fn with_harnesses(options: &[&str], problem: &str) -> (Value, Vec<PathBuf>, TempDir) {
    let out = tempfile::tempdir().unwrap();
    let result = proved(&[options, &["--out", out.path().to_str().unwrap()]].concat(), problem);
    let records = [stages(&result, "synthesize"), stages(&result, "uncertainty")].concat();
    let names = records.iter().flat_map(|record| record["harnesses"].as_array().unwrap());
    let mut files: Vec<_> =
        names.map(|name| out.path().join("harnesses").join(name.as_str().unwrap())).collect();
    files.sort();
    assert!(!files.is_empty(), "{result:#}");
    (result, files, out)
}

fn rerun(harness: &Path) -> Value {
    serde_json::from_str(&rerun_harness(harness).stdout).unwrap()
}

fn status(answer: &Value) -> &str {
    answer.as_array().unwrap().last().unwrap()["cProverStatus"].as_str().unwrap()
}

/// The elements of `controller_num` or `controller_den`, as the trace's outputs show them.
pub fn traced(answer: &Value, side: &str) -> Vec<i64> {
    let trace = answer.as_array().unwrap().iter().find_map(|message| message["trace"].as_array());
    let outputs =
        trace.unwrap().iter().filter(|step| step["outputID"] == format!("controller_{side}"));
    let bits = outputs.map(|step| step["values"][0]["binary"].as_str().unwrap());
    bits.map(|bits| u64::from_str_radix(bits, 2).unwrap() as i64).collect()
}

pub fn assert_is_c89(harness: &Path) {
    let folder = harness.parent().unwrap();
    let gcc = |arguments: &[&str]| {
        let mut gcc = Command::new("gcc");
        gcc.args(["-std=c89", "-pedantic-errors"]).args(arguments).current_dir(folder);
        String::from_utf8(gcc.assert().success().get_output().stdout.clone()).unwrap()
    };
    let expanded = gcc(&["-E", "-P", harness.to_str().unwrap()]);
    let cbmc_type = regex::Regex::new(r"__CPROVER_bitvector\[[^\]]*\]").unwrap();
    let plain = cbmc_type.replace_all(&expanded, "long");
    let declarations = "void __CPROVER_assume(int); void __CPROVER_assert(int, const char *);\n\
                        void __CPROVER_output(const char *, long);\n";
    fs::write(folder.join("plain.c"), format!("{declarations}{plain}")).unwrap();
    gcc(&["-fsyntax-only", "plain.c"]);
}

#[test]
fn harnesses_are_c89_and_rerun_to_the_controller_that_was_returned() {
    for options in ENGINES {
        let (result, harnesses, _out) = with_harnesses(options, &row(2));
        let mut controller = Value::Null;
        for harness in &harnesses {
            assert_is_c89(harness);
            let kept: Value = serde_json::from_str(&read(harness.with_extension("json"))).unwrap();
            let again = rerun(harness);
            assert_eq!(status(&again), status(&kept));
            if harness.to_str().unwrap().ends_with("synthesize.c") {
                controller = json!([traced(&again, "num"), traced(&again, "den")]);
            }
        }
        assert_eq!(controller, json!([result["controller"]["num"], result["controller"]["den"]]));
    }
}

#[test]
fn the_guided_window_leaves_a_choice() {
    let (_, harnesses, _out) = with_harnesses(ENGINES[0], &row(3));
    let first = traced(&rerun(&harnesses[0]), "num");
    let other =
        format!("choose_controller(); __CPROVER_assume(controller_num[0] != {});", first[0]);
    fs::write(&harnesses[0], read(&harnesses[0]).replace("choose_controller();", &other)).unwrap();
    assert_ne!(traced(&rerun(&harnesses[0]), "num")[0], first[0]);
}

#[test]
fn every_engine_proves_the_rows_that_the_paper_found_hard() {
    for (options, numbers) in
        ENGINES.into_iter().zip([[4, 21], [13, 21], [8, 13], [4, 8], [6, 17], [3, 7]])
    {
        for number in numbers {
            let den = stored(&proved(options, &row(number))["controller"], "den");
            assert_eq!(den[0].count_ones(), 1, "row {number} with {options:?}");
        }
    }
}

#[test]
fn every_engine_finds_the_narrow_range_of_stabilizing_gains() {
    for options in ENGINES {
        let gain = gain(&proved(options, NARROW_GAIN)["controller"]);
        assert!(1.85 < gain && gain < 2.15, "{gain} with {options:?}");
    }
}

#[test]
fn a_counterexample_from_cbmc_changes_the_next_candidate() {
    // The nominal plant allows 0.2 < k < 2.2 and the family only 1.7 < k < 2.1.
    let problem = "
plant:
  domain: z
  tf: 1 / (z - a)
  parameters: {a: {value: 1.2, min: 1.1, max: 2.7}}
  sample_time: 1
controller: {order: 0}
implementation: {int_bits: 4, frac_bits: 8}";
    let result = proved(ENGINES[1], problem);

    let candidates = stages(&result, "synthesize");
    let den = &stages(&result, "uncertainty")[0]["counterexample"]["den"];
    let constant: f64 = den[1].as_str().unwrap().parse().unwrap();
    assert!((constant + gain(&candidates[0]["candidate"])).abs() >= 1.0);
    assert!((constant + gain(&candidates[1]["candidate"])).abs() < 1.0);
}

#[test]
fn the_one_stage_engine_needs_no_second_query() {
    let (_, harnesses, _out) = with_harnesses(ENGINES[3], &row(8));
    assert_eq!(harnesses.len(), 1);
    assert!(read(&harnesses[0]).contains("#include \"interval.h\""));
}

#[test]
fn jury_finds_what_the_linear_condition_cannot() {
    // S = z² + 1.625z + (1.0625 + k) is stable for −7/16 < k < −1/16, with both roots near −1.
    let problem = "
plant: {domain: z, num: [1], den: [1, 1.625, 1.0625], sample_time: 1}
controller: {order: 0}
implementation: {int_bits: 2, frac_bits: 3}";
    for options in [ENGINES[1], ENGINES[3]] {
        let (result, harnesses, _out) = with_harnesses(options, problem);
        assert!((gain(&result["controller"]) + 0.25).abs() < 3.0 / 16.0);
        assert!(!read(&harnesses[0]).contains("LINEAR"));
        assert_is_c89(&harnesses[0]);
    }
}

#[test]
fn continuous_families_keep_their_structure_and_requirements() {
    let problem = "
plant:
  domain: s
  tf: k / (tau*s + 1)
  parameters: {k: {value: 2, tolerance: 10%}, tau: {value: 1, tolerance: 10%}}
  sample_time: 0.1
  delay: 0.05
controller: {structure: pi}
implementation: {int_bits: 8, frac_bits: 12}
requirements: {sensitivity_peak: 1.8, pole_radius: 0.95, steady_state_error_percent: 0}";
    for options in &ENGINES[..4] {
        let den = stored(&proved(options, problem)["controller"], "den");
        assert_eq!(den, [den[0], -den[0]], "{options:?}");
    }
}

#[test]
fn a_sensor_an_uncertain_delay_and_a_disturbance_need_no_other_engine() {
    let problem = "
plant:
  domain: s
  tf: k / (s + 1)
  sensor: 1 / (0.1*s + 1)
  parameters: {k: {value: 2, tolerance: 10%}}
  sample_time: 0.2
  delay: {min: 0.1, max: 0.3}
controller: {structure: pi}
implementation: {int_bits: 8, frac_bits: 12}
requirements: {gain_limits: [{path: sensitivity, max: 2}], ramp_error: 4}";
    for options in &ENGINES[..4] {
        // Behind a ramp, the error settles at T / (k · the numerator's sum).
        let controller = &proved(options, problem)["controller"];
        let sum = stored(controller, "num").iter().sum::<i64>() as f64
            / stored(controller, "den")[0] as f64;
        assert!(0.2 / (1.8 * sum) <= 4.0, "{options:?}");
    }
}

#[test]
fn guided_engines_serve_a_list_of_plants() {
    let problem = read(project_path("benchmarks/plants/flexible_transmission.yaml"));
    for options in [ENGINES[0], ENGINES[2]] {
        let den = stored(&proved(options, &problem)["controller"], "den");
        assert_eq!(den.iter().sum::<i64>(), 0);
    }
}

#[test]
fn uncertainty_finds_an_unstable_plant_between_stable_vertices() {
    // S = z³ + tz² + 1.1z + t/2 is stable, by Jury's test, just where t² > 0.4.
    let problem = "
plant:
  domain: z
  tf: 1 / (z^3 + t*z^2 + 1.1*z + t/2 - 1)
  parameters: {t: {value: 1, min: -1, max: 1}}
  sample_time: 1
controller: {num: [1], den: [1]}
implementation: {int_bits: 2, frac_bits: 2}";
    let (code, result) = run_json(&["verify", "--engine", "two-stage"], problem);
    assert_eq!(code, 1);
    let found = &stages(&result, "uncertainty")[0]["counterexample"];
    let t: f64 = found["den"][1].as_str().unwrap().parse().unwrap();
    assert!(t * t < 0.4, "{found}");
}
