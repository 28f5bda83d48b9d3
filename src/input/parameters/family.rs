//! From the symbols of the expressions to the box of parameters that the proof covers.

use std::collections::{BTreeMap, BTreeSet};

use super::Names;
use crate::input::algebra::Symbol;
use crate::input::fault::Parsed;
use crate::input::irrational::{root_bounds, rounding_of, sqrt};
use crate::kernel::model::{Parameter, Transfer};
use crate::kernel::numeric::Rational;
use crate::kernel::numeric::formula::Formula;

/// The power of each parameter in a monomial, counted in halves.
fn half_powers(monomial: &[usize]) -> BTreeMap<usize, usize> {
    let mut powers = BTreeMap::new();
    for &index in monomial {
        match Symbol::at(index) {
            Symbol::Parameter(i) => *powers.entry(i).or_default() += 2,
            Symbol::Root(i) => *powers.entry(i).or_default() += 1,
            Symbol::DeadTime(_) | Symbol::Variable => {}
        }
    }
    powers
}

impl Names {
    /// The declared parameters that `formulas` depend on.
    pub fn used_by<'a>(formulas: impl IntoIterator<Item = &'a Formula>) -> BTreeSet<usize> {
        let terms = formulas.into_iter().flat_map(Formula::terms);
        terms.flat_map(|(monomial, _)| half_powers(monomial).into_keys()).collect()
    }

    /// Notes that a parameter stands under a root beside a number whose own root is rounded. The
    /// model at one value is then the stated one at a value very near it.
    pub fn allow_for_rounded_root(&mut self, index: usize) {
        if let Some(range) = &mut self.declared[index].range {
            range.rounding = [&range.min, &range.max].map(rounding_of);
        }
    }

    /// Numbers from zero the parameters that `models` depend on, and returns them. One that stands
    /// under a square root is replaced by that root, so that every formula stays a polynomial.
    pub fn to_box(&self, models: &mut [&mut Transfer<Formula>]) -> Parsed<Vec<Parameter>> {
        let formulas = || models.iter().flat_map(|model| model.coefficients());
        let used = Self::used_by(formulas());
        let powers = formulas().flat_map(Formula::terms).flat_map(|term| half_powers(term.0));
        let rooted: BTreeSet<usize> = powers.filter(|(_, p)| p % 2 == 1).map(|(i, _)| i).collect();

        let renumbered = |(monomial, factor): (&[usize], &Rational)| {
            let repeated = |(i, halves): (usize, usize)| {
                let power = if rooted.contains(&i) { halves } else { halves / 2 };
                std::iter::repeat_n(used.range(..i).count(), power)
            };
            (half_powers(monomial).into_iter().flat_map(repeated).collect(), factor.clone())
        };
        for model in models.iter_mut() {
            **model = model.map(|c| c.terms().map(renumbered).collect());
        }
        let ranges = used.iter().filter_map(|&i| Some((rooted.contains(&i), self.range(i)?)));
        ranges
            .map(|(rooted, range)| if rooted { root_of(range) } else { Ok(range.clone()) })
            .collect()
    }
}

/// Its range is rounded outward, so that a proof covers every stated value.
fn root_of(parameter: &Parameter) -> Parsed<Parameter> {
    let (min, max) = (root_bounds(&parameter.min)?.0, root_bounds(&parameter.max)?.1);
    let nominal = sqrt(&parameter.nominal)?.clamp(min.clone(), max.clone());
    let (least, greatest) = parameter.certain_ends();
    let rounding = [root_bounds(&least)?.1 - &min, &max - root_bounds(&greatest)?.0];
    Ok(Parameter { name: format!("sqrt({})", parameter.name), nominal, min, max, rounding })
}
