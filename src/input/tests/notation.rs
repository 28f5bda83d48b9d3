//! Ranges, thousands and matrices as datasheets and MATLAB write them.

use super::numbers::value_of;
use super::*;

fn with_parameter(value: &str) -> String {
    file_with(&format!("domain: s | tf: x/s | parameters: |   x: {value}"))
}

fn with_hardware(key: &str) -> String {
    format!(
        "plant: {{domain: z, tf: 1/z, sample_time: 1}}\nimplementation:\n  word_bits: 16\n  {key}"
    )
}

#[test]
fn a_range_is_never_taken_for_arithmetic() {
    for range in [
        "8 - 12",
        "8-12",
        "8 – 12",
        "8–12",
        "8 to 12",
        "8..12",
        "8 ... 12",
        "8 ~ 12",
        "8 - 12 ± 1%",
    ] {
        assert_refused(&with_parameter(range), "{min: 8, max: 12}");
    }
    for range in
        ["8/10/12", "8 - 10 - 12", "10 + 0.2/-0.1", "10 +20% -10%", "10 + - 2", "10 (8-12)"]
    {
        assert_refused(&with_parameter(range), "could be a range or a formula");
    }
    assert_refused(&with_parameter("8 - 12"), "write `-4`");
    assert_refused(&with_parameter("-8 - -12"), "a range or a difference");
    for (keys, expected) in [
        ("tf: x/s | parameters: {x: 8 - 12 V, V: 2}", "{min: 8 V, max: 12 V}"),
        ("tf: 1/s | delay: 10 - 20 ms", "{min: 10 ms, max: 20 ms}"),
        ("num: [k] | den: [1, 8 - 12] | parameters: {k: 1}", "name a parameter"),
        ("poles: [-12 - -8] | gain: 1", "name a parameter"),
    ] {
        assert_refused(&file_with(&format!("domain: s | {keys}")), expected);
    }
}

#[test]
fn arithmetic_that_is_no_range_is_read() {
    let formulas = ["1 - 0.02", "(8 - 12)", "1/60/1000", "1 - m", "1e-3", "2*10 - 3"];
    assert_eq!(formulas.map(value_of), numbers("0.98 -4 1/60000 -1 0.001 17")[..]);
    assert_eq!(monic(&plant("domain: s | tf: 1/(s + 8 - 12)"), ""), transfer("0 1", "1 -4"));
}

#[test]
fn the_range_of_a_signal_may_have_units() {
    for (text, expected) in [
        ("±12 V", "-12 12"),
        ("+/-500mA", "-0.5 0.5"),
        ("[0, 3.3V]", "0 3.3"),
        ("[0, 3.3 V]", "0 3.3"),
        ("[-2 N m 2 N m]", "-2 2"),
        ("{min: 4 mA, max: 20 mA}", "0.004 0.02"),
        ("0 to 3.3 V", "0 3.3"),
        ("0–5V", "0 5"),
        ("-12..12", "-12 12"),
        ("[-12 - 5]", "-12 5"),
        ("[-12 -5]", "-12 -5"),
    ] {
        let signals = read(&with_hardware(&format!("actuator: {text}"))).implementation.signals;
        let range = signals.actuator.unwrap();
        assert_eq!([range.min, range.max], numbers(expected)[..], "{text}");
    }
    for adc in ["{step: 1 mV}", "{bits: 12, range: [0, 4.096V]}"] {
        let signals = read(&with_hardware(&format!("adc: {adc}"))).implementation.signals;
        assert_eq!([signals.adc_step.unwrap()], numbers("0.001")[..]);
    }
    for (text, expected) in [
        ("[4, 20 mA]", "each its unit"),
        ("4-20 mA", "each its unit"),
        ("[0, 100%]", "`100` if it is, or else `1`"),
        ("[0, 10 bar]", "`10` if it is, or else `1000000`"),
        ("[0, 50 m A]", "milli or metres"),
        ("[0, 3,3 V]", "decimal comma"),
        ("±90°", "plain number"),
    ] {
        assert_refused(&with_hardware(&format!("actuator: {text}")), expected);
    }
}

#[test]
fn a_comma_before_three_digits_may_separate_thousands() {
    for file in [
        with_parameter("1,000"),
        with_parameter("{value: 1,000}"),
        with_parameter("1,000 Ohm"),
        file_with("domain: s | tf: x/s | parameters: {x: 1,000}"),
        file_with("domain: s | tf: 1/(s + 1,000)"),
        file_with("domain: s | num: [1] | den: [1, 1,000]"),
        file_with("domain: s | tf: 1/s | delay: 1,000 ms"),
    ] {
        assert_refused(&file, "`1000`");
    }
    assert_refused(&with_parameter("1,000"), "`1.000`");
    assert!(!error(&with_parameter("0,125")).contains("thousands"));
}

#[test]
fn a_list_may_end_as_a_statement_does() {
    for den in
        ["[1 2 1];", "[1, 2, 1] ; # x", "[1 2 1]; % s^2", "{1, 2, 1}; // a", "[1 2 ...\n    1];"]
    {
        let plant = plant(&format!("domain: s | num: [1]; | den: {den}"));
        assert_eq!(monic(&plant, ""), transfer("0 0 1", "1 2 1"), "{den}");
    }
}

#[test]
fn the_lines_of_a_matrix_are_its_rows() {
    let with = |a: &str| format!("domain: s | a: {a} | b: [0\n    1] | c: [1\n    0]");
    for a in [
        "[0 1\n    -2 -3]",
        "[0, 1\n    -2, -3];",
        "[0 1;\n    -2 -3]",
        "[0\n    1; -2 -3]",
        "[\n    0 1\n    -2 -3\n  ]",
        "# 0 1 -2 -3\n    [0 1\n    -2 -3]",
        "|\n    0 1\n    -2 -3",
    ] {
        assert_eq!(monic(&plant(&with(a)), ""), transfer("0 0 1", "1 3 2"), "{a}");
    }
    assert_refused(&file_with(&with("[0 1\n    -2]")), "this row has 1");

    let sections = |rows: &str| {
        let file = format!("{}controller:\n  sections: {rows}", file_with("domain: z | tf: 1/z"));
        read(&file).given.unwrap()
    };
    assert_eq!(sections("[1 2 1\n    1 0 0.25]"), transfer("1 2 1", "1 0 0.25"));
    assert_eq!(sections("[1 2 1 1 0 0.25\n    2 0 0 1 0 0]"), transfer("2 4 2", "1 0 0.25"));
}

#[test]
fn the_lines_of_a_matrix_are_its_rows_in_state_space() {
    let yaml = |[a, b, k]: [&str; 3]| {
        format!(
            "plant:\n  domain: z\n  sample_time: 1\n  a: {a}\n  b: {b}\ncontroller:\n  k: {k}\n{WORD}"
        )
    };
    let ss = |[a, b, k]: [&str; 3]| format!("implementation <8,8>\nA = {a}\nB = {b}\nK = {k}\n");
    for inputs in [["[1 2; 3 4]", "[5 6; 7 8]", "[1 0; 2 3]"], ["[1 2; 3 4]", "[5; 6]", "[1; 2]"]] {
        let on_lines = inputs.map(|matrix| matrix.replace(';', "\n    "));
        let on_lines = on_lines.each_ref().map(String::as_str);
        let expected = read(&yaml(inputs)).state_space;
        assert_eq!(read(&yaml(on_lines)).state_space, expected);
        assert_eq!(read(&ss(on_lines)).state_space, expected);
    }
}
