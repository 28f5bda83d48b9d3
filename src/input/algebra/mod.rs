//! Exact arithmetic on ratios of polynomials, which never cancels a pole against a zero.

mod metered;
mod polynomial;

pub use polynomial::{coefficients, one};

use std::collections::BTreeMap;

use self::polynomial::{VARIABLE, weight};
use super::fault::{Fault, Parsed};
use super::irrational;
use super::limits::{Budget, MAX_PARAMETERS, check_order};
use crate::kernel::numeric::Rational;
use crate::kernel::numeric::formula::Formula;

/// What an index in a formula stands for while a file is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Symbol {
    Parameter(usize),
    /// The square root of that parameter.
    Root(usize),
    /// One `exp(-x*s)` of the expression.
    DeadTime(usize),
    /// s or z.
    Variable,
}

impl Symbol {
    fn index(self) -> usize {
        match self {
            Self::Parameter(i) => i,
            Self::Root(i) => MAX_PARAMETERS + i,
            Self::DeadTime(i) => 2 * MAX_PARAMETERS + i,
            Self::Variable => VARIABLE,
        }
    }

    pub fn at(index: usize) -> Self {
        match index / MAX_PARAMETERS {
            0 => Self::Parameter(index),
            1 => Self::Root(index % MAX_PARAMETERS),
            2 => Self::DeadTime(index % MAX_PARAMETERS),
            _ => Self::Variable,
        }
    }

    fn formula(self) -> Formula {
        Formula::parameter(self.index())
    }

    /// The symbol that the monic `factor` consists of, if it is no more.
    fn alone(factor: &Formula) -> Option<Self> {
        match factor.terms().next()? {
            (&[index], _) if factor.terms().len() == 1 => Some(Self::at(index)),
            _ => None,
        }
    }
}

/// A product of monic polynomials that are not constant, each with its power.
pub type Factors = BTreeMap<Formula, usize>;

/// `scale · above / (below · gathered)`, kept in factors so that sums can find a common denominator.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Fraction {
    scale: Rational,
    above: Factors,
    /// What the user divided by.
    below: Factors,
    /// The common denominators of sums.
    gathered: Factors,
}

impl Fraction {
    pub fn constant(scale: Rational) -> Self {
        Self { scale, ..Self::default() }
    }

    pub fn of(polynomial: &Formula) -> Self {
        let (scale, above) = polynomial::factored(polynomial);
        Self { above, ..Self::constant(scale) }
    }

    pub fn symbol(symbol: Symbol) -> Self {
        let above = Factors::from([(symbol.formula(), 1)]);
        Self { above, ..Self::constant(Rational::ONE) }
    }

    pub fn as_constant(&self) -> Option<&Rational> {
        [&self.above, &self.below, &self.gathered]
            .iter()
            .all(|factors| factors.is_empty())
            .then_some(&self.scale)
    }

    pub fn negated(self) -> Self {
        Self { scale: -self.scale, ..self }
    }

    pub fn is_zero(&self) -> bool {
        self.scale.is_zero()
    }

    /// Divides `symbol` out, and returns its power. `None` unless it is only a factor above.
    pub fn take_out(&mut self, symbol: Symbol) -> Option<usize> {
        let power = self.above.remove(&symbol.formula()).unwrap_or(0);
        let mut terms = self.factors().flat_map(Formula::terms);
        terms.all(|(monomial, _)| !monomial.contains(&symbol.index())).then_some(power)
    }

    /// `root_of` gives the root of a factor, which it is shown as `None` unless it is one symbol.
    /// It is also told whether the root of the constant factor is rounded.
    pub fn square_root(
        &self,
        mut root_of: impl FnMut(Option<Symbol>, bool) -> Parsed<Symbol>,
    ) -> Parsed<Self> {
        let is_rounded = irrational::root_bounds(&self.scale).is_ok_and(|(low, high)| low != high);
        let mut roots = |factors: &Factors| -> Parsed<Factors> {
            let root = |(factor, power): (&Formula, &usize)| {
                Ok((root_of(Symbol::alone(factor), is_rounded)?.formula(), *power))
            };
            factors.iter().map(root).collect()
        };
        let (above, below) = (roots(&self.above)?, roots(&self.denominator())?);
        Ok(Self { above, below, ..Self::constant(irrational::sqrt(&self.scale)?) })
    }

    fn denominator(&self) -> Factors {
        product(self.below.clone(), &self.gathered)
    }

    fn factors(&self) -> impl Iterator<Item = &Formula> {
        self.above.keys().chain(self.below.keys()).chain(self.gathered.keys())
    }
}

fn product(mut left: Factors, right: &Factors) -> Factors {
    for (factor, power) in right {
        let total = left.entry(factor.clone()).or_default();
        *total = total.saturating_add(*power);
    }
    left
}

/// `left` without what it shares with `right`.
fn without(left: &Factors, right: &Factors) -> Factors {
    let rest = |(factor, power): (&Formula, &usize)| {
        let power = power.saturating_sub(right.get(factor).copied().unwrap_or(0));
        (power > 0).then(|| (factor.clone(), power))
    };
    left.iter().filter_map(rest).collect()
}

