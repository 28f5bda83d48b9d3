//! The plants and the exact controller as scripts for MATLAB or Octave, and for python-control.

use std::f64::consts::PI;

use serde_json::{Value, json};

use super::sampled::DIGITS;
use super::survey::{Survey, concerns_disturbance};
use super::{plant, quantity};
use crate::kernel::model::{
    Band, Channel, Controller, Frequency, Member, PlantModel, Problem, Requirement, Transfer,
};
use crate::kernel::numeric::{Rational, decimal, poly, power_of_two, rough_log2, to_f64};
use crate::{Error, Outcome, template};

const SCRIPTS: [(&str, &str); 2] = [
    ("closed_loop.m", include_str!("../../templates/closed_loop.m.tera")),
    ("closed_loop.py", include_str!("../../templates/closed_loop.py.tera")),
];

/// Each sample of delay is a state, and these tools take minutes over more of them than this.
const LONGEST_LAG: usize = 500;

/// In samples, for the same reason.
const LONGEST_RESPONSE: usize = 200_000;

/// Polynomials that are this small at z = 1, for their leading term, lose their roots to rounding.
const CROWDED: f64 = 1e-6;

/// Each script's name and text; none if no plant can be sampled. No text of the user's goes into
/// them, only numbers.
pub fn scripts(
    outcome: &Outcome,
    controller: &Controller,
    survey: Option<&Survey>,
) -> Result<Vec<(String, String)>, Error> {
    let problem = &outcome.problem;
    if let Some((space, law)) = problem.state_space.as_ref().zip(controller.state_space()) {
        return super::state_space::export::scripts(outcome, space, law);
    }
    let named = |member: Member| {
        (plant::entry_name(problem, member.model).unwrap_or("nominal".into()), member)
    };
    let mut members: Vec<_> = problem.nominal_members().into_iter().map(named).collect();
    members.extend(outcome.counterexample().map(|c| ("counterexample".into(), c.member.clone())));
    let plants: Vec<Value> = members
        .iter()
        .filter(|_| problem.has_plant())
        .filter_map(|(name, member)| export(problem, name, member))
        .collect();
    if plants.is_empty() {
        return Ok(Vec::new());
    }
    let data = json!({
        "verdict": outcome.verdict(),
        "sample_time": decimal::exact(problem.sample_time()),
        "stored": controller.network().is_none(),
        "num": quantity::list(controller.num()),
        "den": quantity::list(controller.den()),
        "frac_bits": controller.format().frac_bits,
        "exceeds_double": controller.format().bits() > f64::MANTISSA_DIGITS + 1,
        "realized": system(&controller.values(), controller.network().is_none()),
        "reference": controller.reference_values().map(|path| system(&path, false)),
        "plants": plants,
        "paths": paths(problem),
        "long_delay": problem.plants.iter().any(|plant| plant.lag() > LONGEST_LAG),
        "gain_limits": gain_limits(problem),
        "crossover": problem.requirements.keys().any(|limit| limit.key() == "crossover"),
        "ramp": problem.requirements.contains_key(&Requirement::RampError),
        "disturbance": concerns_disturbance(problem),
        "plain_disturbance": problem.plants[0].sensor.is_none() && problem.plants[0].disturbance.is_none(),
        "has_sensor": problem.plants[0].sensor.is_some(),
        "samples": survey.map_or(LONGEST_RESPONSE, response_samples),
    });
    SCRIPTS
        .into_iter()
        .map(|script| Ok((script.0.into(), template::render(&[script], &data)?)))
        .collect()
}

/// Until the slowest mode of the nominal loop has all but died.
fn response_samples(survey: &Survey) -> usize {
    let nominal = &survey.loops[0];
    let slowest = (-12.0 / nominal.largest_pole.ln()) as usize;
    slowest.saturating_add(10 * (nominal.states + nominal.lag)).min(LONGEST_RESPONSE)
}

fn gain_limits(problem: &Problem) -> Value {
    let nyquist = PI / to_f64(problem.sample_time());
    let entry = |(requirement, max): (&Requirement, &Rational)| {
        let Requirement::Gain(path, Band { from, to }) = requirement else { return None };
        let to = to.map_or(nyquist, Frequency::radians_per_second);
        // An integrator has no value at rest, and a logarithmic grid cannot start there.
        let [to, from] =
            [to, from.map_or(0.0, Frequency::radians_per_second)].map(|w| w.max(1e-9 * nyquist));
        let label = requirement.to_string();
        Some(
            json!({ "label": label, "path": path.key(), "from": from, "to": to, "max": number(max) }),
        )
    };
    problem.requirements.iter().filter_map(entry).collect()
}

