//! Sums of products in which each signal and each coefficient has its own binary point.
//!
//! The sizes that are tracked here only steer the choice of those points. The range analysis
//! decides afterwards how wide each value really is.

use super::{Bounds, Id, Operation, Program, Term, float};
use crate::kernel::model::Coefficient;
use crate::kernel::numeric::{Integer, Rational, ceiling_log2, magnitude, power_of_two, ratio};

/// Cores with 64-bit sums multiply two words of 32 bits in one instruction.
pub const MULTIPLICAND_BITS: isize = 30;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Numbers {
    /// Integers, scaled so that every product and sum fits this many bits.
    Fixed(u32),
    Float,
    /// As `Float`, with a sum at every place where `Fixed` might round.
    Outline,
}

/// A value of a program, as the real number that it stands for.
#[derive(Clone, Debug)]
pub struct Signal {
    pub id: Id,
    pub frac_bits: isize,
    /// About its largest magnitude.
    pub size: Rational,
}

/// A term of a sum.
#[derive(Clone, Debug)]
pub struct Product {
    /// Of the coefficient; empty for none.
    pub name: String,
    pub coefficient: Coefficient,
    pub is_subtracted: bool,
    pub signal: Signal,
}

impl Product {
    pub fn new(name: &str, coefficient: Coefficient, signal: &Signal) -> Self {
        Self { name: name.into(), coefficient, is_subtracted: false, signal: signal.clone() }
    }

    pub fn plain(signal: &Signal) -> Self {
        Self::new("", Coefficient { stored: 1, frac_bits: 0 }, signal)
    }

    pub fn subtracted(self) -> Self {
        Self { is_subtracted: true, ..self }
    }

    pub fn frac_bits(&self) -> isize {
        self.coefficient.frac_bits as isize + self.signal.frac_bits
    }

    pub fn size(&self) -> Rational {
        magnitude(&self.coefficient.value()) * &self.signal.size
    }
}

pub fn size_of_sum(products: &[Product]) -> Rational {
    products.iter().fold(Rational::ZERO, |sum, product| sum + product.size())
}

pub struct Builder {
    pub program: Program,
    numbers: Numbers,
}

impl Builder {
    pub fn new(numbers: Numbers) -> Self {
        let is_float = !matches!(numbers, Numbers::Fixed(_));
        Self { program: Program { is_float, ..Program::default() }, numbers }
    }

    /// The caller's argument `index`, of `bits` bits.
    pub fn argument(&mut self, name: &str, index: usize, bits: u32, frac_bits: isize) -> Signal {
        let id = self.program.push(name, "", Operation::Input { index, bits });
        Signal { id, frac_bits, size: power_of_two(bits as isize - 1 - frac_bits) }
    }

    pub fn clamp(&mut self, name: &str, meaning: &str, signal: &Signal, limits: Bounds) -> Signal {
        let size = power_of_two(-signal.frac_bits) * limits.size();
        Signal { id: self.program.clamp(name, meaning, signal.id, limits), size, ..*signal }
    }

    /// The fraction bits for a sum of this size, whose finest term has `finest`.
    pub fn sum_frac_bits(&self, size: &Rational, finest: isize) -> isize {
        match self.numbers {
            // A little room is left for what rounding adds.
            Numbers::Fixed(bits) => {
                finest.min(bits as isize - 1 - ceiling_log2(&(size * ratio(65, 64))))
            }
            Numbers::Float | Numbers::Outline => float::FRAC_BITS as isize,
        }
    }

    /// The most fraction bits for a signal of this size that coefficients of `digits` bits multiply.
    pub fn multiplicand_frac_bits(&self, size: &Rational, digits: usize) -> isize {
        let Numbers::Fixed(bits) = self.numbers else { return float::FRAC_BITS as isize };
        let most = if bits <= 64 { MULTIPLICAND_BITS } else { isize::MAX };
        (bits as isize - 2 - digits as isize).clamp(2, most) - ceiling_log2(size)
    }

    /// `signal`, rounded if need be so that coefficients of `digits` bits can multiply it.
    pub fn multiplicand(&mut self, name: &str, signal: &Signal, digits: usize) -> Signal {
        let frac_bits = self.multiplicand_frac_bits(&signal.size, digits);
        if frac_bits >= signal.frac_bits && self.numbers != Numbers::Outline {
            return signal.clone();
        }
        self.rounded(
            name,
            "rounded, so that its products fit",
            &[Product::plain(signal)],
            frac_bits,
        )
    }

    /// The sum with as many fraction bits as fit, or as are of use.
    pub fn sum(&mut self, name: &str, meaning: &str, products: &[Product]) -> Signal {
        self.sum_at(name, meaning, products, self.natural_frac_bits(products), Integer::ZERO)
    }

