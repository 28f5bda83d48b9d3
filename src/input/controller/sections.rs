//! A controller as second-order sections in series.

use serde_json::Value;

use super::literals::Numbers;
use super::{FeedbackSign, leading};
use crate::input::fault::{Fault, Parsed};
use crate::input::limits::check_order;
use crate::input::lists;
use crate::input::section::{Read, Section};
use crate::input::tree::Node;
use crate::kernel::model::Transfer;
use crate::kernel::numeric::{Rational, poly};

const ROW: &str = "each row is b0 b1 b2 a0 a1 a2, as in `[[1, -0.9, 0, 1, -1, 0]]`";

/// The product of the sections, and each of them. A `gain` goes into the first.
pub fn read(
    section: &mut Section,
    sign: Option<FeedbackSign>,
    numbers: &mut Numbers,
) -> Parsed<(Transfer, Vec<Transfer>)> {
    let mut parts = section.required("sections", "", |node| rows(node, sign, numbers))?;
    if let Some(gain) = section.optional("gain", |node| numbers.one(node))? {
        parts[0].num = poly::scale(&parts[0].num, &gain);
    }
    let order = parts.iter().map(|part| part.den.len() - 1).sum();
    check_order(order).map_err(|fault| section.blame("sections", fault))?;
    let product = parts[1..].iter().fold(parts[0].clone(), |product, part| product.series(part));
    Ok((product, parts))
}

fn rows(node: &Node, sign: Option<FeedbackSign>, numbers: &mut Numbers) -> Read<Vec<Transfer>> {
    let (mut parts, mut clean) = (Vec::new(), Vec::<Value>::new());
    for row in lists::matrix(node, &[5, 6])? {
        let (values, spelt) = numbers.all(&row)?;
        // Multiplying the sections out takes time in proportion to their digits.
        for value in &values {
            (0..=parts.len()).try_for_each(|_| numbers.entries.budget.spend_on(value))?;
        }
        parts.push(one(values, sign).map_err(|fault| fault.at(&row[0].span))?);
        clean.push(spelt);
    }
    Ok((parts, clean.into()))
}

fn one(mut num: Vec<Rational>, sign: Option<FeedbackSign>) -> Parsed<Transfer> {
    match (num.len(), sign) {
        (6, _) => {}
        (5, Some(_)) => num.insert(3, Rational::ONE),
        (5, None) => {
            return Err(Fault::new("libraries differ on the signs in a row of b0 b1 b2 a1 a2")
                .help(
                    "add `feedback_sign: plus` if a1 and a2 are added, as in CMSIS-DSP, or `minus`",
                ));
        }
        (count, _) => return Err(Fault::new(format!("this row has {count} entries")).help(ROW)),
    }
    if num[3].is_zero() {
        return Err(Fault::new("a0, the fourth entry of this row, is zero").help(ROW));
    }
    leading::check_row(&num, sign)?;
    let mut den = num.split_off(3);
    while num.last().is_some_and(Rational::is_zero) && den.last().is_some_and(Rational::is_zero) {
        num.pop();
        den.pop();
    }
    Ok(Transfer { num, den: sign.unwrap_or(FeedbackSign::Minus).applied_to(den) })
}
