//! How far quantization can move the loop, and how large an input it takes without a clamp acting.
//!
//! Until a clamp acts, the code's loop is the linear one with a bounded error added at each
//! rounding, and each input moves a signal by at most its size times the gain between them. From
//! rest, a signal whose bound is within its clamp never reaches it, by induction over the samples.

use super::Loop;
use crate::kernel::model::sampling::state_space::dot;
use crate::kernel::model::state_space::{Arithmetic, Converter, Interval};
use crate::kernel::numeric::matrix::Matrix;
use crate::kernel::numeric::{Rational, from_f64, magnitude};
use crate::kernel::proof::signals::Noise;

/// What can clamp a signal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Clamp {
    Command,
    Adc,
    /// Of a measurement, or of its error.
    Input,
    State,
}

impl std::fmt::Display for Clamp {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Self::Command => "the commands' limits",
            Self::Adc => "the ADC's range",
            Self::Input => "the input format",
            Self::State => "the state's format",
        })
    }
}

/// A signal that is at most `gains`·(the sizes of the references, then of the loads), and that the
/// noise leaves `spare` of room.
#[derive(Clone, Debug)]
struct Limit {
    clamp: Clamp,
    gains: Vec<Rational>,
    spare: Rational,
}

/// For every plant in the family, in the plant's units.
#[derive(Clone, Debug)]
pub struct CodeBounds {
    /// For each measurement, each of w and each command: how far it is from that of the ideal loop.
    noise: Vec<Noise>,
    limits: Vec<Limit>,
    gains: Matrix<Rational>,
}

impl CodeBounds {
    /// `gains` are as `gains.rs` lays them out. They prove nothing unless they are established.
    pub fn new(subject: &Loop, arithmetic: &Arithmetic, gains: &Matrix) -> Option<Self> {
        let (space, gains) = (&subject.space, gains.try_map(|&x| from_f64(x))?);
        let (p, own) = (space.measurements(), subject.values.k.columns());
        let [adc, dac] = [&space.adc, &space.dac]
            .map(|all| all.iter().map(Converter::half_step).collect::<Vec<_>>());
        let rounding: Vec<_> = (0..gains.rows()).map(|i| arithmetic.rounding(i)).collect();
        // A command's rounding acts as a load does, and also enters each state that reads the command.
        let mut entering = rounding.clone();
        for (sum, row) in
            entering[p..].iter_mut().zip(subject.values.on_commands().map(magnitude).each_row())
        {
            *sum += dot(row, &rounding[own..]);
        }

        let (mut noise, mut limits) = (Vec::new(), Vec::new());
        for (i, row) in gains.each_row().enumerate() {
            let direct = if i < own { Rational::ZERO } else { rounding[i].clone() };
            let moved = Noise {
                adc: dot(row, &adc),
                dac: dot(&row[own..], &dac),
                rounding: dot(row, &entering) + direct,
            };
            let (gains, unit) = ([&row[..p], &row[own..]].concat(), arithmetic.scales().unit(i));
            let mut limit = |clamp, gains: &[Rational], room: Rational| {
                limits.push(Limit { clamp, gains: gains.to_vec(), spare: room - moved.total() })
            };
            let format = room(&arithmetic.range(i));
            if i < p {
                let reading = &adc[i] + &rounding[i];
                limit(
                    Clamp::Input,
                    &gains,
                    unit * Rational::from(arithmetic.widest_input()) - &reading,
                );
                if let Some(range) = &space.adc[i].range {
                    // A converter's highest code is one step below the top of its range.
                    limit(Clamp::Adc, &gains, room(range) - &adc[i] * Rational::from(2));
                }
                // An error is its measurement less its reference.
                let mut gains = gains;
                gains[i] += Rational::ONE;
                limit(Clamp::Input, &gains, format - reading);
            } else if i < own {
                limit(Clamp::State, &gains, format);
            } else {
                // What the DAC makes of the command must be within the limits too.
                limit(Clamp::Command, &gains, format - &dac[i - own]);
            }
            noise.push(moved);
        }
        Some(Self { noise, limits, gains })
    }

    /// For each measurement, each of w and each command.
    pub fn noise(&self) -> &[Noise] {
        &self.noise
    }

    /// The most that `loads` move a measurement.
    pub fn moved_by(&self, loads: &[Rational], measurement: usize) -> Rational {
        dot(&self.gains.row(measurement)[self.gains.columns() - loads.len()..], loads)
    }

    /// The amplitude up to which the references of `channels` may all vary, with the others at
    /// zero and no load, before a clamp can act; and which clamp that is. Zero claims nothing.
    pub fn largest_reference(&self, channels: &[usize]) -> (Rational, Clamp) {
        let amplitude = |Limit { clamp, gains, spare }: &Limit| {
            share(spare.clone(), sum_at(gains, channels)).map(|amplitude| (amplitude, *clamp))
        };
        self.limits.iter().filter_map(amplitude).min().unwrap_or((Rational::ZERO, Clamp::Command))
    }

    /// The share of `loads`, at most all, under which only a command or an ADC can be the first to
    /// saturate, while the references of `channels` vary within `reference`. `None` if there is none.
    pub fn largest_load(
        &self,
        channels: &[usize],
        reference: &Rational,
        loads: &[Rational],
    ) -> Option<Rational> {
        let mut least = Rational::ONE;
        for Limit { gains, spare, .. } in self.limits.iter().filter(|l| l.clamp >= Clamp::Input) {
            let spare = spare - sum_at(gains, channels) * reference;
            (spare >= Rational::ZERO).then_some(())?;
            let gain = dot(&gains[gains.len() - loads.len()..], loads);
            least = share(spare, gain).into_iter().fold(least, Rational::min);
        }
        Some(least)
    }
}

/// How many times `gain` fits into `spare`. `None` if any number does.
fn share(spare: Rational, gain: Rational) -> Option<Rational> {
    if spare < Rational::ZERO {
        return Some(Rational::ZERO);
    }
    (!gain.is_zero()).then(|| spare / gain)
}

/// The largest size that is inside on both sides of zero; negative if zero is outside.
fn room(Interval { min, max }: &Interval) -> Rational {
    (-min).min(max.clone())
}

fn sum_at(gains: &[Rational], channels: &[usize]) -> Rational {
    channels.iter().fold(Rational::ZERO, |sum, &j| sum + &gains[j])
}
