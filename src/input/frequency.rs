//! Frequencies, which always have their unit, and the sample time or rate.

use super::fault::{DECIMAL_COMMA, Fault, Parsed, quoted};
use super::section::{Read, Section};
use super::tree::Node;
use super::values::{self, SECONDS, parse_number};
use super::{irrational, units};
use crate::kernel::model::FrequencyUnit::{Hertz, RadiansPerSecond};
use crate::kernel::model::{Frequency, FrequencyUnit};
use crate::kernel::numeric::{Rational, decimal, ratio};

const UNITS: &str = "`Hz`, `kHz`, `MHz` or `rad/s`";

/// Not negative.
pub fn read(node: &Node) -> Read<Frequency> {
    let text = node.text("a frequency such as `50 Hz`")?;
    let Some((number, unit)) = units::split(text) else {
        return Err(match parse_number(text) {
            Ok(number) => {
                let number = decimal::rounded(&number, 12);
                Fault::new("a frequency needs its unit")
                    .help(format!("write `{number} Hz` or `{number} rad/s`"))
            }
            Err(_) if text.contains(',') => node.unexpected("a frequency").help(DECIMAL_COMMA),
            Err(_) => {
                node.unexpected("one number and its unit").help(format!("the units are {UNITS}"))
            }
        });
    };
    let (unit, power) = unit_of(unit).ok_or_else(|| {
        Fault::new(format!("{} is not a unit of frequency", quoted(unit)))
            .help(format!("use {UNITS}"))
    })?;
    let value = parse_number(number)? * decimal::power_of_ten(power);
    if let Some(rate) = text.trim().strip_prefix("1/").filter(|_| power != 0) {
        let whole =
            format!("{} {}", decimal::exact(&value), if unit == Hertz { "Hz" } else { "rad/s" });
        return Err(Fault::new(format!("{} could be a period or a frequency", quoted(text))).help(
            format!("write {} if that is the frequency, or else `{whole}`", quoted(rate.trim())),
        ));
    }
    if value < Rational::ZERO {
        return Err(Fault::new("a frequency cannot be negative"));
    }
    let frequency = Frequency::new(&value, unit).ok_or_else(|| {
        Fault::new("a frequency is past the limit of 38 digits, counted from the decimal point")
    })?;
    Ok((frequency, frequency.to_string().into()))
}

/// The unit and its power of ten. Letter case matters only where it tells milli from mega.
fn unit_of(text: &str) -> Option<(FrequencyUnit, isize)> {
    Some(match (text, text.to_lowercase().as_str()) {
        ("mHz", _) => (Hertz, -3),
        ("MHz" | "Mhz" | "MHZ", _) => (Hertz, 6),
        (_, "hz") => (Hertz, 0),
        (_, "khz") => (Hertz, 3),
        (_, "ghz") => (Hertz, 9),
        (_, "rad/s" | "rad/sec") => (RadiansPerSecond, 0),
        (_, "krad/s") => (RadiansPerSecond, 3),
        _ => return None,
    })
}

pub fn positive(node: &Node) -> Read<Frequency> {
    let (frequency, clean) = read(node)?;
    if frequency.value().is_zero() {
        return Err(Fault::new("must be greater than zero"));
    }
    Ok((frequency, clean))
}

/// With π to `irrational::DIGITS` digits.
pub fn in_radians_per_second(frequency: Frequency) -> Rational {
    match frequency.unit {
        Hertz => frequency.value() * irrational::pi() * ratio(2, 1),
        RadiansPerSecond => frequency.value(),
    }
}

/// Fails past the Nyquist frequency, and at it too unless `may_reach`.
pub fn check_sampled(frequency: Frequency, sample_time: &Rational, may_reach: bool) -> Parsed<()> {
    let angle = in_radians_per_second(frequency) * sample_time;
    if angle < irrational::pi() || may_reach && angle == irrational::pi() {
        return Ok(());
    }
    let hertz = decimal::rounded(&(ratio(1, 2) / sample_time), 6);
    let radians = decimal::rounded(&(irrational::pi() / sample_time), 6);
    let relation = if may_reach { "is above" } else { "is not below" };
    Err(Fault::new(format!(
        "{frequency} {relation} the Nyquist frequency, which is {hertz} Hz ({radians} rad/s)"
    ))
    .help("a sampled loop has no higher frequency; check the unit, or sample faster"))
}

/// Reads `sample_time` or `sample_rate`, as seconds.
pub fn sample_time(section: &mut Section) -> Parsed<Option<Rational>> {
    section.exclude(
        "sample_time",
        &["sample_rate"],
        "one is the inverse of the other; keep one",
    )?;
    let period = |rate| {
        let period = irrational::pi() * ratio(2, 1) / in_radians_per_second(rate);
        if rate.unit == Hertz { period } else { irrational::shortened(&period) }
    };
    let from_rate = section.optional("sample_rate", positive)?.map(period);
    let stated = section.optional("sample_time", |node| {
        let unit = node.text("a time").ok().and_then(units::split);
        if unit.is_some_and(|(_, unit)| unit_of(unit).is_some()) {
            let help = "give the rate itself as `sample_rate`, as in `sample_rate: 20 kHz`";
            return Err(Fault::new("has the unit of a frequency").help(help));
        }
        values::positive(node, SECONDS)
    })?;
    Ok(stated.or(from_rate))
}
