//! Numbers, units and polynomials for people to read.

use std::f64::consts::TAU;

use super::document::Block;
use crate::cegis::{Bound, ProvedBounds};
use crate::kernel::model::{Domain, FrequencyUnit, Requirement, Transfer};
use crate::kernel::numeric::{Rational, decimal, from_f64, magnitude, to_f64};

/// Significant digits of a coefficient whose exact value is too long to show.
const COEFFICIENT_DIGITS: usize = 7;

/// This many tell any two doubles apart.
const DOUBLE_DIGITS: usize = 17;

/// Stands for a figure of a proved loop on which floating point fails.
pub const UNMEASURED: &str = "too fine to measure";

pub fn significant(x: f64, digits: usize) -> String {
    match from_f64(x) {
        Some(exact) if x == 0.0 || x.abs() >= 1e-4 => decimal::rounded(&exact, digits),
        Some(_) => {
            let text = format!("{x:.*e}", digits - 1);
            format!("{:e}", text.parse().unwrap_or(x))
        }
        None if x.is_nan() => "undefined".into(),
        None => if x > 0.0 { "∞" } else { "-∞" }.into(),
    }
}

/// As `significant`, with more digits where rounding would take `x` past the bound that it keeps.
pub fn within(x: f64, digits: usize, proved: Option<Bound>) -> String {
    let keeps = |text: &String| proved.zip(text.parse().ok()).is_none_or(|(b, x)| b.holds(x));
    let mut texts = (digits..=DOUBLE_DIGITS).map(|digits| significant(x, digits));
    texts.find(keeps).unwrap_or_else(|| significant(x, digits))
}

/// A pole's modulus, with enough digits to show which side of 1 it is on and how far.
pub fn radius(x: f64) -> String {
    radius_within(x, None)
}

fn radius_within(x: f64, proved: Option<Bound>) -> String {
    let nines = -(1.0 - x.abs()).abs().log10();
    within(x, (nines.clamp(2.0, 13.0) as usize) + 3, proved)
}

/// Of a closed loop. It is not a number where measuring it has failed.
pub fn largest_pole(modulus: f64, proved: &ProvedBounds) -> String {
    match modulus {
        f64::INFINITY => "infinite: the loop is ill-posed".into(),
        _ if modulus.is_nan() => UNMEASURED.into(),
        _ => radius_within(modulus, proved.of(Requirement::PoleRadius)),
    }
}

pub fn decibels(ratio: f64) -> f64 {
    20.0 * ratio.log10()
}

/// The unit that suits a span of `seconds`, and its length in seconds.
pub fn time_unit(seconds: f64) -> (&'static str, f64) {
    let units = [("s", 1.0), ("ms", 1e-3), ("µs", 1e-6), ("ns", 1e-9)];
    units.into_iter().find(|(_, length)| seconds >= *length).unwrap_or(units[0])
}

/// In the unit that suits it.
pub fn time(seconds: &Rational) -> String {
    let (unit, length) = time_unit(to_f64(seconds));
    let per_second = Rational::from(length.recip().round() as u64);
    format!("{} {unit}", coefficient(&(seconds * per_second)))
}

/// How long something took to compute.
pub fn elapsed(seconds: f64) -> String {
    if seconds < 1.0 { format!("{:.1} ms", seconds * 1e3) } else { format!("{seconds:.2} s") }
}

/// The sample time, with its rate.
pub fn sampling(seconds: &Rational) -> String {
    format!("{} ({})", time(seconds), hertz(TAU / to_f64(seconds), 6))
}

/// The unit that suits `hertz`, and its power of ten.
fn hertz_unit(hertz: f64) -> (&'static str, i32) {
    let units = [("GHz", 9), ("MHz", 6), ("kHz", 3)];
    units
        .into_iter()
        .find(|(_, power)| hertz.abs() >= 0.9999999 * 10f64.powi(*power))
        .unwrap_or(("Hz", 0))
}

