//! The names of prefixes and of single units.

use crate::kernel::numeric::Rational;
use crate::kernel::numeric::decimal::power_of_ten;

/// Each with its power of ten.
#[rustfmt::skip]
const PREFIXES: &[(&str, isize)] = &[
    ("p", -12), ("n", -9), ("u", -6), ("µ", -6), ("μ", -6), ("m", -3), ("k", 3), ("M", 6),
    ("meg", 6), ("Meg", 6), ("MEG", 6), ("G", 9),
];

/// Those that take a prefix, and are coherent: they leave the number as it is.
#[rustfmt::skip]
const COHERENT: &[&str] = &[
    "s", "m", "A", "K", "mol", "Hz", "N", "Pa", "J", "W", "C", "V", "F", "S", "Wb", "T", "H", "Ω",
    "\u{2126}", "Ohm", "ohm", "Ohms", "ohms", "rad", "Nm", "Ns", "Nms", "Vs", "VA", "sec",
];

/// Spellings in the wrong letter case that can mean only one thing, in lower case, each with its
/// power of ten. None begins with `m`, where the case tells milli from mega.
#[rustfmt::skip]
const IN_ANY_CASE: &[(&str, isize)] = &[
    ("pf", -12), ("nf", -9), ("uf", -6), ("µf", -6), ("μf", -6), ("nh", -9), ("uh", -6),
    ("µh", -6), ("μh", -6), ("hz", 0), ("khz", 3), ("ohm", 0), ("ohms", 0), ("kohm", 3),
    ("kohms", 3), ("kω", 3), ("kg", 0), ("kw", 3), ("kn", 3), ("kpa", 3), ("v", 0),
    ("volt", 0), ("volts", 0), ("amp", 0), ("amps", 0),
];

/// The same for those that do begin with `m`, spelt exactly.
const MILLI: &[(&str, isize)] = &[("mh", -3), ("mv", -3), ("ma", -3), ("mw", -3), ("mbar", 2)];

/// Two units that are written as one word, as in `gcm` or `mNm`.
#[rustfmt::skip]
const JOINED: &[(&str, &str)] = &[
    ("N", "m"), ("N", "cm"), ("N", "mm"), ("N", "s"), ("V", "s"), ("g", "m"), ("g", "cm"),
    ("g", "mm"),
];

fn in_table(table: &[(&str, isize)], text: &str) -> Option<Rational> {
    table.iter().find(|(name, _)| *name == text).map(|(_, power)| power_of_ten(*power))
}

pub fn prefix(text: &str) -> Option<Rational> {
    in_table(PREFIXES, text)
}

/// The size of a unit that is spelt by the rules, with or without a prefix.
pub fn standard(name: &str) -> Option<Rational> {
    let unprefixed = |name: &str| match name {
        "g" => Some(power_of_ten(-3)),
        _ => COHERENT.contains(&name).then_some(Rational::ONE),
    };
    match name {
        "min" => Some(60.into()),
        "h" => Some(3600.into()),
        "cm" => Some(power_of_ten(-2)),
        "bar" => Some(power_of_ten(5)),
        "°C" => Some(Rational::ONE),
        _ => unprefixed(name).or_else(|| {
            let prefixed = |(start, _): &(&str, isize)| {
                Some(unprefixed(name.strip_prefix(start)?)? * prefix(start)?)
            };
            PREFIXES.iter().find_map(prefixed)
        }),
    }
}

/// The size of a unit, however it is spelt.
pub fn size(name: &str) -> Option<Rational> {
    standard(name)
        .or_else(|| in_table(IN_ANY_CASE, &name.to_lowercase()))
        .or_else(|| in_table(MILLI, name))
}

/// The two units that `name` consists of, if it does.
pub fn halves(name: &str) -> Option<(&str, &str)> {
    JOINED.iter().find_map(|&(ending, second)| {
        let first = name.strip_suffix(second)?;
        (first.ends_with(ending) && size(first).is_some()).then_some((first, second))
    })
}
