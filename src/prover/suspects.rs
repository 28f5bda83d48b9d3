//! From a hint to a counterexample that the checker has confirmed.

use std::sync::Arc;

use super::goals::Limits;
use super::horizon;
use super::subdivision::Goal;
use crate::analysis::ClosedLoop;
use crate::kernel::model::sampling::Region;
use crate::kernel::model::{Member, Parameter, Problem, Requirement};
use crate::kernel::numeric::{
    Rational, decimal, elementary, from_f64, magnitude, power_of_two, to_f64,
};
use crate::kernel::proof::evidence::Tuning;
use crate::kernel::proof::response::step::MEASURES;
use crate::kernel::proof::{Claim, Counterexample, Piece, Subject, Suspicion, Trial};

/// The accuracy, in bits, and the shallowness that a response is tried with.
const TUNINGS: [(u8, u8); 3] = [(10, 1), (16, 2), (24, 5)];

/// `member`, moved off the rounded ends of its box into the family that the file states.
pub fn in_family(problem: &Problem, member: &Member) -> Member {
    let mut member = member.clone();
    let parameters = problem.parameters().get(member.model).copied().unwrap_or_default();
    for (parameter, value) in parameters.iter().zip(&mut member.values) {
        if (&parameter.min..=&parameter.max).contains(&&*value) {
            let (least, greatest) = parameter.certain_ends();
            *value = value.clone().max(least).min(greatest);
        }
    }
    member
}

/// `member`, or one near it with shorter decimals, if it is shown to break `requirement`; `None`
/// there stands for stability.
pub fn confirm(
    subject: &Arc<Subject>,
    member: &Member,
    requirement: Option<Requirement>,
) -> Option<Counterexample> {
    if subject.problem().state_space.is_some() {
        return super::state_space::confirm(subject, member).filter(|f| f.breaks == requirement);
    }
    tidied(subject, member, &|member| confirm_as_is(subject, member, requirement))
}

/// As `confirm`, but quick where the member does not fail.
pub fn confirm_in_doubles(
    subject: &Arc<Subject>,
    member: &Member,
    requirement: Option<Requirement>,
) -> Option<Counterexample> {
    tidied(subject, member, &|member| in_doubles(subject, member, requirement).ok().flatten())
}

fn tidied(
    subject: &Subject,
    member: &Member,
    confirm: &dyn Fn(&Member) -> Option<Counterexample>,
) -> Option<Counterexample> {
    let member = &Some(in_family(subject.problem(), member))
        .filter(|member| subject.problem().has_member(member))?;
    let found = confirm(member)?;
    let parameters = &subject.problem().plants[member.model].parameters;
    let shortened = |digits: usize| {
        let short = parameters.iter().zip(&member.values).map(|(p, x)| shorter(p, x, digits));
        Member { model: member.model, values: short.collect() }
    };
    let tidy = [3, 6, 10, 16, 24].into_iter().map(shortened);
    let mut tidy = tidy.take_while(|short| short != member);
    tidy.find_map(|short| confirm(&short)).or(Some(found))
}

/// `value` to `digits` digits, within its range. The values that the file states are kept.
fn shorter(parameter: &Parameter, value: &Rational, digits: usize) -> Rational {
    let Parameter { nominal, min, max, .. } = parameter;
    if [min, nominal, max].contains(&value) {
        return value.clone();
    }
    let (least, _) = parameter.certain_ends();
    let least = if least == *min { least } else { decimal::round_up(&least, digits) };
    decimal::round_down(value, digits).max(least)
}

/// The member is shown to fail, or to pass; or doubles cannot tell.
fn in_doubles(
    subject: &Arc<Subject>,
    member: &Member,
    requirement: Option<Requirement>,
) -> Result<Option<Counterexample>, ()> {
    let problem = subject.problem();
    let claim = requirement.map_or(Claim::Stable, |r| Claim::of(r, &problem.requirements[&r]));
    let goal = Limits::new(problem, &claim, requirement.as_slice(), false, 0);
    let piece = Piece { model: member.model, region: Region::point(&member.values), depth: 0 };
    let trial = Trial::new(subject, claim);
    for (accuracy, shallowness) in TUNINGS {
        let tuning = Tuning { accuracy, shallowness, ..Tuning::default() };
        let (settled, findings) = trial.settle(&piece, tuning);
        if settled.is_some()
            && findings.figures.is_ok_and(|figures| goal.missed(&figures).is_none())
        {
            return Ok(None);
        }
        let found =
            Counterexample::confirm(subject, member, Suspicion::Clearly(requirement, tuning));
        if found.is_some() {
            return Ok(found);
        }
        if !trial.has_contour() {
            break;
        }
    }
    Err(())
}

