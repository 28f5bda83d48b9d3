//! A load that the actuator can answer is rejected, however small the stated reference is.

use std::f64::consts::TAU;

use super::{Build, NATIVE, Scaled, peak};

#[test]
fn no_state_is_clamped_under_a_periodic_load() {
    let resonator = |harmonic: u8| format!("2000*s / (s^2 + ({harmonic}*100*pi)^2)");
    let controllers = [
        (format!("10 + {}", resonator(1)), 0.0),
        (format!("10 + 300/s + {}", resonator(1)), 40.0),
        (format!("10 + {} + {}", resonator(1), resonator(3)), 0.0),
    ];
    let forms = [
        "word_bits: 24",
        "word_bits: 24, realization: sections",
        "word_bits: 24, realization: delta",
        "format: float32",
        "int_bits: 12, frac_bits: 44, realization: df2",
    ];
    for ((controller, offset), form) in controllers.iter().flat_map(|c| forms.map(|form| (c, form)))
    {
        let build = Build::new(
            &NATIVE,
            &format!(
                "plant: {{domain: s, num: [1], den: [0.005, 0.5], sample_time: 0.0001}}\n\
                 controller: {{domain: s, method: tustin, prewarp: 50 Hz, tf: {controller}}}\n\
                 implementation: {{{form}, actuator: ±400, reference: ±2}}"
            ),
        );
        // An inductor on a 50 Hz grid, whose voltage rises over a second.
        let (mut code, mut current, pole) = (Scaled::new(&build, &[]), 0.0, (-0.01f64).exp());
        let mut errors = Vec::new();
        for time in (0..13_000).map(|k| f64::from(k) * 1e-4) {
            let grid = time.min(1.0) * (offset + 325.0 * (TAU * 50.0 * time).sin());
            errors.push(current);
            current = pole * current + (1.0 - pole) / 0.5 * (code.step(-current) - grid);
        }
        let lasting = peak(errors.split_off(12_500));
        assert!(lasting < 0.02, "{controller} in {form}: {lasting}");
    }
}
