//! Verdicts that follow from a calculation by hand, and certificates.

use serde_json::{Value, json};

use super::{Built, benchmark, in_z, native};
use crate::support::{dssynth, problems_in, read, run, run_json};

fn verdict_with(problem: &str, limit: &str) -> Value {
    native("verify", &problem.replace("LIMIT", limit))
}

/// `problem` is proved with `holds` for its LIMIT, and refuted with `fails`.
#[track_caller]
fn decides(problem: &str, holds: &str, fails: &str, breaks: &str) -> Value {
    let (proved, refuted) = (verdict_with(problem, holds), verdict_with(problem, fails));
    assert_eq!(proved["verdict"], "proved", "{proved:#}");
    assert_eq!(refuted["counterexample"]["breaks"], breaks, "{refuted:#}");
    refuted["counterexample"].clone()
}

#[test]
fn a_late_peak_is_found_though_every_pole_is_real() {
    // x₀ = 0.5·0.9ᵏ + 5·(0.9ᵏ − 0.8ᵏ) is 1.5605 at step 4, and at most 1.6123, at step 6.
    let problem = in_z(
        "a: [[0.9, 1], [0, 0.8]], b: [0, 1]",
        "controller: {k: [0, 0]}\nsafety: {initial: 0.5, states: LIMIT}",
    );
    let found = decides(&problem, "1.6123", "1.5", "safety");
    assert_eq!((&found["step"], &found["signal"]), (&json!(4), &json!("x[0]")));
    assert!((found["value"].as_f64().unwrap().abs() - 1.56055).abs() < 1e-9);
    assert_eq!(verdict_with(&problem, "1.6122")["counterexample"]["step"], 6);

    let replay = run(dssynth()
        .args(["simulate", "-", "--counterexample"])
        .write_stdin(problem.replace("LIMIT", "1.5")));
    let x: f64 = replay.stdout.lines().nth(5).unwrap().split(',').nth(4).unwrap().parse().unwrap();
    assert!((x - found["value"].as_f64().unwrap()).abs() < 1e-9);
}

#[test]
fn a_bound_may_be_reached_but_not_passed() {
    let problem = in_z(
        "a: [[0.5, 0], [3, 0]], b: [1, 0]",
        "controller: {k: [0.25, 0]}\nsafety: {initial: 0.1, states: [0.1, LIMIT]}",
    );
    decides(&problem, "0.3", "0.29999999999999999999", "safety");
}

#[test]
fn a_range_is_not_taken_for_its_radius() {
    // From [0, 1], x is −0.5·x₀ at step 1, and the command is −x.
    let problem = in_z(
        "a: 0.5, b: 1",
        "controller: {k: 1}\nsafety: {initial: [[0, 1]], states: [[LIMIT, 1]], inputs: [[-1.01, 0.51]]}",
    );
    decides(&problem, "-0.51", "-0.49", "safety");
}

#[test]
fn a_converter_s_step_counts_against_the_bounds() {
    // The gain cancels the plant, so what is left of the state is half a step of the ADC.
    let problem = in_z("a: 1, b: 1", "controller: {k: 1}\nsafety: {initial: 0.01, states: LIMIT}");
    let problem = problem.replace("frac_bits: 8", "frac_bits: 8, adc: {step: 0.1}");
    assert_eq!(verdict_with(&problem, "0.051")["verdict"], "proved");
    assert_eq!(verdict_with(&problem, "0.049")["verdict"], "unknown");
}

#[test]
fn a_failure_well_inside_the_box_of_parameters_is_found() {
    // The pole is LIMIT − (p − 0.37)², which is small at both ends of p.
    let plant = "a: [[LIMIT - (p - 0.37)^2]], b: 1, parameters: {p: {min: 0, max: 1}}";
    decides(&in_z(plant, "controller: {k: 0}"), "0.9999", "1.0001", "stability");
    let safety = "controller: {k: [0, 0]}\nsafety: {initial: [0, 1], states: [1, 1]}";
    let plant =
        "a: [[0, LIMIT - (p - 0.37)^2], [0, 0]], b: [1, 0], parameters: {p: {min: 0, max: 1}}";
    decides(&in_z(plant, safety), "0.9999", "1.0001", "safety");
}

