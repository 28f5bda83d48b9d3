//! `controller_start`: what the commands do after a change from manual.

use std::f64::consts::TAU;

use fastrand::Rng;

use super::{Build, NATIVE, Scaled, WORDS, peak, problem};

#[test]
fn a_start_from_manual_has_no_bump() {
    let shared = ["df1", "df2", "tdf2"]
        .map(|form| format!("int_bits: 4, frac_bits: 12, realization: {form}"));
    let own = ["sections", "delta", "parallel"]
        .into_iter()
        .zip(WORDS)
        .map(|(form, word)| format!("{word}, realization: {form}"));
    // Its poles, 1 and 0.25, are exact in every format.
    let pid = "pid: {kp: 1, ki: 0.25, kd: 0.25, tf: 2/3}";
    for keys in shared.into_iter().chain(own) {
        let mut code =
            Scaled::new(&Build::new(&NATIVE, &problem(pid, &format!("{keys}, actuator: ±2"))), &[]);
        for (command, error) in [(1.25, 0.0), (-0.75, 0.5), (0.0, -1.0)] {
            code.call('b', [command, error, 0.0]);
            // From there only the integral moves, by Ki·T times the error.
            for k in 0..5 {
                let expected = command + f64::from(k) * 0.125 * error;
                assert!(
                    (code.step(error) - expected).abs() < 2e-3,
                    "{keys}: {command}, {error}, {k}"
                );
            }
        }
    }
}

/// A current loop at 10 kHz, 1/(0.005·s + 10), taken over at 100 V with no error.
fn commands_after_a_start(controller: &str, implementation: &str) -> Vec<f64> {
    let build = Build::new(
        &NATIVE,
        &format!(
            "plant: {{domain: s, num: [1], den: [0.005, 10], sample_time: 0.0001}}\n\
             controller: {{domain: s, method: tustin, tf: {controller}}}\n\
             implementation: {{{implementation}, actuator: ±400, reference: ±20}}"
        ),
    );
    let mut code = Scaled::new(&build, &[]);
    code.call('b', [100.0, 0.0, 0.0]);
    (0..1500).map(|_| code.step(0.0)).collect()
}

#[test]
fn a_resonator_or_a_notch_lets_go_of_the_command_gently() {
    let forms = [
        "word_bits: 16",
        "word_bits: 16, realization: sections",
        "word_bits: 20, realization: delta",
        "format: float32",
        "int_bits: 12, frac_bits: 36, realization: df1",
        "int_bits: 12, frac_bits: 36, realization: df2",
        "int_bits: 12, frac_bits: 36, realization: tdf2",
    ];
    let mut random = Rng::with_seed(19);
    for (number, form) in forms.iter().cycle().take(20).enumerate() {
        let w = (TAU * (20.0 + 40.0 * random.f64())).round();
        let notch =
            format!("(s^2 + {w}*s/10 + {w}^2) / (s^2 + {}*{w}*s + {w}^2)", random.u8(1..=2));
        let resonator = |harmonic: u8| format!("500*s / (s^2 + ({harmonic}*{w})^2)");
        let controller = match number % 5 {
            0 => format!("10 + {}", resonator(1)),
            1 => format!("10 + {} + {}", resonator(1), resonator(3)),
            2 => format!("8 * {notch}"),
            3 => format!("8 * {notch} / (s/9000 + 1)"),
            _ => format!("(8 + 300/s) * {notch}"),
        };
        let commands = commands_after_a_start(&controller, form);
        // A cosine of that frequency falls least, among the motions of a pair of poles that far out.
        let least = if number % 5 == 4 { 100.0 } else { 100.0 * (10.0 * w * 1e-4).cos() };
        let seen = format!("{controller} in {form}: {:?}", &commands[..12]);
        assert!((commands[0] - 100.0).abs() < 0.1, "{seen}");
        assert!(commands[..10].iter().all(|&u| u > least - 1.0), "{seen}");
        assert!(peak(commands) < 101.0, "{seen}");
    }
}

#[test]
fn within_the_stated_errors_only_the_integral_moves_after_a_start() {
    for form in ["parallel", "delta", "sections"] {
        let build = Build::new(
            &NATIVE,
            &format!(
                "plant: {{domain: s, tf: 1/(s*(s + 1)), sample_time: 0.01}}\n\
                 controller: {{pid: {{kp: 12, ki: 8, kd: 6, tf: 0.03}}}}\n\
                 implementation: {{word_bits: 20, realization: {form}, actuator: ±12, reference: ±3}}"
            ),
        );
        let [most] = build.stated("any error up to # in size").unwrap();
        assert!(most >= 3.0, "{form}: {most}");
        let mut code = Scaled::new(&build, &[]);
        for (command, error) in [(8.0, -most), (2.0, most), (-8.0, most)] {
            code.call('b', [command, error, 0.0]);
            for k in 0..4 {
                let expected = command + f64::from(k) * 0.08 * error;
                assert!((code.step(error) - expected).abs() < 0.05, "{form}: {error}, {k}");
            }
        }
    }
}
