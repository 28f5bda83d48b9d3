//! The functions that an expression may call.

use super::algebra::{Fraction, Symbol, coefficients};
use super::fault::{Fault, Parsed};
use super::irrational;
use super::limits::{Budget, MAX_PARAMETERS};
use super::parameters::Names;
use crate::kernel::numeric::Rational;
use crate::kernel::numeric::poly::Ring;

/// The steps of the budget that one series takes.
const SERIES_COST: usize = 20_000;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Function {
    Sqrt,
    Exp,
    Sin,
    Cos,
    Tan,
}

impl Function {
    pub fn named(name: &str) -> Option<Self> {
        Some(match name {
            "sqrt" => Self::Sqrt,
            "exp" => Self::Exp,
            "sin" => Self::Sin,
            "cos" => Self::Cos,
            "tan" => Self::Tan,
            _ => return None,
        })
    }

    pub fn apply(self, x: &Fraction, names: &mut Names, budget: &mut Budget) -> Parsed<Fraction> {
        budget.spend(SERIES_COST)?;
        let of_constant = match self {
            Self::Sqrt => irrational::sqrt,
            Self::Exp => irrational::exp,
            Self::Sin => irrational::sin,
            Self::Cos => irrational::cos,
            Self::Tan => irrational::tan,
        };
        match (x.as_constant(), self) {
            (Some(constant), _) => of_constant(constant).map(Fraction::constant),
            (None, Self::Sqrt) => {
                x.square_root(|symbol, is_rounded| root_of(symbol, is_rounded, names))
            }
            (None, Self::Exp) => dead_time(x, names, budget),
            (None, Self::Sin | Self::Cos | Self::Tan) => Err(not_exact()),
        }
    }
}

fn not_exact() -> Fault {
    Fault::new("this function takes only an exact number")
        .help("make the function's value a parameter with a range of its own")
}

fn root_of(symbol: Option<Symbol>, is_rounded: bool, names: &mut Names) -> Parsed<Symbol> {
    let Some(Symbol::Parameter(index)) = symbol else {
        return Err(Fault::new("`sqrt` takes numbers, and products or ratios of parameters")
            .help("make the root a parameter with a range of its own"));
    };
    if is_rounded {
        names.allow_for_rounded_root(index);
    }
    match names.range(index).filter(|range| range.min < Rational::ZERO) {
        Some(range) => Err(Fault::new(format!("`{}` can be negative under `sqrt`", range.name))),
        None => Ok(Symbol::Root(index)),
    }
}

/// A symbol that stands for e^x, where x is −s times a time.
fn dead_time(x: &Fraction, names: &mut Names, budget: &mut Budget) -> Parsed<Fraction> {
    let (num, den) = budget.sides(x)?;
    let (num, den) = (coefficients(&num), coefficients(&den));
    match (&num[..], &den[..]) {
        ([_], [_]) => Err(not_exact()),
        ([time, rest], [den]) if rest.is_zero() && names.variable == Some("s") => {
            if names.dead_times.len() == MAX_PARAMETERS {
                return Err(Fault::new(format!(
                    "more dead times than the limit of {MAX_PARAMETERS}"
                )));
            }
            let time = budget.quotient(Fraction::of(time).negated(), Fraction::of(den))?;
            names.dead_times.push(time);
            Ok(Fraction::symbol(Symbol::DeadTime(names.dead_times.len() - 1)))
        }
        _ => Err(Fault::new("`exp` takes a number, or a dead time such as `-0.35*s`")
            .help("in z, give dead time as the plant's `delay`, in seconds")),
    }
}
