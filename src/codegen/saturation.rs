//! The warnings that a loop may saturate, for one loop and for state space.

use std::fmt::Display;

use super::DIGITS;
use crate::kernel::numeric::Rational;
use crate::kernel::numeric::decimal::{exact, round_down, rounded};

const ABOUT_THE_OPERATING_POINT: &str = "the proof holds only while nothing saturates; state each \
    range about the operating point, with zero inside it and room for the converters' noise";

/// How the warning of `loose_bounds` begins.
pub const LOOSE_BOUNDS: &str =
    "the bounds on the noise and on the largest reference hold, but are loose";

/// If the range under `key` lies on one side of zero. `signal` is named where there are several.
pub fn excludes_zero(
    key: &str,
    [min, max]: [&Rational; 2],
    signal: Option<&str>,
) -> Option<String> {
    (*min > Rational::ZERO || *max < Rational::ZERO).then(|| {
        format!(
            "the {key} range [{}, {}]{} excludes zero, so the loop is saturated at rest, and \
             {ABOUT_THE_OPERATING_POINT}",
            rounded(min, 6),
            rounded(max, 6),
            signal.map_or(String::new(), |signal| format!(" of {signal}"))
        )
    })
}

/// If the `largest` reference that is shown to stay within `limit` is zero, or below the stated one.
pub fn may_saturate(
    largest: &Rational,
    limit: impl Display,
    stated: Option<Rational>,
) -> Option<String> {
    if largest.is_zero() {
        return Some(format!(
            "the loop may reach {limit} at any reference, and {ABOUT_THE_OPERATING_POINT}"
        ));
    }
    stated.filter(|stated| stated > largest).map(|stated| {
        format!(
            "the stated reference reaches {}, but the loop is shown to stay within {limit} only up \
             to {}; the proof holds only while nothing saturates",
            rounded(&stated, 6),
            exact(&round_down(largest, DIGITS))
        )
    })
}

/// In place of `may_saturate`: a loose bound says nothing about the file's ranges, so they get no
/// blame.
pub fn loose_bounds(cause: &str, largest: &Rational, stated: Option<Rational>) -> String {
    let unshown = stated.filter(|stated| stated > largest);
    format!(
        "{LOOSE_BOUNDS}: {cause}{}; `dssynth simulate` shows what one plant does",
        unshown.map_or("", |_| ", so the stated reference may well not saturate the loop")
    )
}
