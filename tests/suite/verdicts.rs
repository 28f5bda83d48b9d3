//! The checker's verdicts, against mathematics and an exact Jury test that shares no code with it.

use std::f64::consts::PI;

use dashu_base::Abs;
use dashu_ratio::RBig;
use dssynth::{Engine, Options, Outcome, Problem, Verdict};
use nalgebra::{DMatrix, Schur};
use serde_json::Value;

use crate::support::{dssynth, problems_in, read, run, run_json};

pub fn native() -> Options {
    let mut options = Options::default();
    options.engine = Engine::Native;
    options
}

pub fn json_of(outcome: &Outcome) -> Value {
    serde_json::from_str(&outcome.to_json()).unwrap()
}

pub fn verify(problem: &str) -> Value {
    let parsed = Problem::parse(problem).unwrap_or_else(|error| panic!("{error}\n{problem}"));
    json_of(&dssynth::verify(&parsed, &native()).unwrap())
}

/// A loop under a constant gain, in a format that holds the gain to nine digits.
fn gain_loop(plant: &str, gain: f64, requirements: &str) -> String {
    format!(
        "plant: {{{plant}}}\ncontroller: {{num: [{gain}], den: [1]}}\n\
         implementation: {{int_bits: 8, frac_bits: 32}}\nrequirements: {{{requirements}}}"
    )
}

/// Jury's table as the textbooks print it, in exact fractions.
pub fn is_stable(polynomial: &[RBig]) -> bool {
    match polynomial {
        [constant] => !constant.is_zero(),
        [first, .., last] if last.clone().abs() < first.clone().abs() => {
            let mirrored = polynomial.iter().zip(polynomial[1..].iter().rev());
            is_stable(&mirrored.map(|(x, y)| x - last / first * y).collect::<Vec<_>>())
        }
        _ => false,
    }
}

/// Cn·Gn + Cd·Gd, each pair being a numerator and a denominator.
pub fn characteristic(controller: [&[RBig]; 2], plant: [&[RBig]; 2]) -> Vec<RBig> {
    let mut sum = vec![RBig::ZERO; controller[1].len() + plant[1].len() - 1];
    for (a, b) in controller.into_iter().zip(plant) {
        let start = sum.len() + 1 - a.len() - b.len();
        for (i, x) in a.iter().enumerate() {
            b.iter().enumerate().for_each(|(j, y)| sum[start + i + j] += x * y);
        }
    }
    sum
}

/// A list of JSON integers, or of exact decimals and fractions in strings.
pub fn exact(list: &Value) -> Vec<RBig> {
    let number = |value: &Value| {
        let text = value.as_str().map_or(value.to_string(), String::from);
        let (mantissa, exponent) = text.split_once('e').unwrap_or((&text, "0"));
        let places = mantissa.split_once('.').map_or(0, |(_, fraction)| fraction.len());
        let digits: RBig = mantissa.replace('.', "").parse().unwrap();
        digits * RBig::from(10).pow(exponent.parse::<isize>().unwrap() - places as isize)
    };
    list.as_array().unwrap().iter().map(number).collect()
}

/// One entry of such a list, as a double.
pub fn number(value: &Value) -> f64 {
    assert!(!value.is_null(), "a number is missing");
    exact(&Value::from(vec![value.clone()]))[0].to_f64().value()
}

fn largest_root(polynomial: &[RBig]) -> f64 {
    let n = polynomial.len() - 1;
    let companion = DMatrix::from_fn(n, n, |i, j| match i {
        0 => -(&polynomial[j + 1] / &polynomial[0]).to_f64().value(),
        _ => f64::from(u8::from(i == j + 1)),
    });
    let schur = Schur::try_new(companion, 1e-14, 10_000).unwrap();
    schur.complex_eigenvalues().iter().map(|root| root.norm()).fold(0.0, f64::max)
}

fn hundredths(values: &[i32]) -> Vec<RBig> {
    values.iter().map(|&x| RBig::from(x) / RBig::from(100)).collect()
}

fn list(values: &[RBig]) -> String {
    format!("[{}]", values.iter().map(RBig::to_string).collect::<Vec<_>>().join(", "))
}

