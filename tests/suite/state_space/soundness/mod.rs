//! Random problems, each with a limit on either side of a truth that is computed here.
//!
//! A limit that some plant breaks must not be proved, and one that every plant keeps must not be
//! refuted. `unknown` is never wrong, so each test also demands that most of its cases are decided.

pub(super) mod family;
pub(super) mod reference;
mod synthesis;

use dssynth::{Options, Problem, Verdict};
use fastrand::Rng;
use serde_json::Value;

use crate::verdicts::{json_of, native, number, verify};
use family::{Family, Uncertain, list, matrix_text};
use reference::{Loop, Vector};

// Each is a share of the truth.
/// A limit that holds has this much room.
const ROOM: f64 = 2e-2;
/// A limit that is to be refuted is this much too tight.
const SHORTFALL: f64 = 2e-3;
/// Too little to demand a decision, but enough to forbid a wrong one.
const SLIGHT_SHORTFALL: f64 = 1e-4;

/// How many cases a test has. `DSSYNTH_FAMILIES` asks for a longer run.
fn cases() -> usize {
    std::env::var("DSSYNTH_FAMILIES").map_or(16, |count| count.parse().unwrap())
}

/// A family of each kind in turn, with the generator that made it.
fn families(seed: u64, uncertain: Uncertain) -> impl Iterator<Item = (Family, Rng)> {
    (0..cases()).map(move |kind| {
        let mut rng = Rng::with_seed(seed << 32 | kind as u64);
        (Family::random(&mut rng, kind, uncertain), rng)
    })
}

/// The cases that were decided.
#[derive(Debug, Default)]
struct Tally {
    cases: usize,
    proved: usize,
    refuted: usize,
}

/// What `verify` said on each side of the truth, where it decided.
struct Decided {
    /// The result.
    proved: Option<Value>,
    /// The counterexample, and the limit that it breaks.
    refuted: Option<(Value, f64)>,
}

impl Tally {
    /// Tries `problem` with its LIMIT on each side of `truth`. `looser` is 1 if a limit further from
    /// zero is easier to meet, and otherwise −1.
    fn bracket(&mut self, problem: &str, truth: f64, looser: f64) -> Decided {
        let [holds, fails, barely_fails] = [ROOM, -SHORTFALL, -SLIGHT_SHORTFALL]
            .map(|share| spelt(truth * (1.0 + looser * share)));
        let loose = problem.replace("LIMIT", &holds);
        let outcome = dssynth::verify(&Problem::parse(&loose).unwrap(), &native()).unwrap();
        assert_ne!(outcome.verdict(), Verdict::Refuted, "{truth}\n{loose}");
        // A search finds most failures before the checker is asked, which would hide its faults.
        // So it also gets the evidence for the limit that holds, under one that fails.
        if let Some(certificate) = outcome.certificate() {
            let with = |limit: &str| {
                dssynth::check(&certificate.replace(&holds, limit), &Options::default()).unwrap()
            };
            assert_eq!(with(&barely_fails).verdict, Verdict::Refuted, "{barely_fails}\n{loose}");
            assert_eq!(with(&format!("{holds}00001")).verdict, Verdict::Proved, "{loose}");
        }
        let tight = problem.replace("LIMIT", &fails);
        let result = verify(&tight);
        assert_ne!(result["verdict"], "proved", "{truth}\n{tight}");

        let decided = Decided {
            proved: (outcome.verdict() == Verdict::Proved).then(|| json_of(&outcome)),
            refuted: (result["verdict"] == "refuted")
                .then(|| (result["counterexample"].clone(), fails.parse().unwrap())),
        };
        self.count(decided.proved.is_some(), decided.refuted.is_some());
        decided
    }

    fn count(&mut self, is_proved: bool, is_refuted: bool) {
        self.cases += 1;
        self.proved += usize::from(is_proved);
        self.refuted += usize::from(is_refuted);
    }

    #[track_caller]
    fn assert_most_are_decided(&self) {
        assert!(self.cases > 0 && 4 * self.proved.min(self.refuted) >= 3 * self.cases, "{self:?}");
    }
}

/// With digits that no other number of a certificate has.
fn spelt(limit: f64) -> String {
    format!("{limit:.8}1")
}

#[test]
fn stability_ends_where_the_first_plant_loses_it() {
    let mut tally = Tally::default();
    for (family, _) in families(1, Uncertain::OnlyP) {
        let truth = -family.worst(&family.controller, |closed| -closed.critical_gain()).1;
        let problem = family.text_with_gain("LIMIT");
        if let Some((found, most)) = tally.bracket(&problem, truth, -1.0).refuted {
            let pole =
                family.closed(&family.controller, family.member(&found, most)).largest_pole();
            assert!(found["breaks"] == "stability" && pole > 1.0 - 1e-6, "{found}\n{problem}");
        }
    }
    tally.assert_most_are_decided();
}

