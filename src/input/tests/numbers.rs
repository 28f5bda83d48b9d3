//! Units, formulas, functions, dead time and the other ways to write a plant's parts.

use std::f64::consts::{E, PI};

use super::*;
use crate::kernel::numeric::ratio;

/// The exact value of a parameter that is written as `text`, beside a mass `m`.
#[track_caller]
pub fn value_of(text: &str) -> Rational {
    let plant = plant(&format!("domain: z | tf: x/(z + m) | parameters: {{m: 2, x: {text}}}"));
    monic(&plant, "").num[1].clone()
}

fn ranges(plant: &PlantModel) -> Vec<(&str, Vec<Rational>)> {
    let range =
        |p: &crate::kernel::model::Parameter| vec![p.min.clone(), p.nominal.clone(), p.max.clone()];
    plant.parameters.iter().map(|p| (p.name.as_str(), range(p))).collect()
}

#[test]
fn a_prefix_or_a_unit_gives_the_value_in_si() {
    for (text, expected) in [
        ("10 uH", "1e-5"),
        ("10u", "1e-5"),
        ("4.7 µF", "4.7e-6"),
        ("2.2e1nF", "2.2e-8"),
        ("4.7k", "4700"),
        ("4k7", "4700"),
        ("1 MOhm", "1e6"),
        ("18 mΩ", "0.018"),
        ("3 kg", "3"),
        ("3 mm", "0.003"),
        ("5 min", "300"),
        ("40%", "0.4"),
        ("-12 V", "-12"),
        ("100 N/m", "100"),
        ("3 N*s/m", "3"),
        ("35 g*cm^2", "3.5e-6"),
        ("45 mNm/A", "0.045"),
        ("2 V/us", "2e6"),
        ("4 kJ/(kg*K)", "4000"),
        ("20 kHz", "20000"),
        ("7 1/s", "7"),
    ] {
        assert_eq!([value_of(text)], numbers(expected)[..], "{text}");
    }
}

#[test]
fn what_could_mean_two_things_is_refused() {
    for (parameters, expected) in [
        ("x: 3 m", "milli or metres"),
        ("x: 2M", "SPICE"),
        ("x: 300 K", "kelvin"),
        ("x: 10 mhz", "letter case"),
        ("x: 3000 rpm", "3000*2*pi/60"),
        ("x: 2k, k: 3", "`2*k`"),
        ("x: 10 ± 2 uH", "each its unit"),
        ("x: {min: 10, max: 20 mH}", "each its unit"),
        ("x: 40% ± 5%", "`min` and `max`"),
        ("x: w0, w0: 1 kHz", "2*pi*1000"),
        ("x: y, y: 2*x", "depends on itself"),
        ("x: 2*y ± 5%, y: 1 ± 1%", "one more parameter"),
        ("x: sqrt(1 - y), y: 0.5 ± 1%", "products or ratios"),
        ("x: sqrt(y), y: 0 ± 1", "can be negative"),
        ("x: sqrt(-4)", "negative"),
        ("x: exp(y), y: 1 ± 1%", "exact number"),
    ] {
        let keys = format!("domain: s | tf: x/s | parameters: {{{parameters}}}");
        assert_refused(&file_with(&keys), expected);
    }
}

#[test]
fn advice_on_a_misplaced_prefix_keeps_its_size() {
    assert_refused(&file_with("domain: s | num: [1] | den: [10u, 1]"), "this is 0.00001");
    assert_refused(&file_with("domain: s | tf: 1/(10u*s + 1)"), "L: 10 uH");
}

#[test]
fn functions_agree_with_the_standard_library() {
    let found = ["2*pi*50", "π/m", "sqrt(2)", "exp(-3)", "e^(1)", "sin(1)", "cos(100)", "tan(0.5)"];
    let expected = [
        100.0 * PI,
        PI / 2.0,
        2f64.sqrt(),
        (-3f64).exp(),
        E,
        1f64.sin(),
        100f64.cos(),
        0.5f64.tan(),
    ];
    assert_near(&found.map(value_of), &expected);
    assert_eq!(["sqrt(4/9)", "exp(0)", "3*Ts"].map(value_of), numbers("2/3 1 0.3")[..]);
    // Abramowitz and Stegun, table 1.1.
    assert_eq!([value_of("exp(1)")], numbers("2.71828182845904523536029")[..]);
}

