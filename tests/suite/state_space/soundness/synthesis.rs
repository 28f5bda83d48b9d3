//! What `synth` proves is true, and it says that no controller exists only where none does.

use dssynth::Problem;
use fastrand::Rng;
use serde_json::Value;

use super::family::{Uncertain, list, matrix_text, random_matrix, read_matrix};
use super::reference::{Controller, Loop, Matrix};
use super::{ROOM, SLIGHT_SHORTFALL, Safety, Tally, cases, families, spelt};
use crate::verdicts::{json_of, native, number};

fn synthesize(problem: &str) -> Value {
    json_of(&dssynth::synthesize(&Problem::parse(problem).unwrap(), &native()).unwrap())
}

#[test]
fn a_designed_controller_meets_limits_that_a_known_one_meets() {
    let mut proved = 0;
    for (family, mut rng) in families(8, Uncertain::OnlyP) {
        let safety = Safety::random(&family, &mut rng);
        // The greater each is, the worse.
        let figures: [&dyn Fn(&Loop) -> f64; 4] = [
            &Loop::largest_pole,
            &|closed| -closed.gain_margin_db(),
            &|closed| -closed.phase_margin_deg(),
            &|closed| safety.excursion(closed),
        ];
        let worst = |controller| figures.map(|figure| family.worst(controller, figure).1);
        let [pole, gain, phase, reach] = worst(&family.controller);
        let limits = [pole.midpoint(1.0), 0.5 * gain, 0.5 * phase, 1.5 * reach];
        let [pole, gain, phase, reach] = limits.map(f64::abs);
        let rest = format!(
            "requirements: {{pole_radius: {pole}, gain_margin_db: {gain}, phase_margin_deg: {phase}}}\n{}",
            safety.text().replace("LIMIT", &reach.to_string())
        );
        let problem = family.text("", &rest);
        let result = synthesize(&problem);
        assert_ne!(result["verdict"], "refuted", "{problem}");
        if result["verdict"] == "proved" {
            let (exact, (m, p)) = (&result["exact"], family.controller.d.shape());
            let order = exact["a"].as_array().unwrap().len();
            let shapes =
                [("a", (order, order)), ("b", (order, p)), ("c", (m, order)), ("d", (m, p))];
            let [a, b, c, d] = shapes.map(|(key, shape)| read_matrix(&exact[key], shape));
            let designed = Controller { a, b, c, d };
            for (figure, limit) in figures.into_iter().zip(limits) {
                let found = family.worst(&designed, figure).1;
                assert!(found <= limit, "{found} {limit}\n{problem}");
            }
            proved += 1;
        }
    }
    assert!(4 * proved >= 3 * cases(), "{proved}");
}

/// `case` gives a problem that ends with its requirements, and the least LIMIT in it for which a
/// controller exists. The plant that defeats them all has its parameter p near 1, the top of its range.
fn assert_impossible_below(seed: u64, breaks: &str, case: fn(&mut Rng, usize) -> (String, f64)) {
    let (mut rng, mut tally) = (Rng::with_seed(seed), Tally::default());
    for kind in 0..cases() / 2 {
        let (problem, truth) = case(&mut rng, kind);
        let with = |share: f64, requirement: &str| {
            let problem = problem.replace("LIMIT", &spelt(truth * (1.0 + share)));
            synthesize(&format!("{problem}\n  {requirement}\nimplementation: {{word_bits: 24}}"))
        };
        let (possible, impossible) = (with(ROOM, ""), with(-ROOM, ""));
        // Some reasons are looked for only once the search has failed, as it does with this margin.
        // That takes it long, so few cases get this.
        if kind < cases() / 8 {
            let out_of_reach = with(SLIGHT_SHORTFALL, "gain_margin_db: 60");
            assert_ne!(out_of_reach["counterexample"]["breaks"], breaks, "{truth}\n{problem}");
        }
        assert_ne!(possible["verdict"], "refuted", "{truth}\n{problem}");
        assert_ne!(impossible["verdict"], "proved", "{truth}\n{problem}");
        if impossible["verdict"] == "refuted" {
            let found = &impossible["counterexample"];
            assert_eq!(found["breaks"], breaks, "{problem}");
            assert!((0.5..=1.0).contains(&number(&found["parameters"]["p"])), "{found}\n{problem}");
        }
        tally.count(possible["verdict"] == "proved", impossible["verdict"] == "refuted");
    }
    tally.assert_most_are_decided();
}