pub fn confirm_as_is(
    subject: &Arc<Subject>,
    member: &Member,
    requirement: Option<Requirement>,
) -> Option<Counterexample> {
    let member = &Some(in_family(subject.problem(), member))
        .filter(|member| subject.problem().has_member(member))?;
    let is_step = requirement.is_some_and(|requirement| MEASURES.contains(&requirement));
    match in_doubles(subject, member, requirement) {
        Err(()) if super::suits_big_integers(subject, is_step) => {}
        decided => return decided.ok().flatten(),
    }
    let check = |suspicion| Counterexample::confirm(subject, member, suspicion);
    match requirement {
        None => check(Suspicion::Unstable),
        Some(step @ (Requirement::OvershootPercent | Requirement::SettlingTime)) => {
            horizon::for_member(subject, member)
                .find_map(|horizon| check(Suspicion::MissesInStep(step, horizon)))
        }
        Some(other) => {
            let mut hints = hints(subject, member, other).into_iter();
            hints.find_map(|hint| check(Suspicion::Misses(other, hint)))
        }
    }
}

/// Where floating point sees `member` miss a requirement, in the form that a witness takes.
fn hints(subject: &Subject, member: &Member, requirement: Requirement) -> Vec<Rational> {
    let problem = subject.problem();
    let limit = &problem.requirements[&requirement];
    let margins = || ClosedLoop::new(problem, &subject.controller().values(), member)?.margins();
    // The loop may be stable again beyond a crossing, so try just past it as well as at the limit.
    let past = |crossing: f64| [1e-2, 1e-5, 1e-9].map(|step| crossing * (1.0 + step));
    let exact = |hints: Vec<f64>| hints.into_iter().filter_map(from_f64);
    match requirement {
        Requirement::SensitivityPeak => {
            let half_angle = |frequency: f64| frequency * to_f64(problem.sample_time()) / 2.0;
            let peak = margins().map(|m| half_angle(m.sensitivity_peak.frequency).sin_cos());
            exact(peak.map(|(s, c)| s / (s + c)).into_iter().chain([0.0, 1.0]).collect()).collect()
        }
        Requirement::GainMarginDb => {
            let ratios = margins().into_iter().flat_map(|m| {
                [m.gain_up.map(|up| up.value), m.gain_down.map(|down| 1.0 / down.value)]
            });
            let at_limit = elementary::gain_ratio(limit).map(|g| g.lower());
            let gains = exact(ratios.flatten().flat_map(past).collect()).chain(at_limit);
            gains.filter(|g| !g.is_zero()).flat_map(|g| [Rational::ONE / &g, g]).collect()
        }
        Requirement::PhaseMarginDeg => {
            let degrees = margins().and_then(|m| m.phase).into_iter().flat_map(|p| past(p.value));
            let at_limit = elementary::half_angle_tangent(limit).map(|t| t.lower());
            exact(degrees.map(|d| (d.to_radians() / 2.0).tan()).collect()).chain(at_limit).collect()
        }
        _ => vec![Rational::ZERO],
    }
}

/// The member at `position` in a piece, or at the nearest point of it.
pub fn member_at(piece: &Piece, position: impl IntoIterator<Item = Rational>) -> Member {
    let clamp = |e: Rational| e.clamp(Rational::NEG_ONE, Rational::ONE);
    let position: Vec<_> = position.into_iter().map(clamp).collect();
    Member { model: piece.model, values: piece.region.at(&position) }
}

/// As `member_at`, with zero for each coordinate that is missing.
pub fn member_near(piece: &Piece, position: &[f64]) -> Member {
    let exact = position.iter().map(|&e| from_f64((e * 256.0).round() / 256.0).unwrap_or_default());
    member_at(piece, exact.chain(std::iter::repeat(Rational::ZERO)).take(piece.region.centre.len()))
}

/// Members around one that has a root on the circle. On the line from the centre through it, the
/// root leaves the circle on one side or the other, but perhaps only for a sliver of the way.
pub fn around(piece: &Piece, position: &[Rational], depth: usize) -> Vec<Member> {
    let vertex = position.iter().map(|e| Rational::from(e.numerator().signum()));
    let mut members = vec![member_at(piece, vertex)];
    let largest = position.iter().map(magnitude).max().unwrap_or_default();
    if largest.is_zero() {
        return members;
    }
    let steps = std::iter::successors(Some(1), |k| Some(k + 2 + k / 4)).take_while(|&k| k <= depth);
    for step in steps.map(|k| power_of_two(-(k as isize)) / &largest) {
        for factor in [Rational::ONE + &step, Rational::ONE - &step] {
            members.push(member_at(piece, position.iter().map(|e| e * &factor)));
        }
    }
    // A root that only touches the circle can be confirmed where its position is a simple fraction.
    let slack = power_of_two(-(depth as isize) / 2);
    members.push(member_at(
        piece,
        position.iter().map(|e| Rational::simplest_in(e - &slack, e + &slack)),
    ));
    members.dedup();
    members
}