#[test]
fn a_parameter_keeps_its_meaning_whatever_it_is_called() {
    let keys = "domain: s | tf: pi*Ts/exp(s + 1) | parameters: {PI: 3, Ts: 2, exp: 5}";
    assert_refused(&file_with(keys), "unclear whether this factor");
    let plant = plant("domain: s | tf: pi*Ts/(exp(s + 1)) | parameters: {PI: 3, Ts: 2, exp: 5}");
    assert_eq!(monic(&plant, ""), transfer("0 1.2", "1 1"));
}

#[test]
fn a_formula_follows_the_parameters_that_it_names() {
    let plant =
        plant("domain: s | tf: 1/(tau*s + 1) | parameters: {tau: L/R, L: 2 mH ± 0.5 mH, R: 4}");
    assert_eq!(ranges(&plant), [("L", numbers("0.0015 0.002 0.0025"))]);
    assert_eq!(monic(&plant, "0.002"), transfer("0 2000", "1 2000"));
}

#[test]
fn a_root_takes_the_place_of_its_parameter_only_where_it_remains() {
    let parameters = "parameters: {w: sqrt(k/m), k: {min: 4, value: 9, max: 16}, m: 4}";
    let squared = plant(&format!("domain: s | tf: 1/(s^2 + w^2) | {parameters}"));
    assert_eq!(ranges(&squared), [("k", numbers("4 9 16"))]);
    let rooted = plant(&format!("domain: s | tf: k/(s^2 + w*s + w^2) | {parameters}"));
    assert_eq!(ranges(&rooted), [("sqrt(k)", numbers("2 3 4"))]);
    assert_eq!(monic(&rooted, "3"), transfer("0 0 9", "1 1.5 2.25"));

    let inexact = plant("domain: s | tf: sqrt(k)/s | parameters: {k: {min: 2, max: 3}}");
    let root = &inexact.parameters[0];
    assert!(root.min.pow(2) <= 2.into() && root.max.pow(2) >= 3.into());
    assert_near(&[root.min.clone(), root.max.clone()], &[2f64.sqrt(), 3f64.sqrt()]);
}

#[test]
fn dead_time_is_the_same_however_it_is_written() {
    let expected = plant("domain: s | tf: 2/(s + 1) | delay: 0.35");
    for keys in [
        "tf: 2*exp(-0.35*s)/(s + 1)",
        "tf: 2 e^{-0.35s}/(s + 1)",
        "tf: exp(-s/10)^2 * 2/(s + 1) | delay: 150 ms",
        "tf: 2/(s + 1) | delay: 3.5 samples",
        "tf: 2/(s + 1) | delay: 3.5*Ts",
        "tf: 2/(s + 1) | delay: l/v | parameters: {l: 0.7, v: 2}",
    ] {
        assert_eq!(plant(&format!("domain: s | {keys}")), expected, "{keys}");
    }
    assert_eq!(plant("domain: z | tf: 1/z | delay: 2000").lag(), 20_000);
}

#[test]
fn a_delay_with_a_tolerance_is_a_parameter() {
    for (keys, name, range) in [
        ("tf: 1/s | delay: {min: 1, max: 2}", "delay", "1 1.5 2"),
        ("num: [1] | den: [1, 0] | delay: 1500 ms ± 0.5 s", "delay", "1 1.5 2"),
        ("tf: exp(-t*s)/s | parameters: {t: {min: 1, max: 2}}", "t", "1 1.5 2"),
        ("tf: 1/s | delay: l/v | parameters: {l: 3 ± 1, v: 3 ± 1}", "delay", "0.5 1 2"),
    ] {
        let plant = plant(&format!("domain: s | {keys}"));
        assert_eq!(ranges(&plant), [(name, numbers(range))], "{keys}");
        assert_eq!((plant.delay_parameter, plant.delay), (Some(0), 20.into()));
    }
}