/// Of the first nominal plant, the paths beside the loop that the file gives a reason to tell apart.
fn paths(problem: &Problem) -> Value {
    let (model, values) = (&problem.plants[0], problem.plants[0].nominal_values());
    let path =
        |channel, differs: bool| sampled(&model.channel(channel), &values).filter(|_| differs);
    let (sensor, disturbance) = (model.sensor.is_some(), model.disturbance.is_some());
    json!([
        { "name": "Gy", "same_as": "G", "model": path(Channel::CommandToOutput, sensor) },
        { "name": "Gd", "same_as": "Gy", "model": path(Channel::DisturbanceToOutput, disturbance) },
        { "name": "Gdm", "same_as": "G", "model": path(Channel::DisturbanceToMeasurement, disturbance) },
    ])
}

fn export(problem: &Problem, name: &str, member: &Member) -> Option<Value> {
    let model = problem.plants[member.model].with_delay_at(&member.values);
    let continuous = (!model.samples_exactly()).then(|| sides(&model.at(&member.values)));
    Some(json!({
        "name": name,
        "continuous": continuous,
        "delay": number(&(&model.delay * &model.sample_time)),
        "sampled": sampled(&model, &member.values)?,
    }))
}

/// The member without its whole samples of delay, and their number.
fn sampled(model: &PlantModel, values: &[Rational]) -> Option<Value> {
    let model = model.with_delay_at(values);
    let (plant, lag) = (model.sample(values)?, model.lag());
    let prompt =
        Transfer { num: plant.num[lag..].into(), den: plant.den[..plant.den.len() - lag].into() };
    let mut json = system(&prompt, model.samples_exactly());
    json["lag"] = lag.into();
    Some(json)
}

/// As `num` and `den` if it is `listed` and doubles can hold it so, and otherwise as matrices.
fn system(transfer: &Transfer, listed: bool) -> Value {
    let at_rest = |side: &[Rational]| to_f64(&poly::sum(side)).abs();
    let is_crowded =
        at_rest(&transfer.num) + at_rest(&transfer.den) < CROWDED * to_f64(&transfer.den[0]).abs();
    if listed && !is_crowded || transfer.den.len() == 1 {
        return json!({ "listed": sides(transfer), "matrices": null });
    }
    let monic = transfer.trimmed().map(|c| c / &transfer.den[0]);
    json!({ "listed": null, "matrices": state_space(&monic) })
}

/// Matrices for a monic `plant` of order one or more.
///
/// Fast sampling crowds the poles at z = 1, where doubles in a polynomial in z cannot tell them
/// apart. So this is the companion form in (z − 1)/h, with h about as large as the largest z − 1.
fn state_space(plant: &Transfer) -> Value {
    let Transfer { num, den } = plant.map_sides(poly::to_difference_basis);
    let root_size = |side: &[Rational]| {
        let terms = side.iter().zip(0..).skip(1).filter(|(c, _)| !c.is_zero());
        terms.map(|(c, k)| rough_log2(c) / k).max()
    };
    let log_h = root_size(&den).max(root_size(&num)).unwrap_or(0).min(0);
    let scaled = |side: &[Rational]| -> Vec<Rational> {
        side.iter().zip(0..).skip(1).map(|(c, k)| c * power_of_two(-k * log_h)).collect()
    };
    let (h, order) = (power_of_two(log_h), den.len() - 1);
    let mut a = vec![vec![Rational::ZERO; order]; order];
    a[0] = poly::scale(&scaled(&den), &-&h);
    for i in 0..order {
        a[i][i] += Rational::ONE;
        if i > 0 {
            a[i][i - 1] = h.clone();
        }
    }
    let strictly_proper = poly::subtract(&num, &poly::scale(&den, &num[0]));
    json!({
        "a": a.iter().map(|row| numbers(row)).collect::<Value>(),
        "b": numbers(&poly::raise(&[h], order - 1)),
        "c": numbers(&scaled(&strictly_proper)),
        "d": number(&num[0]),
    })
}

fn sides(transfer: &Transfer) -> Value {
    json!({ "num": numbers(&poly::pad(poly::trim(&transfer.num), 1)), "den": numbers(&transfer.den) })
}

fn numbers(values: &[Rational]) -> String {
    quantity::list(values.iter().map(number))
}

fn number(value: &Rational) -> String {
    decimal::rounded(value, DIGITS)
}