#[test]
fn every_case_gets_the_verdict_in_its_first_line() {
    let folders = [("verify", "verify"), ("verify", "verify_continuous"), ("synth", "impossible")];
    for (command, folder) in folders {
        for file in problems_in(&format!("tests/cases/{folder}")) {
            let problem = read(&file);
            let expected = problem.lines().next().unwrap().strip_prefix("# expect: ").unwrap();
            for engine in ["native", "auto"] {
                let (code, result) = run_json(&[command, "--engine", engine], &problem);
                assert_eq!(result["verdict"], expected, "{} with {engine}", file.display());
                assert_eq!(code, i32::from(expected == "refuted"));
                assert_eq!(result["reason"].is_string(), expected == "refuted");
            }
        }
    }
}

#[test]
fn random_families_agree_with_exact_jury_and_with_root_finding() {
    let mut rng = fastrand::Rng::with_seed(5);
    let mut counts = [0, 0];
    for _ in 0..200 {
        let mut random = |count, range: std::ops::Range<i32>| {
            hundredths(&(0..count).map(|_| rng.i32(range.clone())).collect::<Vec<_>>())
        };
        let centre = [random(3, -50..50), vec![RBig::ONE], random(3, -50..50)].concat();
        let radius: Vec<_> = random(7, -20..25).into_iter().map(|r| r.max(RBig::ZERO)).collect();
        let problem = format!(
            "plant: {{domain: z, sample_time: 1, num: {}, den: {}, uncertainty: {{num: {}, den: {}}}}}\n\
             controller: {{num: {}, den: {}}}\nimplementation: {{int_bits: 2, frac_bits: 6}}",
            list(&centre[..3]),
            list(&centre[3..]),
            list(&radius[..3]),
            list(&radius[3..]),
            list(&random(2, -90..90)),
            list(&[vec![RBig::ONE], random(1, -60..60)].concat()),
        );
        let result = verify(&problem);
        let controller = ["num", "den"].map(|side| exact(&result["controller"][side]));
        let closed = |plant: &[RBig]| {
            characteristic([&controller[0], &controller[1]], [&plant[..3], &plant[3..]])
        };
        if result["verdict"] == "proved" {
            for _ in 0..40 {
                let position = |_| RBig::from(rng.i32(-12..=12).clamp(-4, 4)) / RBig::from(4);
                let terms = centre.iter().zip(&radius).zip((0..7).map(position));
                let member = closed(&terms.map(|((c, r), e)| c + r * e).collect::<Vec<_>>());
                assert!(is_stable(&member) && largest_root(&member) < 1.0, "{problem}");
            }
        } else {
            assert_eq!(result["verdict"], "refuted", "{problem}");
            let member = ["num", "den"].map(|side| exact(&result["counterexample"][side])).concat();
            let offsets = member.iter().zip(&centre).map(|(x, c)| (x - c).abs());
            assert!(offsets.zip(&radius).all(|(offset, r)| offset <= *r), "{problem}");
            assert!(!is_stable(&closed(&member)), "{problem}");
            assert!(largest_root(&closed(&member)) > 1.0 - 1e-9, "{problem}");
        }
        counts[usize::from(result["verdict"] == "proved")] += 1;
    }
    assert!(counts.iter().all(|&count| count > 40), "{counts:?}");
}

#[test]
fn a_pole_very_near_the_circle_widens_the_precision() {
    let result =
        verify(&gain_loop("domain: z, num: [1e-30], den: [1, -1], sample_time: 1", 1.0, ""));
    let widths = result["iterations"].as_array().unwrap().iter().map(|record| {
        ["int_bits", "frac_bits"].map(|part| record["precision"][part].as_u64().unwrap())
    });
    let widths: Vec<_> = widths.collect();
    assert_eq!(widths[..2], [[16, 32], [20, 36]]);
    // Telling 1e-30 from zero takes 100 bits.
    assert!(widths.last().unwrap().iter().sum::<u64>() >= 100);
    assert_eq!(result["verdict"], "proved");
}

/// A limit a little looser than `truth` is proved, and one a little tighter is refuted.
#[track_caller]
fn assert_limit(plant: &str, gain: f64, key: &str, truth: f64, slack: f64) {
    let looser = if key.contains("margin") { -slack } else { slack };
    for (limit, verdict) in
        [(truth * (1.0 + looser), "proved"), (truth * (1.0 - looser), "refuted")]
    {
        let result = verify(&gain_loop(plant, gain, &format!("{key}: {limit:.9}")));
        assert_eq!(result["verdict"], verdict, "{key}: {limit} for {plant}");
        if verdict == "proved" {
            let bound = number(&result["requirements"][0]["proved_bound"]);
            assert!((bound - truth) * looser >= -1e-9, "{key}: {bound} is better than {truth}");
        }
    }
}

