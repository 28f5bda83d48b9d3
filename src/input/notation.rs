//! Ranges and tolerances as datasheets print them, which must not be taken for arithmetic.

use std::sync::LazyLock;

use regex::Regex;

use super::fault::{Fault, Parsed, quoted};
use super::text::{ascii_operators, one_line};
use super::units;
use super::values::parse_number;
use crate::kernel::numeric::{Rational, decimal};

const DASH: &str = "-";
const BETWEEN_ENDS: [&str; 6] = ["...", "..", "…", " to ", "~", DASH];

/// Longer text is a formula.
const MAX_LENGTH: usize = 100;

/// Two numbers, each with or without a unit, as in `8 - 12`, `0 to 3.3 V` or `1k..2k`.
pub struct Ends {
    pub low: String,
    pub high: String,
    has_dash: bool,
}

/// The number in `text`, and its unit or nothing.
fn amount(text: &str) -> Option<(Rational, &str)> {
    let (number, unit) = units::split(text).unwrap_or((text, ""));
    Some((parse_number(number).ok()?, unit)).filter(|_| unit.is_empty() || units::is_unit(unit))
}

pub fn ends(text: &str) -> Option<Ends> {
    let text = one_line(&ascii_operators(Some(text).filter(|text| text.len() <= MAX_LENGTH)?));
    let mut marks = BETWEEN_ENDS.iter().flat_map(|mark| text.match_indices(mark));
    marks.find_map(|(at, mark)| {
        let [low, high] = [&text[..at], &text[at + mark.len()..]].map(str::trim);
        amount(low).and_then(|_| amount(high))?;
        Some(Ends { low: low.into(), high: high.into(), has_dash: mark == DASH })
    })
}

/// Refuses a range where one value belongs. `1 - 0.02` is a difference, since no range descends,
/// and so is `1 - 2k` beside a parameter `k`. `as_range` says how to write one here.
pub fn refuse_range(
    text: &str,
    is_parameter: impl Fn(&str) -> bool,
    as_range: impl Fn(&str, &str) -> String,
) -> Parsed<()> {
    let Some(Ends { low, high, has_dash }) = ends(text) else { return Ok(()) };
    let Some(((first, first_unit), (second, unit))) = amount(&low).zip(amount(&high)) else {
        return Ok(());
    };
    let is_factor = |unit| super::expression::names_in(unit).any(&is_parameter);
    let is_formula = if first_unit.is_empty() && unit.is_empty() {
        first >= second && second >= Rational::ZERO
    } else {
        // A space sets a unit off from its number, and seldom a factor.
        let is_set_off =
            high.contains(' ') && unit.starts_with(char::is_uppercase) && first < second;
        is_factor(first_unit) || is_factor(unit) && !is_set_off
    };
    if has_dash && is_formula {
        return Ok(());
    }
    let with_unit = if first_unit.is_empty() { format!("{low} {unit}") } else { low.clone() };
    let (shown, range) = (quoted(text.trim()), as_range(with_unit.trim(), &high));
    Err(if has_dash && unit.is_empty() && first_unit.is_empty() {
        let difference = decimal::exact(&(first - second));
        Fault::new(format!("{shown} could be a range or a difference"))
            .help(format!("for a range, {range}; for the difference, write `{difference}`"))
    } else {
        Fault::new(format!("{shown} looks like a range")).help(range)
    })
}

/// Refuses `10 + 0.2/-0.1`, `10 (8-12)` and `8/10/12`, which are valid arithmetic too.
pub fn refuse_tolerance(text: &str) -> Parsed<()> {
    static TOLERANCE: LazyLock<Regex> = LazyLock::new(|| {
        let pattern =
            r"^-?N(\+(N/?)?-N|[(\[]N(-N)?[)\]])$".replace('N', r"[0-9.]+([eE][+-]?[0-9]+)?%?");
        Regex::new(&pattern).unwrap()
    });
    if text.len() > MAX_LENGTH {
        return Ok(());
    }
    let tight = ascii_operators(text).replace(char::is_whitespace, "");
    let is_triple = |mark| {
        let numbers: Parsed<Vec<_>> = tight.split(mark).map(parse_number).collect();
        // Conversions such as `1/60/1000` span far more than any tolerance.
        matches!(numbers.as_deref(), Ok([a, b, c]) if a < b && b < c && *c <= a * Rational::from(10))
    };
    if tight.contains(['+', '(', '[']) && TOLERANCE.is_match(&tight)
        || is_triple('/')
        || is_triple('-')
    {
        return Err(Fault::new(format!("{} could be a range or a formula", quoted(text.trim())))
            .help(
                "write a range as in `{min: 8, value: 10, max: 12}`, or a formula in parentheses",
            ));
    }
    Ok(())
}

/// How to write a range where a parameter or a dead time is given.
pub fn as_mapping(low: &str, high: &str) -> String {
    format!("write `{{min: {low}, max: {high}}}`")
}

/// How to write a range where a number of a model is given.
pub fn as_parameter(low: &str, high: &str) -> String {
    format!("name a parameter of the plant, as in `k: {{min: {low}, max: {high}}}`")
}
