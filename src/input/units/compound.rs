//! Products and ratios of units, as in `V/(rad/s)`, `N-m` or `gcm^2`.
//!
//! ```text
//! ratio = ("1" | term { ("*" | "." | "-" | " ") term }) { "/" term }
//! term  = (name | "(" ratio ")") [ power ]
//! ```

use std::sync::LazyLock;

use regex::Regex;

use super::names;
use crate::input::fault::{Fault, Parsed};
use crate::input::text::ascii_operators;
use crate::kernel::numeric::Rational;

const MAX_LENGTH: usize = 40;
const MAX_POWER: isize = 4;

/// In a product with metres these come first, so an `m` before one of them is likely a prefix.
const ELECTRICAL: &[&str] =
    &["Ω", "\u{2126}", "ohm", "ohms", "H", "F", "V", "A", "W", "Hz", "S", "Wb"];

/// What stands before a factor.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Joint {
    Start,
    /// A space or a hyphen.
    Gap,
    Times,
    Over,
    /// It is the second half of a word.
    Joined,
}

struct Factor<'a> {
    joint: Joint,
    name: &'a str,
    /// The power that is written on it.
    power: isize,
    /// What that is multiplied by: −1 after a `/`, and the powers of the parentheses around it.
    outer_power: isize,
}

/// One of `unit` in coherent SI units. `None` if it is no unit; a fault if it could be two.
pub fn size(unit: &str) -> Parsed<Option<Rational>> {
    if unit.len() > MAX_LENGTH {
        return Ok(None);
    }
    let mut plain = ascii_operators(unit).replace("**", "^");
    for (raised, text) in [("⁻", "^-"), ("¹", "^1"), ("²", "^2"), ("³", "^3"), ("⁴", "^4")] {
        plain = plain.replace(raised, text).replace("^-^", "^-");
    }
    let mut rest = plain.trim_end_matches('.');
    let Some(factors) = ratio(&mut rest, Joint::Start).filter(|_| rest.is_empty()) else {
        return Ok(None);
    };
    let is_known = |f: &Factor| names::size(f.name).or_else(|| names::prefix(f.name)).is_some();
    if !factors.iter().all(is_known) {
        return Ok(None);
    }
    (0..factors.len())
        .try_for_each(|at| check(&factors[..at], &factors[at], &factors[at + 1..]))?;
    Ok(factors.iter().try_fold(Rational::ONE, |product, factor| {
        Some(product * names::size(factor.name)?.pow(factor.power * factor.outer_power))
    }))
}

fn eat(rest: &mut &str, mark: char) -> bool {
    rest.trim_start().strip_prefix(mark).map(|after| *rest = after.trim_start()).is_some()
}

fn ratio<'a>(rest: &mut &'a str, joint: Joint) -> Option<Vec<Factor<'a>>> {
    let mut factors = Vec::new();
    if eat(rest, '1') {
        rest.starts_with('/').then_some(())?;
    } else {
        factors = term(rest, joint)?;
        while let Some(joint) = product_joint(rest) {
            factors.extend(term(rest, joint)?);
        }
    }
    while eat(rest, '/') {
        factors.extend(raised(term(rest, Joint::Over)?, -1)?);
    }
    Some(factors)
}

fn product_joint(rest: &mut &str) -> Option<Joint> {
    let after = rest.strip_prefix('-').unwrap_or_else(|| rest.trim_start_matches([' ', '*', '.']));
    let marks = &rest[..rest.len() - after.len()];
    if marks.is_empty() || after.starts_with(['/', ')']) {
        return None;
    }
    *rest = after;
    Some(if marks.contains(['*', '.']) { Joint::Times } else { Joint::Gap })
}

fn term<'a>(rest: &mut &'a str, joint: Joint) -> Option<Vec<Factor<'a>>> {
    if eat(rest, '(') {
        let inner = ratio(rest, joint)?;
        *rest = rest.trim_start().strip_prefix(')')?;
        return raised(inner, power(rest)?);
    }
    let is_letter = |c: char| c.is_alphabetic() || c == '°';
    let name;
    (name, *rest) = rest.split_at(rest.find(|c| !is_letter(c)).unwrap_or(rest.len()));
    let factor = |joint, name, power| Factor { joint, name, power, outer_power: 1 };
    // `m2` and `s2` are powers, but `T2` and `C2` are more likely the names of parameters.
    if rest.starts_with(|c: char| c.is_ascii_digit()) && !name.ends_with(['m', 's']) {
        return None;
    }
    let power = power(rest)?;
    Some(match names::halves(name) {
        Some((first, second)) => {
            vec![factor(joint, first, 1), factor(Joint::Joined, second, power)]
        }
        None => vec![factor(joint, name, power)],
    })
}

/// Reads `^2`, `^(-1)`, or `2` and `-1` as they are left when a superscript is pasted.
fn power(rest: &mut &str) -> Option<isize> {
    static POWER: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new(r"^(\^[+-]?[0-9]+|\^\([+-]?[0-9]\)|\^\{[+-]?[0-9]\}|[234]|-[12])").unwrap()
    });
    if !rest.starts_with(['^', '-', '2', '3', '4']) {
        return Some(1);
    }
    let Some(found) = POWER.find(rest) else { return Some(1) };
    *rest = &rest[found.end()..];
    let power = found.as_str().trim_matches(['^', '(', ')', '{', '}']).parse().ok();
    power.filter(|power| (-MAX_POWER..=MAX_POWER).contains(power))
}

