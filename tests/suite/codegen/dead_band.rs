//! What the header says of the integrator's dead band, against a speed loop around the compiled C.

use fastrand::Rng;

use super::{Build, NATIVE, Scaled};

const NONE: &str = "has no dead band";
const SOME: &str = "averages to within # of zero";

/// A motor whose speed is read in whole counts, up to `top` of them, under a PI controller.
fn speed_loop(top: f64, word: &str) -> Build {
    let gain = top / 400.0;
    let problem = format!(
        "plant: {{domain: z, num: [{}], den: [1, -0.98], sample_time: 1}}\n\
         controller: {{pid: {{kp: {}, ki: {}}}}}\n\
         implementation: {{{word}, adc: {{step: 1}}, dac: {{step: 1}}, actuator: ±500, reference: ±{top}}}",
        0.02 * gain,
        4.3 / gain,
        0.087 / gain,
    );
    Build::new(&NATIVE, &problem)
}

/// The average of the error that the code is given, once the loop has settled.
fn lasting_error(build: &Build, top: f64, reference: f64) -> f64 {
    const SAMPLES: usize = 20_000;
    let (mut code, mut speed, mut sum) = (Scaled::new(build, &[]), 0.0_f64, 0.0);
    for k in 0..2 * SAMPLES {
        let error = reference - speed.round();
        sum += if k < SAMPLES { 0.0 } else { error };
        speed = 0.98 * speed + 0.02 * top / 400.0 * code.step(error).round();
    }
    sum / SAMPLES as f64
}

#[test]
fn where_64_bits_are_allowed_every_count_is_integrated() {
    let words = ["word_bits: 16", "word_bits: 16, accumulator_bits: 64", "word_bits: 12"];
    for (top, word) in [1e3, 3e5, 1.6e7, 2e9].into_iter().zip(words.iter().cycle()) {
        let build = speed_loop(top, word);
        assert!(build.header().contains(NONE), "{top} in {word}: {}", build.header());
        assert_eq!(build.number("/signals/dead_band"), 0.0);
        let lasting = lasting_error(&build, top, (0.37 * top).round());
        assert!(lasting.abs() < 0.01 + 1e-7 * top, "{top} in {word}: {lasting}");
        // About the least error whose integral shows in the command within the run.
        let error = (top / 1e5).ceil();
        for error in [error, -error] {
            let commands = Scaled::new(&build, &[]).respond(&[error; 10_000]);
            let integral = (9_999.0 * 0.087 + 4.3) * error * 400.0 / top;
            assert!((commands[9_999] - integral).abs() < 1.0 + 0.01 * integral.abs(), "{top}");
        }
    }
}

#[test]
fn a_dead_band_that_cannot_be_avoided_is_stated_and_draws_a_warning() {
    let mut random = Rng::with_seed(7);
    for (top, word) in [
        (1.6e7, "word_bits: 16, accumulator_bits: 32"),
        (4e8, "word_bits: 16, accumulator_bits: 40"),
        (1.6e7, "format: float32"),
    ] {
        let build = speed_loop(top, word);
        let [band] = build.stated(SOME).unwrap_or_else(|| panic!("{}", build.header()));
        assert!(!build.header().contains("no dead band"));
        assert_eq!(build.number("/signals/dead_band"), band);
        assert!(build.result["warnings"].to_string().contains("dead band"), "{word}");
        for _ in 0..2 {
            let error = lasting_error(&build, top, (top / 20.0 * random.f64()).round());
            assert!(error.abs() <= band, "{word}: {error} against {band}");
        }
        if word.contains("accumulator") {
            let hidden = Scaled::new(&build, &[]).respond(&[band - 1.0; 5000]);
            assert!(band > 1.0 && hidden.iter().all(|&u| u == 0.0), "{word}: {band}");
        }
    }
}
