//! `check` trusts nothing in a certificate.

use dssynth::{Engine, Options, Problem, Verdict};
use serde_json::{Value, json};

use crate::support::{dssynth, project_path, read, run};
use crate::verdicts::{characteristic, exact, is_stable};

/// The loop k/(z − 1) for k from 1 to 1.5. At k = 1.5 the pole is −0.5, the sensitivity peak 4, the
/// margins 2.499 dB and 41.41°, the overshoot 50% and the settling time 6 s.
const WITH_REQUIREMENTS: &str = "
plant: {domain: z, num: [1], den: [1, -1], sample_time: 1, uncertainty: {num: 20%}}
controller: {num: [1.25], den: [1]}
implementation: {int_bits: 4, frac_bits: 4}
requirements: {pole_radius: 0.6, sensitivity_peak: 5, gain_margin_db: 2, phase_margin_deg: 35,
  overshoot_percent: 60, settling_time: 9, steady_state_error_percent: 0}";

/// The same loop for k from 0.5 to 0.75, which is quicker to check. It settles within 6 s.
const GENTLE: &str = "
plant: {domain: z, num: [1], den: [1, -1], sample_time: 1, uncertainty: {num: 20%}}
controller: {num: [0.625], den: [1]}
implementation: {int_bits: 4, frac_bits: 4}
requirements: {pole_radius: 0.6, sensitivity_peak: 2, gain_margin_db: 6, phase_margin_deg: 60,
  settling_time: 9, steady_state_error_percent: 0}";

fn certificate(problem: &str) -> Value {
    let mut options = Options::default();
    options.engine = Engine::Native;
    let outcome = dssynth::verify(&Problem::parse(problem).unwrap(), &options).unwrap();
    serde_json::from_str(&outcome.certificate().unwrap()).unwrap()
}

fn holds(certificate: &Value) -> bool {
    let audit = dssynth::check(&certificate.to_string(), &Options::default()).unwrap();
    assert_ne!(audit.verdict, Verdict::Unknown);
    audit.verdict == Verdict::Proved
}

fn changed(certificate: &Value, pointer: &str, value: Value) -> Value {
    let mut changed = certificate.clone();
    *changed.pointer_mut(pointer).unwrap_or_else(|| panic!("no {pointer}")) = value;
    changed
}

/// The JSON pointer of every number and string under `value`.
pub fn leaves(value: &Value, at: &str) -> Vec<String> {
    let below = |key: String, inner: &Value| leaves(inner, &format!("{at}/{key}"));
    match value {
        Value::Object(map) => {
            map.iter().flat_map(|(key, inner)| below(key.clone(), inner)).collect()
        }
        Value::Array(list) => {
            (0..).zip(list).flat_map(|(i, inner)| below(i.to_string(), inner)).collect()
        }
        _ => vec![at.into()],
    }
}

#[test]
fn certificates_of_every_released_format_still_hold() {
    let folder = project_path("tests/cases/certificates");
    let files: Vec<_> = std::fs::read_dir(folder).unwrap().map(|e| e.unwrap().path()).collect();
    assert!(!files.is_empty());
    for file in files {
        let finished = run(dssynth().arg("check").arg(&file).env("DSSYNTH_CBMC", "/absent"));
        assert_eq!(finished.code, 0, "{}: {}", file.display(), finished.stdout);
    }
}

#[test]
fn no_change_that_makes_the_loop_unstable_is_accepted() {
    let mut original =
        certificate(&read(project_path("tests/cases/verify/satellite_rounded_to_nearest.yaml")));
    // Without the section on the code, the claim of stability has to do the refusing.
    original.as_object_mut().unwrap().remove("code");
    assert!(holds(&original));
    let mut rng = fastrand::Rng::with_seed(7);
    let mut unstable = 0;
    for _ in 0..300 {
        let mut mutant = original.clone();
        let side = ["num", "den"][rng.usize(..2)];
        let stored = &mut mutant["controller"][side][rng.usize(..3)];
        *stored = json!(stored.as_i64().unwrap() + rng.i64(-8..=8));
        if rng.bool() {
            let hundredths = f64::from(rng.i32(-215..-185));
            mutant["problem"]["plants"][0]["den"][1] = json!((hundredths / 100.0).to_string());
        }
        let sides = |at: &Value| ["num", "den"].map(|side| exact(&at[side]));
        let (c, g) = (sides(&mutant["controller"]), sides(&mutant["problem"]["plants"][0]));
        if !is_stable(&characteristic([&c[0], &c[1]], [&g[0], &g[1]])) {
            assert!(!holds(&mutant), "{mutant}");
            unstable += 1;
        }
    }
    assert!(unstable > 100);
}

