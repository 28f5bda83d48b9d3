//! A physical quantity with its unit, and the range that its tolerance gives it.

use super::fault::{Fault, Parsed};
use super::irrational::with_rounded_ends;
use super::section::{Read, Section};
use super::tree::{Content, Node};
use super::values::{self, PLUS_MINUS, Tolerance};
use crate::kernel::model::Parameter;
use crate::kernel::numeric::{Rational, ratio};

pub const KEYS: &[&str] = &["value", "tolerance", "min", "max"];

/// A number in SI units.
pub struct Amount {
    pub value: Rational,
    /// The size of the unit that it was written in; `None` for a bare number.
    pub unit: Option<Rational>,
}

/// How one kind of amount is read.
pub type Reader<'a> = dyn FnMut(&Node) -> Parsed<Amount> + 'a;

/// Whether `node` is written as a range rather than as one value.
pub fn has_range(node: &Node) -> bool {
    match &node.content {
        Content::Text(text) => split_tolerance(text).is_some(),
        Content::Map(_) | Content::List(_) | Content::Empty => true,
    }
}

/// The value in `text`, and its tolerance if it has one.
pub fn parts(text: &str) -> impl Iterator<Item = &str> {
    let (value, tolerance) = split_tolerance(text).unwrap_or((text, ""));
    [value, tolerance].into_iter()
}

fn split_tolerance(text: &str) -> Option<(&str, &str)> {
    PLUS_MINUS.iter().find_map(|sign| text.split_once(sign))
}

/// Reads `3`, `3 ± 40%`, `{value: 3, tolerance: 40%}` or `{min: 2, max: 4}`. The ends may be equal.
pub fn range(name: &str, node: &Node, reader: &mut Reader) -> Read<Parameter> {
    let build = |nominal, ends| with_rounded_ends(Parameter::new(name.into(), nominal, ends));
    match &node.content {
        Content::Map(_) => {
            let mut section = Section::open(node, KEYS)?;
            let mut amounts = Amounts { reader, units: Vec::new() };
            let (nominal, ends) = amounts.interval(&mut section)?;
            check_units(&amounts.units).map_err(|fault| fault.at(&node.span))?;
            section.finish(build(nominal, ends))
        }
        Content::Text(text) => match split_tolerance(text) {
            Some((value, tolerance)) => {
                let text = |text| Node::from_text(text, &node.span);
                let keys = vec![("value", text(value)), ("tolerance", text(tolerance))];
                range(name, &Node::from_entries(keys, &node.span), reader)
            }
            None => {
                let (x, clean) = values::spelt(reader(node)?.value)?;
                Ok((build(x.clone(), (x.clone(), x)), clean))
            }
        },
        Content::List(_) | Content::Empty => Err(node
            .unexpected("a number or its range")
            .help("write `3`, `{value: 3, tolerance: 10%}` or `{min: 2, max: 4}`")),
    }
}

/// The amounts of one range, which must agree on whether they have a unit.
struct Amounts<'a, 'b> {
    reader: &'a mut Reader<'b>,
    units: Vec<Option<Rational>>,
}

impl Amounts<'_, '_> {
    fn read(&mut self, node: &Node) -> Read<Rational> {
        let Amount { value, unit } = (self.reader)(node)?;
        if !value.is_zero() {
            self.units.push(unit);
        }
        values::spelt(value)
    }

    fn tolerance(&mut self, node: &Node) -> Read<Tolerance> {
        let text = node.text("a tolerance such as 5% or 0.05")?.trim();
        if text.ends_with('%') {
            return Tolerance::read(node);
        }
        let text = values::without_plus_minus(text).unwrap_or(text);
        match self.read(&Node::from_text(text, &node.span))? {
            (radius, _) if radius < Rational::ZERO => Err(node.fault("must be zero or more")),
            (radius, clean) => Ok((Tolerance::Absolute(radius), clean)),
        }
    }

    fn interval(&mut self, section: &mut Section) -> Parsed<(Rational, (Rational, Rational))> {
        let forms = "give `value` and `tolerance`, or both ends";
        section.exclude("tolerance", &["min", "max"], forms)?;
        if !section.has("min") && !section.has("max") {
            let value = section.required("value", "3", |node| self.read(node))?;
            let tolerance = section.optional("tolerance", |node| self.tolerance(node))?;
            let in_percent =
                |node: &Node| node.text("").is_ok_and(|text| text.trim().ends_with('%'));
            if ["value", "tolerance"].iter().all(|key| section.node(key).is_some_and(in_percent)) {
                let fault = Fault::new("a percentage of a percentage is ambiguous");
                return Err(section.blame("tolerance", fault.help("give `min` and `max`")));
            }
            let ends = tolerance.unwrap_or(Tolerance::NONE).around(&value);
            return Ok((value, ends));
        }
        let value = section.optional("value", |node| self.read(node))?;
        let min = section.required("min", "2", |node| self.read(node))?;
        let max = section.required("max", "4", |node| self.read(node))?;
        check_units(&self.units)?;
        if min > max {
            return Err(section.blame("min", Fault::new("is greater than `max`").help("swap them")));
        }
        let value = value.unwrap_or_else(|| (&min + &max) * ratio(1, 2));
        if value < min || value > max {
            return Err(section.blame("value", Fault::new("must lie between `min` and `max`")));
        }
        Ok((value, (min, max)))
    }
}

/// Takes the units of the numbers of one range, but for zeros. In `10 ± 2 uH`, the 10 may or may
/// not be meant in microhenries.
pub fn check_units(units: &[Option<Rational>]) -> Parsed<()> {
    if units.contains(&None) && units.iter().flatten().any(|size| !size.is_one()) {
        return Err(Fault::new("it is unclear whether the unit applies to each number here")
            .help("give each its unit, as in `10 uH ± 2 uH`, or the tolerance in percent"));
    }
    Ok(())
}
