//! Enclosing the sequences x = P(θ)/S(θ) of a cell, where P and S are affine in θ ∈ [−1, 1]ᵐ.
//!
//! Let x̂ be the simulated start of P₀/S₀. Then x − x̂ = L − Δ·(x − x̂), where
//! L = (P(θ) − S(θ)·x̂)/S₀ and Δ = (S(θ) − S₀)/S₀ are affine in θ. L is followed sample by sample.
//! The second term is of second order in the size of the cell, and is bounded once ‖Δ‖₁ < 1.

pub mod gains;
mod series;
pub mod step;

pub use series::{Divisor, decay_radius};

use super::evidence::Horizon;
use super::{Flaw, Subject};
use crate::model::sampling::Cell;
use crate::numeric::{
    Integer, Rational, bit_length, norm, poly, power_of_two, ratio, shift_rounding_up,
};
use series::Series;

/// A generator that can change a response by less than 2 to minus this power is not simulated.
const NEGLIGIBLE_BITS: usize = 24;

/// The second-order term is bounded on at most this many blocks of samples.
const BLOCKS: usize = 48;

/// The memory, in bits, that one sequence may take.
const MAX_SERIES_SIZE: usize = 1 << 29;

/// The centre, then each generator.
type Family = Vec<Vec<Integer>>;

/// One quantity that a response is judged by.
#[derive(Clone, Debug)]
pub struct Measure {
    /// No plant of the cell exceeds this; `None` if nothing is known.
    pub most: Option<Rational>,
    /// No plant of the cell falls below this.
    pub least: Rational,
    /// For the prover: about the value at the cell's centre.
    pub nominal: Rational,
    /// For the prover: about what `most` would be if nothing lay beyond the horizon.
    pub simulated: Rational,
}

/// What a simulation of a cell found.
pub struct Simulation {
    /// Empty unless ‖Δ‖₁ < 1.
    pub measures: Vec<Measure>,
    /// For the prover: each generator's share of ‖Δ‖₁, and the part of that owed to the tails.
    pub shares: Vec<Rational>,
    pub tail_share: Rational,
}

/// The part of the enclosure that depends on S alone.
pub struct Feedback {
    characteristic: Family,
    divisor: Divisor,
    horizon: Horizon,
    /// At least |Δ|, in units of 2^−bits.
    deviation: Series,
    shares: Vec<Integer>,
}

/// One response of the loop, in multiples of `unit`.
struct Response {
    unit: Rational,
    /// x̂.
    nominal: Vec<Integer>,
    /// At least |L|.
    first_order: Series,
}

impl Feedback {
    pub fn new(subject: &Subject, cell: &Cell, horizon: Horizon) -> Result<Self, Flaw> {
        let Horizon { bits, decay, samples } = horizon;
        if samples == 0 || samples > MAX_SERIES_SIZE / (bits + 256) {
            return Err(Flaw::new("the number of samples is out of range"));
        }
        let characteristic = characteristics(subject, cell);
        let divisor = checked_divisor(&characteristic[0], decay, bits)?;
        let (mut deviation, mut shares) = (Series::zeros(samples), Vec::new());
        for generator in &characteristic[1..] {
            let error = divisor.amplified(norm(generator) << bits);
            let share = if bit_length(&error) + NEGLIGIBLE_BITS < bits {
                Series { error, ..Series::default() }
            } else {
                divisor.divide(generator.iter().map(|c| c << bits).collect(), samples)
            };
            deviation.add_magnitude(&share);
            shares.push(share.norm());
        }
        Ok(Self { characteristic, divisor, horizon, deviation, shares })
    }

    /// Calls `measure` if the cell is small enough for its responses to be bounded.
    fn simulation(&self, measure: impl FnOnce() -> Vec<Measure>) -> Simulation {
        let bounded = self.deviation.norm() < Integer::ONE << self.horizon.bits;
        Simulation {
            measures: if bounded { measure() } else { Vec::new() },
            shares: self.shares.iter().map(|share| self.fraction(share)).collect(),
            tail_share: self.fraction(&self.deviation.tail.sum),
        }
    }

    fn fraction(&self, units: &Integer) -> Rational {
        ratio(units.clone(), Integer::ONE << self.horizon.bits)
    }

