//! The integer arithmetic of the emitted C. The proof, the simulation and the printer all read it.
//!
//! The signals are [e; w; u], each an `int32_t` with a binary point of its own. Each new value is a
//! sum in an accumulator, rounded once and then clamped, so every signal is always within its limit.
//! A product that is too long for the accumulator is taken in parts, as in long multiplication.

use serde::{Deserialize, Serialize};

use super::{Interval, StateController};
use crate::kernel::model::{Coefficient, Problem};
use crate::kernel::numeric::{Integer, Rational, magnitude, power_of_two, ratio};

/// A sum keeps this many bits below its result, where they fit.
const GUARD_BITS: u32 = 8;

/// And this many where they are carried to the next step, in an `int32_t`.
const CARRIED_BITS: u32 = 30;

const MAX_FRAC_BITS: i32 = 120;

/// The choice of formats. Any choice is safe, since `Arithmetic::new` checks it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Scales {
    /// Of each signal, with its sign; from 2 to 32.
    pub signal_bits: u32,
    /// For each of [e; w; u].
    pub frac_bits: Vec<i32>,
    /// Whether a state's sum holds only its change, and what rounding leaves of that is carried to
    /// the next step. Otherwise the state is the first term of its own sum, and the rest is lost.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub carries: bool,
}

/// Some binary digits of a number x, with its sign: (x / 2^`dropped`) % 2^`kept`, as C has it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Digits {
    pub dropped: u32,
    /// `None` for all the rest.
    pub kept: Option<u32>,
}

impl Digits {
    pub fn of(self, x: i64) -> i64 {
        let high = x / (1 << self.dropped);
        self.kept.map_or(high, |kept| high % (1 << kept))
    }

    /// Groups of `width` digits, which add up to any number that is no longer than `largest`.
    fn groups(largest: i64, width: u32) -> impl Iterator<Item = Self> + Clone {
        let length = i64::BITS - largest.unsigned_abs().leading_zeros();
        let group =
            move |dropped| Self { dropped, kept: (dropped + width < length).then_some(width) };
        (0..length).step_by(width as usize).map(group)
    }
}

/// Digits of a signal, times digits of `multiplier`, times 2^`shift`. A negative shift divides, and
/// rounds toward zero.
#[derive(Clone, Debug)]
pub struct Term {
    pub signal: usize,
    pub of_signal: Digits,
    pub multiplier: i64,
    pub of_multiplier: Digits,
    pub shift: i32,
}

impl Term {
    /// Before the shift.
    pub fn product(&self, signal: i64) -> i128 {
        i128::from(self.of_signal.of(signal)) * i128::from(self.of_multiplier.of(self.multiplier))
    }
}

/// The sum of `terms` over 2^`guard_bits`, rounded to nearest with ties away from zero, and clamped.
#[derive(Clone, Debug)]
pub struct Row {
    /// Whether the sum starts from what the last rounding left, and the state's old value is added
    /// between the rounding and the clamp.
    pub carries: bool,
    pub terms: Vec<Term>,
    pub guard_bits: u32,
    pub min: i64,
    pub max: i64,
    /// For an integrator: each command that it moves, and the sign with which it does. It keeps its
    /// old value where the new one would push a saturated command further.
    pub pushes: Vec<(usize, i64)>,
}

/// Only `new` makes one, and it has shown that no value overflows, whatever the inputs.
#[derive(Clone, Debug)]
pub struct Arithmetic {
    scales: Scales,
    sum_bits: u32,
    commands: Vec<Row>,
    states: Vec<Row>,
    /// For each of [e; w; u]: the most that it is off by reading states without their carries.
    misread: Vec<Rational>,
}