pub fn hertz(radians_per_second: f64, digits: usize) -> String {
    let (unit, power) = hertz_unit(radians_per_second / TAU);
    format!("{} {unit}", significant(radians_per_second / TAU / 10f64.powi(power), digits))
}

/// In Hz and in rad/s.
pub fn frequency(radians_per_second: f64) -> String {
    format!("{} ({} rad/s)", hertz(radians_per_second, 4), significant(radians_per_second, 4))
}

/// An exact value of `requirement`, with its unit.
fn with_unit(requirement: Requirement, value: &Rational) -> String {
    let unit = match requirement {
        Requirement::PoleRadius
        | Requirement::SensitivityPeak
        | Requirement::RampError
        | Requirement::Gain(..)
        | Requirement::DisturbancePeak
        | Requirement::DisturbanceIae => "",
        Requirement::CrossoverMin(FrequencyUnit::Hertz)
        | Requirement::CrossoverMax(FrequencyUnit::Hertz) => {
            let (unit, power) = hertz_unit(to_f64(value));
            return format!(
                "{} {unit}",
                decimal::exact(&(value / decimal::power_of_ten(power as isize)))
            );
        }
        Requirement::CrossoverMin(_) | Requirement::CrossoverMax(_) => " rad/s",
        Requirement::GainMarginDb => " dB",
        Requirement::PhaseMarginDeg => "°",
        Requirement::OvershootPercent | Requirement::SteadyStateErrorPercent => "%",
        Requirement::SettlingTime if to_f64(value) >= 0.1 => " s",
        Requirement::SettlingTime => return time(value),
    };
    format!("{}{unit}", decimal::exact(value))
}

/// A measured value of `requirement`, with its unit.
pub fn measured(requirement: Requirement, value: f64, proved: Option<Bound>) -> String {
    if requirement == Requirement::PoleRadius {
        radius_within(value, proved)
    } else {
        unit_after(requirement, within(value, 4, proved))
    }
}

/// An amount in the unit of `requirement`.
pub fn difference(requirement: Requirement, amount: f64) -> String {
    unit_after(requirement, significant(amount, 4))
}

fn unit_after(requirement: Requirement, text: String) -> String {
    decimal::parse(&text).map_or(text, |rounded| with_unit(requirement, &rounded))
}

/// `≤ 2` or `≥ 6 dB`. A long value is rounded so that the statement stays true.
pub fn bound(requirement: Requirement, value: &Rational) -> String {
    const DIGITS: usize = 10;
    let (relation, shown) = match requirement {
        Requirement::PoleRadius => ('<', decimal::round_up(value, 2 * DIGITS)),
        _ if requirement.is_minimum() => ('≥', decimal::round_down(value, DIGITS)),
        _ => ('≤', decimal::round_up(value, DIGITS)),
    };
    format!("{relation} {}", with_unit(requirement, &shown))
}

/// A limit of the problem: as `bound`, but in dB if it was given so, and with Hz beside rad/s.
pub fn limit(requirement: Requirement, value: &Rational) -> String {
    let (plain, size) = (bound(requirement, value), to_f64(value));
    let in_decibels = decibels(size);
    let is_round = ((in_decibels * 1e3).round() - in_decibels * 1e3).abs() < 1e-8;
    match requirement {
        Requirement::SensitivityPeak | Requirement::Gain(..)
            if is_round && decimal::round_up(value, 10) != *value =>
        {
            format!("≤ {} ({} dB)", significant(size, 4), significant(in_decibels, 6))
        }
        Requirement::CrossoverMin(FrequencyUnit::RadiansPerSecond)
        | Requirement::CrossoverMax(FrequencyUnit::RadiansPerSecond) => {
            format!("{plain} ({})", hertz(size, 4))
        }
        _ => plain,
    }
}

pub fn list<T: ToString>(items: impl IntoIterator<Item = T>) -> String {
    format!("[{}]", items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(", "))
}

/// The exact value if it is short, otherwise a rounded one.
pub fn coefficient(x: &Rational) -> String {
    let (exact, rounded) = (decimal::exact(x), decimal::rounded(x, COEFFICIENT_DIGITS));
    if exact.len() <= rounded.len() + 3 && !exact.contains('/') { exact } else { rounded }
}

