//! A plant's dead time: its `delay`, and any `exp(-x*s)` in its expression.

use std::collections::BTreeSet;

use super::algebra::{Fraction, Symbol};
use super::amount::{self, Amount};
use super::fault::{Fault, Parsed};
use super::irrational::with_rounded_ends;
use super::limits::MAX_DELAY_SAMPLES;
use super::model::Entries;
use super::parameters::Names;
use super::section::Read;
use super::text::{ascii_operators, one_line};
use super::tree::Node;
use super::values::{self, SECONDS, parse_number};
use super::{expression, notation, units};
use crate::kernel::model::{Domain, Parameter, PlantModel};
use crate::kernel::numeric::formula::Formula;
use crate::kernel::numeric::{Rational, decimal};

/// The corners of their box are all visited.
const MAX_PARAMETERS_OF_A_DELAY: usize = 8;

/// Dead time in seconds, as a formula of the parameters plus a range of its own.
#[derive(Default)]
pub struct DeadTime {
    pub formula: Fraction,
    range: Option<Parameter>,
}

/// Reads the value of `delay`.
pub fn read(node: &Node, sample_time: &Rational, entries: &mut Entries) -> Read<DeadTime> {
    if !amount::has_range(node) && time(node, sample_time, entries.names)?.is_none() {
        let formula = expression::evaluate(node, entries.names, entries.budget)?;
        let clean = one_line(&ascii_operators(node.text("a time")?));
        return Ok((DeadTime { formula, range: None }, clean.into()));
    }
    let (range, clean) = amount::range("delay", node, &mut |node| {
        let literal = time(node, sample_time, entries.names)?;
        literal.map_or_else(|| entries.names.exact_formula(node, entries.budget), Ok)
    })?;
    Ok((DeadTime { formula: Fraction::default(), range: Some(range) }, clean))
}

/// Seconds, a time with its unit, or samples. `None` for a formula.
fn time(node: &Node, sample_time: &Rational, names: &Names) -> Parsed<Option<Amount>> {
    let text = node.text("a time")?;
    let is_time = |unit: &str| SECONDS.iter().any(|known| known.0.eq_ignore_ascii_case(unit));
    let is_name = |word| names.is_parameter(word) || ["Ts", "pi"].contains(&word);
    notation::refuse_range(text, |word| names.is_parameter(word), notation::as_mapping)?;
    let unit = match units::split(text) {
        Some((count, "sample" | "samples")) => {
            let value = parse_number(count)? * sample_time;
            return Ok(Some(Amount { value, unit: Some(sample_time.clone()) }));
        }
        Some((_, unit)) if is_time(unit) => {
            Some(values::quantity(&Node::from_text(format!("1 {unit}"), &node.span), SECONDS)?.0)
        }
        _ if expression::names_in(text).any(is_name) || text.contains(['*', '(']) => {
            return Ok(None);
        }
        _ => None,
    };
    Ok(Some(Amount { value: values::quantity(node, SECONDS)?.0, unit }))
}

impl DeadTime {
    /// The least, nominal and greatest value. `elsewhere` holds the parameters of the models.
    pub fn range(self, entries: &mut Entries, elsewhere: &BTreeSet<usize>) -> Parsed<Parameter> {
        let mut total = formula_range(&self.formula, entries, elsewhere)?;
        let mut least = total.min.clone();
        if let Some(own) = self.range {
            least = least.min(own.min.clone());
            let (nominal, min, max) =
                (total.nominal + own.nominal, total.min + own.min, total.max + own.max);
            total = Parameter::new(own.name, nominal, (min, max));
        }
        if least < Rational::ZERO {
            let least = decimal::rounded(&least, 12);
            return Err(Fault::new(format!("a dead time must be zero or more, not {least}"))
                .help("in an expression it has a minus sign, as in `exp(-0.35*s)`"));
        }
        Ok(with_rounded_ends(total))
    }
}

