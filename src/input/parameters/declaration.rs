//! The `parameters` section: numbers with units and tolerances, and formulas of each other.

use serde_json::{Map, Value};

use super::{Declared, Names};
use crate::input::algebra::{Fraction, Symbol};
use crate::input::amount::{self, Amount};
use crate::input::expression::{self, is_name, names_in};
use crate::input::fault::{DECIMAL_COMMA, Fault, Parsed, quoted};
use crate::input::functions::Function;
use crate::input::limits::{Budget, MAX_PARAMETERS};
use crate::input::section::{Read, entries, repeated_key};
use crate::input::text::{ascii_operators, one_line};
use crate::input::tree::{Content, Node};
use crate::input::values::parse_number;
use crate::input::{notation, units};
use crate::kernel::numeric::{Rational, decimal};

impl Names {
    /// Reads the section, each formula after the parameters that it names.
    pub fn declare(&mut self, node: &Node, budget: &mut Budget) -> Read<()> {
        let entries = entries(node)?;
        for (key, _) in entries {
            let name = key.text("a name")?.trim();
            self.check_new(name).map_err(|fault| fault.at(&key.span))?;
            let name = name.into();
            self.declared.push(Declared { name, value: None, range: None, spelling: None });
        }
        let needs: Vec<_> = entries.iter().map(|(_, value)| self.named_in(value)).collect();
        let mut spelt = vec![Value::Null; entries.len()];
        let mut waiting: Vec<usize> = (0..entries.len()).collect();
        while !waiting.is_empty() {
            let ready = |&i: &usize| needs[i].iter().all(|&j| self.declared[j].value.is_some());
            // Where none is ready there is a circle, which reading any of them reports.
            let index = waiting.remove(waiting.iter().position(ready).unwrap_or(0));
            let (node, name) = (&entries[index].1, self.declared[index].name.clone());
            let read = self.define(index, node, budget);
            spelt[index] = read.map_err(|fault| fault.at(&node.span).under(&name))?;
        }
        let names = self.declared.iter().map(|parameter| parameter.name.clone());
        Ok(((), names.zip(spelt).collect::<Map<_, _>>().into()))
    }

    fn check_new(&self, name: &str) -> Parsed<()> {
        if !is_name(name) || name.len() > 64 {
            let help = match name.split(' ').next().map(parse_number) {
                Some(Ok(_)) => DECIMAL_COMMA,
                _ => "use up to 64 letters, digits and `_`, beginning with a letter",
            };
            let message = format!("{} cannot be a parameter's name", quoted(name));
            return Err(Fault::new(message).help(help));
        }
        if self.declared.len() == MAX_PARAMETERS {
            return Err(Fault::new(format!("more parameters than the limit of {MAX_PARAMETERS}")));
        }
        if self.declares(name) { Err(repeated_key(name)) } else { Ok(()) }
    }

    /// The parameters that the formulas in `node` name.
    fn named_in(&self, node: &Node) -> Vec<usize> {
        match &node.content {
            Content::Text(text) => {
                let formulas = amount::parts(text).filter(|part| !self.has_unit(part));
                formulas.flat_map(names_in).filter_map(|name| self.index_of(name)).collect()
            }
            Content::Map(entries) => entries.iter().flat_map(|(_, v)| self.named_in(v)).collect(),
            Content::List(_) | Content::Empty => Vec::new(),
        }
    }

    /// Gives a parameter its value, and returns its clean spelling.
    fn define(&mut self, index: usize, node: &Node, budget: &mut Budget) -> Parsed<Value> {
        let name = self.declared[index].name.clone();
        if !amount::has_range(node) && self.literal(&name, node)?.is_none() {
            self.declared[index].value = Some(expression::evaluate(node, self, budget)?);
            return Ok(one_line(&ascii_operators(node.text("a formula")?)).into());
        }
        let (range, clean) = amount::range(&name, node, &mut |node| {
            self.literal(&name, node)?.map_or_else(|| self.exact_formula(node, budget), Ok)
        })?;
        let declared = &mut self.declared[index];
        if range.min == range.max {
            declared.value = Some(Fraction::constant(range.min));
        } else {
            declared.value = Some(Fraction::symbol(Symbol::Parameter(index)));
            declared.range = Some(range);
        }
        Ok(clean)
    }

