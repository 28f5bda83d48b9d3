//! What is proved of the loop and of its code, in the sentences of the header.

use std::fmt;

use serde::Serialize;

use crate::kernel::model::{Problem, Requirement};
use crate::kernel::numeric::Rational;
use crate::kernel::numeric::decimal::{exact, round_down, round_up};
use crate::kernel::proof::signals::{Guarantees, LoopBounds};

/// The significant digits of a bound, which is rounded to its safe side.
pub const DIGITS: usize = 4;

/// Those of a limit that the file states.
const LIMIT_DIGITS: usize = 10;

/// What showed that the code cannot overflow. The range analysis always runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum OverflowCheck {
    Cbmc,
    RangeAnalysis,
}

impl fmt::Display for OverflowCheck {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Cbmc => "CBMC",
            Self::RangeAnalysis => "range analysis",
        })
    }
}

/// The sentence that leads to `requirements`.
pub fn stability(problem: &Problem) -> String {
    let more = if problem.requirements.is_empty() { "." } else { ", and meets these limits:" };
    format!(
        "In negative feedback, while nothing saturates and apart from quantization, the loop is \
         stable{more}"
    )
}

/// Each limit with its unit, and any path and band.
pub fn requirements(problem: &Problem) -> impl Iterator<Item = String> {
    problem.requirements.iter().map(|(&requirement, limit)| {
        let (relation, shown) = match requirement.is_minimum() {
            true => (">=", round_down(limit, LIMIT_DIGITS)),
            false => ("<=", round_up(limit, LIMIT_DIGITS)),
        };
        let after = match requirement {
            Requirement::PoleRadius | Requirement::SensitivityPeak => String::new(),
            Requirement::GainMarginDb => " dB, up or down".into(),
            Requirement::PhaseMarginDeg => " degrees".into(),
            Requirement::OvershootPercent => "% of the final value, at the samples".into(),
            Requirement::SettlingTime => format!(
                " s, into a band of {}% of the final value, at the samples",
                exact(&(&problem.settling_band * Rational::from(100)))
            ),
            Requirement::SteadyStateErrorPercent => "% of a step".into(),
            Requirement::RampError => ", behind a reference that rises by 1 each second".into(),
            Requirement::CrossoverMin(unit) | Requirement::CrossoverMax(unit) => {
                format!(" {}", unit.symbol())
            }
            Requirement::Gain(path, band) => format!(", as a ratio: {} gain {band}", path.key()),
            Requirement::DisturbancePeak | Requirement::DisturbanceIae => {
                ", after a unit step of the disturbance, at the samples".into()
            }
        };
        format!("{} {relation} {}{after}", requirement.key(), exact(&shown))
    })
}

/// The claims about overflow, noise, saturation and the integrator.
pub fn statements(guarantees: &Guarantees, check: OverflowCheck) -> Vec<String> {
    let mut claims = vec![format!(
        "The code has no overflow or undefined behaviour, for any input and any state that it can \
         store (shown by {check})."
    )];
    match guarantees.bounds() {
        Some(bounds) => claims.extend([noise(bounds), saturation(bounds)]),
        None => claims.push(
            "No bound on the noise or on the reference is available: the loop's gains were not \
             bounded over the whole family."
                .into(),
        ),
    }
    claims.extend(guarantees.dead_band().map(dead_band));
    claims
}

fn dead_band(width: &Rational) -> String {
    if width.is_zero() {
        return "The integrator has no dead band: while nothing saturates, the error that the code \
                is given averages to zero."
            .into();
    }
    format!(
        "Rounding can hide a small error from the integrator: while nothing saturates, the error \
         that the code is given averages to within {} of zero.",
        exact(&round_up(width, DIGITS))
    )
}

fn noise(bounds: &LoopBounds) -> String {
    let up = |x: &Rational| exact(&round_up(x, DIGITS));
    format!(
        "While nothing saturates, quantization moves the plant's output at the samples by at most \
         {}, limit cycles included (ADC {}, DAC {}, the code's rounding {}).",
        up(&bounds.total()),
        up(&bounds.noise.adc),
        up(&bounds.noise.dac),
        up(&bounds.noise.rounding),
    )
}

fn saturation(bounds: &LoopBounds) -> String {
    if bounds.largest_reference.is_zero() {
        return format!(
            "From rest, no reference is shown to stay within {}. About an operating point, each \
             unit of the reference's amplitude moves the command by at most {}, apart from \
             quantization.",
            bounds.limited_by,
            exact(&round_up(&bounds.command_gain, DIGITS))
        );
    }
    format!(
        "Nothing saturates for any reference of amplitude up to {}, a limit set by {}.",
        exact(&round_down(&bounds.largest_reference, DIGITS)),
        bounds.limited_by
    )
}
