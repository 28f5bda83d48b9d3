//! Bad input is refused with its place, its cause and a fix.

use super::*;

#[test]
fn a_message_shows_the_line_and_marks_the_place() {
    let message = error(&file_with("domain: z | num: [1] | den: [1, -0,9998]"));
    let expected = "\
problem:4:12: plant.den: `-0,9998` is probably a decimal comma
  |
4 |   den: [1, -0,9998]
  |            ^^^^^^^
  |
  = help: write `-0.9998` for one number, or `-0, 9998` for two";
    assert_eq!(message, expected);
}

#[test]
fn a_bad_list_of_coefficients_is_refused() {
    for (den, expected) in [
        ("[1,-0,9998]", "decimal comma"),
        ("[1,0264]", "decimal comma"),
        ("[1 2,5]", "decimal comma"),
        ("[1; 2,5]", "decimal comma"),
        ("2,5", "decimal comma"),
        ("[1, 2 000]", "one entry or two"),
        ("[1, 2 k]", "one entry or two"),
        ("[1, k +0.6]", "one entry or two"),
        (r#"["1", "k\u00a0-0.5"]"#, "one entry or two"),
        ("\n  - 1\n  - k -0.5", "one entry or two"),
        ("[1 - 0.5]", "not a number"),
        ("[1, .nan]", ":4:12: plant.den: `.nan` is not a number"),
        ("[1, N/A]", "expected a number, found `N/A`"),
        ("[1, NaN]", "not a finite number"),
        ("[1, -.inf]", "not a number"),
        ("[1, 0x10]", "not a number"),
        ("[1, 1_000]", "not a number"),
        ("[1, 1/0]", "divides by zero"),
        ("[1, 1e1001]", "limit of ±1000"),
        ("[1, 1e999^2]", "limit of ±1000"),
        ("[1, k]", "under `parameters`"),
        ("[1, ~]", "found nothing"),
        ("[[1, 2]]", "found a list"),
        ("[]", "empty"),
        ("", "found nothing"),
        ("[0, 0]", "the denominator is zero"),
        ("[0, 1]", "improper"),
        ("[1, 2", "close the list"),
        ("!!python/tuple [1, 2", "not valid YAML"),
        ("!tag [1, 2]", "`!` tag"),
    ] {
        assert_refused(&file_with(&format!("domain: s | num: [1, 1] | den: {den}")), expected);
    }
}

#[test]
fn a_bad_expression_is_refused() {
    for (tf, expected) in [
        ("1/(s+1)(s+2)", ":3:14: plant.tf: it is unclear whether"),
        ("1/2s", "unclear"),
        ("1/(s+1", "expected an operator or `)`"),
        ("1/(s+1))", "parentheses match"),
        ("1/(s+0,5)", "decimal comma"),
        ("1/(s+1 000)", "write `*`"),
        ("1/s^2^3", "ambiguous"),
        ("1/s^0.5", "whole number"),
        ("1/s^m", "whole number"),
        ("1/s^65", "limit of 64"),
        ("1/(s-s)", "division by zero"),
        ("0/s", "the plant is zero"),
        ("s^2/(s+1)", "improper"),
        ("exp(2*s)/s", "minus sign"),
        ("1/(z+1)", "makes it `s`"),
        ("1/(ms+1)", "write `m*s`"),
        ("M/(m*s+1)", "both used"),
        ("1/((m-1)*s+1)", "can be zero"),
    ] {
        assert_refused(
            &file_with(&format!("domain: s | tf: {tf} | parameters: {{m: 2 ± 1}}")),
            expected,
        );
    }
}

#[test]
fn a_bad_plant_is_refused() {
    for (keys, expected) in [
        ("tf: 1/s", "plant: `domain` is missing"),
        ("domain: z^1 | tf: 1/z", "expected `s`, `z` or `z^-1`"),
        ("domain: s", "no model"),
        ("domain: s | num: [1]", "`den` is missing"),
        ("domain: s | tf: 1/s | num: [1]", "cannot be given together"),
        ("domain: s | tf: 1/s | uncertainty: 5%", "use `parameters`"),
        ("domain: s | tf: 1/s | TF: 2/s", "given twice"),
        ("domain: s | tf: 1/s | dealy: 1", "did you mean `delay`?"),
        ("domain: s | tf: 1/s | Ts: 1", "did you mean `sample_time`?"),
        ("domain: s | tf: 1/s | int_bits: 1", "under `implementation`"),
        ("domain: s | tf: 1/s | delay: -1", "zero or more"),
        ("domain: s | tf: 1/s | delay: 0,5", "write `0.5`"),
        ("domain: s | tf: 1/s | delay: 5 Hz", "not a unit"),
        ("domain: s | tf: 1/s | delay: 2000.01", "limit of 20000"),
        ("domain: z | tf: 1/z | delay: 0.15", "1.5 samples"),
        ("domain: z^-1 | num: [1] | den: [0, 1]", "improper"),
        ("domain: z^-1 | tf: z", "improper"),
        ("domain: s | tf: 1/s | parameters: {s: 1}", "rename"),
        ("domain: s | tf: k/s | parameters: {k: {min: 2, max: 1}}", "swap"),
        ("domain: s | tf: k/s | parameters: {k: {min: 1, max: 2, value: 3}}", "between"),
        ("domain: s | tf: k/s | parameters: {k: {value: 0,5}}", "decimal comma"),
        ("domain: s | tf: k/s | parameters: {k: [1, 2]}", "{min: 2, max: 4}"),
        ("domain: s | num: [1] | den: [1, 1] | uncertainty: 100%", "can be zero"),
        ("domain: s | num: [1] | den: [1, 1] | uncertainty: -5%", "zero or more"),
        ("domain: s | num: [1] | den: [1, 1] | uncertainty:", "found nothing"),
        ("domain: s | num: [1] | den: [1, 1] | uncertainty: {den: [5%]}", "1 tolerances for 2"),
        ("domain: s | a: [0 1] | b: [1] | c: [1]", "square"),
        ("domain: s | a: [0 1; 2] | b: [1] | c: [1]", "this row has 1"),
        ("domain: s | a: [0 1; 2 3] | b: [1 0; 0 1] | c: [1 0]", "several inputs or outputs"),
    ] {
        assert_refused(&file_with(keys), expected);
    }
}

#[test]
fn a_bad_section_is_refused() {
    let plant = "plant: {domain: s, tf: 1/s, sample_time: 1}\n";
    for (section, expected) in [
        ("requirement: {pole_radius: 0.9}", "did you mean `requirements`?"),
        ("requirements: {overshoot: 10}", "did you mean `overshoot_percent`?"),
        ("requirements: {pole_radius: 1.1}", "at most 1"),
        ("requirements: {pole_radius: }", "found nothing"),
        ("requirements: {sensitivity_peak: 6 Hz}", "not a unit"),
        ("controller: {order: 2, num_size: 3}", "together"),
        ("controller: {order: 1.5}", "whole number"),
        ("controller: {order: 1, structure: pid}", "needs 3"),
        ("controller: {num: [1, 0], den: [1]}", "not causal"),
        ("controller: {num: [1], den: [0]}", "zero"),
        ("plants: []", "together"),
        ("---\nname: second", "one problem to a file"),
    ] {
        assert_refused(&format!("{plant}{WORD}{section}"), expected);
    }
    for (keys, expected) in [
        ("frac_bits: 57", "65 bits is above the limit of 64"),
        ("frac_bits: 8, rounding: nearst", "did you mean `nearest`?"),
        ("frac_bits: 8, prefix: 'a;b'", "name in C"),
        ("frac_bits: 8, adc: {bits: 12}", "`range` is missing"),
        ("frac_bits: 8, actuator: [1, -1]", "lower end"),
        ("frac_bits: 8, actuator: 5", "±limit"),
    ] {
        assert_refused(&format!("{plant}implementation: {{int_bits: 8, {keys}}}"), expected);
    }
}

#[test]
fn plants_must_share_their_sample_time() {
    let plant = |time| format!("- domain: s\n  tf: 1/s\n  sample_time: {time}\n");
    let text = format!("plants:\n{}{}{WORD}", plant(1), plant(2));
    assert_refused(&text, "problem:7:16: plants[1].sample_time: differs");
}

#[test]
fn a_file_that_is_no_problem_is_refused() {
    assert_refused("", "empty");
    assert_refused("# only a comment\n", "empty");
    assert_refused("```yaml\nname: pasted\n```", "remove the lines that begin with ```");
    assert_refused("just words", "expected keys such as `plant:`");
    assert_refused("PK\u{3}\u{4}\0\0x", "not a text file");
}
