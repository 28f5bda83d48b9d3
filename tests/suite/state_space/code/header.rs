//! What the header says, against figures worked out by hand and against the compiled C.

use regex::Regex;
use serde_json::{Value, json};

use crate::state_space::{Built, native};
use crate::support::{project_path, read, run_json};

/// x⁺ = a·x + b·u under u = −k·(x − r).
fn first_order(plant: &str, k: &str, implementation: &str) -> String {
    format!(
        "plant: {{domain: z, {plant}, sample_time: 1}}\ncontroller: {{k: {k}}}\n\
         implementation: {{word_bits: 16, {implementation}}}\n"
    )
}

fn words(built: &Built) -> String {
    let header = read(built.path("controller.h"));
    header.split_whitespace().filter(|word| *word != "*").collect::<Vec<_>>().join(" ")
}

fn number_after(start: &str, text: &str) -> f64 {
    let found = Regex::new(&format!(r"{}(-?\d[\d.]*(e-?\d+)?)", regex::escape(start))).unwrap();
    found.captures(text).unwrap_or_else(|| panic!("no `{start}` in {text}"))[1].parse().unwrap()
}

#[test]
fn the_noise_and_the_largest_reference_are_safe_and_near_the_truth() {
    // With a pole p = a − b·k ≥ 0, a load moves x by b/(1 − p), and an error in x by k times that,
    // which is g. A reference moves the command by k·(1 + g).
    for (plant, k, load_gain, slack) in [
        ("a: 0.5, b: 1", 0.25, 4.0 / 3.0, 1.1),
        ("a: 0.99999, b: 0.00004", 0.25, 2.0, 1.1),
        ("a: a, b: 0.0004, parameters: {a: {min: 0.999, max: 0.9999}}", 0.25, 2.0, 3.0),
    ] {
        let hardware =
            "adc: {step: 0.02}, dac: {step: 0.004}, actuator: [-1, 2], reference: [-9, 9]";
        let built = Built::new("verify", &first_order(plant, &k.to_string(), hardware));
        let (adc, dac) = (0.01 * k * load_gain, 0.002 * load_gain);
        let command_gain = k * (1.0 + k * load_gain);
        let largest = (1.0 - 0.002 - k * dac) / command_gain - 0.01;
        let (signals, header) = (&built.result["signals"], words(&built));
        let stated = |value: &Value| value.as_f64().unwrap();
        for (bound, truth) in [
            (stated(&signals["noise"]["adc"]), adc),
            (stated(&signals["noise"]["dac"]), dac),
            (number_after("moves x[0] by at most ", &header), adc + dac),
            (largest, stated(&signals["largest_reference"])),
            (largest, number_after("no reference exceeds ", &header)),
        ] {
            assert!(truth <= bound && bound <= slack * truth, "{plant}: {bound} for {truth}");
        }
        assert_eq!(signals["reference_fits"], false);
        assert!(built.result["warnings"].to_string().contains("the stated reference reaches 9"));

        // The quicker test must be safe too, and neither may leave out a part of the family.
        let mut certificate: Value =
            serde_json::from_str(&read(built.path("certificate.json"))).unwrap();
        assert_eq!(certificate["claims"][1]["claim"], "gains");
        certificate["claims"][1]["cover"] = "0 .".into();
        assert_eq!(run_json(&["check"], &certificate.to_string()).0, 1);
        if !plant.contains("parameters") {
            certificate["claims"][1] = json!({"claim": "rough_gains", "cover": "."});
            let (code, audit) = run_json(&["check"], &certificate.to_string());
            assert!(
                code == 0
                    && number_after("moves x[0] by at most ", &audit.to_string()) >= adc + dac
            );
        }
    }
}

