//! Units as datasheets spell them: each is read at its size, or refused with its readings.

use super::numbers::value_of;
use super::*;

fn with_parameters(parameters: &str) -> String {
    file_with(&format!("domain: s | tf: x/s | parameters: {{{parameters}}}"))
}

#[test]
fn a_compound_unit_gives_the_value_in_si() {
    for (text, expected) in [
        ("0.01 V/(rad/s)", "0.01"),
        ("3 N/(mm/s)", "3000"),
        ("3 N/(m/min)", "180"),
        ("3 mV/(krad/s)^2", "3e-9"),
        ("2 N-m", "2"),
        ("2 mN-m-s/rad", "0.002"),
        ("2 N m s", "2"),
        ("2 N m / A", "2"),
        ("3 Ncm", "0.03"),
        ("2 kNm^-1", "2000"),
        ("2 kNm^2", "2000"),
        ("2 rad/mNm", "2000"),
        ("35 gcm^2", "3.5e-6"),
        ("35 g-cm2", "3.5e-6"),
        ("3 kgcm²", "3e-4"),
        ("2 mm^2", "2e-6"),
        ("9.81 m s^-2", "9.81"),
        ("9.81 m·s⁻²", "9.81"),
        ("2 W/(m K)", "2"),
        ("2 K W^-1", "2"),
        ("2 V/ms", "2000"),
        ("5 Ohm m", "5"),
        ("4 nm/s", "4e-9"),
        ("100 uf", "1e-4"),
        ("10 UH", "1e-5"),
        ("10 mh", "0.01"),
        ("4.7 KOhm", "4700"),
        ("1/4 W", "0.25"),
        ("2 N/(m*A)", "2"),
        ("2 K m^2/W", "2"),
        ("2 kg m/s^2", "2"),
        ("2 kg*m", "2"),
    ] {
        assert_eq!([value_of(text)], numbers(expected)[..], "{text}");
    }
}

#[test]
fn a_unit_of_two_sizes_is_refused_with_a_spelling_of_each() {
    for (number, doubtful, readings) in [
        ("50", "m Ohm", [("mOhm", "0.05"), ("Ohm*m", "50")]),
        ("50", "m·Ω", [("mΩ", "0.05"), ("Ω*m", "50")]),
        ("5", "m s", [("ms", "0.005"), ("m*s", "5")]),
        ("5", "m rad", [("mrad", "0.005"), ("m*rad", "5")]),
        ("4.7", "K Ohm", [("kOhm", "4700"), ("Ohm*K", "4.7")]),
        ("9.81", "ms^-2", [("m*s^-2", "9.81"), ("1/ms^2", "9.81e6")]),
        ("3", "ms⁻¹", [("m*s^-1", "3"), ("1/ms^1", "3000")]),
        ("3", "mN^-1", [("m*N^-1", "3"), ("1/mN^1", "3000")]),
    ] {
        for (unit, expected) in readings {
            assert_refused(
                &with_parameters(&format!("x: {number} {doubtful}")),
                &format!("`{unit}`"),
            );
            assert_eq!([value_of(&format!("{number} {unit}"))], numbers(expected)[..], "{unit}");
        }
    }
    for (parameters, expected) in [
        ("x: 10 u H", "`uH`"),
        ("x: 50 m Ohm ± 5%", "milli or metres"),
        ("x: {min: 40 mOhm, max: 50 m Ohm}", "milli or metres"),
        ("x: 2 V/(m A)", "milli or metres"),
        ("x: 2 W/mK", "`W/(m*K)`"),
        ("x: 2 kg/ms", "`kg/(m*s)`"),
        ("x: 10 MH", "SPICE"),
        ("x: 0.05 nm/A", "`Nm`"),
        ("x: 10 kg-cm", "weight"),
        ("x: 2 gm-cm/A", "weight"),
        ("x: 2 kg-m", "weight"),
        ("x: 920 KV", "neither a unit"),
        ("x: 0.5 T2", "neither a unit"),
        ("x: 3 N/m/min", "`/(m/min)`"),
        ("x: 2 rad mNm^-1", "`(mN*m)^-1`"),
        ("x: 3 V/krpm", "neither a unit"),
        ("x: w, w: 3000 min^-1", "3000*2*pi/60"),
        ("x: 2 N-m, N: 1, m: 1", "a unit or a parameter"),
    ] {
        assert_refused(&with_parameters(parameters), expected);
    }
}

#[test]
fn a_prefix_after_a_fraction_or_in_a_formula_is_not_guessed() {
    for (parameters, expected) in [
        ("x: 1/100k", "`1/100000` if it is, or `1000/100`"),
        ("x: 1/20 kHz", "`1/20000` if it is, or `1000/20`"),
        ("x: 1/5%", "`1/0.05`"),
        ("x: 2*pi*10k", "unknown name `k`"),
        ("x: 2*pi*10k, K: 3", "`10*k` for a product, or `10000`"),
        ("x: 4.7×10-3", "`10^-3`"),
    ] {
        assert_refused(&with_parameters(parameters), expected);
    }
    let rate = format!("plant: {{domain: s, tf: 1/s, sample_rate: 1/20 kHz}}\n{WORD}");
    assert_refused(&rate, "`20 kHz` if that is the frequency, or else `50 Hz`");
    let product = read(&file_with("domain: s | tf: 1/(s + 4.7k) | parameters: {k: 1}"));
    assert!(product.warnings[0].contains("or else `4700`"));
}

#[test]
fn a_product_of_parameters_is_not_taken_for_a_loosely_spelt_unit() {
    for (formula, expected) in [
        ("2 k m", "30"),
        ("2 m2", "14"),
        ("2 gm", "22"),
        ("2m-1", "9"),
        ("2k + 0.2m", "7"),
        ("1 - 2k", "-5"),
    ] {
        let problem = read(&with_parameters(&format!("x: {formula}, k: 3, m: 5, m2: 7, gm: 11")));
        assert_eq!(monic(&problem.plants[0], "").num[1..], numbers(expected), "{formula}");
    }
}