    /// The response of `numerators`·`unit`/S. Generators beyond those of S leave S alone.
    fn respond(&self, numerators: &Family, unit: Rational) -> Response {
        let Horizon { bits, samples, .. } = self.horizon;
        let largest = numerators.iter().map(|p| bit_length(&norm(p))).max().unwrap_or(0);
        let shift = (bits + bit_length(&norm(&self.characteristic[0]))).saturating_sub(largest);
        let mut numerators = numerators.iter().map(|p| p.iter().map(|c| c << shift).collect());

        let mut first_order = self.divisor.divide(numerators.next().unwrap_or_default(), samples);
        let nominal = std::mem::replace(&mut first_order.head, vec![Integer::ZERO; samples]);
        let size = norm(&nominal);
        for (i, mut numerator) in (1..).zip(numerators) {
            let feedback = self.characteristic.get(i).map_or(&[][..], Vec::as_slice);
            let error = self.divisor.amplified(norm(&numerator) + norm(feedback) * &size);
            if (&error << NEGLIGIBLE_BITS) * samples <= size {
                first_order.error += error;
                continue;
            }
            let echo = poly::multiply(feedback, &nominal);
            numerator.resize(numerator.len().max(echo.len()), Integer::ZERO);
            numerator.iter_mut().zip(echo).for_each(|(p, echo)| *p -= echo);
            first_order.add_magnitude(&self.divisor.divide(numerator, samples));
        }
        Response { unit: unit * power_of_two(-(shift as isize)), nominal, first_order }
    }

    /// The least whole u with u ≥ `forced` + `gain`·u, for a gain below one in units of 2^−bits.
    fn closed(&self, forced: Integer, gain: &Integer) -> Integer {
        let slack = (Integer::ONE << self.horizon.bits) - gain;
        ((forced << self.horizon.bits) + &slack - 1) / slack
    }

    /// At least |x − x̂| at each simulated sample, and at every later one.
    fn deviations(&self, response: &Response) -> (Vec<Integer>, Integer) {
        let Series { head, tail, error } = &response.first_order;
        let width = head.len().div_ceil(BLOCKS);
        let gains: Vec<Integer> =
            self.deviation.head.chunks(width).map(|b| norm(b) + &self.deviation.error).collect();
        let whole_gain = self.deviation.norm();
        let real = |units: Integer| shift_rounding_up(units, self.horizon.bits);

        // peaks[b] bounds block b. A lag in block a reaches back into block b − a or b − a − 1.
        let (mut peaks, mut each): (Vec<Integer>, Vec<Integer>) = Default::default();
        for (b, block) in head.chunks(width).enumerate() {
            let reached = |a: usize| (&peaks[b - a]).max(&peaks[(b - a).saturating_sub(1)]);
            let earlier = real((1..=b).map(|a| &gains[a] * reached(a)).sum());
            let largest = block.iter().max().cloned().unwrap_or_default();
            let forced = &largest + error + earlier;
            let from_previous = peaks.last().map_or(Integer::ZERO, |peak| real(&gains[0] * peak));
            let peak = self.closed(forced.clone(), &gains[0]).max(forced + from_previous);
            each.extend(block.iter().map(|first_order| first_order + &peak - &largest));
            peaks.push(peak);
        }

        // From beyond the horizon, a lag in block a reaches at most the last a + 2 blocks.
        let latest = |count: usize| peaks.iter().rev().take(count).max().unwrap_or(&peaks[0]);
        let near: Integer = gains.iter().enumerate().map(|(a, gain)| gain * latest(a + 2)).sum();
        let far = (&self.deviation.tail.sum + &self.deviation.error) * latest(peaks.len());
        (each, self.closed(&tail.peak + error + real(near + far), &whole_gain))
    }
}

/// S for the centre and for each generator of a cell.
pub fn characteristics(subject: &Subject, cell: &Cell) -> Family {
    subject.open_loops(cell).map(|open| poly::add(&open.num, &open.den)).collect()
}

fn checked_divisor(centre: &[Integer], decay: usize, bits: usize) -> Result<Divisor, Flaw> {
    if decay == 0 || decay > bits {
        return Err(Flaw::new("the rate of decay is out of range"));
    }
    Divisor::new(centre, decay, bits)
        .map_err(|_| Flaw::new("the response is not shown to decay at the stated rate"))
}
