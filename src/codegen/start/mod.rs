//! A bumpless start: a program for the state from which the next step returns a given command.

mod accuracy;
mod equilibrium;

pub use accuracy::Accuracy;
pub use equilibrium::{Equilibrium, with_digits};

use crate::kernel::model::datapath::scaled::{Builder, Numbers, Product, Signal, size_of_sum};
use crate::kernel::model::datapath::{Bounds, Datapath, Id, Operation, Port, Program};
use crate::kernel::numeric::{Integer, Rational, magnitude, power_of_two, ratio};
use crate::kernel::proof::signals::{Linear, Ranges};

/// The most digits that a `Coefficient` holds.
const MAX_DIGITS: u32 = i64::BITS - 2;

/// A program from the command, the error and any reference to the value of each member of the
/// state. Each is within the bounds of a step's own, so what is proved of a step still holds.
pub struct Start {
    pub program: Program,
    pub ranges: Ranges,
    pub accuracy: Option<Accuracy>,
}

impl Start {
    /// `ranges` are the step's. `None` if the start would need longer sums than the step does.
    pub fn new(datapath: &Datapath, linear: &Linear, ranges: &Ranges) -> Option<Self> {
        let sum_bits = ranges.accumulator_bits(&datapath.program);
        let program = program(datapath, linear, ranges, sum_bits);
        let own = Ranges::of(&program);
        // An argument is as wide as the caller's type until it is clamped.
        let is_given = |id: Id| matches!(program.values[id].operation, Operation::Input { .. });
        let width = |id: Id| match program.values[id].operation {
            Operation::Input { .. } => 0,
            Operation::Clamp { operand, .. } if is_given(operand) => own.bounds(id).width(),
            _ => own.working_width(&program, id),
        };
        let fits = match program.is_float {
            true => own.stays_finite(&program),
            false => (0..program.values.len()).all(|id| width(id) <= sum_bits),
        };
        let accuracy = accuracy::accuracy(datapath, ranges, (&program, &own));
        fits.then_some(Self { program, ranges: own, accuracy })
    }
}

fn program(datapath: &Datapath, linear: &Linear, ranges: &Ranges, sum_bits: u32) -> Program {
    let Datapath { program: step, input, output, .. } = datapath;
    let equilibrium = Equilibrium::new(datapath, linear);
    // A factor has all the digits that its signal leaves, and at least half of the sum's.
    let digits = |port: &Port| match step.is_float {
        true => f32::MANTISSA_DIGITS,
        false => {
            sum_bits.saturating_sub(port.limits.width() + 2).max(sum_bits / 2 - 1).min(MAX_DIGITS)
        }
    } as usize;
    // Stored integers are taken as they are, and floats as the numbers that they are.
    let frac_bits = if step.is_float { input.frac_bits() } else { 0 };
    let mut builder =
        Builder::new(if step.is_float { Numbers::Float } else { Numbers::Fixed(sum_bits) });
    let mut signals: [Option<Signal>; 3] = Default::default();
    for (member, initial, _) in step.members() {
        let (name, limits) = (&step.values[member].name, ranges.bounds(member).clone());
        // Rounding the state would hide a smaller term.
        let least = match step.is_float {
            true => power_of_two(-(f32::MANTISSA_DIGITS as isize) - 4) * limits.size(),
            false => ratio(1, 8),
        };
        let offsetting = |entry| equilibrium.offsetting(entry, member) * input.value(1);
        let factors = [
            (equilibrium.per_command(member), "command", output),
            (offsetting(&linear.error), "error", input),
            (linear.weighted.as_ref().map_or(Rational::ZERO, offsetting), "reference", input),
        ];
        let mut products = Vec::new();
        for (index, (factor, name, port)) in factors.into_iter().enumerate() {
            let matters = magnitude(&factor) * port.limits.size() >= least;
            let Some(factor) = with_digits(&factor, digits(port)).filter(|_| matters) else {
                continue;
            };
            let signal = signals[index].get_or_insert_with(|| {
                let given = builder.argument(name, index, port.argument_bits, frac_bits);
                builder.clamp(&format!("{name}_within"), "", &given, port.limits.clone())
            });
            let signal = match factor.stored.unsigned_abs() {
                0 | 1 => signal.clone(),
                _ => builder.multiplicand("", signal, digits(port)),
            };
            products.push(Product::new("", factor, &signal));
        }
        let value = if products.is_empty() || !initial.is_zero() {
            builder.program.sum("", "", Vec::new(), initial.clone())
        } else {
            within(&mut builder, name, &products, frac_bits, limits)
        };
        builder.program.outputs.push(value);
    }
    builder.program
}

/// The sum of `products` with `frac_bits`, clamped to `limits`.
fn within(
    builder: &mut Builder,
    name: &str,
    products: &[Product],
    frac_bits: isize,
    limits: Bounds,
) -> Id {
    let size = size_of_sum(products);
    let fitting = builder.sum_frac_bits(&size, frac_bits);
    let sum = builder.rounded(&format!("{name}_start"), "", products, fitting);
    // A sum too large for the state's scale is clamped at its own, and then scaled up.
    let shift = (frac_bits - fitting) as usize;
    let coarse = Bounds { min: -(-limits.min >> shift), max: limits.max >> shift };
    let clamped = builder.clamp("", "", &sum, coarse);
    if shift == 0 {
        return clamped.id;
    }
    builder.sum_at("", "", &[Product::plain(&clamped)], frac_bits, Integer::ZERO).id
}
