//! Members of the family in the user's own terms.

use serde_json::{Map, Value, json};

use super::document::{Block, Section};
use super::{quantity, state_space};
use crate::kernel::model::{Domain, Member, Parameter, PlantModel, Problem, Statement, Transfer};
use crate::kernel::numeric::{Rational, decimal};

/// The coefficients in the domain, order and lengths of the file.
fn stated(problem: &Problem, member: &Member) -> Transfer {
    problem.plants[member.model].stated.map(|formula| formula.at(&member.values))
}

/// The value of each uncertain quantity, by name.
fn values<'a>(
    problem: &'a Problem,
    member: &'a Member,
) -> impl Iterator<Item = (&'a str, &'a Rational)> {
    let names = problem.parameters()[member.model].iter().map(|p| p.name.as_str());
    names.zip(&member.values)
}

pub fn json(problem: &Problem, member: &Member) -> Value {
    if let Some(space) = &problem.state_space {
        return state_space::plant::json(space, member);
    }
    let Transfer { num, den } = stated(problem, member).map(decimal::exact);
    let mut json = json!({ "num": num, "den": den, "plant": member.model });
    let plant = &problem.plants[member.model];
    if plant.statement == Statement::Named || plant.delay_parameter.is_some() {
        let exact = |(name, value): (&str, _)| (name.into(), decimal::exact(value).into());
        json["parameters"] = values(problem, member).map(exact).collect::<Map<_, _>>().into();
    }
    json
}

/// Whether the family is one plant, known exactly.
pub fn is_single(problem: &Problem) -> bool {
    matches!(problem.parameters()[..], [[]])
}

/// What the file calls an entry of `plants`, where there is more than one.
pub fn entry_name(problem: &Problem, model: usize) -> Option<String> {
    (problem.parameters().len() > 1).then(|| format!("plants[{model}]"))
}

/// A few words that pick the member out, for a table cell.
pub fn brief(problem: &Problem, member: &Member) -> String {
    const MAX_VALUES: usize = 4;
    const DIGITS: usize = 6;
    let mut parts = Vec::from_iter(entry_name(problem, member.model));
    if *member != problem.nominal_members()[member.model] {
        let value = |(name, value)| format!("{name} = {}", decimal::rounded(value, DIGITS));
        parts.extend(values(problem, member).take(MAX_VALUES).map(value));
        parts.extend((member.values.len() > MAX_VALUES).then(|| "…".into()));
    }
    if parts.is_empty() { "nominal".into() } else { parts.join(", ") }
}

/// The member's transfer function without its delay, then its sensor and its disturbance's path.
fn fractions(problem: &Problem, member: &Member) -> Vec<Block> {
    let plant = &problem.plants[member.model];
    let descending = if plant.domain == Domain::S { Domain::S } else { Domain::Z };
    let mut blocks = vec![quantity::fraction("G", plant.domain, &stated(problem, member))];
    for (name, path) in [("sensor", &plant.sensor), ("disturbance", &plant.disturbance)] {
        let path = path.as_ref().map(|path| path.map(|formula| formula.at(&member.values)));
        blocks.extend(path.map(|path| quantity::fraction(name, descending, &path)));
    }
    blocks
}

/// The member in full, with exact values that can be pasted into a problem file.
pub fn describe(problem: &Problem, member: &Member) -> Vec<Block> {
    if let Some(space) = &problem.state_space {
        return state_space::plant::describe(problem, space, member);
    }
    let plant = &problem.plants[member.model];
    let mut facts = Vec::from_iter(entry_name(problem, member.model).map(|name| ("entry", name)));
    if plant.statement == Statement::Named {
        facts.extend(values(problem, member).map(|(name, value)| (name, decimal::exact(value))));
    } else {
        let Transfer { num, den } = stated(problem, member).map(decimal::exact);
        facts.extend([("num", quantity::list(num)), ("den", quantity::list(den))]);
    }
    facts.extend(delay(plant, member));
    fractions(problem, member).into_iter().chain([Block::facts(facts)]).collect()
}

/// Each entry of `plants`: its nominal plant, and how far each quantity may stray.
pub fn family(problem: &Problem) -> Vec<Section> {
    let section = |member: &Member| {
        let parameters = problem.parameters()[member.model];
        let row = |Parameter { name, nominal, min, max, .. }: &Parameter| {
            [name.clone()]
                .into_iter()
                .chain([min, nominal, max].map(quantity::coefficient))
                .collect()
        };
        let mut blocks = match &problem.state_space {
            Some(space) => state_space::plant::matrices(space, member),
            None => fractions(problem, member),
        };
        let delay = problem.plants.get(member.model).and_then(|plant| delay(plant, member));
        blocks.extend(delay.map(|fact| Block::facts([fact])));
        blocks.push(if parameters.is_empty() {
            Block::text("Nothing about this plant is uncertain.")
        } else {
            Block::table(
                &["uncertain", "from", "nominal", "to"],
                parameters.iter().map(row).collect(),
            )
        });
        let entry = entry_name(problem, member.model).map(|name| format!(": {name}"));
        Section::new(format!("Plant family{}", entry.unwrap_or_default()), blocks)
    };
    problem.nominal_members().iter().filter(|_| problem.has_plant()).map(section).collect()
}

/// With the computation delay.
fn delay(plant: &PlantModel, member: &Member) -> Option<(&'static str, String)> {
    let seconds = plant.delay_at(&member.values) * &plant.sample_time;
    let name = if plant.delay_parameter.is_some() { "whole delay" } else { "delay" };
    (!seconds.is_zero()).then(|| (name, format!("{} s", decimal::exact(&seconds))))
}