impl Arithmetic {
    /// `None` if a sum could overflow the accumulator, or a command's limits leave it no value.
    pub fn new(problem: &Problem, controller: &StateController, scales: Scales) -> Option<Self> {
        let space = problem.state_space.as_ref()?;
        let sum_bits = Self::sum_bits_of(problem);
        let (law, points) = (controller.stored(), &scales.frac_bits);
        let is_sound = (2..=32.min(sum_bits - 1)).contains(&scales.signal_bits)
            && problem.implementation.accumulator_bits.is_none_or(|bits| bits >= sum_bits)
            && controller.suits(space, problem.word())
            && points.len() == law.f.columns()
            && points.iter().all(|bits| (-MAX_FRAC_BITS..=MAX_FRAC_BITS).contains(bits));
        if !is_sound {
            return None;
        }
        let command = |i: usize| {
            let target = law.k.columns() + i;
            let mut row = scales.row(law.k.row(i), -1, target, sum_bits)?;
            if let Some(limits) = &space.saturation[i] {
                let unit = scales.unit(target);
                let within = |x: Integer| x.clamp((-1i64 << 40).into(), (1i64 << 40).into());
                row.min = row.min.max(within((&limits.min / &unit).ceil()).try_into().ok()?);
                row.max = row.max.min(within((&limits.max / &unit).floor()).try_into().ok()?);
            }
            (row.min <= row.max).then_some(row)
        };
        let values = controller.values();
        let state = |i: usize| {
            let target = law.measurements() + i;
            let signs = (0..law.inputs()).map(|j| (j, -law.k[(j, target)].stored.signum()));
            let pushes = signs.filter(|&(_, sign)| sign != 0 && values.is_integrator(i)).collect();
            Some(Row { pushes, ..scales.row(law.f.row(i), 1, target, sum_bits)? })
        };
        let commands = (0..law.inputs()).map(command).collect::<Option<_>>()?;
        let states = (0..law.order()).map(state).collect::<Option<_>>()?;
        let misread = |factors: &[Rational]| {
            let carried = (law.measurements()..law.k.columns()).filter(|_| scales.carries);
            carried.fold(Rational::ZERO, |sum, j| {
                sum + magnitude(&factors[j]) * scales.unit(j) * ratio(1, 2)
            })
        };
        let computed = values.f.each_row().chain(values.k.each_row()).map(misread);
        let misread =
            vec![Rational::ZERO; law.measurements()].into_iter().chain(computed).collect();
        Some(Self { scales, sum_bits, commands, states, misread })
    }

    /// The width of the sums that `accumulator_bits` allows.
    pub fn sum_bits_of(problem: &Problem) -> u32 {
        if problem.implementation.accumulator_bits.is_some_and(|bits| bits < 64) { 32 } else { 64 }
    }

    pub fn scales(&self) -> &Scales {
        &self.scales
    }

    /// The width of the accumulator: 32 or 64.
    pub fn sum_bits(&self) -> u32 {
        self.sum_bits
    }

    /// A measurement and its reference are clamped to this, and then subtracted.
    pub fn widest_input(&self) -> i64 {
        if self.sum_bits == 32 { (1 << 30) - 1 } else { i32::MAX.into() }
    }

    pub fn commands(&self) -> &[Row] {
        &self.commands
    }

    pub fn states(&self) -> &[Row] {
        &self.states
    }

    pub fn measurements(&self) -> usize {
        self.scales.frac_bits.len() - self.states.len() - self.commands.len()
    }

    /// The row that computes one of [e; w; u]; `None` for an error.
    pub fn row(&self, signal: usize) -> Option<&Row> {
        self.states.iter().chain(&self.commands).nth(signal.checked_sub(self.measurements())?)
    }

    /// The values that pass the clamp of one of [e; w; u] unchanged, in the plant's units.
    pub fn range(&self, signal: usize) -> Interval {
        let limit = self.scales.limit();
        let ends = self.row(signal).map_or([-limit, limit], |row| [row.min, row.max]);
        let [min, max] = ends.map(|end| Rational::from(end) * self.scales.unit(signal));
        Interval { min, max }
    }

