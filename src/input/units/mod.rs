//! SI prefixes and units, as in `4.7u`, `10 uH` or `35 g*cm^2`.

mod compound;
mod names;

use super::fault::{Fault, Parsed, quoted};
use super::text::ascii_operators;
use super::values::parse_number;
use crate::kernel::numeric::{Rational, decimal};

pub use names::prefix;

/// Words that could mean two sizes when they stand alone.
const AMBIGUOUS: &[(&str, &str)] = &[
    ("m", "milli or metres"),
    ("M", "mega or, as in SPICE, milli"),
    ("K", "kilo or kelvin"),
    ("T", "tera or tesla"),
    ("G", "giga or gauss"),
    ("g", "grams or the acceleration of gravity"),
];

/// Units whose value in SI is not what a model always wants.
const NOT_CONVERTED: &[(&str, &str)] = &[
    ("rpm", "in rad/s it is `N*2*pi/60`"),
    ("deg", "in radians it is `N*pi/180`"),
    ("°", "in radians it is `N*pi/180`"),
    ("dB", "write the gain as a ratio"),
];

/// The number that begins `text` and the unit after it, if it has that shape.
pub fn split(text: &str) -> Option<(&str, &str)> {
    let text = text.trim();
    let may_start_unit = |&(at, c): &(usize, char)| {
        at > 0 && (c.is_alphabetic() || "%°".contains(c) || text[at..].starts_with(" 1/"))
    };
    let is_number = |at: usize| decimal::parse(ascii_operators(&text[..at]).trim()).is_ok();
    // The first letter may be the `e` of an exponent.
    let mut starts = text.char_indices().filter(may_start_unit).map(|(at, _)| at).take(2);
    let is_exponent = |at: usize| {
        let rest = ascii_operators(&text[at..]);
        let digits = rest.strip_prefix(['e', 'E']).map(|rest| rest.trim_start_matches(['+', '-']));
        digits.is_some_and(|digits| digits.starts_with(|c: char| c.is_ascii_digit()))
    };
    let at = starts.find(|&at| !is_exponent(at)).filter(|&at| is_number(at))?;
    Some((text[..at].trim(), text[at..].trim()))
}

/// `4k7`, as on a resistor, in the usual order: `4.7k`.
pub fn with_point(text: &str) -> Option<String> {
    let is_digit = |c: char| c.is_ascii_digit();
    let (whole, rest) = text.split_at(text.find(|c| !is_digit(c))?);
    let (letters, fraction) = rest.split_at(rest.find(is_digit)?);
    (!whole.is_empty() && fraction.chars().all(is_digit) && prefix(letters).is_some())
        .then(|| format!("{whole}.{fraction}{letters}"))
}

/// One of `unit` in coherent SI units. `None` if it is no unit; a fault if it could be two.
pub fn size(number: &str, unit: &str) -> Parsed<Option<Rational>> {
    if let Some((_, meanings)) = AMBIGUOUS.iter().find(|(word, _)| *word == unit) {
        let message = format!("`{unit}` is ambiguous here: it could be {meanings}");
        return Err(Fault::new(message).help(match unit {
            "m" => {
                format!("write `{number}` for metres, or `{number}e-3` or a full unit such as `mH`")
            }
            "g" => format!("write `{number}e-3 kg` for a mass, or `{number}*9.81`"),
            _ => "write the number with its exponent, as in `4.7e3`, or a full unit such as `kOhm`"
                .into(),
        }));
    }
    if let Some((_, advice)) = NOT_CONVERTED.iter().find(|(word, _)| *word == unit) {
        let fault = Fault::new(format!("{} is not converted", quoted(unit)));
        return Err(fault.help(advice.replace('N', number)));
    }
    if unit == "%" {
        return Ok(Some(decimal::power_of_ten(-2)));
    }
    prefix(unit).map_or_else(|| compound::size(unit), |size| Ok(Some(size)))
}

/// Whether `unit` is one, or would be if it were not in doubt.
pub fn is_unit(unit: &str) -> bool {
    !matches!(size("1", unit), Ok(None))
}

/// Whether `text` is spelt as SI spells units. What is not, such as `m2`, `gm` or `k m`, is a unit
/// only where it cannot be a formula.
pub fn is_standard(text: &str) -> bool {
    let text = &ascii_operators(text);
    let has_bare_power = |(at, _): (usize, &str)| {
        !text[..at].ends_with('^') && text[at + 1..].starts_with(|c: char| c.is_ascii_digit())
    };
    let mut words = super::expression::names_in(text);
    prefix(text).is_some()
        || AMBIGUOUS.iter().chain(NOT_CONVERTED).any(|(word, _)| word == text)
        || words.all(|word| names::standard(word).is_some())
            && !text.match_indices('-').any(has_bare_power)
}

/// `number` in a unit of this `size`, in SI units.
pub fn converted(number: &str, unit: &str, size: &Rational) -> Parsed<Rational> {
    let value = parse_number(number)?;
    match ascii_operators(number).split_once('/') {
        Some((above, below)) if !size.is_one() => {
            let (above, below) = (parse_number(above)?, parse_number(below)?);
            let spelt = |above: &Rational, below: &Rational| {
                quoted(&format!("{}/{}", decimal::exact(above), decimal::exact(below)))
            };
            let (inside, outside) =
                (spelt(&above, &(&below * size)), spelt(&(&above * size), &below));
            let message = format!("it is unclear whether {} is in the denominator", quoted(unit));
            Err(Fault::new(message).help(format!(
                "write {inside} if it is, or {outside} if it is the unit of the whole"
            )))
        }
        _ => Ok(value * size),
    }
}
