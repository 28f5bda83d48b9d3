//! What the tool chooses about the arithmetic. The proofs hold for any choice.

use serde::{Deserialize, Serialize};

use super::Recursion;
use crate::kernel::model::{Coefficient, Scaling};
use crate::kernel::numeric::Integer;
use crate::kernel::numeric::fixed::Format;

/// The longest word of the error and the command.
pub const MAX_SIGNAL_BITS: u32 = 64;

/// The most guard bits, state bits and sum bits that a plan may have.
pub const MAX_STATE_BITS: u32 = 512;

/// No range of a block's signal is above two to this power, or below its inverse.
pub const MAX_RANGE: i32 = 100;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Plan {
    /// In float32 only the integer bits count.
    pub input: Format,
    pub output: Format,
    #[serde(flatten)]
    pub states: States,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(untagged)]
pub enum States {
    Direct(DirectPlan),
    Blocks(BlockPlan),
}

/// For a direct form whose sums are exact.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct DirectPlan {
    /// The fraction bits that the recursion keeps beyond the output's; in df2, beyond the input's.
    pub guard_bits: u32,
    /// The recursion is clamped to a word of this length.
    pub state_bits: u32,
    /// The factors on what saturation took off the command: one for each past sample, or in df2
    /// one for this sample. Empty for none.
    #[serde(with = "as_text")]
    pub anti_windup: Vec<Integer>,
    /// In place of those, a single integrator ignores an error that would wind it up.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub freezes: bool,
}

/// For blocks whose signals each have their own scale. A range n is a clamp at ±2ⁿ.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct BlockPlan {
    /// Products and sums are scaled to fit this many bits. In float32 it has no effect.
    pub sum_bits: u32,
    pub error_range: i32,
    pub command_range: i32,
    pub state_ranges: Vec<i32>,
    /// For each state, the multiple of the error that it does without while that error would wind
    /// the controller up. Empty for none.
    pub frozen: Vec<Coefficient>,
    /// Whether it is a negative error that winds the command up.
    pub reversed: bool,
    /// The error is multiplied as it is, however long, and is not rounded first.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub whole_error: bool,
}

impl Plan {
    pub(super) fn validate(&self) -> Result<(), &'static str> {
        let is_signal = |format: Format| {
            format.int_bits >= 1
                && format.int_bits.saturating_add(format.frac_bits) <= MAX_SIGNAL_BITS
        };
        let are_signals = is_signal(self.input) && is_signal(self.output);
        are_signals.then_some(()).ok_or("a signal has no sign bit, or more than 64 bits")
    }
}

impl DirectPlan {
    pub(super) fn validate(
        &self,
        plan: &Plan,
        recursion: Recursion,
        order: usize,
    ) -> Result<(), &'static str> {
        let most_factors = match recursion {
            _ if self.freezes => 0,
            Recursion::None => 0,
            Recursion::Command => order,
            Recursion::Inner => 1,
        };
        if self.guard_bits > MAX_STATE_BITS || !(1..=MAX_STATE_BITS).contains(&self.state_bits) {
            Err("the guard bits or the state bits are out of range")
        } else if self.anti_windup.len() > most_factors {
            Err("there are more anti-windup factors than this form takes")
        } else if recursion == Recursion::Command
            && plan.output.frac_bits + self.guard_bits < plan.input.frac_bits
        {
            Err("the state has fewer fraction bits than the input")
        } else {
            Ok(())
        }
    }
}

impl BlockPlan {
    pub(super) fn validate(&self, states: usize, scaling: Scaling) -> Result<(), &'static str> {
        let mut ranges = self.state_ranges.iter().chain([&self.error_range, &self.command_range]);
        if !(16..=MAX_STATE_BITS).contains(&self.sum_bits)
            || !ranges.all(|range| (-MAX_RANGE..=MAX_RANGE).contains(range))
        {
            Err("the sum bits or a signal's range are out of bounds")
        } else if self.state_ranges.len() != states || ![0, states].contains(&self.frozen.len()) {
            Err("the plan does not have one entry for each state")
        } else if !self.frozen.iter().all(|factor| factor.fits(scaling, i64::BITS)) {
            Err("an anti-windup factor cannot be stored")
        } else {
            Ok(())
        }
    }
}

/// JSON numbers are too short for these integers.
mod as_text {
    use serde::de::Error;
    use serde::{Deserialize, Deserializer, Serializer};

    use crate::kernel::numeric::{Integer, decimal};

    pub fn serialize<S: Serializer>(values: &[Integer], to: S) -> Result<S::Ok, S::Error> {
        to.collect_seq(values.iter().map(Integer::to_string))
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(from: D) -> Result<Vec<Integer>, D::Error> {
        let whole = |text: &String| match decimal::parse(text) {
            Ok(value) if value.denominator().is_one() => Ok(value.floor()),
            _ => Err(D::Error::custom("expected a whole number")),
        };
        Vec::<String>::deserialize(from)?.iter().map(whole).collect()
    }
}