/// `worse` is 1 if the limit is a maximum, and −1 if it is a minimum.
fn assert_requirement(
    seed: u64,
    uncertain: Uncertain,
    key: &str,
    worse: f64,
    figure: fn(&Loop) -> f64,
) {
    let mut tally = Tally::default();
    for (family, _) in families(seed, uncertain) {
        let truth = worse * family.worst(&family.controller, |closed| worse * figure(closed)).1;
        let problem = family.text(&family.gains, &format!("requirements: {{{key}: LIMIT}}"));
        let Decided { proved, refuted } = tally.bracket(&problem, truth, worse);
        if let Some(result) = proved {
            let [bound, found] = ["proved_bound", "worst_value"]
                .map(|field| worse * (number(&result["requirements"][0][field]) / truth - 1.0));
            assert!(bound > -1e-5 && found < 1e-4, "{truth}\n{result:#}\n{problem}");
        }
        if let Some((found, limit)) = refuted {
            let value = figure(&family.closed(&family.controller, family.member(&found, 1.0)));
            assert_eq!(found["breaks"], key, "{problem}");
            assert!(worse * (value / limit - 1.0) > -1e-5, "{value} {found}\n{problem}");
        }
    }
    tally.assert_most_are_decided();
}

#[test]
fn the_pole_radius_is_that_of_the_worst_plant() {
    assert_requirement(2, Uncertain::PAndQ, "pole_radius", 1.0, Loop::largest_pole);
}

#[test]
fn the_gain_margin_is_that_of_the_worst_plant_and_input() {
    assert_requirement(3, Uncertain::OnlyP, "gain_margin_db", -1.0, Loop::gain_margin_db);
}

#[test]
fn the_phase_margin_is_that_of_the_worst_plant_and_input() {
    assert_requirement(4, Uncertain::OnlyP, "phase_margin_deg", -1.0, Loop::phase_margin_deg);
}

/// A lopsided box of initial states, and a limit on one side of one signal.
struct Safety {
    initial: [Vector; 2],
    inputs: usize,
    /// Among the states and then the commands.
    signal: usize,
    /// 0 for a lower limit, and 1 for an upper one.
    side: usize,
}

impl Safety {
    /// The limit is on a command, or else on the state that goes furthest beyond the box.
    fn random(family: &Family, rng: &mut Rng) -> Self {
        let ((n, inputs), side) = (family.sizes(), rng.usize(..2));
        let initial = [-1.0, 1.0]
            .map(|sign| Vector::from_fn(n, |_, _| sign * f64::from(rng.u8(1..=16)) / 8.0));
        let reach = family.closed(&family.controller, family::NOMINAL).reach(&initial);
        let growth = |i: &usize| reach[*i][side] / initial[side][*i];
        let state = (0..n).max_by(|a, b| growth(a).total_cmp(&growth(b))).filter(|_| rng.bool());
        Self { signal: state.unwrap_or(n + rng.usize(..inputs)), initial, inputs, side }
    }

    fn sign(&self) -> f64 {
        [-1.0, 1.0][self.side]
    }

    /// How far the signal goes toward its limit.
    fn excursion(&self, closed: &Loop) -> f64 {
        self.sign() * closed.reach(&self.initial)[self.signal][self.side]
    }

    /// With LIMIT for the size of the limit.
    fn text(&self) -> String {
        let [low, high] = &self.initial;
        let limited = ["[-LIMIT, 200]", "[-200, LIMIT]"][self.side];
        let bound = |signal| if signal == self.signal { limited } else { "inf" };
        format!(
            "safety: {{initial: {}, states: {}, inputs: {}}}",
            list(low.iter().zip(high).map(|(low, high)| list([low, high]))),
            list((0..low.len()).map(bound)),
            list((low.len()..low.len() + self.inputs).map(bound)),
        )
    }

    /// The size of the signal's proved bound.
    fn proved_bound(&self, result: &Value) -> f64 {
        self.sign() * number(&result["safety"][self.signal]["proved_bound"][self.side])
    }

    /// The initial state of a counterexample, which must be in the box.
    fn start(&self, found: &Value) -> Vector {
        let [low, high] = &self.initial;
        let start = Vector::from_fn(low.len(), |i, _| number(&found["initial_state"][i]));
        assert!(*low <= start && start <= *high, "{found}");
        start
    }
}

