//! The arithmetic of the emitted code, bit for bit.

mod blocks;
mod direct;
pub mod float;
mod plan;
mod program;
pub mod scaled;

pub use direct::{Integrator, Recursion, lowest_terms};
pub use plan::{BlockPlan, DirectPlan, MAX_RANGE, MAX_SIGNAL_BITS, MAX_STATE_BITS, Plan, States};
pub use program::{Bounds, Id, Operation, Program, State, Term, Value, Windup};

use super::{
    Block, Coefficient, Controller, Implementation, Network, Operator, Range, Realization, Scaling,
};
use crate::kernel::numeric::fixed::Format;
use crate::kernel::numeric::{Integer, Rational, poly, power_of_two};
use scaled::Numbers;

/// A controller with its signal formats, limits and converters.
#[derive(Clone, Debug)]
pub struct Datapath {
    pub plan: Plan,
    pub input: Port,
    /// Its limits are those of its format, the actuator or the DAC, whichever are tightest.
    pub output: Port,
    /// In float32, zero where none is stated.
    pub adc_step: Rational,
    /// From the lowest code to the highest.
    pub adc_range: Option<Range>,
    pub dac_step: Rational,
    /// Its arguments are the error and, with set-point weights, the reference. Its one output is the
    /// command.
    pub program: Program,
}

/// How the caller passes or receives a signal.
#[derive(Clone, Debug)]
pub struct Port {
    pub format: Format,
    pub is_float: bool,
    /// The bits of the caller's type, as a program counts them.
    pub argument_bits: u32,
    /// Where the stored value saturates.
    pub limits: Bounds,
}

impl Port {
    fn new(format: Format, is_float: bool, range: Option<i32>) -> Self {
        let frac_bits = if is_float { float::FRAC_BITS } else { format.frac_bits };
        let int_bits = range.map_or(i32::MAX, |range| range + 1).min(format.int_bits as i32);
        let mut limits = Bounds::of_word((int_bits + frac_bits as i32).max(2) as u32);
        if is_float {
            limits.max = -&limits.min;
        }
        let argument_bits = if is_float { float::WORD_BITS } else { storage_bits(limits.width()) };
        Self { format, is_float, argument_bits, limits }
    }

    pub fn frac_bits(&self) -> isize {
        (if self.is_float { float::FRAC_BITS } else { self.format.frac_bits }) as isize
    }

    /// The real number that a stored one stands for.
    pub fn value(&self, stored: impl Into<Integer>) -> Rational {
        power_of_two(-self.frac_bits()) * stored.into()
    }

    /// The argument that is nearest to `value`.
    pub fn nearest(&self, value: &Rational) -> Integer {
        if self.is_float {
            return float::nearest(value);
        }
        Bounds::of_word(self.argument_bits).clamp(&(value / self.value(1)).round())
    }

    /// A converter that is not stated has the step of an integer, and in float32 none.
    fn step_or(&self, stated: &Option<Rational>) -> Rational {
        stated.clone().unwrap_or_else(|| self.value(u8::from(!self.is_float)))
    }

    fn restrict(&mut self, range: &Range) {
        let step = self.value(1);
        let (mut min, mut max) = ((&range.min / &step).ceil(), (&range.max / &step).floor());
        if self.is_float {
            (min, max) = (-float::round_down(&-min), float::round_down(&max));
        }
        self.limits =
            Bounds { min: min.max(self.limits.min.clone()), max: max.min(self.limits.max.clone()) };
    }
}