#[test]
fn no_bound_or_limit_better_than_the_truth_is_accepted() {
    let original = certificate(WITH_REQUIREMENTS);
    assert!(holds(&original));
    let bounds = leaves(&original, "");
    for (key, false_value) in [
        ("pole_radius", "0.499"),
        ("sensitivity_peak", "3.99"),
        ("gain_margin_db", "2.51"),
        ("phase_margin_deg", "41.5"),
        ("overshoot_percent", "49.9"),
        ("settling_time", "5.9"),
    ] {
        let places: Vec<_> = bounds.iter().filter(|pointer| pointer.ends_with(key)).collect();
        assert_eq!(places.len(), 2, "{key} stands in the problem and in a claim");
        let mut both = original.clone();
        for pointer in places {
            assert!(!holds(&changed(&original, pointer, json!(false_value))), "{pointer}");
            both = changed(&both, pointer, json!(false_value));
        }
        assert!(!holds(&both), "{key}");
    }
    assert!(!holds(&changed(&original, "/problem/plants/0/parameters/0/max", json!("1.4"))));
    // As a bare number this would pass through a double, and so become the integrator again.
    let bare = original.to_string().replace(r#""-1""#, "-1.00000000000000001");
    assert_eq!(dssynth::check(&bare, &Options::default()).unwrap().verdict, Verdict::Refuted);
    assert!(!holds(&changed(&original, "/controller/frac_bits", json!(5))));
    assert!(!holds(&changed(&original, "/code/bounds/noise", json!("1e-9"))));
}

#[test]
fn no_claim_step_or_move_can_be_left_out() {
    let original = certificate(GENTLE);
    let without = |pointer: &str, index: usize| {
        let mut list = original.pointer(pointer).unwrap().as_array().unwrap().clone();
        list.remove(index);
        changed(&original, pointer, list.into())
    };
    for (i, claim) in original["claims"].as_array().unwrap().iter().enumerate() {
        assert!(!holds(&without("/claims", i)), "{claim}");
        for j in 0..claim["cover"].as_array().unwrap().len() {
            assert!(!holds(&without(&format!("/claims/{i}/cover"), j)), "{claim}");
        }
    }
    for pointer in leaves(&original, "").iter().filter(|pointer| pointer.ends_with("moves")) {
        let moves: Vec<_> =
            original.pointer(pointer).unwrap().as_str().unwrap().split(' ').collect();
        for i in 0..moves.len() {
            let rest = [&moves[..i], &moves[i + 1..]].concat().join(" ");
            assert!(!holds(&changed(&original, pointer, json!(rest))), "{pointer}");
            let zeroed = [&moves[..i], &["0,0"], &moves[i + 1..]].concat().join(" ");
            assert!(!holds(&changed(&original, pointer, json!(zeroed))), "{pointer}");
        }
    }
}

fn odd_values(original: &Value) -> Vec<Value> {
    let near = original.as_i64().into_iter().flat_map(|n| [n - 8, n - 1, n + 1, n + 8]);
    let odd = json!([0, 1, -1, u64::MAX, "0", "-1e900", "1e-9", "1000", null]);
    near.map(Value::from).chain(odd.as_array().unwrap().iter().cloned()).collect()
}

#[test]
fn no_value_in_the_evidence_rescues_a_false_claim() {
    let original = certificate(GENTLE);
    let places = leaves(&original, "").into_iter().filter(|at| at.ends_with("settling_time"));
    let false_claim = places.fold(original, |so_far, at| changed(&so_far, &at, json!("5")));
    for pointer in leaves(&false_claim["claims"], "/claims") {
        for value in odd_values(false_claim.pointer(&pointer).unwrap()) {
            assert!(!holds(&changed(&false_claim, &pointer, value)), "{pointer}");
        }
    }
}

#[test]
fn whatever_is_changed_in_the_code_section_what_is_accepted_is_true() {
    // The path from the ADC to the output is k/(z − 1 + k), of ℓ₁ norm 1, and that from the
    // reference to the command is 0.625·(z − 1)/(z − 1 + k), of norm 1.25.
    let is_true = |code: &Value| {
        let bits = |signal: &str, key: &str| code["arithmetic"][signal][key].as_f64().unwrap();
        let claimed = |key: &str| code["bounds"][key].as_str().unwrap().parse::<f64>().unwrap();
        let word = |signal| bits(signal, "int_bits") + bits(signal, "frac_bits");
        claimed("noise") >= (-1.0 - bits("input", "frac_bits")).exp2()
            && 1.25 * claimed("largest_reference") <= (bits("output", "int_bits") - 1.0).exp2()
            && code["accumulator_bits"].as_f64().unwrap() >= word("input").max(word("output"))
    };
    let original = certificate(GENTLE);
    assert!(holds(&original) && is_true(&original["code"]));
    let (mut accepted, mut refused) = (0, 0);
    for pointer in leaves(&original["code"], "/code") {
        for value in odd_values(original.pointer(&pointer).unwrap()) {
            let mutant = changed(&original, &pointer, value);
            if holds(&mutant) {
                assert!(is_true(&mutant["code"]), "{pointer}: {}", mutant["code"]);
                accepted += 1;
            } else {
                refused += 1;
            }
        }
    }
    assert!(accepted > 5 && refused > 50, "{accepted} accepted, {refused} refused");
}

#[test]
fn no_value_in_the_problem_crashes_the_check_or_loses_its_plant() {
    let original = certificate(GENTLE);
    for pointer in leaves(&original["problem"], "/problem") {
        for value in odd_values(original.pointer(&pointer).unwrap()) {
            let mutant = changed(&original, &pointer, value.clone());
            let is_harmless = mutant == original || !pointer.contains("/plants/");
            assert!(!holds(&mutant) || is_harmless, "{pointer} = {value}");
        }
    }
}

fn stored(name: &str) -> Value {
    serde_json::from_str(&read(project_path(&format!("tests/cases/certificates/{name}.json"))))
        .unwrap()
}

#[test]
fn a_key_that_is_repeated_or_unknown_is_refused_wherever_it_stands() {
    for original in [certificate(GENTLE), stored("format1_spring")] {
        let text = original.to_string();
        for (at, _) in text.match_indices("{\"") {
            let (before, after) = text.split_at(at + 1);
            let key = after.split('"').nth(1).unwrap();
            for extra in [format!("\"{key}\":\"1\","), "\"Controller\":{\"num\":[7]},".into()] {
                let forged = format!("{before}{extra}{after}");
                let audit = dssynth::check(&forged, &Options::default()).unwrap();
                assert_eq!(audit.verdict, Verdict::Refuted, "{forged}");
            }
        }
    }
}

#[test]
fn a_forged_certificate_does_not_hold() {
    for name in ["plant_hidden_in_a_key", "second_controller", "gain_limit_of_zero"] {
        let file = project_path(&format!("tests/cases/forged/{name}.json"));
        assert_eq!(run(dssynth().arg("check").arg(file)).code, 1, "{name}");
    }
}

#[test]
fn check_prints_the_plant_the_tolerances_and_the_controller() {
    let audit = dssynth::check(&certificate(WITH_REQUIREMENTS).to_string(), &Options::default());
    let text = audit.unwrap().to_string();
    for line in ["(num[0]) / (z - 1)", "num[0] from 0.8 to 1.2", "(1.25) / (1)"] {
        assert!(text.contains(line), "{text}");
    }
}

#[test]
fn a_certificate_holds_a_root_a_sensor_and_a_delay_with_a_tolerance() {
    assert!(holds(&certificate(
        "plant: {domain: s, tf: delay/(sqrt(L)*s + 1), sensor: 1/(0.1*s + 1), sample_rate: 30 Hz,\n  \
         parameters: {delay: 1 ± 5%, L: 2 ± 10%}, delay: {min: 0.1, max: 0.15}}\n\
         controller: {num: [0.25], den: [1]}\nimplementation: {int_bits: 4, frac_bits: 4}",
    )));
}

#[test]
fn format_1_is_proved_afresh_where_its_evidence_does_not_serve() {
    let mut bare = stored("format1_maglev");
    bare["claims"].as_array_mut().unwrap().iter_mut().for_each(|claim| claim["cover"] = json!([]));
    bare.as_object_mut().unwrap().remove("code");
    assert!(holds(&bare));
    // The plant is unstable, so it needs feedback of more than a trace.
    assert!(!holds(&changed(&bare, "/controller/num", json!([1]))));
    // A loop without feedthrough has a sensitivity of 1 at infinity.
    let bounds = leaves(&bare["claims"], "/claims");
    let peak = bounds.iter().find(|at| at.ends_with("sensitivity_peak")).unwrap();
    assert!(!holds(&changed(&bare, peak, json!("0.99"))));
    assert!(!holds(&changed(&bare, "/claims", json!([bare["claims"][0]]))));
}

#[test]
fn an_old_certificate_of_an_algebraic_loop_holds_and_says_so() {
    let text = stored("format1_algebraic_loop").to_string();
    let audit = dssynth::check(&text, &Options::default()).unwrap();
    assert_eq!(audit.verdict, Verdict::Proved);
    assert!(audit.warnings[0].contains("algebraic"), "{audit}");
}

#[test]
fn the_checker_alone_gives_the_same_answers() {
    let alone = |certificate: &Value| {
        let mut command = assert_cmd::Command::new(env!("CARGO_BIN_EXE_dssynth-check"));
        run(command.arg("-").write_stdin(certificate.to_string()))
    };
    let original = certificate(GENTLE);
    let whole = run(dssynth().args(["check", "-"]).write_stdin(original.to_string()));
    assert_eq!((alone(&original).code, alone(&original).stdout), (0, whole.stdout));
    assert_eq!(alone(&changed(&original, "/controller/num/0", json!(40))).code, 1);
    assert_eq!(alone(&json!({})).code, 2);
    assert!(alone(&stored("format1_spring")).stderr.contains("dssynth check"));
}

#[test]
fn a_family_too_wide_to_simulate_still_gets_a_bound_on_its_noise() {
    // Each coefficient moves the poles a long way, but together they cannot reach the circle.
    let certificate = certificate(
        "plant: {domain: z, sample_time: 1, num: [0.001, 0, 0, 0, 0], uncertainty: {num: 0.001, den: [0, 0.001, 0.001, 0.001, 0.001, 0.088]},\n  \
         den: [1, 0, 0, 0, 0, 0.9]}\n\
         controller: {num: [0.25], den: [1]}\nimplementation: {int_bits: 4, frac_bits: 4}",
    );
    assert!(certificate["code"]["bounds"]["noise"].is_string(), "{certificate}");
    assert!(holds(&certificate));
}

#[test]
fn the_exit_code_tells_a_false_certificate_from_a_file_that_is_none() {
    let code = |text: String| run(dssynth().args(["check", "-"]).write_stdin(text)).code;
    let original = certificate(GENTLE);
    assert_eq!(code(original.to_string()), 0);
    assert_eq!(code(changed(&original, "/controller/num/0", json!(40)).to_string()), 1);
    assert_eq!(code(changed(&original, "/format", json!(3)).to_string()), 2);
    assert_eq!(code(original.to_string()[..100].into()), 2);
    assert_eq!(code("{}".into()), 2);
}
