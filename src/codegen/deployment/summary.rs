//! The `signals` object of the result.

use serde::Serialize;

use super::Deployment;
use crate::codegen::{Biquads, DIGITS, OverflowCheck};
use crate::kernel::numeric::decimal::{round_down, round_up};
use crate::kernel::numeric::fixed::Format;
use crate::kernel::numeric::{Rational, to_f64};
use crate::kernel::proof::signals;

/// Numbers are in the plant's units. Each bound is rounded to its safe side.
#[derive(Clone, Debug, Serialize)]
pub struct Summary {
    pub input: Format,
    pub output: Format,
    /// Whether the signals are floats, whose formats give only their range.
    pub float32: bool,
    /// Where the command saturates.
    pub output_limits: [f64; 2],
    pub adc_step: f64,
    pub dac_step: f64,
    pub accumulator_bits: u32,
    pub overflow_checked_by: OverflowCheck,
    /// Absent, with the next two, if the loop's gains could not be bounded.
    pub noise: Option<Noise>,
    pub largest_reference: Option<f64>,
    /// Whether those bounds are known to be several times worse than the truth.
    pub bounds_are_loose: bool,
    /// How far the command can move for each unit of the reference's amplitude.
    pub command_gain: Option<f64>,
    /// Whether the stated reference range is within `largest_reference`, where both exist.
    pub reference_fits: Option<bool>,
    /// The largest lasting error that rounding can hide from the integrator, if there is one.
    pub dead_band: Option<f64>,
    /// Why there is no CMSIS-DSP export.
    pub cmsis_refusal: Option<String>,
}

/// How far each kind of quantization can move the plant's output.
#[derive(Clone, Debug, Serialize)]
pub struct Noise {
    pub adc: f64,
    pub dac: f64,
    pub rounding: f64,
    pub total: f64,
}

impl Noise {
    pub fn new(noise: &signals::Noise) -> Self {
        let [adc, dac, rounding, total] =
            [&noise.adc, &noise.dac, &noise.rounding, &noise.total()].map(up);
        Self { adc, dac, rounding, total }
    }
}

impl Deployment {
    pub fn summary(&self) -> Summary {
        let (datapath, bounds) = (self.guarantees.datapath(), self.guarantees.bounds());
        let (limits, output) = (&datapath.output.limits, &datapath.output);
        let subject = self.guarantees.proof().subject();
        let largest = bounds.map(|bounds| &bounds.largest_reference);
        Summary {
            input: datapath.plan.input,
            output: output.format,
            float32: datapath.program.is_float,
            output_limits: [&limits.min, &limits.max].map(|end| to_f64(&output.value(end.clone()))),
            adc_step: to_f64(&datapath.adc_step),
            dac_step: to_f64(&datapath.dac_step),
            accumulator_bits: self.guarantees.accumulator_bits(),
            overflow_checked_by: self.overflow_check,
            noise: bounds.map(|bounds| Noise::new(&bounds.noise)),
            largest_reference: largest.map(|largest| to_f64(&round_down(largest, DIGITS))),
            bounds_are_loose: self.is_loose(),
            command_gain: bounds.map(|bounds| up(&bounds.command_gain)),
            reference_fits: self
                .stated_reference()
                .zip(largest)
                .map(|(stated, largest)| stated <= *largest),
            dead_band: self.guarantees.dead_band().map(up),
            cmsis_refusal: Biquads::new(
                subject.controller(),
                subject.problem().implementation.scaling,
            )
            .err(),
        }
    }
}

/// A bound too small for a double must not read as zero.
fn up(x: &Rational) -> f64 {
    if x.is_zero() { 0.0 } else { to_f64(&round_up(x, DIGITS)).max(f64::MIN_POSITIVE) }
}