fn raised(mut factors: Vec<Factor>, power: isize) -> Option<Vec<Factor>> {
    factors.iter_mut().for_each(|factor| factor.outer_power *= power);
    factors.iter().all(|factor| factor.outer_power.abs() <= MAX_POWER).then_some(factors)
}

/// Refuses a factor that could be of two sizes, where it stands between these others.
fn check(before: &[Factor], factor: &Factor, after: &[Factor]) -> Parsed<()> {
    let Factor { joint, name, power, .. } = *factor;
    let (previous, next) = (before.last().map_or("", |previous| previous.name), after.first());
    if let Some(next) = next.filter(|_| power == 1) {
        check_prefix_apart(factor, next)?;
    }
    let is_per_second = next.is_some_and(|s| s.name == "s" && s.power * s.outer_power < 0);
    let is_second_divisor = joint == Joint::Over
        && factor.outer_power < 0
        && before.last().is_some_and(|previous| previous.joint == Joint::Over);
    // `gm` is a gram too.
    let follows_a_mass = ["g", "kg", "Kg"].contains(&previous)
        || matches!(before, [.., g, m] if (g.name, m.name, m.joint) == ("g", "m", Joint::Joined));
    let base = name.get(1..).unwrap_or_default();
    let (message, help) = match name {
        "ms" | "mK" | "mN" | "mA" | "mV" if power < 0 => (
            format!("the `m` of `{name}` could be milli or metres"),
            format!("write `m*{base}^{power}` for metres, or `1/{name}^{}` for milli", -power),
        ),
        "ms" | "mK"
            if joint == Joint::Over && [("kg", "ms"), ("W", "mK")].contains(&(previous, name)) =>
        {
            (
                format!("the `m` of `{name}` could be milli or metres"),
                format!(
                    "write `{previous}/(m*{base})` for metres, or the number in `{previous}/{base}`"
                ),
            )
        }
        "MH" | "MF" | "Ms" | "MS" => (
            format!("the `M` of `{name}` could be mega or, as in SPICE, milli"),
            format!("write `m{base}` for milli, or the number with its exponent"),
        ),
        "nm" | "ns"
            if !is_per_second
                && next.is_some_and(|next| ["A", "rad", "s", "m"].contains(&next.name)) =>
        {
            (
                format!("the `n` of `{name}` could be nano or newtons"),
                format!("write `N{base}` for newtons, or the number with its exponent"),
            )
        }
        "cm" | "mm" | "m"
            if power == 1
                && !is_per_second
                && follows_a_mass
                && (joint == Joint::Gap || name == "cm" && joint != Joint::Over) =>
        {
            (
                format!("what stands before `{name}` could be a mass or its weight"),
                "write a torque in `N*m`, where 1 kg weighs 9.80665 N, or else write it in `kg*m`"
                    .into(),
            )
        }
        "min" | "h" | "ms"
            if is_second_divisor && (previous.ends_with('m') || previous.ends_with("rad")) =>
        {
            (
                format!("it is unclear whether `{previous}/{name}` is a speed"),
                format!("write `/({previous}/{name})` if it is, or `/({previous}*{name})`"),
            )
        }
        _ if joint == Joint::Joined
            && power < 0
            && before.len() > 1
            && names::size(previous).is_some_and(|size| !size.is_one()) =>
        {
            (
                format!("it is unclear whether the power applies to all of `{previous}{name}`"),
                format!("write `({previous}*{name})^{power}` or `{previous}*{name}^{power}`"),
            )
        }
        _ => return Ok(()),
    };
    Err(Fault::new(message).help(help))
}

/// Refuses `m Ohm` and `k Ohm`, and accepts `m s^-1` and `N m s`.
fn check_prefix_apart(factor: &Factor, next: &Factor) -> Parsed<()> {
    let (name, unit) = (factor.name, next.name);
    let meaning = match name {
        _ if factor.joint == Joint::Joined || ![Joint::Gap, Joint::Times].contains(&next.joint) => {
            return Ok(());
        }
        "m" => "milli or metres",
        "K" => "kilo or kelvin",
        _ if names::prefix(name).is_some() && names::standard(unit).is_some() => {
            return Err(Fault::new(format!("the prefix `{name}` stands apart from its unit"))
                .help(format!("write `{name}{unit}`; letter case matters")));
        }
        _ => return Ok(()),
    };
    let is_electrical =
        ELECTRICAL.iter().any(|known| known.eq_ignore_ascii_case(unit)) && unit != "s";
    let is_stated_product = factor.joint != Joint::Start && next.joint == Joint::Times;
    if next.power < 0
        || is_stated_product
        || name == "K" && next.power > 1
        || !(is_electrical || factor.joint == Joint::Start && next.joint == Joint::Gap)
    {
        return Ok(());
    }
    let product = if is_electrical { format!("{unit}*{name}") } else { format!("{name}*{unit}") };
    Err(Fault::new(format!("`{name}` before `{unit}` is ambiguous: it could be {meaning}")).help(
        format!(
            "write `{}{unit}` for the prefix, or `{product}` for the product",
            name.to_lowercase()
        ),
    ))
}