    /// The sum, rounded to the nearest number with `frac_bits`.
    pub fn rounded(
        &mut self,
        name: &str,
        meaning: &str,
        products: &[Product],
        frac_bits: isize,
    ) -> Signal {
        let mut natural = self.natural_frac_bits(products);
        if let Numbers::Fixed(bits) = self.numbers {
            natural = natural.min(frac_bits + bits as isize - 2);
        }
        if natural <= frac_bits || self.program.is_float {
            return self.sum_at(name, meaning, products, frac_bits, Integer::ZERO);
        }
        let divisor = Integer::ONE << (natural - frac_bits) as usize;
        let fine = format!("{name}_fine");
        let (fine, fine_meaning) = if products.len() > 1 { (&fine[..], meaning) } else { ("", "") };
        let sum = self.sum_at(fine, fine_meaning, products, natural, &divisor >> 1);
        let meaning = if fine.is_empty() { meaning } else { "" };
        let id =
            self.program.push(name, meaning, Operation::Quotient { dividend: sum.id, divisor });
        Signal { id, frac_bits, ..sum }
    }

    /// The sum with `frac_bits`, to which each finer product is rounded down.
    pub fn sum_at(
        &mut self,
        name: &str,
        meaning: &str,
        products: &[Product],
        frac_bits: isize,
        constant: Integer,
    ) -> Signal {
        let used = products.iter().filter(|product| product.coefficient.stored != 0);
        let terms = used.map(|product| self.term(product, frac_bits)).collect();
        let id = self.program.sum(name, meaning, terms, constant);
        Signal { id, frac_bits, size: size_of_sum(products) }
    }

    /// `product` with `frac_bits`. What rounding takes off is added in the next step, so that the
    /// results add up to the sum of the products.
    pub fn carried(&mut self, name: &str, product: &Product, frac_bits: isize) -> Product {
        let Numbers::Fixed(bits) = self.numbers else { return product.clone() };
        let shift = (product.frac_bits() - frac_bits).min(bits as isize - 3);
        if shift <= 0 || product.coefficient.stored == 0 {
            return product.clone();
        }
        let divisor = Integer::ONE << shift as usize;
        let meaning = format!("what was too fine for {name}");
        let carry = self.program.member(&format!("{name}_carry"), &meaning, &divisor >> 1);
        let terms = vec![self.term(product, frac_bits + shift), Term::new(1, carry)];
        let meaning = "with what the last step left over, so that no fraction is ever lost";
        let dividend = self.program.sum(&format!("{name}_step"), meaning, terms, Integer::ZERO);
        let whole = Operation::Quotient { dividend, divisor: divisor.clone() };
        let quotient = self.program.push("", "", whole);
        let rest = Operation::Remainder { dividend, divisor, quotient };
        let rest = self.program.push(&format!("{name}_rest"), "", rest);
        self.program.store(carry, rest);
        Product::plain(&Signal { id: quotient, frac_bits, size: product.size() })
    }

    fn natural_frac_bits(&self, products: &[Product]) -> isize {
        let used = products.iter().filter(|product| product.coefficient.stored != 0);
        let finest = used.map(Product::frac_bits).max().unwrap_or(0);
        self.sum_frac_bits(&size_of_sum(products), finest)
    }

    fn term(&mut self, product: &Product, frac_bits: isize) -> Term {
        let Product { name, coefficient, is_subtracted, signal } = product;
        let (stored, mut excess) = match self.numbers {
            Numbers::Fixed(_) => (coefficient.stored.into(), product.frac_bits() - frac_bits),
            _ => ((coefficient.value() / float::unit()).floor(), 0),
        };
        let named = |name| self.program.constant(name, stored.clone(), coefficient.value());
        let constant =
            Some(name).filter(|name| !name.is_empty()).map(String::as_str).and_then(named);
        let sign = if *is_subtracted { -1 } else { 1 };
        let Numbers::Fixed(bits) = self.numbers else {
            return Term { factor: stored * sign, value: signal.id, constant };
        };
        if excess <= 0 {
            let factor = (stored << excess.unsigned_abs()) * sign;
            return Term { factor, value: signal.id, constant };
        }
        let mut dividend = signal.id;
        if constant.is_some() || !stored.is_one() {
            let exact = Term { factor: stored, value: signal.id, constant };
            dividend = self.program.sum("", "", vec![exact], Integer::ZERO);
        }
        while excess > 0 {
            let shift = excess.min(bits as isize - 2);
            let divisor = Integer::ONE << shift as usize;
            dividend = self.program.push("", "", Operation::Quotient { dividend, divisor });
            excess -= shift;
        }
        Term::new(sign, dividend)
    }
}
