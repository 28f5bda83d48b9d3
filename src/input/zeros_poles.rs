//! A model as its zeros, its poles and a gain.

use serde_json::Value;

use super::algebra::{Fraction, Symbol, coefficients};
use super::fault::{Fault, Parsed};
use super::model::Entries;
use super::section::{Read, Section};
use super::text::{ascii_operators, one_line};
use super::tree::{Content, Node};
use super::values::PLUS_MINUS;
use super::{expression, lists};
use crate::kernel::numeric::Rational;

/// gain · ∏(x − zero) / ∏(x − pole).
pub fn read(section: &mut Section, entries: &mut Entries) -> Parsed<Fraction> {
    let zeros = section.optional("zeros", |node| polynomial(node, entries))?;
    let poles =
        section.required("poles", "[-1, -2+3j, -2-3j]", |node| polynomial(node, entries))?;
    let mut above = section.required("gain", "5", |node| entries.entry(node))?;
    if let Some(zeros) = zeros {
        above = entries.budget.product(above, &zeros)?;
    }
    let inverse = entries.budget.inverse(poles)?;
    entries.budget.product(above, &inverse)
}

/// The monic polynomial with the listed roots.
fn polynomial(node: &Node, entries: &mut Entries) -> Read<Fraction> {
    let nodes = match &node.content {
        Content::Empty => Vec::new(),
        Content::List(items) if items.is_empty() => Vec::new(),
        _ => lists::vector(node)?,
    };
    let mut product = Fraction::constant(Rational::ONE);
    let mut unpaired: Vec<(Root, &Node)> = Vec::new();
    let mut clean = Vec::<Value>::new();
    for node in &nodes {
        let text = one_line(&ascii_operators(node.text("a number")?));
        let pair = PLUS_MINUS.iter().find(|sign| text.contains(**sign));
        let one = pair.map(|sign| Node::from_text(text.replacen(sign, "+", 1), &node.span));
        let root =
            Root::read(one.as_ref().unwrap_or(node), entries).map_err(|f| f.at(&node.span))?;
        if pair.is_some() && root.is_real() {
            return Err(node
                .fault("`±` here makes a complex pair, as in `-1 ± 3j`")
                .help("for a tolerance, name a parameter"));
        }
        clean.push(text.into());
        let partner = unpaired.iter().position(|(other, _)| other.is_conjugate_of(&root));
        if !root.is_real() && pair.is_none() {
            let Some(partner) = partner else {
                unpaired.push((root, node));
                continue;
            };
            unpaired.remove(partner);
        }
        let factor = root.factor(entries)?;
        product = entries.budget.product(product, &factor)?;
    }
    match unpaired.first() {
        Some((_, node)) => Err(node
            .fault("this complex root has no conjugate")
            .help("list both, as in `[-1+3j, -1-3j]`, or write `-1±3j`")),
        None => Ok((product, clean.into())),
    }
}

struct Root {
    re: Fraction,
    im: Fraction,
}

impl Root {
    fn read(node: &Node, entries: &mut Entries) -> Parsed<Self> {
        entries.refuse_range(node.text("a number")?)?;
        let has_i = expression::names_in(node.text("a number")?).any(|name| name == "i");
        let unit = if has_i && !entries.names.declares("i") { "i" } else { "j" };
        let value = entries.in_variable(unit, node)?;
        let (num, den) = entries.budget.sides(&value)?;
        let (num, den) = (coefficients(&num), coefficients(&den));
        if num.len() > 2 || den.len() > 1 {
            return Err(Fault::new("write a complex number as its two parts, as in `-1+3j`"));
        }
        let mut part = |power: usize| match num.iter().rev().nth(power) {
            Some(part) => entries.budget.quotient(Fraction::of(part), Fraction::of(&den[0])),
            None => Ok(Fraction::default()),
        };
        Ok(Self { re: part(0)?, im: part(1)? })
    }

    fn is_real(&self) -> bool {
        self.im.is_zero()
    }

    fn is_conjugate_of(&self, other: &Self) -> bool {
        (self.re == other.re || self.re.is_zero() && other.re.is_zero())
            && self.im == other.im.clone().negated()
    }

    /// x − re, or (x − re)² + im² for a pair.
    fn factor(self, entries: &mut Entries) -> Parsed<Fraction> {
        let is_real = self.is_real();
        let budget = &mut *entries.budget;
        let shifted = budget.sum(Fraction::symbol(Symbol::Variable), self.re.negated())?;
        if is_real {
            return Ok(shifted);
        }
        let squares = (budget.power(&shifted, 2)?, budget.power(&self.im, 2)?);
        budget.sum(squares.0, squares.1)
    }
}