impl Budget {
    /// The sum over the least common denominator.
    pub fn sum(&mut self, left: Fraction, right: Fraction) -> Parsed<Fraction> {
        let (numerators, gathered) = self.over_common_denominator(&[left, right])?;
        let (scale, above) = polynomial::factored(&self.plus(&numerators[0], &numerators[1])?);
        Ok(Fraction { scale, above, below: Factors::new(), gathered })
    }

    pub fn product(&mut self, left: Fraction, right: &Fraction) -> Parsed<Fraction> {
        self.spend(right.factors().map(weight).sum())?;
        self.spend(polynomial::step_cost(&left.scale, &right.scale))?;
        Ok(Fraction {
            scale: left.scale * &right.scale,
            above: product(left.above, &right.above),
            below: product(left.below, &right.below),
            gathered: product(left.gathered, &right.gathered),
        })
    }

    /// Dividing by a sum clears its common denominator from both sides, so that `G / (1 + G)` has
    /// the poles of the closed loop alone. Nothing else is cancelled.
    pub fn quotient(&mut self, left: Fraction, right: Fraction) -> Parsed<Fraction> {
        if right.scale.is_zero() {
            return Err(Fault::new("division by zero"));
        }
        let (held, cleared) = self.on_common_factors(left.denominator(), right.gathered)?;
        let inverse = Fraction {
            scale: Rational::ONE / right.scale,
            above: product(right.below, &without(&cleared, &held)),
            below: right.above,
            gathered: Factors::new(),
        };
        let rest = without(&held, &cleared);
        let below = without(&rest, &left.gathered);
        let left = Fraction { gathered: without(&rest, &below), below, ..left };
        self.product(left, &inverse)
    }

    pub fn inverse(&mut self, fraction: Fraction) -> Parsed<Fraction> {
        self.quotient(Fraction::constant(Rational::ONE), fraction)
    }

    pub fn power(&mut self, base: &Fraction, exponent: isize) -> Parsed<Fraction> {
        let mut power = Fraction::constant(Rational::ONE);
        for _ in 0..exponent.unsigned_abs() {
            power = self.product(power, base)?;
        }
        if exponent < 0 { self.inverse(power) } else { Ok(power) }
    }

    /// The numerator and the denominator, multiplied out.
    pub fn sides(&mut self, fraction: &Fraction) -> Parsed<(Formula, Formula)> {
        let den = self.expand(&Rational::ONE, &fraction.denominator())?;
        Ok((self.expand(&fraction.scale, &fraction.above)?, den))
    }

    /// The numerators of `fractions` over their least common denominator, and that denominator.
    pub fn over_common_denominator(
        &mut self,
        fractions: &[Fraction],
    ) -> Parsed<(Vec<Formula>, Factors)> {
        let mut common = Factors::new();
        for fraction in fractions {
            let (known, new) = self.on_common_factors(common, fraction.denominator())?;
            common = product(without(&new, &known), &known);
        }
        let numerator = |fraction: &Fraction| {
            let (all, own) = self.on_common_factors(common.clone(), fraction.denominator())?;
            self.expand(&fraction.scale, &product(without(&all, &own), &fraction.above))
        };
        Ok((fractions.iter().map(numerator).collect::<Parsed<_>>()?, common))
    }

    pub fn expand(&mut self, scale: &Rational, factors: &Factors) -> Parsed<Formula> {
        let order =
            |(factor, power): (&Formula, &usize)| polynomial::order(factor).saturating_mul(*power);
        check_order(factors.iter().map(order).fold(0, usize::saturating_add))?;
        let mut expanded = Formula::constant(scale.clone());
        for (factor, &power) in factors {
            for _ in 0..power {
                expanded = self.times(&expanded, factor)?;
            }
        }
        Ok(expanded)
    }

    /// The same two products, with their factors split until what they share is spelt alike.
    fn on_common_factors(&mut self, left: Factors, right: Factors) -> Parsed<(Factors, Factors)> {
        self.spend(left.keys().chain(right.keys()).map(weight).sum())?;
        let mut sides = [left, right];
        while let Some((whole, parts)) = self.find_split(&sides[0], &sides[1])? {
            for side in &mut sides {
                let Some(power) = side.remove(&whole) else { continue };
                for part in parts.iter().cloned() {
                    *side = product(std::mem::take(side), &Factors::from([(part, power)]));
                }
            }
        }
        Ok(sides.into())
    }

    /// A factor of one product that splits in two, because the other product shares a part of it.
    fn find_split(
        &mut self,
        left: &Factors,
        right: &Factors,
    ) -> Parsed<Option<(Formula, [Formula; 2])>> {
        for (a, b) in left.keys().flat_map(|a| right.keys().map(move |b| (a, b))) {
            let Some(shared) = self.shared_factor(a, b)? else { continue };
            if let Some(whole) = [a, b].into_iter().find(|whole| **whole != shared)
                && let Some(rest) = self.exact_quotient(whole, &shared)?
            {
                return Ok(Some((whole.clone(), [shared, rest])));
            }
        }
        Ok(None)
    }
}
