//! The levels and ranges of signals, in the plant's units.

use super::amount::{Amount, check_units};
use super::fault::{Fault, Parsed, quoted};
use super::section::{Read, Section};
use super::tree::{Content, Node};
use super::values::{self, without_plus_minus};
use super::{expression, lists, notation, units};
use crate::kernel::model::Range;
use crate::kernel::numeric::{Rational, decimal};

pub const RANGE_KEYS: &[&str] = &["min", "max"];

/// Models are as often written in these as in the SI units that they would be converted to.
const OUTSIDE_SI: &[&str] = &["%", "bar", "mbar", "min", "h"];

/// A number, with or without a unit.
fn amount(node: &Node) -> Parsed<Amount> {
    let stated = units::split(node.text("a number")?).filter(|(_, unit)| units::is_unit(unit));
    let Some((number, unit)) = stated else {
        return Ok(Amount { value: values::number(node)?.0, unit: None });
    };
    let place = |fault: Fault| fault.at(&node.span);
    let plain = "write a plain number, in the units of the plant's model";
    let size = units::size(number, unit).map_err(|fault| place(fault).help(plain))?;
    let value = units::converted(number, unit, size.as_ref().unwrap_or(&Rational::ONE));
    let value = value.map_err(place)?;
    if expression::names_in(unit).chain([unit]).any(|word| OUTSIDE_SI.contains(&word)) {
        let message = format!("it is unclear whether the plant's model is in {}", quoted(unit));
        let help = format!("write `{number}` if it is, or else `{}`", decimal::exact(&value));
        return Err(node.fault(message).help(help));
    }
    Ok(Amount { value, unit: size })
}

/// One value of a signal, such as `0.001` or `1 mV`.
pub fn level(node: &Node) -> Read<Rational> {
    values::spelt(amount(node)?.value)
}

/// A level that is read again as a plain number, by `read`.
pub fn level_by(node: &Node, read: fn(&Node, values::Units) -> Read<Rational>) -> Read<Rational> {
    read(&Node::from_text(decimal::exact(&level(node)?.0), &node.span), &[])
}

/// Whether `text` is a whole range by itself, as `±12` and `0 to 5` are.
pub fn is_range(text: &str) -> bool {
    without_plus_minus(text).is_some() || notation::ends(text).is_some()
}

/// Reads `[-1, 1]`, `{min: -1, max: 1}`, `±1` or `-1 to 1`.
pub fn range(node: &Node) -> Read<Range> {
    let text = |text: &str| amount(&Node::from_text(text, &node.span));
    let alone = match &node.content {
        Content::List(items) if items.len() == 1 => items[0].text(""),
        _ => node.text(""),
    };
    let alone = alone.unwrap_or_default();
    let [min, max] = if let Some(limit) = without_plus_minus(alone) {
        let limit = text(limit)?;
        [Amount { value: -&limit.value, unit: limit.unit.clone() }, limit]
    } else if let Some(ends) = notation::ends(alone).filter(|_| !is_two_entries(node)) {
        [text(&ends.low)?, text(&ends.high)?]
    } else if node.is_map() {
        let mut section = Section::open(node, RANGE_KEYS)?;
        let end = |node| Ok((amount(node)?, Default::default()));
        [section.required("min", "-1", end)?, section.required("max", "1", end)?]
    } else {
        let [min, max] = &lists::with_units(node)?[..] else {
            let help = "write [min, max], or ±limit";
            return Err(node.unexpected("the two ends of a range").help(help));
        };
        [amount(min)?, amount(max)?]
    };
    let stated = [&min, &max].into_iter().filter(|end| !end.value.is_zero());
    check_units(&stated.map(|end| end.unit.clone()).collect::<Vec<_>>())
        .map_err(|fault| fault.at(&node.span).help("give each its unit, as in `[4 mA, 20 mA]`"))?;
    if min.value >= max.value {
        return Err(node.fault("the lower end must come first, and be less than the upper end"));
    }
    let ((min, low), (max, high)) = (values::spelt(min.value)?, values::spelt(max.value)?);
    Ok((Range { min, max }, vec![low, high].into()))
}

/// In `[-12 -5]`, as in MATLAB, the dash is the sign of the second entry.
fn is_two_entries(node: &Node) -> bool {
    lists::with_units(node).is_ok_and(|entries| {
        matches!(&entries[..], [low, high] if amount(low).is_ok() && amount(high).is_ok())
    })
}
