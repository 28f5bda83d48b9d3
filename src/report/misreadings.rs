//! Hints that a given controller was written under another convention than it was read in.

use serde_json::Value;

use super::quantity;
use super::survey::Survey;
use crate::Outcome;
use crate::analysis::ClosedLoop;
use crate::analysis::roots::roots;
use crate::kernel::model::{Domain, GivenForm, Problem, Transfer};
use crate::kernel::numeric::{Rational, magnitude, poly};

/// A controller's own pole this far outside the circle is no accident of rounding.
const CLEARLY_UNSTABLE: f64 = 1.001;

/// `survey` is `None` where there is no plant.
pub fn warnings(outcome: &Outcome, survey: Option<&Survey>) -> Vec<String> {
    let problem = &outcome.problem;
    let Some(given) = problem.given.as_ref().filter(|_| outcome.given) else { return Vec::new() };
    let stated = &problem.document["controller"];
    // Controllers are built around slow poles, so signs that take those away were hardly meant.
    let at_rest = |c: &Transfer| magnitude(&(poly::sum(&c.den) / &c.den[0]));
    let other_signs = with_other_feedback_signs(problem, given, stated)
        .filter(|other| at_rest(other) < at_rest(given));
    let remedy = match stated["feedback_sign"].as_str() {
        Some("plus") => "if your code subtracts them, write `feedback_sign: minus`",
        _ => {
            "if your code adds them, as many vendors' does, write `feedback_sign: plus` under `controller`"
        }
    };
    let Some(survey) = survey else {
        let largest = |c: &Transfer| roots(&c.den).iter().map(|z| z.norm()).fold(0.0, f64::max);
        let is_better = |other: &Transfer| {
            largest(given) > CLEARLY_UNSTABLE && largest(other) <= CLEARLY_UNSTABLE
        };
        let hint = other_signs.filter(is_better).map(|_| {
            format!("the controller itself is unstable, but not if its feedback coefficients change sign; {remedy}")
        });
        return Vec::from_iter(hint);
    };
    let closed = |controller: &Transfer, member| ClosedLoop::new(problem, controller, member);
    let stabilizes = |controller: &Transfer| {
        survey
            .loops
            .iter()
            .all(|one| closed(controller, &one.member).is_some_and(|l| l.is_stable()))
    };
    let in_inverse_powers = in_inverse_powers(given, stated);
    if outcome.proof().is_some() || survey.loops.iter().all(|one| one.margins.is_some()) {
        let mixed = problem.plants.iter().any(|plant| plant.domain == Domain::ZInverse);
        let other = in_inverse_powers.filter(|_| mixed);
        let other = other.and_then(|other| closed(&other, &survey.loops[0].member));
        return Vec::from_iter(
            other
                .filter(|other| !other.is_stable())
                .map(|other| unstable_in_inverse_powers(&other)),
        );
    }
    let negated = Transfer { num: poly::scale(&given.num, &Rational::NEG_ONE), ..given.clone() };
    let alternatives = [
        (survey.before_rounding.as_ref().map(|_| given.clone()), "before rounding; a longer word, or `word_bits`, may keep it so".into()),
        (other_signs, format!("if the feedback coefficients change sign; {remedy}")),
        (in_inverse_powers, "if `num` and `den` are in powers of 1/z; if they are, write `domain: z^-1` under `controller`".into()),
        (Some(negated), "if the whole controller changes sign; here its input is the reference less the measurement".into()),
    ];
    let found = alternatives.into_iter().find(|(other, _)| other.as_ref().is_some_and(stabilizes));
    Vec::from_iter(
        found.map(|(_, how)| format!("on the plants measured, the loop is stable {how}")),
    )
}

fn with_other_feedback_signs(
    problem: &Problem,
    given: &Transfer,
    stated: &Value,
) -> Option<Transfer> {
    let flipped = |part: &Transfer| {
        let mut part = part.clone();
        part.den[1..].iter_mut().for_each(|c| *c = -&*c);
        part
    };
    match &problem.given_form {
        GivenForm::Sections(parts) => parts.iter().map(flipped).reduce(|a, b| a.series(&b)),
        _ => (stated.get("den").is_some() && stated["domain"] != "s").then(|| flipped(given)),
    }
}

/// Where the file names no domain, and its two lists are not equally long.
fn in_inverse_powers(given: &Transfer, stated: &Value) -> Option<Transfer> {
    let lag = given.den.len() - given.num.len();
    (lag > 0 && stated.get("num").is_some() && stated.get("domain").is_none())
        .then(|| Transfer { num: poly::raise(&given.num, lag), den: given.den.clone() })
}

fn unstable_in_inverse_powers(other: &ClosedLoop) -> String {
    let outermost = other.poles().into_iter().max_by(|a, b| a.norm().total_cmp(&b.norm()));
    let pole = match outermost {
        Some(pole) if pole.im.abs() < 1e-9 => format!("at {}", quantity::radius(pole.re)),
        _ => format!("of modulus {}", quantity::radius(other.largest_pole())),
    };
    format!(
        "read in powers of 1/z, as the plant is, this controller makes the loop unstable, with a pole {pole}"
    )
}