/// A ratio that is of degree one in each parameter has its extremes at the corners of their box.
fn formula_range(
    formula: &Fraction,
    entries: &mut Entries,
    elsewhere: &BTreeSet<usize>,
) -> Parsed<Parameter> {
    let own_range = "give the dead time a range of its own, as in `delay: {min: 10, max: 20}`";
    let (num, den) = entries.budget.sides(formula)?;
    let used = Names::used_by([&num, &den]);
    let ranges: Vec<(usize, &Parameter)> =
        used.iter().filter_map(|&i| Some((i, entries.names.range(i)?))).collect();
    if let Some((_, shared)) = ranges.iter().find(|(i, _)| elsewhere.contains(i)) {
        let message = format!(
            "`{}` has a tolerance, and is in both the dead time and the model",
            shared.name
        );
        return Err(Fault::new(message).help(format!("{own_range}; it then varies independently")));
    }
    let is_simple = |(monomial, _): (&[usize], _)| {
        monomial.windows(2).all(|pair| pair[0] != pair[1])
            && monomial.iter().all(|&index| matches!(Symbol::at(index), Symbol::Parameter(_)))
    };
    let too_hard =
        || Fault::new("the range of this dead time cannot be worked out").help(own_range);
    if used.len() > MAX_PARAMETERS_OF_A_DELAY || !num.terms().chain(den.terms()).all(is_simple) {
        return Err(too_hard());
    }
    let sides_at = |choose: &dyn Fn(usize, &Parameter) -> Rational| {
        let mut point = vec![Rational::ZERO; used.last().map_or(0, |last| last + 1)];
        ranges.iter().enumerate().for_each(|(k, (i, range))| point[*i] = choose(k, range));
        [&num, &den].map(|side: &Formula| side.at(&point))
    };
    let [above, below] = sides_at(&|_, range| range.nominal.clone());
    let mut values = Vec::new();
    for corner in 0..1_usize << ranges.len() {
        let [x, y] = sides_at(&|k, range| {
            if corner >> k & 1 == 0 { &range.min } else { &range.max }.clone()
        });
        if &y * &below <= Rational::ZERO {
            return Err(too_hard());
        }
        values.push(x / y);
    }
    values.sort();
    let name = match ranges[..] {
        [(_, only)] if [&only.min, &only.max] == [&values[0], &values[1]] => only.name.clone(),
        _ => "delay".into(),
    };
    let (min, max) = (values[0].clone(), values[values.len() - 1].clone());
    Ok(Parameter::new(name, above / below, (min, max)))
}

/// Gives `plant` its delay, and a parameter for it if it has a tolerance.
pub fn add_to(
    plant: &mut PlantModel,
    mut dead_time: Parameter,
    computation_delay: &Rational,
) -> Parsed<()> {
    plant.delay = (&dead_time.max + computation_delay) / &plant.sample_time;
    let with = if computation_delay.is_zero() { "" } else { " with `computation_delay`" };
    let stated = format!("the delay{with} is {} samples", decimal::rounded(&plant.delay, 12));
    if plant.delay > MAX_DELAY_SAMPLES.into() {
        return Err(Fault::new(format!("{stated}, above the limit of {MAX_DELAY_SAMPLES}"))
            .help("delays are in seconds; if this one is right, sample more slowly"));
    }
    if dead_time.min < dead_time.max {
        if plant.domain != Domain::S {
            return Err(Fault::new("a delay may have a tolerance only in a plant in s")
                .help("list the plant under `plants`, once for each whole number of samples"));
        }
        if plant.parameters.iter().any(|parameter| parameter.name == dead_time.name) {
            dead_time.name = "dead time".into();
        }
        plant.delay_parameter = Some(plant.parameters.len());
        plant.parameters.push(dead_time);
    }
    if plant.domain != Domain::S && !plant.delay.is_int() {
        return Err(Fault::new(format!("{stated}, but a plant in z needs a whole number"))
            .help("make it a multiple of `sample_time`, or give the plant in s"));
    }
    Ok(())
}
