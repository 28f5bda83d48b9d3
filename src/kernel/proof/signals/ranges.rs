//! Range analysis: how large each value of a program can be, for any inputs, at any step.

use dashu_base::{Abs, DivEuclid, UnsignedAbs};

use crate::kernel::model::datapath::{Bounds, Id, Operation, Program, Term, Value, float};
use crate::kernel::numeric::fixed::signed_width;
use crate::kernel::numeric::{Integer, Rational, power_of_two};

const FLOAT_BITS: u32 = 32;

/// Bounds that the initial state meets and that a step preserves, whatever its input.
#[derive(Clone, Debug)]
pub struct Ranges {
    bounds: Vec<Bounds>,
}

impl Ranges {
    /// Widens the bounds until a whole step changes none. The bounds of a clamp and of a remainder
    /// ignore their operand, and every cycle passes one of those, so this ends.
    pub fn of(program: &Program) -> Self {
        let mut ranges = Self { bounds: Vec::new() };
        loop {
            let mut next = Self { bounds: Vec::with_capacity(program.values.len()) };
            for value in &program.values {
                next.bounds.push(next.result(program, &value.operation, &ranges));
            }
            if next.bounds == ranges.bounds {
                return ranges;
            }
            ranges = next;
        }
    }

    pub fn bounds(&self, value: Id) -> &Bounds {
        &self.bounds[value]
    }

    /// The bits that hold the term's factor, its value and their product, with either sign.
    pub fn product_width(&self, term: &Term) -> u32 {
        signed_width(&self.product_size(term))
    }

    /// The bits that hold the operands, the constants and every partial result of a value.
    pub fn working_width(&self, program: &Program, value: Id) -> u32 {
        let operands = match &program.values[value].operation {
            Operation::Input { .. } | Operation::Stored { .. } => 0,
            Operation::Sum { terms, constant } => signed_width(
                &terms.iter().fold(constant.abs(), |sum, t| sum + self.product_size(t)),
            ),
            Operation::Quotient { dividend, divisor }
            | Operation::Remainder { dividend, divisor, .. } => {
                self.bounds[*dividend].width().max(signed_width(divisor))
            }
            Operation::Clamp { operand, .. } | Operation::Gate { operand, .. } => {
                self.bounds[*operand].width()
            }
        };
        operands.max(self.bounds[value].width())
    }

    /// The bits in which nothing that the program computes can overflow.
    pub fn accumulator_bits(&self, program: &Program) -> u32 {
        if program.is_float {
            return FLOAT_BITS;
        }
        (0..self.bounds.len()).map(|value| self.working_width(program, value)).max().unwrap_or(0)
    }

    /// Whether no sum of floats, nor any part of one, can be infinite.
    pub fn stays_finite(&self, program: &Program) -> bool {
        let largest = float::count(f32::MAX);
        let is_finite = |(value, bounds): (&Value, &Bounds)| {
            matches!(value.operation, Operation::Input { .. }) || bounds.size() <= largest
        };
        !program.is_float || program.values.iter().zip(&self.bounds).all(is_finite)
    }

    /// The largest magnitude of an exact sum of floats, and how far rounding can move it.
    ///
    /// Each product and each addition errs by at most u = 2⁻²⁴ of its exact result, or where that or
    /// an operand is flushed to zero, by the least normal number times the factor. Multiplying by a
    /// power of two is otherwise exact. Fusing a product with an addition only leaves out an error;
    /// where that product is a value of its own, which others see rounded, its error counts here too.
    pub fn float_sum(&self, program: &Program, terms: &[Term]) -> (Rational, Rational) {
        let relative = power_of_two(-(f32::MANTISSA_DIGITS as isize));
        let least_normal = Rational::from(float::count(f32::MIN_POSITIVE));
        let (mut size, mut error) = (Rational::ZERO, Rational::ZERO);
        for (place, term) in terms.iter().enumerate() {
            let gain = program.gain(term).abs();
            let product = &gain * self.bounds[term.value].size();
            let is_lone_product = matches!(program.values[term.value].operation, Operation::Sum { ref terms, .. } if terms.len() == 1);
            if (&term.factor).unsigned_abs().count_ones() > 1 || is_lone_product {
                error += &relative * &product;
            }
            error += (gain + Rational::from(2)) * &least_normal;
            size += product;
            if place > 0 {
                error += &relative * (&size + &error);
            }
        }
        (size, error.ceil().into())
    }

    fn product_size(&self, term: &Term) -> Integer {
        let Bounds { min, max } = &self.bounds[term.value];
        (&term.factor).abs() * min.abs().max(max.abs()).max(Integer::ONE)
    }

    fn result(&self, program: &Program, operation: &Operation, step_before: &Self) -> Bounds {
        match operation {
            Operation::Input { bits, .. } => Bounds::of_word(*bits),
            Operation::Stored { initial, next } => {
                let stored = step_before.bounds.get(*next);
                Bounds {
                    min: stored.map_or(initial, |stored| initial.min(&stored.min)).clone(),
                    max: stored.map_or(initial, |stored| initial.max(&stored.max)).clone(),
                }
            }
            Operation::Sum { terms, .. } if program.is_float => {
                let (size, error) = self.float_sum(program, terms);
                let max = (size + error).ceil();
                Bounds { min: -&max, max }
            }
            Operation::Sum { terms, constant } => {
                let mut sum = Bounds { min: constant.clone(), max: constant.clone() };
                for Term { factor, value, .. } in terms {
                    let (a, b) =
                        (factor * &self.bounds[*value].min, factor * &self.bounds[*value].max);
                    sum.min += (&a).min(&b);
                    sum.max += a.max(b);
                }
                sum
            }
            Operation::Quotient { dividend, divisor } => {
                let Bounds { min, max } = &self.bounds[*dividend];
                Bounds { min: min.div_euclid(divisor), max: max.div_euclid(divisor) }
            }
            Operation::Remainder { divisor, .. } => {
                Bounds { min: Integer::ZERO, max: divisor - Integer::ONE }
            }
            Operation::Clamp { limits, .. } => limits.clone(),
            Operation::Gate { operand, .. } => {
                let Bounds { min, max } = self.bounds[*operand].clone();
                Bounds { min: min.min(Integer::ZERO), max: max.max(Integer::ZERO) }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_error_of_a_sum_covers_a_product_that_the_compiler_fuses_into_it() {
        // x² lies half way between two floats. Alone it rounds down, and fused with z it rounds up.
        let (x, z) = (1.0 + 2f32.powi(-12), 2f32.powi(-40));
        let fused_error = float::count(x.mul_add(x, z)) - float::count(x * x) - float::count(z);
        let stored = |value, next| Operation::Stored { initial: float::count(value), next };
        let sum = |terms: &[Term]| Operation::Sum { terms: terms.into(), constant: Integer::ZERO };
        let terms = [2, 1].map(|value| Term::new(float::count(1.0), value));
        let operations =
            [stored(x, 0), stored(z, 1), sum(&[Term::new(float::count(x), 0)]), sum(&terms)];
        let value = |operation| Value { name: String::new(), meaning: String::new(), operation };
        let program =
            Program { values: operations.map(value).into(), is_float: true, ..Program::default() };
        assert!(Ranges::of(&program).float_sum(&program, &terms).1 >= fused_error.into());
    }
}
