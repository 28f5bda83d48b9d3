//! The plants and the exact controller as scripts for MATLAB or Octave, and for python-control.

use serde_json::{Value, json};

use super::sampled::{DIGITS, sampled};
use super::{plant, quantity};
use crate::model::{Controller, Domain, Member, Problem, Transfer};
use crate::numeric::{Rational, decimal, poly};
use crate::{Error, Outcome, cbmc};

const SCRIPTS: [(&str, &str); 2] = [
    ("closed_loop.m", include_str!("../../templates/closed_loop.m")),
    ("closed_loop.py", include_str!("../../templates/closed_loop.py")),
];

/// Each script's name and text. No text of the user's goes into them, only numbers.
pub fn scripts(outcome: &Outcome, controller: &Controller) -> Result<Vec<(String, String)>, Error> {
    let problem = &outcome.problem;
    let named = |member: Member| {
        (plant::entry_name(problem, member.model).unwrap_or("nominal".into()), member)
    };
    let mut members: Vec<_> = problem.nominal_members().into_iter().map(named).collect();
    members.extend(outcome.counterexample().map(|c| ("counterexample".into(), c.member.clone())));
    let data = json!({
        "verdict": outcome.verdict(),
        "sample_time": decimal::exact(problem.sample_time()),
        "num": quantity::list(controller.num()),
        "den": quantity::list(controller.den()),
        "frac_bits": controller.format().frac_bits,
        "exceeds_double": controller.format().bits() > f64::MANTISSA_DIGITS + 1,
        "plants": members.iter().filter_map(|(name, m)| export(problem, name, m)).collect::<Value>(),
    });
    SCRIPTS
        .into_iter()
        .map(|script| Ok((script.0.into(), cbmc::render(&[script], &data)?)))
        .collect()
}

fn export(problem: &Problem, name: &str, member: &Member) -> Option<Value> {
    let model = &problem.plants[member.model];
    let sides = |transfer: Transfer| {
        let list =
            |side: &[Rational]| quantity::list(side.iter().map(|c| decimal::rounded(c, DIGITS)));
        json!({ "num": list(&poly::pad(poly::trim(&transfer.num), 1)), "den": list(&transfer.den) })
    };
    let continuous =
        (model.domain == Domain::S).then(|| model.descending().map(|c| c.at(&member.values)));
    Some(json!({
        "name": name,
        "sampled": sides(sampled(problem, member)?),
        "continuous": continuous.map(sides),
        "delay": decimal::exact(&(&model.delay * &model.sample_time)),
    }))
}
