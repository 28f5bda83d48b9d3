//! No figure that is measured in floating point contradicts what is proved.

use regex::Regex;
use serde_json::Value;

use crate::support::{dssynth, run, run_json};
use crate::verdicts::number;

const VERIFY: [&str; 3] = ["verify", "--engine", "native"];

/// The result of a proved loop, and what the console shows.
fn proved(plant: &str, controller: &str, rest: &str) -> (Value, String) {
    let problem = format!(
        "plant: {{{plant}}}\ncontroller: {{{controller}}}\nimplementation: {{word_bits: 24}}\n{rest}"
    );
    let (code, result) = run_json(&VERIFY, &problem);
    assert_eq!(code, 0, "{problem}\n{result:#}");
    let console = run(dssynth().args(VERIFY).arg("-").write_stdin(problem));
    (result, console.stdout + &console.stderr)
}

/// The number after each match of the pattern `before`; there is at least one.
fn shown(console: &str, before: &str) -> Vec<f64> {
    let pattern = Regex::new(&format!(r"{before} +±?(\d[\d.e-]*)")).unwrap();
    let all: Vec<_> = pattern.captures_iter(console).map(|x| x[1].parse().unwrap()).collect();
    assert!(!all.is_empty(), "no {before} in\n{console}");
    all
}

#[test]
fn a_pole_too_near_the_circle_for_a_double_is_shown_inside_it() {
    let requirements = "requirements: {pole_radius: 1, sensitivity_peak: 50}";
    for (tf, rest) in [
        ("1e-18/(z + 1 - 2e-18)", ""),
        ("1e-15/(z^7 + (1 - 2e-15)*z)", ""),
        ("(z^2 + 1 - 1e-17)/((z^2 + 1 - 1e-17)*(z - 0.5))", requirements),
    ] {
        let plant = format!("domain: z, tf: {tf}, sample_time: 1");
        let (result, console) = proved(&plant, "num: [0.3], den: [1]", rest);
        let mut poles = shown(&console, "largest pole");
        poles.push(number(&result["largest_pole"]));
        if !rest.is_empty() {
            poles.push(number(&result["requirements"][0]["worst_value"]));
        }
        assert!(poles.iter().all(|pole| (1.0 - 1e-14..1.0).contains(pole)), "{poles:?}");
        assert!(!console.contains("unstable") && !console.contains("stable before"), "{console}");
    }
}

#[test]
fn a_slow_pole_in_state_space_keeps_its_digits() {
    // The matrix is triangular, with 1 − gap and 0.25 on its diagonal. No rounding reaches the
    // slow mode, which would add it up past any use.
    for gap in [1e-9, 1e-11, 1e-12] {
        let plant =
            format!("domain: z, a: [[(1 - {gap}), 0], [1, 0.5]], b: [0, 1], sample_time: 1");
        let (result, console) = proved(&plant, "k: [0, 0.25]", "");
        let poles = [&result, &result["margins"], &result["worst_margins"]];
        let poles = poles.map(|figures| number(&figures["largest_pole"]));
        for pole in poles.into_iter().chain(shown(&console, "largest pole, nominal")) {
            assert!((1.0 - pole - gap).abs() < 1e-15, "{pole}");
        }
    }
}

#[test]
fn a_signal_that_just_reaches_its_bound_is_not_shown_past_it() {
    // In doubles, 3·0.1 is more than 0.3. To four digits, 3·0.12346 is more than itself.
    for (initial, bound) in [(0.1, 0.3), (0.12346, 0.37038)] {
        let plant = "domain: z, a: [[0.5, 0], [3, 0]], b: [1, 0], sample_time: 1";
        let safety = format!("safety: {{initial: {initial}, states: [{initial}, {bound}]}}");
        let (result, console) = proved(plant, "k: [0.25, 0]", &safety);
        assert!(number(&result["safety"][1]["worst_value"][1]) <= bound, "{result:#}");
        assert_eq!(shown(&console, &format!("proved ±{bound}")), [bound]);
    }
}

/// The loop 0.5/(z − 1) has its pole at 0.5, a gain margin of 4, which is 12.041199826559248 dB, and a
/// phase margin of 75.52249°.
#[test]
fn a_figure_very_near_its_limit_stays_on_its_side() {
    let one_loop = ("domain: z, tf: 1/(z - 1), sample_time: 1", "num: [0.5], den: [1]");
    let state_space = ("domain: z, a: 1, b: 1, sample_time: 1", "k: 0.5");
    for (key, limit, rows) in [
        ("pole_radius", 0.50000000001, "largest pole(?:, nominal)?"),
        ("gain_margin_db", 12.0411, r"(?:gain margin|u\[0\], nominal)"),
        ("phase_margin_deg", 75.522, r"(?:phase margin|dB +∞)"),
    ] {
        for (plant, controller) in [one_loop, state_space] {
            let requirement = format!("requirements: {{{key}: {limit}}}");
            let (result, console) = proved(plant, controller, &requirement);
            let mut figures =
                [shown(&console, rows), shown(&console, r"proved \S \S+(?: dB)?")].concat();
            figures.push(number(&result["requirements"][0]["worst_value"]));
            let keeps = |x: &f64| if key == "pole_radius" { *x < limit } else { *x >= limit };
            assert!(figures.iter().all(keeps), "{figures:?}\n{console}");
        }
    }
}