const PARAMETER: &str = "parameters: {p: {min: 0, max: 1}}";
const STABILITY: &str = "requirements:\n  pole_radius: 1";

/// Whole numbers with a determinant of 1, and their inverse.
fn change_of_coordinates(rng: &mut Rng) -> [Matrix; 2] {
    let lower =
        Matrix::from_fn(3, 3, |i, j| if i > j { rng.i8(-1..=1) } else { (i == j).into() }.into());
    let change = &lower * lower.transpose();
    [change.clone().try_inverse().unwrap().map(f64::round), change]
}

#[test]
fn a_mode_that_feedback_cannot_move_limits_the_pole_radius() {
    assert_impossible_below(9, "pole_radius", |rng, kind| {
        // In these coordinates no input reaches the last state, whose pole is `pole` − (1 − p)/20.
        let (pole, is_hidden_from_outputs) = (f64::from(rng.u8(70..=95)) / 100.0, kind % 2 == 1);
        let mut a = random_matrix(rng, 3, 3, 30);
        a[0] += 1.5;
        a.row_mut(2).copy_from_slice(&[0.0, 0.0, pole - 0.05]);
        let mut b = Matrix::identity(3, 2) + random_matrix(rng, 3, 2, 30);
        b.row_mut(2).fill(0.0);
        let slope = Matrix::from_fn(3, 3, |i, j| if i + j == 4 { 0.05 } else { 0.0 });
        let [inverse, change] = change_of_coordinates(rng);
        let short = |matrix: Matrix| matrix.map(|x| (x * 100.0).round() / 100.0);
        let [mut a, mut slope] = [a, slope].map(|part| short(&change * part * &inverse));
        let b = short(change * b);
        let (ports, structure) = if is_hidden_from_outputs {
            (a, slope) = (a.transpose(), slope.transpose());
            let [b, c] = [Matrix::identity(3, 3), b.transpose()].map(|port| matrix_text(&port));
            (format!("b: {b}, c: {c}"), "observer")
        } else {
            (format!("b: {}", matrix_text(&b)), "state_feedback")
        };
        let row = |i| list((0..3).map(|j| format!("{} + ({})*p", a[(i, j)], slope[(i, j)])));
        let problem = format!(
            "plant: {{domain: z, sample_time: 1, a: {}, {ports}, \
             parameters: {{p: {{value: 1, min: 0, max: 1}}}}}}\n\
             controller: {{structure: {structure}}}\nrequirements:\n  pole_radius: LIMIT",
            list((0..3).map(row)),
        );
        (problem, pole)
    });
}

#[test]
fn an_unstable_state_needs_commands_that_can_turn_it_back() {
    assert_impossible_below(10, "safety", |rng, kind| {
        // At the edge of its box the state grows by `rate` times itself, less what the inputs do.
        let (rate, edge) = (f64::from(rng.u8(10..=30)) / 100.0, f64::from(rng.u8(1..=16)) / 8.0);
        let (domain, still) = [("s", 0), ("z", 1)][kind % 2];
        let mut b = Matrix::from_fn(1, 1 + kind / 2 % 2, |_, _| f64::from(rng.u8(2..=16)) / 8.0);
        b[0] *= if rng.bool() { 1.0 } else { -1.0 };
        let problem = format!(
            "plant: {{domain: {domain}, sample_time: 1, a: [[{still} + {rate}*(0.8 + 0.2*p)]], b: {}, \
             {PARAMETER}}}\nsafety: {{initial: {edge}, states: {}, inputs: LIMIT}}\n{STABILITY}",
            matrix_text(&b),
            1.25 * edge,
        );
        (problem, rate * edge / b.abs().sum())
    });
}

#[test]
fn a_state_goes_where_it_will_before_the_input_reaches_it() {
    assert_impossible_below(11, "safety", |rng, _| {
        // The input moves the second state, so the first feels it only from the second step on.
        let (a, edge) = (random_matrix(rng, 2, 2, 50), f64::from(rng.u8(1..=16)) / 8.0);
        let coupling = f64::from(rng.u8(10..=20)) / 8.0;
        let problem = format!(
            "plant: {{domain: z, sample_time: 1, a: [[{}, {coupling}*(0.9 + 0.1*p)], [{}, {}]], \
             b: [0, 1], {PARAMETER}}}\nsafety: {{initial: {edge}, states: [LIMIT, inf]}}\n{STABILITY}",
            a[0], a[1], a[2],
        );
        (problem, (a[0].abs() + coupling) * edge)
    });
}