#[test]
fn a_state_or_a_command_is_bounded_by_its_furthest_excursion() {
    let mut tally = Tally::default();
    for (family, mut rng) in families(5, Uncertain::PAndQ) {
        let safety = Safety::random(&family, &mut rng);
        let (member, truth) = family.worst(&family.controller, |closed| safety.excursion(closed));
        let problem = family.text(&family.gains, &safety.text());
        let Decided { proved, refuted } = tally.bracket(&problem, truth, 1.0);
        if let Some(result) = proved {
            let reach = family.closed(&family.controller, member).reach(&safety.initial);
            for (signal, [least, most]) in reach.into_iter().enumerate() {
                let bound = |side: usize| number(&result["safety"][signal]["proved_bound"][side]);
                assert!(bound(0) < least + 1e-5 && most - 1e-5 < bound(1), "{signal}\n{problem}");
            }
        }
        if let Some((found, limit)) = refuted {
            assert_eq!(found["breaks"], "safety", "{problem}");
            let closed = family.closed(&family.controller, family.member(&found, 1.0));
            let response = closed.response(&safety.start(&found), [0.0; 2]);
            let value = response[found["step"].as_u64().unwrap() as usize][safety.signal];
            assert!(safety.sign() * value > limit - 1e-5, "{value} {found}\n{problem}");
            assert!((number(&found["value"]) - value).abs() < 1e-4, "{value} {found}\n{problem}");
        }
    }
    tally.assert_most_are_decided();
}

#[test]
fn a_bound_holds_what_coarse_converters_add() {
    let (mut proved, mut pushed_further) = (0, 0);
    for (family, mut rng) in families(6, Uncertain::OnlyP) {
        let safety = Safety::random(&family, &mut rng);
        let (member, unrounded) =
            family.worst(&family.controller, |closed| safety.excursion(closed));
        let steps = [[0.5, 0.0], [0.0, 0.5], [0.25, 0.25]][rng.usize(..3)];
        let closed = family.closed(&family.controller, member);
        let from_near_a_corner = |_| {
            let inward = |i, _| safety.initial[rng.usize(..2)][i] * (1.0 - 0.1 * rng.f64().powi(3));
            let response = closed.response(&Vector::from_fn(family.sizes().0, inward), steps);
            response
                .iter()
                .map(|signals| safety.sign() * signals[safety.signal])
                .fold(0.0, f64::max)
        };
        let reached = (0..100).map(from_near_a_corner).fold(0.0, f64::max);
        pushed_further += usize::from(reached > unrounded * (1.0 + ROOM));

        let stated = ["adc", "dac"].into_iter().zip(steps).filter(|(_, step)| *step > 0.0);
        let converters: String =
            stated.map(|(name, step)| format!("{name}: {{step: {step}}}, ")).collect();
        let problem = (family.text(&family.gains, &safety.text()))
            .replace("word_bits", &format!("{converters}word_bits"));
        let with = |limit: f64| verify(&problem.replace("LIMIT", &spelt(limit)));
        assert_ne!(
            with(reached * (1.0 - SLIGHT_SHORTFALL))["verdict"],
            "proved",
            "{reached}\n{problem}"
        );
        let loose = with(2.0 * unrounded + 8.0);
        if loose["verdict"] == "proved" {
            assert!(safety.proved_bound(&loose) >= reached, "{reached}\n{problem}");
            proved += 1;
        }
    }
    assert!(
        4 * proved >= 3 * cases() && 4 * pushed_further >= cases(),
        "{proved} {pushed_further}"
    );
}

#[test]
fn an_integrator_that_leaks_at_all_leaves_an_error() {
    let mut tally = Tally::default();
    for (family, mut rng) in
        families(7, Uncertain::PAndQ).filter(|(family, _)| family.integrated > 0)
    {
        // Each entry is a whole number of 2⁻¹⁶, so the word holds it exactly.
        let mut exact = family.controller.clone();
        for matrix in [&mut exact.a, &mut exact.b, &mut exact.c, &mut exact.d] {
            matrix.apply(|x| *x = (*x * 65536.0).round() / 65536.0);
        }
        let (mut leaking, order) = (exact.clone(), exact.a.nrows());
        let leaks = order - 1 - rng.usize(..family.integrated);
        leaking.a[(leaks, leaks)] -= 0.5f64.powi(rng.i32(8..=20));
        let [sound, unsound] = [&exact, &leaking].map(|controller| {
            let [a, b, c, d] =
                [&controller.a, &controller.b, &controller.c, &controller.d].map(matrix_text);
            family.text(&format!("a: {a}, b: {b}, c: {c}, d: {d}"), "")
        });
        let (kept, lost) = (verify(&sound), verify(&unsound));
        assert_ne!(kept["verdict"], "refuted", "{sound}");
        assert_ne!(lost["verdict"], "proved", "{unsound}");
        if lost["verdict"] == "refuted" {
            let member = family.member(&lost["counterexample"], 1.0);
            let outputs =
                family.sampled(member).c * family.closed(&leaking, member).states_under_load();
            assert_eq!(lost["counterexample"]["breaks"], "integrate", "{unsound}");
            assert!(outputs.rows(0, family.integrated).amax() > 1e-10, "{unsound}");
        }
        tally.count(kept["verdict"] == "proved", lost["verdict"] == "refuted");
    }
    tally.assert_most_are_decided();
}