    /// The most that rounding adds to one of [e; w; u]. A measurement is rounded to its format.
    ///
    /// A state that carries is taken together with its carry, so its own rounding loses nothing.
    /// Each sum reads only the stored part, which is the nearest whole number. That is off by at
    /// most a half, and is within the state's limits whenever the two together are.
    pub fn rounding(&self, signal: usize) -> Rational {
        let steps = self.row(signal).map_or(ratio(1, 2), |row| {
            let dropped = row.terms.iter().filter(|term| term.shift < 0).count();
            ratio(dropped, 1u32 << row.guard_bits) + ratio(u8::from(!row.carries), 2)
        });
        steps * self.scales.unit(signal) + &self.misread[signal]
    }
}

impl Scales {
    /// No stored signal is larger than this.
    pub fn limit(&self) -> i64 {
        (1 << (self.signal_bits - 1)) - 1
    }

    /// What a stored 1 stands for.
    pub fn unit(&self, signal: usize) -> Rational {
        power_of_two(-self.frac_bits[signal] as isize)
    }

    /// A state adds to itself, with a `sign` of 1. A command does not, and has a `sign` of −1.
    ///
    /// Each product, the sum of their sizes and each signal stay below a quarter of the
    /// accumulator's range. So the sum can still take a carry and half its divisor, which are each
    /// at most 2²⁹, and the rounded sum can have a signal added or taken away.
    fn row(&self, factors: &[Coefficient], sign: i64, target: usize, sum_bits: u32) -> Option<Row> {
        let (is_state, room_bits) = (sign == 1, sum_bits - 2);
        let carries = is_state && self.carries;
        let own =
            (is_state && !carries).then_some((target, Coefficient { stored: 1, frac_bits: 0 }));
        let used = factors.iter().copied().enumerate().filter(|(_, factor)| factor.stored != 0);
        let mut parts = Vec::new();
        for (signal, factor) in own.into_iter().chain(used) {
            let zeros = factor.stored.trailing_zeros();
            let multiplier = (factor.stored >> zeros).saturating_mul(sign);
            let is_short =
                (i128::from(multiplier) * i128::from(self.limit())).abs() >> room_bits == 0;
            let width = if is_short { room_bits } else { room_bits / 2 };
            let point = self.frac_bits[target] - self.frac_bits[signal] - factor.frac_bits;
            for of_signal in Digits::groups(self.limit(), width) {
                parts.extend(Digits::groups(multiplier, width).map(|of_multiplier| {
                    let shift = point + (zeros + of_signal.dropped + of_multiplier.dropped) as i32;
                    Term { signal, of_signal, multiplier, of_multiplier, shift }
                }));
            }
        }
        parts.retain(|term| term.product(self.limit()) != 0);
        let with_guard = |guard_bits: u32| {
            // A product is below `room`, so that dividing by more would also leave zero.
            let shift = |term: &Term| (term.shift + guard_bits as i32).max(-(room_bits as i32));
            let terms: Vec<_> =
                parts.iter().map(|t| Term { shift: shift(t), ..t.clone() }).collect();
            // Every digit of the limit is a one, so no signal gives a larger product.
            let product = |term: &Term| Integer::from(term.product(self.limit()).unsigned_abs());
            let shifted = |term: &Term| match usize::try_from(term.shift) {
                Ok(left) => product(term) << left,
                Err(_) => product(term) >> term.shift.unsigned_abs() as usize,
            };
            let room = Integer::ONE << room_bits as usize;
            let fits = terms.iter().all(|term| product(term) < room)
                && terms.iter().map(shifted).sum::<Integer>() < room;
            fits.then_some(Row {
                carries,
                terms,
                guard_bits,
                min: -self.limit(),
                max: self.limit(),
                pushes: Vec::new(),
            })
        };
        (0..=if carries { CARRIED_BITS } else { GUARD_BITS }).rev().find_map(with_guard)
    }
}