/// `name(z) = num / den`, with `≈` if a coefficient had to be rounded.
pub fn fraction(name: &str, domain: Domain, transfer: &Transfer) -> Block {
    let exact = transfer.coefficients().all(|c| coefficient(c) == decimal::exact(c));
    let spell =
        if exact { decimal::exact } else { |c: &Rational| decimal::rounded(c, COEFFICIENT_DIGITS) };
    let variable = if domain == Domain::S { 's' } else { 'z' };
    Block::Fraction {
        label: format!("{name}({variable}) {}", if exact { '=' } else { '≈' }),
        num: polynomial(&transfer.num, domain, spell),
        den: polynomial(&transfer.den, domain, spell),
    }
}

fn polynomial(coefficients: &[Rational], domain: Domain, spell: fn(&Rational) -> String) -> String {
    let mut text = String::new();
    for (i, c) in coefficients.iter().enumerate().filter(|(_, c)| !c.is_zero()) {
        text += match (text.is_empty(), *c < Rational::ZERO) {
            (true, false) => "",
            (true, true) => "-",
            (false, false) => " + ",
            (false, true) => " - ",
        };
        let descending = (coefficients.len() - 1 - i) as isize;
        let power = match domain {
            Domain::S => power('s', descending),
            Domain::Z => power('z', descending),
            Domain::ZInverse => power('z', -(i as isize)),
        };
        let size = magnitude(c);
        let factor = if size.is_one() && !power.is_empty() { "" } else { &spell(&size) };
        text += format!("{factor} {power}").trim();
    }
    if text.is_empty() { "0".into() } else { text }
}

fn power(variable: char, exponent: isize) -> String {
    match exponent {
        0 => String::new(),
        1 => variable.into(),
        _ => format!("{variable}{}", superscript(exponent)),
    }
}

pub fn superscript(exponent: isize) -> String {
    const DIGITS: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];
    let raise = |c: char| c.to_digit(10).map_or('⁻', |digit| DIGITS[digit as usize]);
    exponent.to_string().chars().map(raise).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::numeric::ratio;

    #[test]
    fn each_domain_has_its_own_powers() {
        let coefficients = [ratio(-1, 1), ratio(0, 1), ratio(1, 4), ratio(-1, 1)];
        assert_eq!(polynomial(&coefficients, Domain::Z, coefficient), "-z³ + 0.25 z - 1");
        assert_eq!(polynomial(&coefficients, Domain::ZInverse, coefficient), "-1 + 0.25 z⁻² - z⁻³");
        assert_eq!(polynomial(&[Rational::ZERO], Domain::S, coefficient), "0");
    }

    #[test]
    fn a_pole_near_the_circle_is_not_rounded_onto_it() {
        assert_eq!(radius(0.999_999_98), "0.99999998");
        assert_eq!(radius(1.000_000_000_3), "1.0000000003");
        assert_eq!(radius(0.123_456_789), "0.12346");
    }

    #[test]
    fn a_shortened_bound_stays_true() {
        assert_eq!(bound(Requirement::SensitivityPeak, &ratio(4, 3)), "≤ 1.333333334");
        assert_eq!(bound(Requirement::PhaseMarginDeg, &ratio(200, 3)), "≥ 66.66666666°");
        assert_eq!(bound(Requirement::SettlingTime, &ratio(48, 1_000_000)), "≤ 48 µs");
    }

    #[test]
    fn small_numbers_get_an_exponent() {
        assert_eq!(
            [0.000_015_258, -2e-7, 0.001].map(|x| significant(x, 3)),
            ["1.53e-5", "-2e-7", "0.001"]
        );
    }

    #[test]
    fn times_take_the_unit_that_suits_them() {
        assert_eq!(
            ["1e-6", "0.02", "340", "1e-400"].map(|text| time(&decimal::parse(text).unwrap())),
            ["1 µs", "20 ms", "340 s", "1e-400 s"]
        );
    }
}