#[test]
fn dead_time_that_the_model_cannot_hold_is_refused() {
    for (keys, expected) in [
        ("domain: s | tf: 1/(s + exp(-s))", "multiply the whole model"),
        ("domain: s | tf: 1/s + exp(-s)/s", "multiply the whole model"),
        ("domain: s | tf: exp(1 - s)/s", "a dead time such as"),
        ("domain: s | tf: e^-s/s", "`exp(-0.35*s)`"),
        ("domain: z | tf: exp(-z)/z", "`delay`"),
        ("domain: z | tf: 1/z | delay: {min: 1, max: 2}", "under `plants`"),
        ("domain: s | tf: 1/s | delay: 1 ± 2", "zero or more"),
        ("domain: s | tf: v/s | delay: 1/v | parameters: {v: 2 ± 1}", "in both"),
        ("domain: s | tf: 1/s | delay: 1/v | parameters: {v: 1 ± 2}", "cannot be worked out"),
        ("domain: s | tf: 1/s | sensor: exp(-s)", "plant's `delay`"),
    ] {
        assert_refused(&file_with(keys), expected);
    }
}

#[test]
fn zeros_and_poles_are_multiplied_out() {
    for poles in ["[-1+3j, -1-3j]", "[-1 - 3i, -1 + 3i]", "[-1±3j]", "[-1 ± j*3]"] {
        let plant = plant(&format!("domain: s | zeros: [-2] | poles: {poles} | gain: 5"));
        assert_eq!(monic(&plant, ""), transfer("0 5 10", "1 2 10"), "{poles}");
    }
    let named = plant(
        "domain: s | zeros: [] | poles: [0, -1/J, 2j*J, -2j*J] | gain: 1 | parameters: {J: 2 ± 1}",
    );
    assert_eq!(monic(&named, "2"), transfer("0 0 0 0 1", "1 0.5 16 8 0"));
    for (keys, expected) in [
        ("domain: s | poles: [-1+3j] | gain: 1", "no conjugate"),
        ("domain: s | poles: [-1 ± 0.1] | gain: 1", "name a parameter"),
        ("domain: s | poles: [-1]", "`gain` is missing"),
        ("domain: s | zeros: [1, 2] | poles: [-1] | gain: 1", "improper"),
        ("domain: z^-1 | poles: [0.5] | gain: 1", "`domain: z`"),
    ] {
        assert_refused(&file_with(keys), expected);
    }
}

#[test]
fn a_sensor_and_a_disturbance_share_the_parameters() {
    let paths = "sensor: 1/(t*s + 1) | disturbance: {num: [-1], den: [J, 0]}";
    let plant =
        plant(&format!("domain: s | tf: 1/(J*s) | {paths} | parameters: {{t: 4 ± 1, J: 2 ± 1}}"));
    assert_eq!(monic(&plant, "4 2"), transfer("0 0 0.125", "1 0.25 0"));
    let disturbance = plant.disturbance.unwrap().map(|c| c.at(&numbers("4 2")));
    assert_eq!(disturbance, transfer("0 -1", "2 0"));

    let averaged =
        super::plant("domain: z^-1 | num: [1] | den: [1] | sensor: {num: [1, 1], den: [2]}");
    assert_eq!(monic(&averaged, ""), transfer("0.5 0.5", "1 0"));
    assert_refused(
        &file_with("domain: s | tf: 1/s^2 | sensor: s"),
        "plant.sensor: the sensor is improper",
    );
    assert_refused(&file_with("domain: s | tf: 1/s | disturbance: 0"), "the disturbance is zero");
}

#[test]
fn a_sample_rate_needs_its_unit() {
    let file = |key: &str| format!("plant: {{domain: s, tf: 1/s, {key}}}\n{WORD}");
    assert_eq!(*read(&file("sample_rate: 48 kHz")).sample_time(), ratio(1, 48_000));
    assert_near(&[read(&file("sample_rate: 100 rad/s")).sample_time().clone()], &[PI / 50.0]);
    assert_refused(&file("sample_rate: 20000"), "`20000 Hz`");
    assert_refused(&file("sample_rate: 1 mhz"), "not a unit of frequency");
    assert_refused(&file("sample_time: 20 kHz"), "`sample_rate`");
    assert_refused(&file("sample_time: 1, sample_rate: 1 Hz"), "together");
}