/// With the loop k/(z − 1), the one pole is 1 − k and the step response is 1 − (1 − k)ⁿ.
#[test]
fn each_requirement_is_decided_at_the_worst_plant() {
    let sampled = "domain: z, num: [1], den: [1, -1], sample_time: 1, uncertainty: {num: 20%}";
    let continuous = "domain: s, tf: a*b/s, sample_time: 1, \
                      parameters: {a: {min: 0.9, max: 1}, b: {min: 1, max: 1.2}}";
    let k: f64 = 1.25 * 1.2;
    for plant in [sampled, continuous] {
        assert_limit(plant, 1.25, "pole_radius", k - 1.0, 1e-3);
        assert_limit(plant, 1.25, "sensitivity_peak", 2.0 / (2.0 - k), 1e-3);
        assert_limit(plant, 1.25, "gain_margin_db", 20.0 * (2.0 / k).log10(), 1e-3);
        assert_limit(plant, 1.25, "phase_margin_deg", (k / 2.0).acos().to_degrees(), 1e-3);
        assert_limit(plant, 1.25, "overshoot_percent", 100.0 * (k - 1.0), 1e-2);
        assert_limit(plant, 1.25, "settling_time", (0.02f64.ln() / (k - 1.0).ln()).ceil(), 1e-3);
    }
    let lag = "domain: s, num: [2], den: [3, 1], sample_time: 0.1, uncertainty: 10%";
    assert_limit(lag, 4.0, "steady_state_error_percent", 100.0 / (1.0 + 4.0 * 1.8 / 1.1), 1e-3);
}

#[test]
fn the_margins_of_sampled_loops_are_the_reference_values() {
    for (plant, gain_margin, phase_margin) in [
        ("num: [2], den: [1, 3, 2, 0], sample_time: 0.05", 2.79279f64, 31.5416),
        ("num: [50000], den: [1, 101, 10101, 10100, 10000], sample_time: 0.001", 18.8766, 26.3564),
    ] {
        let plant = format!("domain: s, {plant}");
        assert_limit(&plant, 1.0, "gain_margin_db", 20.0 * gain_margin.log10(), 1e-5);
        assert_limit(&plant, 1.0, "phase_margin_deg", phase_margin, 1e-5);
    }
    // The pole 2 − k leaves the circle when the gain falls from 1.2 to 1.
    let unstable = "domain: z, num: [1], den: [1, -2], sample_time: 1";
    assert_limit(unstable, 1.2, "gain_margin_db", 20.0 * 1.2f64.log10(), 1e-5);
}

/// Levin and May (1976): z^(d+1) − z^d + k is stable exactly for 0 < k < 2·sin(π/(4d + 2)).
#[test]
fn a_delayed_integrator_is_stable_up_to_its_known_gain() {
    for delay in [3, 16, 17, 200] {
        let plant = format!(
            "domain: z, num: [1], den: [1, -1], sample_time: 1, delay: {delay}, uncertainty: {{num: 25%}}"
        );
        let critical = 2.0 * (PI / f64::from(4 * delay + 2)).sin() / 1.25;
        assert_eq!(
            verify(&gain_loop(&plant, critical * 0.999, ""))["verdict"],
            "proved",
            "{delay}"
        );
        assert_eq!(
            verify(&gain_loop(&plant, critical * 1.001, ""))["verdict"],
            "refuted",
            "{delay}"
        );
    }
}

#[test]
fn poles_exactly_on_the_circle_are_refuted_in_continuous_plants_too() {
    for plant in ["num: [-1], den: [1, 1]", "num: [1, 0, 4], den: [1, 1, 4, 4]"] {
        let problem = gain_loop(&format!("domain: s, sample_time: 0.1, {plant}"), 1.0, "");
        assert_eq!(verify(&problem)["verdict"], "refuted", "{plant}");
    }
}

#[test]
fn a_requirement_that_holds_only_on_samples_leaves_the_verdict_unknown() {
    // A first-order lag never overshoots, but no bound on its tail is ever zero.
    let problem = gain_loop(
        "domain: s, num: [1], den: [1, 1], sample_time: 0.1",
        1.0,
        "overshoot_percent: 0",
    );
    let result = verify(&problem);
    assert_eq!(result["verdict"], "unknown");
    assert_eq!(result["requirements"][0]["status"], "sampled_only");
}

