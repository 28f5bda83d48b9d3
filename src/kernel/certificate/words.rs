//! A problem and a controller in words, from the model that the proofs read.

use super::Exact;
use super::plant::write_formula;
use crate::kernel::model::datapath::Port;
use crate::kernel::model::{Domain, Parameter, PlantModel, Range, Transfer};
use crate::kernel::numeric::Rational;
use crate::kernel::numeric::formula::Formula;
use crate::kernel::proof::Subject;
use crate::kernel::proof::signals::Guarantees;

pub fn describe(subject: &Subject) -> Vec<String> {
    let (problem, controller) = (subject.problem(), subject.controller());
    let mut lines: Vec<_> = problem.name().map(|name| line("problem", name)).into_iter().collect();
    lines.push(line("sample time", &format!("{} s", Exact::of(problem.sample_time()))));
    for (i, plant) in problem.plants.iter().enumerate() {
        let label =
            if problem.plants.len() > 1 { format!("plant {}", i + 1) } else { "plant".into() };
        lines.extend(describe_plant(&label, plant));
    }
    let values = controller.values().map(|c| Exact::of(c).to_string());
    lines.push(line("controller", &fraction(&values, "z", false)));
    if let Some(weighted) = controller.reference_values() {
        let values = weighted.map(|c| Exact::of(c).to_string());
        lines.push(line("weighted", &fraction(&values, "z", false)));
    }
    lines
}

/// The converters and ranges that the claims about the code hold for.
pub fn describe_signals(guarantees: &Guarantees) -> Vec<String> {
    let datapath = guarantees.datapath();
    let signals = &guarantees.proof().subject().problem().implementation.signals;
    let span = |min: &Rational, max: &Rational| format!("{} to {}", Exact::of(min), Exact::of(max));
    let range = |range: &Option<Range>| {
        range.as_ref().map_or("not stated".into(), |Range { min, max }| span(min, max))
    };
    let converter = |step: &Rational, stated: &Option<Rational>, ends| {
        let source = if stated.is_some() { "" } else { " (assumed)" };
        format!("step {}{source}, range {}", Exact::of(step), range(ends))
    };
    let port = |port: &Port| {
        let [min, max] = [&port.limits.min, &port.limits.max].map(|end| port.value(end.clone()));
        let kind = if port.is_float { "float32".into() } else { port.format.to_string() };
        format!("{kind}, saturated at {}", span(&min, &max))
    };
    vec![
        line("ADC", &converter(&datapath.adc_step, &signals.adc_step, &signals.adc_range)),
        line("DAC", &converter(&datapath.dac_step, &signals.dac_step, &signals.dac_range)),
        line("actuator", &range(&signals.actuator)),
        line("reference", &range(&signals.reference)),
        line("error", &port(&datapath.input)),
        line("command", &port(&datapath.output)),
    ]
}

fn describe_plant(label: &str, plant: &PlantModel) -> Vec<String> {
    let variable = if plant.domain == Domain::S { "s" } else { "z" };
    let spelt = |transfer: &Transfer<Formula>, ascending| {
        fraction(&transfer.map(|c| readable(c, &plant.parameters)), variable, ascending)
    };
    let mut lines = vec![line(label, &spelt(&plant.stated, plant.domain == Domain::ZInverse))];
    lines.extend(plant.sensor.iter().map(|sensor| line("sensor", &spelt(sensor, false))));
    lines.extend(plant.disturbance.iter().map(|path| line("disturbance", &spelt(path, false))));
    if !plant.delay.is_zero() {
        let seconds = |samples: Rational| Exact(samples * &plant.sample_time);
        let longest = seconds(plant.delay.clone());
        let lowest: Vec<_> = plant.parameters.iter().map(|p| p.min.clone()).collect();
        let shortest = plant.delay_parameter.map(|_| seconds(plant.delay_at(&lowest)));
        let from = shortest.map(|shortest| format!("{shortest} to ")).unwrap_or_default();
        lines.push(line("delay", &format!("{from}{longest} s, computation included")));
    }
    let in_formulas = |(i, _): &(usize, &Parameter)| plant.delay_parameter != Some(*i);
    lines.extend(plant.parameters.iter().enumerate().filter(in_formulas).map(|p| tolerance(p.1)));
    lines
}

/// As stored, but without factors of −1.
pub fn readable(formula: &Formula, parameters: &[Parameter]) -> String {
    let stored = write_formula(formula, parameters);
    let term = |term: &str| term.strip_prefix("-1*").map_or(term.into(), |rest| format!("-{rest}"));
    stored.split(" + ").map(term).collect::<Vec<_>>().join(" + ")
}

pub fn tolerance(Parameter { name, min, max, .. }: &Parameter) -> String {
    line("tolerance", &format!("{name} from {} to {}", Exact::of(min), Exact::of(max)))
}

pub fn line(label: &str, text: &str) -> String {
    format!("{label:<12} {text}")
}

/// The sides are in descending powers of `variable`, or else in ascending powers of its inverse.
fn fraction(transfer: &Transfer<String>, variable: &str, ascending: bool) -> String {
    let polynomial = |side: &[String]| {
        let highest = if ascending { 0 } else { side.len() as isize - 1 };
        let term = |(i, coefficient): (isize, &String)| {
            let power = match highest - i {
                0 => return coefficient.clone(),
                1 => variable.to_owned(),
                power => format!("{variable}^{power}"),
            };
            match coefficient.as_str() {
                "1" => power,
                "-1" => format!("-{power}"),
                sum if sum.contains([' ', '/']) => format!("({sum})*{power}"),
                product => format!("{product}*{power}"),
            }
        };
        let terms: Vec<_> = (0..).zip(side).filter(|(_, c)| *c != "0").map(term).collect();
        if terms.is_empty() { "0".into() } else { terms.join(" + ").replace("+ -", "- ") }
    };
    format!("({}) / ({})", polynomial(&transfer.num), polynomial(&transfer.den))
}
