//! The emitted C's arithmetic, bit for bit, in a loop with one plant.

use super::Plant;
use crate::kernel::model::state_space::{Arithmetic, Converter, Row, StateSpace};
use crate::kernel::numeric::matrix::Matrix;
use crate::kernel::numeric::to_f64;

/// One sample of a run.
pub struct Sample {
    pub state: Vec<f64>,
    /// As the plant gets them.
    pub commands: Vec<f64>,
    /// Before saturation.
    pub demands: Vec<f64>,
    /// The references, the measurements and the commands, as the step function has them.
    pub stored: [Vec<i64>; 3],
    pub saturated: bool,
}

pub struct Simulation<'a> {
    space: &'a StateSpace,
    arithmetic: &'a Arithmetic,
    plant: &'a Plant,
    state: Matrix,
    /// The controller's own states.
    memory: Vec<i64>,
    carries: Vec<i64>,
}

impl<'a> Simulation<'a> {
    pub fn new(
        space: &'a StateSpace,
        arithmetic: &'a Arithmetic,
        plant: &'a Plant,
        initial: Vec<f64>,
    ) -> Self {
        let memory = vec![0; arithmetic.states().len()];
        Self {
            space,
            arithmetic,
            plant,
            state: Matrix::column(initial),
            carries: memory.clone(),
            memory,
        }
    }

    pub fn step(&mut self, references: &[f64]) -> Sample {
        let points = &self.arithmetic.scales().frac_bits;
        let store = |(value, &point): (f64, &i32)| {
            i64::from((value * f64::from(point).exp2()).round() as i32)
        };
        let outputs = self.plant.c.times(&self.state);
        let measured =
            outputs.entries().iter().zip(&self.space.adc).map(|(&y, adc)| convert(y, adc));
        let measurements: Vec<_> = measured.zip(points).map(store).collect();
        let references: Vec<_> = references.iter().copied().zip(points).map(store).collect();
        let (stored, sums) = self.control(&references, &measurements);
        let saturated = stored != sums;
        let demands = sums.iter().zip(&points[points.len() - sums.len()..]);
        let demands = demands.map(|(&sum, &point)| sum as f64 / f64::from(point).exp2()).collect();
        let values = stored.iter().zip(&points[points.len() - stored.len()..]).zip(&self.space.dac);
        let commands: Vec<_> = values
            .map(|((&u, &point), dac)| convert(u as f64 / f64::from(point).exp2(), dac))
            .collect();
        let next = self
            .plant
            .a
            .times(&self.state)
            .plus(&self.plant.b.times(&Matrix::column(commands.clone())));
        let state = std::mem::replace(&mut self.state, next).entries().to_vec();
        Sample { state, commands, demands, stored: [references, measurements, stored], saturated }
    }

    /// The step function: the commands, and the same before saturation.
    fn control(&mut self, references: &[i64], measurements: &[i64]) -> (Vec<i64>, Vec<i64>) {
        let arithmetic = self.arithmetic;
        let limit = arithmetic.scales().limit();
        let widest = if arithmetic.sum_bits() == 32 { arithmetic.widest_input() } else { i64::MAX };
        let error = |(m, r): (&i64, &i64)| {
            (m.clamp(&-widest, &widest) - r.clamp(&-widest, &widest)).clamp(-limit, limit)
        };
        let mut signals: Vec<_> = measurements.iter().zip(references).map(error).collect();
        signals.extend(&self.memory);
        let (mut commands, mut sums) = (Vec::new(), Vec::new());
        for row in arithmetic.commands() {
            let (sum, _) = rounded_sum(row, &signals, 0);
            commands.push(sum.clamp(row.min, row.max));
            sums.push(sum);
        }
        signals.extend(&commands);
        let states = self.memory.iter_mut().zip(&mut self.carries);
        for ((state, carry), row) in states.zip(arithmetic.states()) {
            let (mut sum, rest) = rounded_sum(row, &signals, *carry);
            if row.carries {
                (sum, *carry) = (*state + sum, rest);
            }
            if !row.pushes.iter().any(|&(i, sign)| {
                (sums[i] - commands[i]).signum() * sign * (sum - *state).signum() > 0
            }) {
                *state = sum.clamp(row.min, row.max);
            }
        }
        (commands, sums)
    }
}

/// With what the rounding leaves.
fn rounded_sum(row: &Row, signals: &[i64], carry: i64) -> (i64, i64) {
    let terms = row.terms.iter().map(|term| {
        let (product, power) =
            (term.product(signals[term.signal]) as i64, 1i64 << term.shift.unsigned_abs());
        if term.shift < 0 { product / power } else { product * power }
    });
    let (sum, divisor) = (carry + terms.sum::<i64>(), 1 << row.guard_bits);
    let rounded = (sum + sum.signum() * (divisor / 2)) / divisor;
    (rounded, sum - rounded * divisor)
}

fn convert(value: f64, converter: &Converter) -> f64 {
    let step = converter.step.as_ref().map_or(0.0, to_f64);
    let value = if step > 0.0 { (value / step).round() * step } else { value };
    converter
        .range
        .as_ref()
        .map_or(value, |range| value.min(to_f64(&range.max) - step).max(to_f64(&range.min)))
}