impl Datapath {
    /// The error says what is wrong with the plan, or with the limits.
    pub fn new(
        controller: &Controller,
        implementation: &Implementation,
        plan: Plan,
    ) -> Result<Self, &'static str> {
        Self::build(controller, implementation, plan, None)
    }

    /// A datapath that rounds wherever that of any plan may, and has the same clamps. Its paths
    /// through the loop can be bounded before there is a plan.
    pub fn outline(
        controller: &Controller,
        implementation: &Implementation,
    ) -> Result<Self, &'static str> {
        let states = match blocks_of(controller, implementation) {
            None => States::Direct(DirectPlan {
                guard_bits: 1,
                state_bits: 2,
                anti_windup: Vec::new(),
                freezes: false,
            }),
            Some(network) => States::Blocks(BlockPlan {
                sum_bits: 32,
                error_range: 0,
                command_range: 0,
                state_ranges: vec![0; blocks::state_count(&network)],
                frozen: Vec::new(),
                reversed: false,
                whole_error: false,
            }),
        };
        let plan = Plan { input: Format::new(2, 0), output: Format::new(2, 0), states };
        let unlimited = Implementation { signals: Default::default(), ..implementation.clone() };
        Self::build(controller, &unlimited, plan, Some(Numbers::Outline))
    }

    fn build(
        controller: &Controller,
        implementation: &Implementation,
        plan: Plan,
        numbers: Option<Numbers>,
    ) -> Result<Self, &'static str> {
        plan.validate()?;
        let signals = &implementation.signals;
        let ports = |is_float, ranges: [Option<i32>; 2]| {
            let mut output = Port::new(plan.output, is_float, ranges[1]);
            let dac_range = signals.dac_range.as_ref().map(|range| codes(range, &signals.dac_step));
            signals.actuator.iter().chain(&dac_range).for_each(|range| output.restrict(range));
            if output.limits.min > output.limits.max {
                return Err(
                    "no command of at most 64 bits lies within the actuator's and the DAC's range",
                );
            }
            Ok((Port::new(plan.input, is_float, ranges[0]), output))
        };
        let (program, input, output) = match (&plan.states, blocks_of(controller, implementation)) {
            (States::Direct(states), None) => {
                let form = controller.realization(implementation.realization);
                states.validate(&plan, Recursion::of(controller, form), controller.order())?;
                let (input, output) = ports(false, [None, None])?;
                (direct::build(controller, form, states, [&input, &output])?, input, output)
            }
            (States::Blocks(states), Some(network)) => {
                states.validate(blocks::state_count(&network), implementation.scaling)?;
                let numbers = numbers.unwrap_or(match implementation.scaling {
                    Scaling::Float32 => Numbers::Float,
                    Scaling::Shared | Scaling::Own => Numbers::Fixed(states.sum_bits),
                });
                let ranges = [Some(states.error_range), Some(states.command_range)];
                let (input, output) = ports(!matches!(numbers, Numbers::Fixed(_)), ranges)?;
                (blocks::build(&network, states, numbers, [&input, &output]), input, output)
            }
            _ => return Err("the plan is for another form"),
        };
        Ok(Self {
            adc_step: input.step_or(&signals.adc_step),
            adc_range: signals.adc_range.as_ref().map(|range| codes(range, &signals.adc_step)),
            dac_step: output.step_or(&signals.dac_step),
            plan,
            input,
            output,
            program,
        })
    }

    /// The stored command of the step that gave `state`.
    pub fn command<'a>(&self, state: &'a State) -> &'a Integer {
        state.value(self.program.outputs[0])
    }
}

/// The blocks that the code computes, or `None` for a direct form with exact sums.
///
/// Those sums seldom fit a stated accumulator. So where the file leaves the form open and a₀ divides
/// exactly, the very same transfer function is computed in the delta form.
pub fn blocks_of(controller: &Controller, implementation: &Implementation) -> Option<Network> {
    if let Some(network) = controller.network() {
        let is_exact =
            network.realization.is_direct() && implementation.scaling != Scaling::Float32;
        return (!is_exact).then(|| network.clone());
    }
    implementation.accumulator_bits.filter(|_| implementation.realization.is_none())?;
    let values = controller.values();
    let side = |side: &[Rational]| -> Option<Vec<Coefficient>> {
        let in_delta = poly::to_difference_basis(&poly::pad(side, values.den.len()));
        in_delta.iter().map(|c| Coefficient::exactly(&(c / &values.den[0]))).collect()
    };
    let (num, den) = (side(&values.num)?, side(&values.den)?.split_off(1));
    let block = Block { operator: Operator::Delta, num, den, reference: Vec::new() };
    Some(Network { realization: Realization::Delta, blocks: vec![block] })
}

/// The C type that holds `bits` bits has this many: 32, 64, or more in limbs of 32.
pub fn storage_bits(bits: u32) -> u32 {
    bits.next_multiple_of(32)
}

/// A converter's highest code is a step short of its range. One more would wrap in its register.
fn codes(range: &Range, step: &Option<Rational>) -> Range {
    Range { min: range.min.clone(), max: &range.max - step.clone().unwrap_or_default() }
}