#[test]
fn exhaustion_agrees_with_trying_every_controller() {
    let mut rng = fastrand::Rng::with_seed(6);
    let mut counts = [0, 0];
    for _ in 0..24 {
        let num = hundredths(&[rng.i32(-99..99), rng.i32(1..99)]);
        let den = hundredths(&[100, rng.i32(-350..350), rng.i32(-250..250)]);
        let stabilizes = |code: i32| {
            let stored: Vec<RBig> = (0..4).map(|i| ((code >> (3 * i) & 7) - 4).into()).collect();
            let nonzero = !stored[0].is_zero() || !stored[1].is_zero();
            nonzero && is_stable(&characteristic([&stored[..2], &stored[2..]], [&num, &den]))
        };
        let exists = (0..1 << 12).any(stabilizes);
        let problem = format!(
            "plant: {{domain: z, sample_time: 1, num: {}, den: {}}}\n\
             controller: {{order: 1}}\nimplementation: {{int_bits: 2, frac_bits: 1}}",
            list(&num),
            list(&den)
        );
        let outcome = dssynth::synthesize(&Problem::parse(&problem).unwrap(), &native()).unwrap();
        let expected = if exists { Verdict::Proved } else { Verdict::Refuted };
        assert_eq!(outcome.verdict(), expected, "{problem}");
        counts[usize::from(exists)] += 1;
    }
    assert!(counts.iter().all(|&count| count > 3), "{counts:?}");
}

#[test]
fn a_pole_and_a_zero_that_can_meet_defeat_every_controller() {
    let problem = "plant: {domain: z, num: [1, -1.5], den: [1, -1.6, 0], sample_time: 1, \
                   uncertainty: {den: [0, 0.2, 0]}}\nimplementation: {int_bits: 8, frac_bits: 8}";
    let (code, result) = run_json(&["synth", "--engine", "native"], problem);
    assert_eq!(code, 1);
    assert_eq!(exact(&result["counterexample"]["den"]), hundredths(&[100, -150, 0]));
}

#[test]
fn verify_says_what_the_format_cannot_hold() {
    let verify = |controller: &str| {
        let problem = format!(
            "plant: {{domain: z, num: [0.01], den: [1, -0.5], sample_time: 1}}\n\
             controller: {{{controller}}}\nimplementation: {{int_bits: 4, frac_bits: 4}}"
        );
        run(dssynth().args(["verify", "-", "--engine", "native"]).write_stdin(problem))
    };
    let too_large = verify("num: [8, -17], den: [1, 0]");
    assert_eq!(too_large.code, 2);
    assert!(too_large.stderr.contains("num[1]") && too_large.stderr.contains("int_bits: 6"));

    let vanished = verify("num: [-8, 0.01], den: [1, 0]");
    assert_eq!(vanished.code, 0);
    assert!(vanished.stderr.contains("num[1] = 0.01 became zero"), "{}", vanished.stderr);

    let headless = verify("num: [1], den: [0.01, 1]");
    assert_eq!(headless.code, 2);
    assert!(headless.stderr.contains("frac_bits: 7"), "{}", headless.stderr);
}

#[test]
fn a_settling_time_between_two_samples_counts_as_the_earlier() {
    // The error is 0.5ⁿ, which is within 2% from sample 6 on.
    let verdict = |limit: f64| {
        let plant = "domain: z, num: [1], den: [1, -1], sample_time: 1";
        verify(&gain_loop(plant, 0.5, &format!("settling_time: {limit}")))
    };
    assert_eq!(verdict(5.9)["verdict"], "refuted");
    for limit in [6.0, 6.9] {
        assert_eq!(verdict(limit)["requirements"][0]["proved_bound"], 6.0);
    }
}

#[test]
fn a_gain_that_is_above_its_limit_throughout_a_band_is_refuted() {
    // |S| = |z − 1|/|z − 0.5| rises from 1.326 at 0.4 Hz to 4/3 at the Nyquist frequency.
    let plant = "domain: z, num: [1], den: [1, -1], sample_time: 1";
    for (max, verdict) in [(0.001, "refuted"), (0.9, "refuted"), (1.34, "proved")] {
        let limit = format!("gain_limits: [{{path: sensitivity, from: 0.4 Hz, max: {max}}}]");
        assert_eq!(verify(&gain_loop(plant, 0.5, &limit))["verdict"], verdict, "{max}");
    }
}
