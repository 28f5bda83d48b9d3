//! Every form of a given controller, with a sample time of 0.1 s and ⟨8,8⟩ words.

use num_complex::Complex64;

use super::*;
use crate::kernel::model::GivenForm;
use crate::kernel::numeric::poly;

pub fn file(keys: &str) -> String {
    format!("{}controller: {{{keys}}}\n", file_with("domain: z | tf: 1/z"))
}

#[track_caller]
pub fn given(keys: &str) -> Transfer {
    read(&file(keys)).given.unwrap().trimmed()
}

#[test]
fn one_pi_controller_in_every_form() {
    // 2 + 3·0.1/(z − 1).
    for keys in [
        "pid: {kp: 2, ki: 3}",
        "pid: {kp: 2, ti: 2/3}",
        "pid: {kp: 1.7, ki: 3}, method: backward_euler",
        "pid: {kp: 1.85, ki: 3}, method: tustin",
        "tf: 2 + 3*Ts/(z - 1)",
        "tf: (2 - 1.7*z^-1)/(1 - z^-1)",
        "domain: z^-1, num: [2, -1.7], den: [1, -1]",
        "zeros: [0.85], poles: [1], gain: 2",
        "a: [1], b: [1], c: [0.3], d: 2",
        "sections: [[1, -0.85, 0, 1, -1, 0]], gain: 2",
        "sections: [2, -1.7, 0, 1, 0], feedback_sign: plus",
        "num: [2, -1.7], den: [1, 1], feedback_sign: plus",
        "num: {2f, -1.7f}, den: [0x0100, 0xFF00]",
        "num: [0x200, -17e-1F], den: [1, 0xFFFFFF00u]",
        "domain: s, tf: kp + 3/s, parameters: {kp: 2}, method: forward_euler",
        "domain: s, num: [2, 3], den: [1, 0], method: zoh",
        "domain: s, tf: 1.7 + 3/s, method: backward_euler",
        "domain: s, tf: 1.85 + 3/s, method: tustin, sample_rate: 10 Hz",
    ] {
        assert_eq!(given(keys), transfer("2 -1.7", "1 -1"), "{keys}");
    }
}

#[test]
fn a_derivative_has_the_filter_that_is_stated() {
    assert_eq!(given("pid: {kp: 2, ti: Inf, td: 0.05}"), transfer("3 -1", "1 0"));
    // 2 + 0.1·(z − 1)/(0.1·z), and 2 + 0.1/(0.2 + 0.1/(z − 1)).
    assert_eq!(given("pid: {kp: 2, kd: 0.1}"), transfer("3 -1", "1 0"));
    assert_eq!(given("pid: {kp: 2, kd: 0.1, tf: 0.2}"), transfer("2.5 -1.5", "1 -0.5"));
    assert_eq!(given("pid: {kp: 2, td: 50 ms, n: 0.25}"), transfer("2.5 -1.5", "1 -0.5"));
    for method in ["forward_euler", "backward_euler", "tustin"] {
        let gains = given(&format!("pid: {{kp: 2, ki: 3, kd: 1, tf: 0.4}}, method: {method}"));
        let formula = given(&format!("domain: s, tf: 2 + 3/s + s/(0.4*s + 1), method: {method}"));
        assert_eq!(gains, formula, "{method}");
    }
}

#[test]
fn the_exponential_methods_match_the_tables() {
    let (a, b) = ((-0.2f64).exp(), (-0.5f64).exp());
    let held = given("domain: s, tf: 2/(s*(s + 2)), method: zoh");
    assert_near(&held.num, &[0.0, (0.2 - 1.0 + a) / 2.0, (1.0 - a - 0.2 * a) / 2.0]);
    assert_near(&held.den, &[1.0, -1.0 - a, a]);
    assert!(poly::sum(&held.den).is_zero());

    let lead = given("domain: s, tf: (s + 2)/(s + 5), method: matched");
    let gain = 0.4 * (1.0 - b) / (1.0 - a);
    assert_near(&[lead.num, lead.den].concat(), &[gain, -gain * a, 1.0, -b]);

    // At low frequencies it is 1/s, which is 0.1/(z − 1).
    let lag = given("domain: s, tf: 2/(s*(s + 2)), method: matched");
    assert_near(&lag.num, &[0.0, 0.05 * (1.0 - a), 0.05 * (1.0 - a)]);
    assert!(poly::sum(&lag.den).is_zero());

    let pair = given("domain: s, poles: [-2±3j], gain: 13, method: matched");
    assert_near(&pair.den, &[1.0, -2.0 * a * 0.3f64.cos(), a * a]);
}

