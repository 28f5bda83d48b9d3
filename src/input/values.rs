//! Single values: numbers, with or without a unit, tolerances and choices.

use serde_json::Value;

use super::fault::{Fault, Parsed, listed, nearest, quoted};
use super::section::{Read, folded};
use super::text::ascii_operators;
use super::tree::Node;
use super::units;
use crate::kernel::numeric::decimal::{self, MAX_EXPONENT, MAX_LENGTH, NumberError};
use crate::kernel::numeric::{Rational, magnitude, ratio};

/// The units that may follow a number, each with its size as a fraction.
pub type Units = &'static [(&'static str, i64, i64)];

pub const SECONDS: Units = &[
    ("s", 1, 1),
    ("sec", 1, 1),
    ("second", 1, 1),
    ("seconds", 1, 1),
    ("ms", 1, 1_000),
    ("msec", 1, 1_000),
    ("us", 1, 1_000_000),
    ("µs", 1, 1_000_000),
    ("μs", 1, 1_000_000),
    ("ns", 1, 1_000_000_000),
    ("min", 60, 1),
    ("h", 3600, 1),
];

/// Reads the text of a number exactly.
pub fn parse_number(text: &str) -> Parsed<Rational> {
    let plain = ascii_operators(text.trim());
    decimal::parse(&plain).map_err(|error| number_fault(error, &plain))
}

fn number_fault(error: NumberError, text: &str) -> Fault {
    let shown = quoted(text);
    match error {
        NumberError::TooLong => too_long(),
        NumberError::DivisionByZero => Fault::new(format!("{shown} divides by zero")),
        NumberError::ExponentOutOfRange => exponent_out_of_range(&shown),
        NumberError::Malformed => {
            let fault = Fault::new(format!("{shown} is not a number"));
            fault.help(
                comma_readings(text)
                    .unwrap_or_else(|| "write a finite number such as 0.25, -1.5e-3 or 1/3".into()),
            )
        }
    }
}

/// Whether the commas in `text` stand where they would between thousands.
pub fn is_grouped(text: &str) -> bool {
    let Some((first, rest)) = text.trim_start_matches(['+', '-']).split_once(',') else {
        return false;
    };
    let digits = |group: &str| group.chars().take_while(char::is_ascii_digit).count();
    matches!(first.as_bytes(), [b'1'..=b'9', ..])
        && first.len() <= 3
        && digits(first) == first.len()
        && rest.split(',').all(|group| digits(group) == 3)
}

/// How to write each number that `text` could be, if a comma is all that is wrong with it.
fn comma_readings(text: &str) -> Option<String> {
    let is_grouped = is_grouped(text);
    let valid = |text: String| decimal::parse(&text).is_ok().then(|| quoted(&text));
    let thousands = valid(text.replace(',', "")).filter(|_| is_grouped);
    let pointed = valid(text.replace(',', ".")).or_else(|| {
        let (whole, fraction) = text.rsplit_once(',').filter(|_| !is_grouped)?;
        valid(format!("{}.{fraction}", whole.replace('.', "")))
    });
    let readings = [
        thousands.map(|number| format!("{number} if the comma separates thousands")),
        pointed.map(|number| format!("{number} if it is a decimal comma")),
    ];
    let readings: Vec<String> = readings.into_iter().flatten().collect();
    (!readings.is_empty()).then(|| format!("write {}", readings.join(", or ")))
}

pub fn too_long() -> Fault {
    Fault::new(format!("a number is longer than the limit of {MAX_LENGTH} characters"))
}

pub fn exponent_out_of_range(what: &str) -> Fault {
    Fault::new(format!("{what} has a decimal exponent past the limit of ±{MAX_EXPONENT}"))
}

/// `value` with its exact text. Fails if that text is past a limit and so could not be read back.
pub fn spelt(value: Rational) -> Read<Rational> {
    let text = decimal::exact(&value);
    parse_number(&text)?;
    Ok((value, text.into()))
}

pub fn number(node: &Node) -> Read<Rational> {
    quantity(node, &[])
}

