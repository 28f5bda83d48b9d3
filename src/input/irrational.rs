//! π and the functions of an expression, as decimals that are the same on every machine.

use super::fault::{Fault, Parsed};
use crate::kernel::model::Parameter;
use crate::kernel::numeric::{
    Integer, Rational, bit_length, decimal, magnitude, power_of_two, ratio, rough_log2,
};

/// The significant digits of every irrational number that a file names.
pub const DIGITS: usize = 24;

/// The bits carried on the way there.
const WORKING_BITS: isize = 256;

/// e to this power is still within the limit on a decimal exponent.
const MAX_ARGUMENT: u32 = 2000;

const PI: u128 = 314_159_265_358_979_323_846_264;

pub fn pi() -> Rational {
    Rational::from(PI) * decimal::power_of_ten(1 - DIGITS as isize)
}

/// The nearest number of `DIGITS` digits.
pub fn shortened(x: &Rational) -> Rational {
    let (low, high) = (decimal::round_down(x, DIGITS), decimal::round_up(x, DIGITS));
    if x - &low <= &high - x { low } else { high }
}

/// Far more than `x` is off, if it is a product of numbers that were cut to `DIGITS` digits.
pub fn rounding_of(x: &Rational) -> Rational {
    magnitude(x) * decimal::power_of_ten(4 - DIGITS as isize)
}

/// Whether `x` has more digits than a double, and so may stand for an irrational number.
pub fn may_be_rounded(x: &Rational) -> bool {
    bit_length(x.numerator()) > 64 && decimal::round_down(x, 17) != *x
}

/// Marks the ends that may be rounded, so that no counterexample lies on them.
pub fn with_rounded_ends(parameter: Parameter) -> Parameter {
    let rounding = [&parameter.min, &parameter.max]
        .map(|end| if may_be_rounded(end) { rounding_of(end) } else { Rational::ZERO });
    Parameter { rounding, ..parameter }
}

/// Two numbers that enclose √x. Both are √x if that is rational.
pub fn root_bounds(x: &Rational) -> Parsed<(Rational, Rational)> {
    if *x < Rational::ZERO {
        return Err(Fault::new("this is the square root of a negative number"));
    }
    let scale = decimal::power_of_ten(DIGITS as isize + 2).floor();
    let square = x.numerator() * x.denominator() * &scale * &scale;
    let (root, below) = (square.nth_root(2), scale * x.denominator());
    let low = ratio(root.clone(), below.clone());
    if &root * &root == square {
        return Ok((low.clone(), low));
    }
    let high = ratio(root + Integer::ONE, below);
    Ok((decimal::round_down(&low, DIGITS), decimal::round_up(&high, DIGITS)))
}

pub fn sqrt(x: &Rational) -> Parsed<Rational> {
    Ok(root_bounds(x)?.0)
}

pub fn exp(x: &Rational) -> Parsed<Rational> {
    Ok(shortened(&complex_exp(x, &Rational::ZERO)?.0))
}

pub fn cos(x: &Rational) -> Parsed<Rational> {
    Ok(shortened(&complex_exp(&Rational::ZERO, x)?.0))
}

pub fn sin(x: &Rational) -> Parsed<Rational> {
    Ok(shortened(&complex_exp(&Rational::ZERO, x)?.1))
}

pub fn tan(x: &Rational) -> Parsed<Rational> {
    let (cos, sin) = complex_exp(&Rational::ZERO, x)?;
    if cos.is_zero() {
        return Err(Fault::new("this tangent is infinite"));
    }
    Ok(shortened(&(sin / cos)))
}

/// The ratio 10^(`decibels`/20), rounded down, so that a limit is never loosened.
pub fn gain_ratio(decibels: &Rational) -> Parsed<Rational> {
    const LN_10: u128 = 230_258_509_299_404_568_401_799_145_468_436_420_760;
    let decades = decibels * ratio(1, 20);
    let ln_10 = Rational::from(LN_10) * decimal::power_of_ten(-38);
    let (gain, _) = complex_exp(&(&decades * ln_10), &Rational::ZERO)?;
    Ok(if decades.is_int() { shortened(&gain) } else { decimal::round_down(&gain, DIGITS) })
}

/// e^(re + j·im), from the series at a small fraction of it, squared back up.
pub fn complex_exp(re: &Rational, im: &Rational) -> Parsed<(Rational, Rational)> {
    const HALVINGS: isize = 16;
    if magnitude(re).max(magnitude(im)) > MAX_ARGUMENT.into() {
        return Err(Fault::new(format!(
            "a function's argument is past the limit of ±{MAX_ARGUMENT}"
        )));
    }
    let cut = |x: Rational| {
        let unit = power_of_two(rough_log2(&x) - WORKING_BITS);
        Rational::from((x / &unit).round()) * unit
    };
    let times = |(a, b): &(Rational, Rational), (c, d): &(Rational, Rational)| {
        (cut(a * c - b * d), cut(a * d + b * c))
    };
    let mut term = (Rational::ONE, Rational::ZERO);
    let mut sum = term.clone();
    for k in 1..28 {
        let fraction = ratio(1, k << HALVINGS);
        term = times(&term, &(re * &fraction, im * &fraction));
        sum = (cut(sum.0 + &term.0), cut(sum.1 + &term.1));
    }
    Ok((0..HALVINGS).fold(sum, |power, _| times(&power, &power)))
}
