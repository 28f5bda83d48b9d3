//! Tolerances on a plant's coefficients.

use serde_json::Value;

use super::fault::{DECIMAL_COMMA, Parsed};
use super::irrational::{may_be_rounded, with_rounded_ends};
use super::lists;
use super::section::{Read, Section};
use super::tree::{Content, Node};
use super::values::Tolerance;
use crate::kernel::model::{Parameter, Transfer};
use crate::kernel::numeric::Rational;
use crate::kernel::numeric::formula::Formula;

const KEYS: &[&str] = &["num", "den"];

/// Makes each coefficient that has a tolerance a parameter of its own.
pub fn with_tolerances(
    section: &mut Section,
    nominal: &Transfer,
) -> Parsed<(Transfer<Formula>, Vec<Parameter>)> {
    let tolerances = section.optional("uncertainty", |node| uncertainty(node, nominal))?;
    let tolerances = tolerances.unwrap_or_else(|| nominal.map(|_| Tolerance::NONE));
    let mut parameters = Vec::new();
    let mut side = |side: &str, values: &[Rational], tolerances: &[Tolerance]| {
        let coefficient = |(i, (nominal, tolerance)): (usize, (&Rational, &Tolerance))| {
            let (min, max) = tolerance.around(nominal);
            if min == max {
                return Formula::constant(min);
            }
            let name = format!("{side}[{i}]");
            let parameter = Parameter::new(name, nominal.clone(), (min, max));
            parameters.push(if may_be_rounded(nominal) {
                with_rounded_ends(parameter)
            } else {
                parameter
            });
            Formula::parameter(parameters.len() - 1)
        };
        values.iter().zip(tolerances).enumerate().map(coefficient).collect()
    };
    let num = side("num", &nominal.num, &tolerances.num);
    let den = side("den", &nominal.den, &tolerances.den);
    Ok((Transfer { num, den }, parameters))
}

fn uncertainty(node: &Node, nominal: &Transfer) -> Read<Transfer<Tolerance>> {
    if matches!(node.content, Content::List(_)) {
        return Err(node
            .unexpected("one tolerance, or `num` and `den`")
            .help("say which side the list is for, as in `uncertainty: {den: [0, 5%]}`"));
    }
    if !node.is_map() {
        let (tolerance, clean) = Tolerance::read(node)?;
        return Ok((nominal.map(|_| tolerance.clone()), clean));
    }
    let mut section = Section::open(node, KEYS)?;
    let mut side = |key, length| -> Parsed<Vec<Tolerance>> {
        let tolerances = section.optional(key, |node| side_tolerances(node, length))?;
        Ok(tolerances.unwrap_or_else(|| vec![Tolerance::NONE; length]))
    };
    let (num, den) = (side("num", nominal.num.len())?, side("den", nominal.den.len())?);
    section.finish(Transfer { num, den })
}

fn side_tolerances(node: &Node, length: usize) -> Read<Vec<Tolerance>> {
    let nodes = lists::vector(node)?;
    if matches!(&node.content, Content::Text(text) if !text.contains('[')) && nodes.len() == 1 {
        return Tolerance::read(node).map(|(tolerance, clean)| (vec![tolerance; length], clean));
    }
    if nodes.len() != length {
        let message = format!("has {} tolerances for {length} coefficients", nodes.len());
        return Err(node.fault(message).help(if lists::is_tight_pair(node) {
            DECIMAL_COMMA
        } else {
            "give one for each, with 0 for an exact coefficient, or one value without brackets"
        }));
    }
    let (tolerances, clean): (_, Vec<Value>) =
        nodes.iter().map(Tolerance::read).collect::<Parsed<_>>()?;
    Ok((tolerances, clean.into()))
}