#[test]
fn prewarping_makes_tustin_exact_at_one_frequency() {
    let sampled = given("domain: s, tf: (s + 1)/(s + 20), method: tustin, prewarp: 10 rad/s");
    let at = |side: &[Rational]| {
        side.iter().fold(Complex64::ZERO, |y, c| y * Complex64::cis(1.0) + to_f64(c))
    };
    let expected = Complex64::new(1.0, 10.0) / Complex64::new(20.0, 10.0);
    assert!((at(&sampled.num) / at(&sampled.den) - expected).norm() < 1e-14);
}

#[test]
fn sections_are_kept_beside_their_product() {
    let problem = read(&file("sections: [[1, 2, 1, 1, 0, 0.25], [2, 0, 0, 1, -0.5, 0]]"));
    let parts = vec![transfer("1 2 1", "1 0 0.25"), transfer("2 0", "1 -0.5")];
    assert_eq!(problem.given_form, GivenForm::Sections(parts));
    assert_eq!(problem.given, Some(transfer("2 4 2 0", "1 -0.5 0.25 -0.125")));
}

#[test]
fn a_word_is_read_in_the_format_of_the_file() {
    let with = |word: &str, keys| file(keys).replace("int_bits: 8, frac_bits: 8", word);
    let q15 = read(&with("format: Q15", "num: [0x7FFF, 0x8000], den: [0x4000, -0x2000]"));
    assert_eq!(q15.given, Some(transfer("32767/32768 -1", "0.5 -0.25")));
    let float = read(&with("format: float32", "num: [0xBFC00000], den: [0x3F800000]"));
    assert_eq!(float.given, Some(transfer("-1.5", "1")));
    assert_refused(&with("word_bits: 16", "num: [0x10], den: [1]"), "own scale");

    let halved = read(&with("format: Q15", "pid: {kp: 0.5, ki: 1}"));
    assert_eq!(halved.given, Some(transfer("0.25 -0.2", "0.5 -0.5")));
    assert!(halved.warnings[0].contains("divided by 2"));
}

#[test]
fn powers_of_one_over_z_are_padded_at_the_end() {
    assert_eq!(given("domain: z^-1, num: [0.5], den: [1, 0.9]"), transfer("0.5 0", "1 0.9"));
    assert_eq!(given("domain: z^-1, num: [1, 2, 3], den: [1]"), transfer("1 2 3", "1 0 0"));
}

#[test]
fn a_bad_controller_is_refused() {
    for (keys, expected) in [
        ("pid: [1, 2, 3]", "gains with their names"),
        ("pid: {kp: 1, ki: 1, ti: 1}", "together"),
        ("pid: {ti: 1}", "`kp` is missing"),
        ("pid: {kp: 1, ti: 0}", "leave it out"),
        ("pid: {kp: 0}", "every gain is zero"),
        ("pid: {kd: 1, n: 10}", "Simulink"),
        ("pid: {kd: 1, tf: 0.01}", "method: backward_euler"),
        ("pid: {kp: 1}, method: zoh", "give C(s) as `tf`"),
        ("pid: {kp: 1}, num: [1]", "one form"),
        ("tf: 1/s", "domain"),
        ("tf: z", "as many poles as zeros"),
        ("domain: s, tf: 1/s", "`method` is missing"),
        ("domain: s, tf: s, method: zoh", "add a filter"),
        ("domain: s, tf: 1/(s - 20), method: tustin", "to infinity"),
        ("domain: s, tf: exp(-s), method: tustin", "computation_delay"),
        ("domain: s, tf: 1/s, method: zoh, prewarp: 1 Hz", "only for `method: tustin`"),
        ("domain: s, tf: 1/s, method: tustin, prewarp: 5 Hz", "Nyquist"),
        ("num: [1], den: [1], method: tustin", "add `domain: s`"),
        ("tf: 1/z, feedback_sign: plus", "`den` or in `sections`"),
        ("tf: k, parameters: {k: 1 ± 5%}", "a controller is exact"),
        ("sections: [[1, 2, 3, 4, 5]]", "feedback_sign"),
        ("sections: [[1, 2, 3, 0, 5, 6]]", "a0"),
        ("num: [0x12345], den: [1]", "16 bits"),
        ("num: [0xZZ], den: [1]", "hexadecimal"),
        ("kp: 1", "under `pid`"),
        ("b: [1, 2], a: [1, 3]", "`num` and `den`"),
        ("domain: z", "the controller is missing"),
        ("num: [1], den: [1], sample_time: 0.2", "differs from the plant's"),
    ] {
        assert_refused(&file(keys), expected);
    }
}