#[test]
fn a_continuous_family_is_judged_after_sampling() {
    // The pole is e^(aT) − 2·(e^(aT) − 1)/a, which is 0.894829 at a = 1.
    let problem = "plant: {domain: s, a: a, b: 1, parameters: {a: {min: 0.5, max: 1}}, sample_time: 0.1}\n\
                   controller: {k: 2}\nimplementation: {word_bits: 8}\nrequirements: {pole_radius: LIMIT}";
    decides(problem, "0.8949", "0.8948", "pole_radius");
    // Without feedback on the position, it rests anywhere.
    let drifting = problem
        .replace("a: a, b: 1", "a: [[0, 1], [0, -a]], b: [0, 1]")
        .replace("k: 2", "k: [0, 1]");
    assert_eq!(verdict_with(&drifting, "1")["counterexample"]["breaks"], "stability");
}

#[test]
fn margins_are_taken_one_loop_at_a_time() {
    // L = k/(z − 1) has a gain margin of 2/k, and a phase margin of 90° − asin(k/2).
    let problem = |key| {
        in_z(
            "a: [[1, 0], [0, 1]], b: [[1, 0], [0, 1]]",
            &format!("controller: {{k: [[0.5, 0], [0, 1]]}}\nrequirements: {{{key}: LIMIT}}"),
        )
    };
    decides(&problem("gain_margin_db"), "6", "6.05", "gain_margin_db");
    decides(&problem("phase_margin_deg"), "59.8", "60.2", "phase_margin_deg");
    let first = &verdict_with(&problem("gain_margin_db"), "3")["margins"]["inputs"][0];
    assert!((first["gain_margin"].as_f64().unwrap() - 4.0).abs() < 1e-6);
    assert!((first["phase_margin_deg"].as_f64().unwrap() - 75.522_488).abs() < 1e-4);
}

#[test]
fn a_leaking_integrator_and_a_hidden_mode_are_refuted() {
    let leaking = in_z(
        "a: 0.5, b: 1, c: 1",
        "controller: {structure: observer, integrate: [0], a: LIMIT, b: 1, c: -0.125}",
    );
    decides(&leaking, "1", "0.99609375", "integrate");
    let hidden = in_z(
        "a: [[0.5, 0], [0, LIMIT]], b: [1, 0], c: [1, 0]",
        "controller: {structure: observer, d: -0.25}",
    );
    decides(&hidden, "0.999", "1", "stability");
}

#[test]
fn synth_refutes_only_with_a_reason() {
    let two = "a: [[0.5, 0], [0, 1.1]], b: [1, 1]";
    let mut cases = vec![
        (
            in_z("a: [[0.5, 0], [0, 1.1]], b: [1, 0]", "controller: {structure: state_feedback}"),
            "no input reaches",
        ),
        (
            in_z(&format!("{two}, c: [1, 0]"), "controller: {structure: observer}"),
            "no output shows",
        ),
        (in_z(two, "controller: {integrate: [0, 1]}"), "cannot hold each output"),
        (
            in_z("a: 1.1, b: 1", "safety: {initial: 1, states: 5, inputs: 0.09}"),
            "whatever the commands do",
        ),
        // Each state alone can be held, but one command cannot move them opposite ways.
        (
            in_z(
                "a: [[1.2, 0], [0, 1.1]], b: [1, 1]",
                "safety: {initial: 1, states: 2, inputs: 9}",
            ),
            "some state passes",
        ),
        (benchmark("safety_impossible/invpendulum_cartpos"), "before the input can reach it"),
    ];
    cases.extend(
        problems_in("benchmarks/safety_impossible")
            .iter()
            .map(|path| (read(path), "is past its bound at step")),
    );
    for (problem, reason) in cases {
        let result = native("synth", &problem);
        assert_eq!(result["verdict"], "refuted", "{problem}");
        assert!(result["reason"].as_str().unwrap().contains(reason), "{}", result["reason"]);
    }
}

