//! Seeded fuzzing of the expression parser, the C reader and whole files.
//!
//! `DSSYNTH_FUZZ_ROUNDS=200000 cargo test --lib input::tests::fuzz` runs it for longer.

use fastrand::Rng;

use super::dsverifier::{CASES, CRUISE};
use super::state_space::{OBSERVER, SS_FILE, SS_FILE_OF_TWO_INPUTS};
use super::*;
use crate::input::{Reading, STARTER};
use crate::kernel::numeric::{poly, ratio};

#[rustfmt::skip]
const PIECES: &[&str] = &[
    "(", ")", "[", "]", "{", "}", ",", ";", ":", ": ", " ", "\n", "\t", "\n  ", "- ", "-", "−", "+",
    "*", "**", "/", "^", "²", "⁻¹", "%", "±", ".", "0", "1", "64", "1e", "1e999", "1e-999", "s", "z",
    "k", "tau", "é", "😀", "\"", "'", "\\", "\\\n", "#", "&a ", "*a", "<<: ", "~", "|\n", "? ", "!",
    "\n#if ", "\n#else\n", "\n#endif\n", "\n#define ", "defined", "/*", "*/", "//", "<<", "&&", "?",
    "0x", "f", "=", "GAIN", ".a = {", "plant", "1/3", "sqrt(", "exp(", "e^", "pi", "Ts", "j", "u", "m", " Hz",
    " dB", " rad/s", "0x8000", "L", " to ", "..", " N-m", "/(m/s)", "Ω", "°", "];",
];

fn rounds() -> usize {
    std::env::var("DSSYNTH_FUZZ_ROUNDS").map_or(1500, |rounds| rounds.parse().unwrap())
}

fn mutated(random: &mut Rng, seed: &str) -> String {
    let mut text: Vec<char> = seed.chars().collect();
    for _ in 0..random.usize(1..4) {
        let mut stretch = |longest: usize| {
            let start = random.usize(..=text.len());
            start..text.len().min(start + random.usize(..longest))
        };
        let (cut, copied) = (stretch(4), stretch(30));
        let inserted: Vec<char> = match random.u8(..8) {
            0 => Vec::new(),
            1 => text[copied].to_vec(),
            _ => PIECES[random.usize(..PIECES.len())].chars().collect(),
        };
        text.splice(cut, inserted);
    }
    text.into_iter().collect()
}

/// Whatever `text` is, it is refused as input or read as a problem that can be written back.
fn survives(text: &str) -> bool {
    let reading = Reading { defines: vec!["CASE=2".into()], ..Reading::default() };
    let attempt = || reading.text("f", text).inspect(assert_round_trips).is_ok();
    std::panic::catch_unwind(attempt).unwrap_or_else(|_| panic!("on {text:?}"))
}

fn fuzz(seeds: &[&str], frame: impl Fn(&str) -> String) {
    let mut random = Rng::with_seed(7);
    let round = |i: &usize| survives(&frame(&mutated(&mut random, seeds[i % seeds.len()])));
    let accepted = (0..rounds()).filter(round).count();
    assert!(accepted > rounds() / 50 && accepted < rounds(), "{accepted} were accepted");
}

#[test]
fn mangled_expressions_are_read_or_refused() {
    let seeds = ["k / (tau*s^2 + 2.5e-1s + k)", "(1/(s-1) + k/s²)/(1 + 3/(s^2-1)) * (s+tau)**-2"];
    let parameters = "parameters: {k: 2 ± 1, tau: 0.5}";
    fuzz(&seeds, |tf| {
        file_with(&format!("domain: s | tf: {} | {parameters}", serde_json::Value::from(tf)))
    });
}

#[test]
fn mangled_c_is_read_or_refused() {
    fuzz(&[CRUISE, CASES], str::to_owned);
}

#[test]
fn mangled_ss_files_are_read_or_refused() {
    fuzz(&[SS_FILE, SS_FILE_OF_TWO_INPUTS], str::to_owned);
}

#[test]
fn mangled_problems_in_state_space_are_read_or_refused() {
    fuzz(&[OBSERVER], str::to_owned);
}

#[test]
fn mangled_yaml_is_read_or_refused() {
    let matrices =
        file_with("domain: z | a: [0 1; -k 2] | b: [0, 1/k] | c: [[1, 0]] | parameters: {k: 1±5%}");
    let lists =
        file_with("domain: z^-1 | num: [0 1] | den: [1,-2,1] | uncertainty: {den: [0, 5 %, 1]}");
    fuzz(&[&read(STARTER).to_yaml(None), &matrices, &lists], str::to_owned);
}

