//! How far quantization can move the loop, and how large a reference it follows unsaturated.
//!
//! While nothing saturates, the loop is linear with bounded errors added, and an error of at most ε
//! moves a signal by at most ε times the ℓ₁ norm of the path between them. Starting from rest, a
//! signal whose bound is within its limit never passes that limit.

use super::{Entry, Linear, Norms, Ranges, Route};
use crate::kernel::model::datapath::{Datapath, Id, Operation, Port, Program};
use crate::kernel::numeric::{Integer, Rational, magnitude, poly, power_of_two, ratio};

/// How far quantization can move the plant's output at the samples, for every plant in the family.
#[derive(Clone, Debug)]
pub struct Noise {
    /// By the ADC's rounding ν₁.
    pub adc: Rational,
    /// By the DAC's rounding ν₂.
    pub dac: Rational,
    /// By the code's rounding, and by converting to and from its formats.
    pub rounding: Rational,
}

impl Noise {
    /// `None` if `norms` do not cover a path.
    pub fn new(
        datapath: &Datapath,
        linear: &Linear,
        ranges: &Ranges,
        norms: &Norms,
    ) -> Option<Self> {
        Errors::of(datapath, linear, ranges)?.at_output(datapath, linear, norms)
    }

    pub fn total(&self) -> Rational {
        &self.adc + &self.dac + &self.rounding
    }
}

/// For every plant in the family, starting from rest, in the units of the plant's output.
#[derive(Clone, Debug)]
pub struct LoopBounds {
    pub noise: Noise,
    /// No reference sequence within this amplitude saturates anything. Zero claims nothing.
    pub largest_reference: Rational,
    /// What saturates first.
    pub limited_by: &'static str,
    /// How far the command can move for each unit of the reference's amplitude.
    pub command_gain: Rational,
}

/// A signal that is at most `gain · amplitude + noise`, and must be at most `room`.
struct Limit {
    name: &'static str,
    gain: Rational,
    noise: Rational,
    room: Rational,
}

impl LoopBounds {
    pub(super) fn new(
        datapath: &Datapath,
        linear: &Linear,
        ranges: &Ranges,
        norms: &Norms,
    ) -> Option<Self> {
        let (program, errors) = (&datapath.program, Errors::of(datapath, linear, ranges)?);
        let reference = linear.reference();
        let mut command_gain = Rational::ZERO;
        let mut limits = Vec::new();
        for (id, operand, bounds) in program.clamps() {
            let is_command = id == program.outputs[0];
            if !is_command
                && bounds.contains(ranges.bounds(operand))
                && !is_argument(datapath, operand)
            {
                continue;
            }
            let gain = norms.bound(&linear.to_value(&reference, operand)?)?;
            let mut noise = errors.through(norms, |entry| linear.to_value(entry, operand))?;
            let name = if is_command {
                // What the DAC makes of the command must be within the limits too.
                noise += &errors.dac / datapath.output.value(1);
                command_gain = &gain * datapath.output.value(1);
                "the command's limits"
            } else if is_argument(datapath, operand) {
                "the input format"
            } else {
                "the state's format"
            };
            limits.push(Limit { name, gain, noise, room: bounds.room() });
        }
        if let Some(range) = &datapath.adc_range {
            let noise = errors.through(norms, |entry| Some(linear.to_plant(entry, false)))?;
            limits.push(Limit {
                name: "the ADC's range",
                gain: norms.bound(&linear.to_plant(&reference, false))?,
                noise: noise + half(&datapath.adc_step),
                room: (-&range.min).min(range.max.clone()),
            });
        }
        let amplitude = |limit: Limit| {
            let spare = limit.room - limit.noise;
            if spare < Rational::ZERO {
                return Some((Rational::ZERO, limit.name));
            }
            (!limit.gain.is_zero()).then(|| (spare / limit.gain, limit.name))
        };
        let (largest_reference, limited_by) =
            limits.into_iter().filter_map(amplitude).min().unwrap_or_default();
        let noise = errors.at_output(datapath, linear, norms)?;
        Some(Self { noise, largest_reference, limited_by, command_gain })
    }

    pub fn total(&self) -> Rational {
        self.noise.total()
    }
}

fn is_argument(datapath: &Datapath, value: Id) -> bool {
    matches!(datapath.program.values[value].operation, Operation::Input { .. })
}

/// Every error that enters the loop.
struct Errors {
    /// Where each enters, and its largest magnitude.
    sources: Vec<(Entry, Rational)>,
    /// That of the one between the code and the plant.
    dac: Rational,
}

