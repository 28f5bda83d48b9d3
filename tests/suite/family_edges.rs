//! Families with an irrational end: a counterexample lies in the range that the file states.

use crate::support::{project_path, read, run_json};

const WORD: &str = "implementation: {int_bits: 8, frac_bits: 8}";

/// The problem that `with` makes holds at the limit `met`, though with no room, and is refuted at
/// the limit `missed`.
#[track_caller]
fn assert_edge(command: &str, with: impl Fn(&str) -> String, met: &str, missed: &str) {
    let code =
        |limit| run_json(&[command, "--engine", "native"], &format!("{}\n{WORD}", with(limit))).0;
    assert!([0, 3].contains(&code(met)), "{}", with(met));
    assert_eq!(code(missed), 1, "{}", with(missed));
}

#[test]
fn a_limit_that_is_just_met_at_an_irrational_end_is_not_refuted() {
    let case = read(project_path("tests/cases/field/witness_outside_the_family.yaml"));
    assert!([0, 3].contains(&run_json(&["verify", "--engine", "native"], &case).0));
    // The least gain at rest is 2, so the largest error is 1/(1 + 2·2).
    for model in [
        "tf: L/(s/sqrt(L) + 1), parameters: {L: {min: 2, value: 2, max: 3}}",
        "tf: 6/(s*sqrt(L) + L), parameters: {L: {min: 2, max: 3}}",
        "tf: L/(s + 1), sensor: 1/(sqrt(L)*s + 1), delay: 0.1 ± 10%, parameters: {L: 2.5 ± 20%}",
        "tf: k^2/(s + 1), parameters: {k: {min: sqrt(2), max: 3}}",
        "tf: w^2/(s + 1), parameters: {w: sqrt(2*L), L: {min: 1, max: 2}}",
    ] {
        let with = |limit: &str| {
            format!(
                "plant: {{domain: s, {model}, sample_time: 0.01}}\ncontroller: {{num: [2], den: [1]}}\n\
                 requirements: {{steady_state_error_percent: {limit}}}"
            )
        };
        assert_edge("verify", with, "20", "19.9999");
    }
}

#[test]
fn the_same_holds_in_state_space_and_for_a_proof_that_no_controller_exists() {
    // After one step the first state is L times the second, whatever the command is.
    for (command, controller) in [("verify", "controller: {k: [[0, 0]]}"), ("synth", "")] {
        let with = |bound: &str| {
            format!(
                "plant: {{domain: z, sample_time: 1, a: [[0, L], [0, 0]], b: [[0], [sqrt(L)]],\n  \
                 parameters: {{L: {{min: 1, max: 2}}}}}}\nsafety: {{initial: 1, states: {bound}}}\n{controller}"
            )
        };
        assert_edge(command, with, "2", "1.9999");
    }
}

#[test]
fn an_end_whose_root_is_rational_can_still_be_the_counterexample() {
    let plant = "plant: {domain: s, tf: sqrt(L)/(s - 1), parameters: {L: {min: 0, max: 2}}, sample_time: 1}";
    let (code, result) = run_json(&["synth", "--engine", "native"], &format!("{plant}\n{WORD}"));
    assert_eq!((code, &result["counterexample"]["parameters"]["sqrt(L)"]), (1, &"0".into()));
}