    /// One number of a range, written as a formula.
    pub fn exact_formula(&mut self, node: &Node, budget: &mut Budget) -> Parsed<Amount> {
        let value = expression::evaluate(node, self, budget)?.as_constant().cloned();
        let value = value.ok_or_else(|| {
            Fault::new("a formula of uncertain parameters cannot have a range of its own")
                .help("multiply it by one more parameter, such as `spread: 1 ± 5%`")
        })?;
        Ok(Amount { value, unit: Some(Rational::ONE) })
    }

    /// A number, with or without a unit. `None` for a formula.
    fn literal(&self, name: &str, node: &Node) -> Parsed<Option<Amount>> {
        let text = node.text("a number")?;
        let is_product = names_in(text).any(|word| self.is_parameter(word));
        let reordered = units::with_point(text.trim()).filter(|_| !is_product);
        let Some((number, unit)) = self.split_unit(reordered.as_deref().unwrap_or(text)) else {
            self.check_formula(name, text)?;
            return match parse_number(text) {
                Ok(value) => Ok(Some(Amount { value, unit: None })),
                Err(_) if expression::is_formula(text) => Ok(None),
                Err(fault) => Err(fault),
            };
        };
        let is_product = names_in(unit).next().is_some()
            && names_in(unit).all(|word| word != name && self.declares(word));
        let size = match units::size(number, unit) {
            Ok(Some(_)) | Err(_) if is_product => {
                let message = format!("{} could be a unit or a parameter", quoted(unit));
                let product = quoted(&format!("{number}*{unit}"));
                return Err(Fault::new(message).help(format!(
                    "write {product} for a product, or a plain number in SI units"
                )));
            }
            size => size?,
        };
        let Some(size) = size else {
            self.check_formula(name, text)?;
            let is_known = |word| self.is_parameter(word) || self.constant(word).is_some();
            if !names_in(unit)
                .any(|word| is_known(word) || Function::named(word).is_some() || word == "e")
            {
                let message = format!("{} is neither a unit nor a parameter", quoted(unit));
                return Err(Fault::new(message).help(
                    "write the value in SI units, as in `10e-6`, `10u` or `10 uH`; letter case matters",
                ));
            }
            return Ok(None);
        };
        let value = units::converted(number, unit, &size)?;
        let angular =
            ["w", "ω", "omega"].iter().any(|start| name.to_lowercase().starts_with(start));
        if angular && unit.ends_with("Hz") {
            let hertz = decimal::exact(&value);
            return Err(Fault::new(format!(
                "`{name}` looks like an angular frequency, but is in Hz"
            ))
            .help(format!("write `2*pi*{hertz}` for rad/s, or `{hertz}` to keep the number")));
        }
        if angular && ["1/min", "min^-1", "min-1", "min⁻¹"].contains(&unit) {
            let message = format!("`{name}` looks like an angular speed, but may be in turns");
            return Err(Fault::new(message).help(format!(
                "write `{number}*2*pi/60` for turns a minute, or `{number}/60` for radians"
            )));
        }
        Ok(Some(Amount { value, unit: Some(size) }))
    }

    /// The number and the unit of `text`, unless it is plainly a product of parameters.
    fn split_unit<'a>(&self, text: &'a str) -> Option<(&'a str, &'a str)> {
        units::split(text).filter(|(_, unit)| {
            units::is_standard(unit) || !names_in(unit).all(|word| self.is_parameter(word))
        })
    }

    fn has_unit(&self, text: &str) -> bool {
        self.split_unit(text).is_some_and(|(_, unit)| units::is_unit(unit))
    }

    /// Refuses what a datasheet would mean as the range of the parameter `name`.
    fn check_formula(&self, name: &str, text: &str) -> Parsed<()> {
        let is_other = |word: &str| word != name && self.is_parameter(word);
        notation::refuse_range(text, is_other, notation::as_mapping)?;
        notation::refuse_tolerance(text)
    }
}