impl Errors {
    fn of(datapath: &Datapath, linear: &Linear, ranges: &Ranges) -> Option<Self> {
        let Datapath { program, input, output, adc_step, dac_step, .. } = datapath;
        // A DAC with the command's own step has nothing left to round.
        let dac = if *dac_step == output.value(1) { Rational::ZERO } else { half(dac_step) };
        let adc = half(adc_step) + conversion_error(input, adc_step);
        let mut sources = vec![(linear.error.clone(), adc), (linear.actuator(), dac.clone())];
        sources.extend(roundings(program, linear, ranges)?);
        sources.retain(|(_, size)| !size.is_zero());
        Some(Self { sources, dac })
    }

    /// The most that they add up to at the end of `path`.
    fn through(&self, norms: &Norms, path: impl Fn(&Entry) -> Option<Route>) -> Option<Rational> {
        let add = |sum: Rational, (entry, size): &(Entry, Rational)| {
            Some(norms.bound(&path(entry)?)? * size + sum)
        };
        self.sources.iter().try_fold(Rational::ZERO, add)
    }

    fn at_output(&self, datapath: &Datapath, linear: &Linear, norms: &Norms) -> Option<Noise> {
        let total = self.through(norms, |entry| Some(linear.to_plant(entry, true)))?;
        let share = |entry, step| Some(norms.bound(&linear.to_plant(entry, true))? * half(step));
        let adc = share(&linear.error, &datapath.adc_step)?;
        // Rounding the command to the DAC's own step counts as the DAC's.
        let dac = share(&linear.actuator(), &datapath.dac_step)?.min(&total - &adc);
        Some(Noise { rounding: total - &adc - &dac, adc, dac })
    }
}

/// Where each of the program's own roundings enters, and its largest magnitude.
fn roundings(
    program: &Program,
    linear: &Linear,
    ranges: &Ranges,
) -> Option<Vec<(Entry, Rational)>> {
    let mut sources = Vec::new();
    let rest = program.at_rest();
    let moves = moving_values(program);
    for (id, value) in program.values.iter().enumerate().filter(|(id, _)| moves[*id]) {
        let size = match &value.operation {
            // The remainder is between 0 and d − 1, and the linear system takes it to be at rest.
            Operation::Quotient { dividend, divisor } => {
                let centre = rest.value(*dividend) - rest.value(id) * divisor;
                ratio((divisor - Integer::ONE - &centre).max(centre), divisor.clone())
            }
            Operation::Sum { terms, .. } if program.is_float => ranges.float_sum(program, terms).1,
            Operation::Input { .. }
            | Operation::Stored { .. }
            | Operation::Sum { .. }
            | Operation::Remainder { .. }
            | Operation::Clamp { .. }
            | Operation::Gate { .. } => continue,
        };
        sources.push((linear.at(id)?, size));
    }
    Some(sources)
}

/// How far from zero the average of the error can stay while nothing saturates. `None` unless the
/// controller integrates the plain error.
///
/// The command obeys A·u = B·e + Σ Uᵢ·wᵢ, where wᵢ is a rounding. Every signal is bounded, so over a
/// long time the averages obey the same with q = 1, and there A is zero.
pub fn dead_band(datapath: &Datapath, linear: &Linear, ranges: &Ranges) -> Option<Rational> {
    let gain = linear.error.command_at_rest();
    let is_plain = linear.reference().command_at_rest() == gain;
    if !poly::sum(linear.den()).is_zero() || gain.is_zero() || !is_plain {
        return None;
    }
    let hidden =
        |(entry, size): (Entry, Rational)| magnitude(&(entry.command_at_rest() / &gain)) * size;
    let sources = roundings(&datapath.program, linear, ranges)?;
    Some(sources.into_iter().map(hidden).fold(Rational::ZERO, |sum, part| sum + part))
}

/// False for a value that only anti-windup moves. While nothing saturates it is exactly at rest.
fn moving_values(program: &Program) -> Vec<bool> {
    let mut moves: Vec<bool> = Vec::new();
    for value in &program.values {
        moves.push(match &value.operation {
            Operation::Gate { when, .. } => !when,
            Operation::Sum { terms, .. } => terms.iter().any(|term| moves[term.value]),
            Operation::Quotient { dividend, .. } => moves[*dividend],
            Operation::Input { .. }
            | Operation::Stored { .. }
            | Operation::Remainder { .. }
            | Operation::Clamp { .. } => true,
        });
    }
    moves
}

/// What it can add to the error to express the ADC's reading as the code takes it.
fn conversion_error(input: &Port, adc_step: &Rational) -> Rational {
    if input.is_float {
        // The error and the reference are within the range R, and so the reading is within 2·R. One
        // rounding of each of the reading and the difference comes to less than 4·R·2⁻²⁴.
        input.value(input.limits.size()) * power_of_two(2 - f32::MANTISSA_DIGITS as isize)
    } else if *adc_step == input.value(1) {
        Rational::ZERO
    } else {
        half(&input.value(1))
    }
}

fn half(step: &Rational) -> Rational {
    step * ratio(1, 2)
}