#[test]
fn a_certificate_holds_until_anything_that_matters_is_changed() {
    let built = Built::new("synth", &benchmark("state_space/two_mass_drive"));
    assert_eq!(run(dssynth().arg("check").arg(built.folder.path())).code, 0);
    for row in built.result["safety"].as_array().unwrap() {
        let [found, proved, limit] =
            ["worst_value", "proved_bound", "limit"].map(|key| row[key][1].as_f64().unwrap());
        assert!(found <= proved && proved <= limit, "{row}");
    }
    assert_eq!(
        native("verify", &read(built.path("controller.yaml")))["exact"],
        built.result["exact"]
    );

    let certificate: Value = serde_json::from_str(&read(built.path("certificate.json"))).unwrap();
    for (place, value) in [
        ("/problem/safety/states/1", json!(["-0.006", "0.006"])),
        ("/problem/safety/initial/0", json!(["-4", "4"])),
        ("/problem/plants/0/parameters/0/min", json!("0.0001")),
        ("/problem/adc/0/step", json!("5")),
        ("/problem/saturation/0", json!(["-1", "1"])),
        ("/problem/integrate/0", json!(1)),
        ("/controller/k/0/0/stored", json!(-20000)),
        ("/controller/k/0/0/stored", json!(1 << 15)),
        ("/controller/f/0/3", json!({"stored": -1, "frac_bits": 20})),
        ("/code/frac_bits/0", json!(40)),
        ("/code/frac_bits/4", json!(-3)),
        ("/claims/0/cover", json!("0 .")),
        ("/claims/1/claim", json!("poles")),
        ("/claims", json!([])),
    ] {
        let mut forged = certificate.clone();
        *forged.pointer_mut(place).unwrap() = value;
        assert_eq!(run_json(&["check"], &forged.to_string()).0, 1, "{place}");
    }
}

#[test]
fn an_escape_that_a_clipped_measurement_prevents_is_no_counterexample() {
    // Unclipped, x goes from 1 to −0.9 under a command of −1.4. But the ADC reads 0.5 at most, so
    // the command stays within 0.7, and x above −0.45.
    for limits in ["states: [[-0.8, 1]]", "inputs: [1]"] {
        let rest = format!("controller: {{k: 1.4}}\nsafety: {{initial: [[0, 1]], {limits}}}");
        let verdict = |range: f64| {
            let adc = format!("frac_bits: 8, adc: {{bits: 16, range: [-{range}, {range}]}}");
            let problem = in_z("a: 0.5, b: 1", &rest).replace("frac_bits: 8", &adc);
            native("verify", &problem)["verdict"].clone()
        };
        assert_eq!([verdict(2.0), verdict(0.5)], ["refuted", "unknown"], "{limits}");
    }
}

#[test]
fn a_certificate_cannot_claim_a_narrower_accumulator_than_its_sums_have() {
    let problem = in_z("a: 0.5, b: 1", "controller: {k: 0.25}");
    let problem = problem.replace("frac_bits: 8", "frac_bits: 8, accumulator_bits: 32");
    let built = Built::new("verify", &problem);
    let mut certificate: Value =
        serde_json::from_str(&read(built.path("certificate.json"))).unwrap();
    for (bits, code) in [(32, 0), (31, 1), (16, 1)] {
        *certificate.pointer_mut("/problem/implementation/accumulator_bits").unwrap() = bits.into();
        assert_eq!(run_json(&["check"], &certificate.to_string()).0, code, "{bits}");
    }
}

#[test]
fn a_shorter_word_is_not_called_impossible_while_its_point_could_move() {
    // The state keeps its box for gains from 5 to 7. A word of 4 bits holds 6, but not with a fraction.
    let problem = in_z("a: 6, b: 1", "safety: {initial: 1, states: 1}");
    let (_, result) = run_json(&["synth", "--engine", "native", "--min-word"], &problem);
    let search = &result["min_word"];
    assert!(search["bits"].as_u64().unwrap() > 4, "{search}");
    assert!(search["reason"].as_str().unwrap().contains("with gains in"), "{search}");
    assert_eq!(search["shorter_is_impossible"], false);
    let whole = problem.replace("int_bits: 8, frac_bits: 8", "int_bits: 4, frac_bits: 0");
    assert_eq!(native("synth", &whole)["verdict"], "proved");
}
