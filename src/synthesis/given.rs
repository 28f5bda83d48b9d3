//! Rounding the controller that a file gives to its format.

use super::RoundedCoefficient;
use crate::Error;
use crate::model::{Controller, Problem, Transfer};
use crate::numeric::fixed::{Format, signed_width};
use crate::numeric::{Rational, decimal, poly};

pub struct Rounded {
    pub controller: Controller,
    pub coefficients: Vec<RoundedCoefficient>,
}

impl Rounded {
    pub fn new(problem: &Problem) -> Result<Self, Error> {
        let given = problem.given.as_ref().ok_or_else(|| {
            Error::Input(
                "the file gives no controller to verify\nhelp: add `num` and `den` under \
                 `controller`, or run `dssynth synth` to find one"
                    .into(),
            )
        })?;
        let (format, rounding) = (problem.format(), problem.implementation.rounding);
        let mut coefficients = Vec::new();
        let widest =
            named(given).max_by_key(|(_, value)| signed_width(&format.round(value, rounding)));
        for (name, value) in named(given) {
            let stored = Some(format.round(value, rounding)).filter(|stored| format.holds(stored));
            let Some(stored) = stored.and_then(|stored| i64::try_from(stored).ok()) else {
                let (name, value) = widest.unwrap_or((name, value));
                return Err(too_large(
                    &name,
                    value,
                    signed_width(&format.round(value, rounding)),
                    format,
                ));
            };
            coefficients.push(RoundedCoefficient { name, given: value.clone(), stored });
        }
        let (num, den) = coefficients.split_at(given.num.len());
        // Zeros that the file writes in front do not count towards the order.
        let den = &den[den.len() - poly::trim(&given.den).len()..];
        let spare = num.iter().take(num.len().saturating_sub(den.len()));
        let num = &num[spare.take_while(|c| c.given.is_zero()).count()..];
        let stored = |side: &[RoundedCoefficient]| side.iter().map(|c| c.stored).collect();
        let controller = Controller::new(format, stored(num), stored(den));
        let controller = controller.ok_or_else(|| not_causal(den.first(), format))?;
        Ok(Self { controller, coefficients })
    }

    /// One for each coefficient that rounding took away.
    pub fn warnings(&self) -> impl Iterator<Item = String> {
        let lost = self.coefficients.iter().filter(|c| c.stored == 0 && !c.given.is_zero());
        lost.map(|c| {
            format!(
                "controller.{} = {} became zero in {}; keeping it takes frac_bits: {}",
                c.name,
                decimal::rounded(&c.given, 6),
                self.controller.format(),
                frac_bits_to_keep(&c.given)
            )
        })
    }
}

fn named(given: &Transfer) -> impl Iterator<Item = (String, &Rational)> {
    let sides = [("num", &given.num), ("den", &given.den)].into_iter();
    sides.flat_map(|(side, values)| {
        values.iter().enumerate().map(move |(i, x)| (format!("{side}[{i}]"), x))
    })
}

/// The fewest fraction bits at which no rounding makes the non-zero `value` zero.
fn frac_bits_to_keep(value: &Rational) -> usize {
    let inverse = (Rational::ONE / crate::numeric::magnitude(value)).ceil();
    crate::numeric::bit_length(&(inverse - 1))
}

fn too_large(name: &str, value: &Rational, width: u32, format: Format) -> Error {
    let needed = width - format.frac_bits;
    let room =
        if width > 64 { ", with fewer frac_bits so that the word has at most 64 bits" } else { "" };
    Error::Input(format!(
        "controller.{name} = {} does not fit {format}\nhelp: it needs int_bits: {needed} (the sign \
         counts among them){room}",
        decimal::rounded(value, 9)
    ))
}

fn not_causal(leading: Option<&RoundedCoefficient>, format: Format) -> Error {
    Error::Input(match leading.filter(|c| c.stored == 0) {
        Some(c) => format!(
            "controller.{} = {} became zero in {format}, which leaves the difference equation \
             without its leading term\nhelp: it needs frac_bits: {}, or scale `num` and `den` up by \
             the same factor",
            c.name,
            decimal::rounded(&c.given, 6),
            frac_bits_to_keep(&c.given)
        ),
        None => "the controller is not causal\nhelp: `den` must be non-zero, and of at least the \
                 degree of `num`"
            .into(),
    })
}
