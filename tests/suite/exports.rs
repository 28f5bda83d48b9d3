//! The exported scripts, run in the real Octave and python-control.

use std::path::Path;

use assert_cmd::Command;
use num_complex::Complex64;
use tempfile::TempDir;

use crate::support::{project_path, read, run, run_json};

const TOOLS: [&[&str]; 2] =
    [&["octave-cli", "--norc", "closed_loop.m"], &["python3", "closed_loop.py"]];

/// The poles that a script prints for its last plant.
fn printed_poles(tool: &[&str], folder: &Path) -> Vec<Complex64> {
    let finished = run(Command::new(tool[0]).args(&tool[1..]).current_dir(folder));
    assert_eq!(finished.code, 0, "{}", finished.stderr);
    let lines = finished.stdout.lines().rev().take_while(|line| line.starts_with(' '));
    lines.map(|line| line.replace(' ', "").parse().unwrap()).collect()
}

/// Runs dssynth and both scripts; returns our largest pole and each tool's poles.
fn poles_of(command: &str, problem: &str) -> (f64, [Vec<Complex64>; 2]) {
    let folder = TempDir::new().unwrap();
    let out = folder.path().to_str().unwrap();
    let (_, result) = run_json(&[command, "--engine", "native", "--out", out], problem);
    (result["largest_pole"].as_f64().unwrap(), TOOLS.map(|tool| printed_poles(tool, folder.path())))
}

fn assert_same(found: &[Complex64], expected: &[Complex64], tolerance: f64) {
    assert_eq!(found.len(), expected.len(), "{found:?}");
    for pole in expected {
        assert!(found.iter().any(|p| (p - pole).norm() < tolerance), "{pole} is not in {found:?}");
    }
}

#[test]
fn both_tools_find_a_pole_that_a_zero_hides() {
    // (z − 1.5)·0.5 + z·(z − 1.5) = (z − 1.5)(z + 0.5).
    let problem = read(project_path("tests/cases/verify/hidden_cancellation.yaml"));
    for poles in poles_of("verify", &problem).1 {
        assert_same(&poles, &[1.5.into(), (-0.5).into()], 1e-12);
    }
}

#[test]
fn both_tools_agree_with_us_on_a_converter_with_a_fractional_delay() {
    let problem = read(project_path("benchmarks/plants/buck_1mhz.yaml"));
    let (ours, [octave, python]) = poles_of("synth", &problem);
    assert_same(&octave, &python, 1e-4);
    for poles in [octave, python] {
        let largest = poles.iter().map(|pole| pole.norm()).fold(0.0, f64::max);
        assert!((largest - ours).abs() < 1e-6, "{largest} is not {ours}");
    }
}

#[test]
fn poles_crowded_by_fast_sampling_are_still_told_apart() {
    // (s + 1)⁴ + 1 has the roots −1 + (±1 ± i)/√2, and sampling this fast barely moves them.
    let problem = "
plant: {domain: s, tf: 1/(s + 1)^4, sample_time: 1e-5}
controller: {num: [1], den: [1]}
implementation: {int_bits: 4, frac_bits: 4}";
    let root = |k: i32| Complex64::cis(f64::from(2 * k + 1) * std::f64::consts::FRAC_PI_4) - 1.0;
    let expected = [0, 1, 2, 3].map(|k| (root(k) * 1e-5).exp());
    for poles in poles_of("verify", problem).1 {
        assert_same(&poles, &expected, 1e-9);
    }
}

#[test]
fn feedthrough_reaches_the_next_sample_in_both_tools() {
    let problem = read(project_path("tests/cases/verify_continuous/feedthrough.yaml"));
    let (ours, both) = poles_of("verify", &problem);
    for pole in both.iter().flatten() {
        assert!(crate::feedthrough::characteristic(*pole).norm() < 1e-9, "{pole}");
    }
    assert!(both.iter().all(|poles| poles.len() == 3) && (ours - 1.22).abs() < 0.01);
}

#[test]
fn both_tools_agree_with_us_on_a_sensor_a_disturbance_and_scaled_coefficients() {
    let problem = read(project_path("tests/cases/speed_loop.yaml"));
    let folder = TempDir::new().unwrap();
    let out = folder.path().to_str().unwrap();
    let (_, result) = run_json(&["verify", "--engine", "native", "--out", out], &problem);
    let figure = |entry: &serde_json::Value| {
        let label = entry["label"].as_str().unwrap().replace("crossover.min", "crossover");
        (label, entry["worst_value"].as_f64().unwrap())
    };
    let figures: Vec<_> = result["requirements"].as_array().unwrap().iter().map(figure).collect();
    assert_eq!(figures.len(), 8);
    for tool in TOOLS {
        let printed = run(Command::new(tool[0]).args(&tool[1..]).current_dir(folder.path()));
        for (label, ours) in &figures {
            let line =
                printed.stdout.lines().find_map(|line| line.strip_prefix(&format!("{label}: ")));
            let theirs: f64 =
                line.expect(&printed.stderr).split(' ').next().unwrap().parse().unwrap();
            assert!((theirs / ours - 1.0).abs() < 2e-3, "{label}: {theirs} is not {ours}");
        }
    }
}

#[test]
fn poles_that_crowd_in_a_plant_in_z_are_still_told_apart() {
    // (z − 0.9999)⁴ + 10⁻¹⁶/4 has the roots 0.9999 + 10⁻⁴·(±1 ± i)/2.
    let problem = "
plant: {domain: z, tf: 1e-16/(z - 0.9999)^4, sample_time: 1}
controller: {num: [0.25], den: [1]}
implementation: {int_bits: 4, frac_bits: 4}";
    let expected = [(1.0, 1.0), (1.0, -1.0), (-1.0, 1.0), (-1.0, -1.0)]
        .map(|(re, im)| 0.9999 + 5e-5 * Complex64::new(re, im));
    for poles in poles_of("verify", problem).1 {
        assert_same(&poles, &expected, 1e-9);
    }
}