#[test]
fn mangled_parts_and_limits_are_read_or_refused() {
    let parts =
        "parameters: {L: 10 uH ± 2u, C: {min: 1u, max: 2u}, w: 1/sqrt(L*C), t: pi/100 ± 5%}";
    let seeds = [
        format!("domain: s | tf: w*exp(-t*s)/(s + w) | sensor: 1/(L*s + 1) | {parts}"),
        "domain: s | zeros: [-2] | poles: [-1+3j, -1-3j, 2±1j] | gain: 5 | delay: 2 samples ± 5%"
            .into(),
        "domain: z^-1 | tf: 1/z | disturbance: {num: [0, 1], den: [1, -0.5]} | delay: 2*Ts".into(),
    ];
    let limits = "requirements: {crossover: {min: 1 Hz, max: 20 rad/s}, settling_band_percent: 5,\n  \
                  gain_limits: [{path: command, from: 1 Hz, to: 2 Hz, max: -3 dB}]}\noptimize: crossover";
    let files: Vec<_> = seeds.iter().map(|keys| file_with(keys) + limits).collect();
    fuzz(&files.iter().map(String::as_str).collect::<Vec<_>>(), str::to_owned);
}

#[test]
fn mangled_controllers_are_read_or_refused() {
    let seeds = [
        "pid: {kp: 2, ti: 500 ms, td: 0.1, n: 10}, method: tustin",
        "sections: [[1, -0.9, 0, 1, -1, 0], [0x0100, 0.5f, 0, 1, 0xFF80, 0]], gain: 2, feedback_sign: plus",
        "domain: s, tf: 1 + k*s/(s^2 + 4), parameters: {k: 2*pi}, method: tustin, prewarp: 2 rad/s",
        "domain: s, zeros: [-1], poles: [0, -2±1j], gain: 3, method: matched",
        "domain: s, num: [1, 2], den: [1, 3, 0], method: zoh",
        "domain: z^-1, num: {0.5f, 0.25f}, den: [1]",
    ];
    fuzz(&seeds, |keys| format!("{}controller: {{{keys}}}", file_with("domain: z | tf: 1/z")));
}

/// The slowest input that coverage-guided fuzzing found: 1,770 terms from a few characters.
#[test]
fn a_high_power_of_a_sum_is_multiplied_out() {
    let keys = "domain: z | tf: (1/(z-1) + k/z²)/(1 + 3z+m)**58 | parameters: {k: 2±1, m: 1±5%}";
    let plant = Problem::parse(&file_with(keys)).unwrap().plants.remove(0);
    assert_eq!(plant.sampled_order(), 61);
}

/// A random expression, and its value at s = `s` and k = `k` unless that divides by zero.
fn expression(
    random: &mut Rng,
    depth: u8,
    s: &Rational,
    k: &Rational,
) -> Option<(String, Rational)> {
    if depth == 0 {
        let digit = random.i32(1..4);
        return random.choice([
            ("s".into(), s.clone()),
            ("k".into(), k.clone()),
            (digit.to_string(), digit.into()),
            (format!("(s - {digit})"), s - Rational::from(digit)),
        ]);
    }
    let lower = random.u8(..depth);
    let ((a, x), (b, y)) = (expression(random, depth - 1, s, k)?, expression(random, lower, s, k)?);
    match random.u8(..6) {
        0 => Some((format!("({a} + {b})"), x + y)),
        1 => Some((format!("({a} - {b})"), x - y)),
        2 => Some((format!("({a} ({b}))"), x * y)),
        3 => Some((format!("(-{a}^2)"), -(&x * &x))),
        _ => (!y.is_zero()).then(|| (format!("({a} / {b})"), x / y)),
    }
}

#[test]
fn a_random_expression_has_the_value_of_its_arithmetic() {
    let (mut random, mut compared) = (Rng::with_seed(3), 0);
    let (s, k) = (ratio(1009, 97), ratio(113, 89));
    for _ in 0..rounds() / 4 {
        let Some((text, value)) = expression(&mut random, 4, &s, &k) else { continue };
        // The extra poles make it proper, and the extra term keeps it from being zero.
        let keys = format!(
            "domain: z | tf: ({} + 1/7) / z^32 | parameters: {{k: 1.3 ± 0.1}}",
            text.replace('s', "z")
        );
        let plant = plant(&keys).stated.map(|c| c.at(std::slice::from_ref(&k)));
        let found = poly::evaluate(&plant.num, &s) / poly::evaluate(&plant.den, &s);
        assert_eq!(found * s.pow(32), value + ratio(1, 7), "{text}");
        compared += 1;
    }
    assert!(compared > rounds() / 8);
}
