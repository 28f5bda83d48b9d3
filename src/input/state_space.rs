//! A state-space model as a transfer function that keeps every mode, hidden or not.

use super::algebra::{Fraction, one};
use super::fault::{Fault, Parsed};
use super::limits::Budget;
use super::lists;
use super::model::Entries;
use super::section::{Read, Section};
use super::tree::Node;
use crate::kernel::model::Transfer;
use crate::kernel::model::sampling::state_space::{Matrix, StateSpace};
use crate::kernel::numeric::formula::Formula;
use crate::kernel::numeric::{
    Integer, Rational, bit_length, common_denominator, ratio, scaled_to_integers,
};

/// Reads `a`, `b`, `c` and `d`. The denominator is det(xI − A), so nothing is cancelled.
pub fn read(section: &mut Section, entries: &mut Entries) -> Parsed<Transfer<Formula>> {
    let a = section.required("a", "[[0, 1], [-2, -3]]", |node| matrix(node, entries))?;
    let order = a.len();
    if a[0].len() != order {
        let fault = Fault::new(format!("must be square, not {order} by {}", a[0].len()));
        return Err(section.blame("a", fault.help("write [[0, 1], [-2, -3]] or [0 1; -2 -3]")));
    }
    let b = section.required("b", "[0, 1]", |node| vector(node, order, entries))?;
    let c = section.required("c", "[1, 0]", |node| vector(node, order, entries))?;
    let d = section.optional("d", |node| vector(node, 1, entries))?;

    let mut system: Vec<Fraction> = Vec::new();
    for (row, input) in a.into_iter().zip(b) {
        system.extend(row.into_iter().chain([input]));
    }
    system.extend(c.into_iter().chain(d.unwrap_or_else(|| vec![Fraction::default()])));
    transfer(&system, order, entries.budget).map_err(|fault| section.blame("a", fault))
}

fn matrix(node: &Node, entries: &mut Entries) -> Read<Matrix<Fraction>> {
    let rows = lists::matrix(node, &[])?;
    let rows = rows.iter().map(|row| entries.read_all(row)).collect::<Parsed<Vec<_>>>()?;
    let (values, clean): (_, Vec<_>) = rows.into_iter().unzip();
    Ok((values, clean.into()))
}

/// A row or a column of `length` entries.
fn vector(node: &Node, length: usize, entries: &mut Entries) -> Read<Vec<Fraction>> {
    let rows = lists::matrix(node, &[length])?;
    let shape = (rows.len(), rows[0].len());
    if shape != (1, length) && shape != (length, 1) {
        let message =
            format!("must be {length} by 1 or 1 by {length}, not {} by {}", shape.0, shape.1);
        return Err(node.fault(message).help(
            "`b` and `c` have an entry for each row of `a`; for several inputs or outputs, write \
             `structure: state_feedback` or `structure: observer` under `controller`",
        ));
    }
    entries.read_all(&rows.concat())
}

/// The transfer function of the matrix [A B; C D], which `system` holds row by row.
fn transfer(system: &[Fraction], order: usize, budget: &mut Budget) -> Parsed<Transfer<Formula>> {
    let constants: Option<Vec<Rational>> =
        system.iter().map(|x| x.as_constant().cloned()).collect();
    if let Some(constants) = constants {
        return exact_transfer(&constants, order, budget);
    }
    let (entries, factors) = budget.over_common_denominator(system)?;
    let common = budget.expand(&Rational::ONE, &factors)?;
    let mut plant =
        budget.metered(&entries, |entries, one| split(entries, order).by_bordering(one))?;
    // With every entry q times too large, coefficient k is q^k too large, and q more above.
    let mut power = one();
    for (num, den) in plant.num.iter_mut().zip(&mut plant.den).rev() {
        *num = budget.times(num, &power)?;
        power = budget.times(&power, &common)?;
        *den = budget.times(den, &power)?;
    }
    // These factors hold only parameters, so dividing them out again removes no mode.
    for factor in factors.keys() {
        while let Some(reduced) = divided(&plant, factor, budget)? {
            plant = reduced;
        }
    }
    Ok(plant)
}

fn divided(
    plant: &Transfer<Formula>,
    factor: &Formula,
    budget: &mut Budget,
) -> Parsed<Option<Transfer<Formula>>> {
    let mut side = |side: &[Formula]| -> Parsed<Option<Vec<Formula>>> {
        side.iter().map(|c| budget.exact_quotient(c, factor)).collect()
    };
    Ok(side(&plant.num)?.zip(side(&plant.den)?).map(|(num, den)| Transfer { num, den }))
}

/// Without parameters the work is done in integers, and its cost is known beforehand.
fn exact_transfer(
    system: &[Rational],
    order: usize,
    budget: &mut Budget,
) -> Parsed<Transfer<Formula>> {
    let mut common = Integer::ONE;
    for entry in system {
        budget.spend(bit_length(&common) / 64)?;
        common *= common_denominator([&(entry * &common)]);
    }
    let entries = scaled_to_integers(system, &common);
    let words = entries.iter().map(bit_length).max().unwrap_or(0) / 64 + 1;
    let filled = entries.iter().filter(|entry| !entry.is_zero()).count();
    let cost = [filled, order * order, words, order * words + 64];
    budget.spend(cost.into_iter().fold(1, usize::saturating_mul) / 10_000)?;

    let plant = split(&entries, order).by_bordering(&Integer::ONE);
    let unscaled = |side: &[Integer], extra: usize| {
        let coefficient = |(k, c): (usize, &Integer)| ratio(c.clone(), common.pow(k + extra));
        side.iter().enumerate().map(coefficient).map(Formula::constant).collect()
    };
    Ok(Transfer { num: unscaled(&plant.num, 1), den: unscaled(&plant.den, 0) })
}

/// The matrices in [A B; C D], which `system` holds row by row.
fn split<T: Clone>(system: &[T], order: usize) -> StateSpace<T> {
    let rows: Vec<&[T]> = system.chunks(order + 1).collect();
    StateSpace {
        a: rows[..order].iter().map(|row| row[..order].to_vec()).collect(),
        b: rows[..order].iter().map(|row| row[order].clone()).collect(),
        c: rows[order][..order].to_vec(),
        d: rows[order][order].clone(),
    }
}