/// A number that one of `units` may follow.
pub fn quantity(node: &Node, units: Units) -> Read<Rational> {
    let text = node.text("a number")?.trim();
    let digits = text.trim_end_matches(|c: char| c.is_alphabetic() || "%°".contains(c));
    let unit = &text[digits.len()..];
    if unit.is_empty() || !digits.contains(|c: char| c.is_ascii_digit()) {
        return spelt(parse_number(text).map_err(|fault| fault.at(&node.span))?);
    }
    let Some(&(_, above, below)) = units.iter().find(|known| known.0.eq_ignore_ascii_case(unit))
    else {
        let help = match units {
            [] => without_unit(digits.trim(), unit),
            _ => format!("the units here are {}", listed(units.iter().map(|known| known.0))),
        };
        return Err(node.fault(format!("{} is not a unit of this value", quoted(unit))).help(help));
    };
    spelt(parse_number(digits)? * ratio(above, below))
}

/// Advice that keeps the size of a number whose unit is not taken.
fn without_unit(number: &str, unit: &str) -> String {
    match (parse_number(number), units::size(number, unit)) {
        (Ok(value), Ok(Some(size))) if !number.contains('/') => {
            format!("write a plain number; in SI units this is {}", decimal::exact(&(value * size)))
        }
        _ => "write a plain number in the plant's own units, with any prefix multiplied in".into(),
    }
}

pub fn positive(node: &Node, units: Units) -> Read<Rational> {
    satisfying(node, units, "greater than zero", |x| *x > Rational::ZERO)
}

pub fn not_negative(node: &Node, units: Units) -> Read<Rational> {
    satisfying(node, units, "zero or more", |x| *x >= Rational::ZERO)
}

/// A quantity for which `allowed` holds; `rule` says the same in words.
pub fn satisfying(
    node: &Node,
    units: Units,
    rule: &str,
    allowed: impl Fn(&Rational) -> bool,
) -> Read<Rational> {
    let (value, clean) = quantity(node, units)?;
    if !allowed(&value) {
        return Err(node.fault(format!("must be {rule}, not {}", decimal::rounded(&value, 12))));
    }
    Ok((value, clean))
}

/// A whole number from `least` to `most`.
pub fn whole(node: &Node, least: usize, most: usize) -> Read<usize> {
    let rule = format!("a whole number from {least} to the limit of {most}");
    let allowed = |x: &Rational| x.is_int() && (least.into()..=most.into()).contains(x);
    let (value, _) = satisfying(node, &[], &rule, allowed)?;
    let value = usize::try_from(value.floor()).unwrap_or(most);
    Ok((value, value.into()))
}

/// The value whose name is written, in any letter case.
pub fn choice<T: Copy>(node: &Node, choices: &[(&'static str, T)]) -> Read<T> {
    let names = || choices.iter().map(|(name, _)| *name);
    let wanted = format!("one of {}", listed(names()));
    let written = node.text(&wanted)?;
    let spelling = folded(&ascii_operators(written));
    match choices.iter().find(|(name, _)| folded(name) == spelling) {
        Some(&(name, value)) => Ok((value, name.into())),
        None => Err(match nearest(written, names()) {
            Some(name) => node.unexpected(&wanted).help(format!("did you mean `{name}`?")),
            None => node.unexpected(&wanted),
        }),
    }
}

/// How far a value may lie from its nominal one, either way.
#[derive(Clone, Debug)]
pub enum Tolerance {
    Absolute(Rational),
    Percent(Rational),
}

impl Tolerance {
    pub const NONE: Self = Self::Absolute(Rational::ZERO);

    /// Reads `0.05`, `5%` or `±5 %`.
    pub fn read(node: &Node) -> Read<Self> {
        let text = node.text("a tolerance such as 5% or 0.05")?.trim();
        let text = without_plus_minus(text).unwrap_or(text);
        let (size, clean) = not_negative(&Node::from_text(text, &node.span), &[("%", 1, 1)])?;
        Ok(if text.ends_with('%') {
            let clean = Value::from(decimal::exact(&size) + "%");
            (Self::Percent(size), clean)
        } else {
            (Self::Absolute(size), clean)
        })
    }

    /// The least and the greatest value around `nominal`.
    pub fn around(&self, nominal: &Rational) -> (Rational, Rational) {
        let radius = match self {
            Self::Absolute(radius) => radius.clone(),
            Self::Percent(percent) => magnitude(nominal) * percent * ratio(1, 100),
        };
        (nominal - &radius, nominal + &radius)
    }
}

pub const PLUS_MINUS: [&str; 3] = ["±", "+/-", "+-"];

/// What follows a leading ±.
pub fn without_plus_minus(text: &str) -> Option<&str> {
    PLUS_MINUS.iter().find_map(|sign| text.trim().strip_prefix(sign))
}