#[test]
fn a_range_that_leaves_no_room_about_zero_gets_a_warning() {
    for (hardware, warning) in [
        ("actuator: [10, 100]", "the actuator range [10, 100] of u[0] excludes zero"),
        ("dac: {bits: 12, range: [1, 5]}", "the dac range [1, 5] of u[0] excludes zero"),
        ("adc: {bits: 12, range: [-20, -4]}", "the adc range [-20, -4] of x[0] excludes zero"),
        ("actuator: [0, 100]", "may reach the commands' limits at any reference"),
        ("actuator: [-1, 1], adc: {step: 16}", "may reach the commands' limits at any reference"),
    ] {
        let result = native("verify", &first_order("a: 0.5, b: 1", "0.25", hardware));
        assert_eq!(result["signals"]["largest_reference"], 0.0, "{hardware}");
        assert!(result["warnings"].to_string().contains(warning), "{}", result["warnings"]);
    }
    let fitting = first_order("a: 0.5, b: 1", "0.25", "actuator: [-1, 1], reference: [-2, 2]");
    assert_eq!(native("verify", &fitting)["warnings"], json!([]));
}

#[test]
fn it_states_each_requirement_and_what_it_takes_for_granted() {
    let problem = first_order("a: 1, b: 1", "0.5", "adc: {bits: 8, range: [-4, 4]}")
        + "requirements: {pole_radius: 0.6, gain_margin_db: 6, phase_margin_deg: 45}\nsafety: {initial: 1}";
    let header = words(&Built::new("verify", &problem));
    for part in [
        "every 1 s",
        "inside the radius 0.6",
        "up to 6 dB",
        "up to 45 degrees",
        "parameters that stay constant",
        "samples are evenly spaced",
        "ADC of x[0] rounds to the nearest multiple of 0.03125, from -4 to 4",
        "initial box has x[0] from -1 to 1",
    ] {
        assert!(header.contains(part), "no `{part}` in {header}");
    }
}

#[test]
fn an_input_counts_in_full_up_to_its_stated_size_and_a_command_stops_at_its_limits() {
    for (sums, actuator) in
        [(32, ""), (64, ""), (32, ", actuator: [-1, 2]"), (64, ", actuator: [-1, 2]")]
    {
        let hardware = format!("accumulator_bits: {sums}{actuator}");
        let built = Built::new("verify", &first_order("a: 0.5, b: 1", "0.3", &hardware));
        built.compile("drive_arrays");
        let header = words(&built);
        let [input, output] = ["INPUT", "OUTPUT"]
            .map(|side| number_after(&format!("{side}_0_FRAC_BITS ("), &header).exp2());
        let [min, max] =
            ["MIN", "MAX"].map(|end| number_after(&format!("OUTPUT_0_{end} ("), &header));
        assert!(actuator.is_empty() || [min, max] == [-output, 2.0 * output]);
        let source = read(built.path("controller.c"));
        let gain = number_after("/* ", &source[source.find("#define K_0_0").unwrap()..]);
        assert!((gain - 0.3).abs() < 1e-5);

        let size = (number_after("x[0], up to ", &header) * input).floor();
        let pairs = [(size, 0.0), (0.0, size), (size, size - input), (-size, -size), (input, 0.0)];
        let text =
            pairs.iter().map(|(reference, measurement)| format!("{reference} {measurement} "));
        for ((reference, measurement), command) in
            pairs.iter().zip(built.numbers("drive_arrays", &[], text.collect()))
        {
            let expected = (gain * (reference - measurement) / input * output).clamp(min, max);
            assert!(
                (command - expected).abs() < 3.0 + 1e-8 * expected.abs(),
                "{hardware}: {command} {expected}"
            );
        }
    }
}

#[test]
fn a_certificate_with_no_bound_on_rounding_holds_with_a_warning() {
    let certificate = read(project_path("tests/cases/certificates/format2_state_space.json"));
    let (code, audit) = run_json(&["check"], &certificate);
    assert_eq!(code, 0);
    assert!(audit["warnings"].to_string().contains("does not bound what the code's rounding does"));
    assert!(!audit["claims"].to_string().contains("limit cycles"));
}
