//! The emitted C, compiled and run.

mod closed_loop;
mod header;

use assert_cmd::Command;

use super::{Built, benchmark};
use crate::support::{dssynth, project_path, read, run};

impl Built {
    /// Compiles a program from `tests/c` with the controller, under the sanitizer.
    fn compile(&self, program: &str) {
        let mut gcc = Command::new("gcc");
        gcc.args(["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Wconversion", "-Werror"]);
        gcc.args([
            "-fsanitize=undefined",
            "-fno-sanitize-recover=all",
            "-I.",
            "-o",
            program,
            "controller.c",
        ]);
        let finished = run(gcc
            .arg(project_path(&format!("tests/c/{program}.c")))
            .arg("-lm")
            .current_dir(self.folder.path()));
        assert_eq!(finished.code, 0, "{}", finished.stderr);
    }

    fn numbers(&self, program: &str, arguments: &[f64], input: String) -> Vec<f64> {
        let finished = run(Command::new(self.path(program))
            .args(arguments.iter().map(f64::to_string))
            .write_stdin(input));
        assert_eq!(finished.code, 0, "{}", finished.stderr);
        finished.stdout.split_whitespace().map(|word| word.parse().unwrap()).collect()
    }
}

/// For each sample of a simulation, the columns whose names begin with one of `starts`.
fn columns(csv: &str, starts: &[&str]) -> Vec<Vec<f64>> {
    let wanted: Vec<_> = csv
        .lines()
        .next()
        .unwrap()
        .split(',')
        .map(|name| starts.iter().any(|s| name.starts_with(s)))
        .collect();
    let row = |line: &str| {
        line.split(',')
            .zip(&wanted)
            .filter(|(_, wanted)| **wanted)
            .map(|(x, _)| x.parse().unwrap())
            .collect()
    };
    csv.lines().skip(1).map(row).collect()
}

#[test]
fn the_compiled_code_holds_the_cart_pole_within_its_bounds() {
    for (name, start, bounds) in [
        ("cart_pole", 0.1, [0.291, 0.873, 0.137, 1.45, 9.41]),
        ("cart_pole_observer", 0.0365, [0.106, 0.523, 0.0489, 1.25, 9.98]),
    ] {
        let built = Built::new("synth", &benchmark(&format!("state_space/{name}")));
        built.compile("cart_pole");
        // Every corner of the masses and the length, from half the corners of the box; the rest mirror those.
        for corner in 0..64 {
            let sign = |bit: i32| if corner >> bit & 1 == 1 { 1.0 } else { -1.0 };
            let state = [start, start * sign(0), start * sign(1), start * sign(2)];
            let plant = [0.5 + 0.1 * sign(3), 0.2 + 0.04 * sign(4), 0.3 + 0.03 * sign(5)];
            let found = built.numbers("cart_pole", &[&state[..], &plant].concat(), String::new());
            assert!(
                found.iter().zip(bounds).all(|(peak, bound)| *peak < bound),
                "{name}: {found:?}"
            );
            assert!(found[5..].iter().all(|last| last.abs() < 1e-4), "{name}: {found:?}");
        }
    }
}

#[test]
fn the_code_matches_the_simulation_does_not_wind_up_and_survives_any_input() {
    let tanks = benchmark("state_space/quadruple_tank_minimum_phase_observer");
    let narrow = "plant: {domain: s, a: [[-1, 0.5], [0, -2]], b: [[1, 0], [0.2, 1]], sample_time: 0.1}\n\
                  controller: {integrate: [0, 1]}\n\
                  implementation: {word_bits: 12, accumulator_bits: 32, actuator: [-1, 1]}";
    // A long coefficient is split as well as its signal.
    let long = narrow.replace("word_bits: 12", "word_bits: 28");
    for problem in [&tanks, narrow, &long] {
        let built = Built::new("synth", problem);
        built.compile("drive_arrays");
        // A reference that the commands cannot reach for a long time, and then one that they can.
        let references = built.path("references.txt");
        std::fs::write(&references, "20\n".repeat(1500) + &"0.2\n".repeat(1500)).unwrap();
        let mut simulate = dssynth();
        let csv = run(simulate
            .args(["simulate", "-", "--reference-file"])
            .arg(references)
            .write_stdin(read(built.path("controller.yaml"))))
        .stdout;
        let saturated = columns(&csv, &["saturated"]).concat();
        assert!(saturated[1499] == 1.0 && saturated[1800..].iter().all(|&flag| flag == 0.0));
        let gain = if problem == tanks { 0.5 } else { 1.0 };
        let last = &columns(&csv, &["x["])[2999];
        assert!((gain * last[0] - 0.2).abs() < 1e-2 && last[1].abs() < 1e-2, "{last:?}");

        let text = |rows: Vec<Vec<f64>>| rows.concat().iter().map(|x| format!("{x} ")).collect();
        let inputs = columns(&csv, &["stored_reference", "stored_measurement"]);
        assert_eq!(
            built.numbers("drive_arrays", &[], text(inputs)),
            columns(&csv, &["stored_command"]).concat()
        );

        let mut random = fastrand::Rng::with_seed(1);
        let extremes =
            (0..4000).map(|_| f64::from([i32::MIN, i32::MAX, random.i32(..)][random.usize(..3)]));
        assert_eq!(built.numbers("drive_arrays", &[], text(vec![extremes.collect()])).len(), 2000);
    }
}

#[test]
fn the_exported_scripts_find_the_same_poles_and_the_page_has_the_envelopes() {
    for name in ["state_space/pmsm_dq_currents", "safety/satellite"] {
        let built = Built::new("synth", &benchmark(name));
        let expected = built.result["margins"]["largest_pole"].as_f64().unwrap();
        for tool in [&["octave-cli", "--norc", "closed_loop.m"][..], &["python3", "closed_loop.py"]]
        {
            let finished =
                run(Command::new(tool[0]).args(&tool[1..]).current_dir(built.folder.path()));
            let first =
                finished.stdout.lines().next().unwrap_or_else(|| panic!("{}", finished.stderr));
            let printed: f64 = first.rsplit(' ').next().unwrap().parse().unwrap();
            assert!((printed - expected).abs() < 1e-7, "{printed} {expected}");
        }
        let page = read(built.path("report.html"));
        assert!(
            ["against their bounds", "x[1]", "u[0]", "Closed-loop poles"]
                .iter()
                .all(|text| page.contains(text))
        );
    }
}
