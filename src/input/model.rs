//! A transfer function in any of its forms, for a plant, a sensor or a controller alike.

use serde_json::Value;

use super::algebra::{Fraction, Symbol, coefficients};
use super::fault::{Fault, Parsed};
use super::limits::Budget;
use super::parameters::Names;
use super::section::{Read, Section};
use super::text::{ascii_operators, one_line};
use super::tree::Node;
use super::{expression, lists, notation, state_space, values, zeros_poles};
use crate::kernel::model::{Domain, Transfer};
use crate::kernel::numeric::decimal::MAX_EXPONENT;
use crate::kernel::numeric::formula::Formula;
use crate::kernel::numeric::poly::{self, Ring};
use crate::kernel::numeric::{Rational, rough_log2};

pub const KEYS: &[&str] = &["num", "den", "tf", "zeros", "poles", "gain", "a", "b", "c", "d"];
pub const DOMAINS: &[(&str, Domain)] =
    &[("s", Domain::S), ("z", Domain::Z), ("z^-1", Domain::ZInverse)];

const FORMS: &str =
    "give `num` and `den`; or `tf`; or `zeros`, `poles` and `gain`; or `a`, `b`, `c` and `d`";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form {
    Coefficients,
    Expression,
    Roots,
    StateSpace,
}

impl Form {
    fn keys(self) -> &'static [&'static str] {
        match self {
            Self::Coefficients => &["num", "den"],
            Self::Expression => &["tf"],
            Self::Roots => &["poles", "zeros", "gain"],
            Self::StateSpace => &["a", "b", "c", "d"],
        }
    }

    /// The one whose keys `section` has.
    pub fn of(section: &Section) -> Parsed<Option<Self>> {
        let all = [Self::Expression, Self::Coefficients, Self::Roots, Self::StateSpace];
        let first_key = |form: Self| Some((form, form.keys().iter().find(|key| section.has(key))?));
        let Some((form, key)) = all.into_iter().find_map(first_key) else { return Ok(None) };
        for other in all.into_iter().filter(|other| *other != form) {
            section.exclude(key, other.keys(), FORMS)?;
        }
        Ok(Some(form))
    }

    /// The key to blame for a fault of `side`, which is `num` or `den`.
    pub fn key_for(self, side: &'static str) -> &'static str {
        if self == Self::Coefficients { side } else { self.keys()[0] }
    }
}

pub fn missing(what: &str) -> Fault {
    Fault::new(format!("the {what} has no model")).help(FORMS)
}

pub fn domain(node: &Node) -> Read<Domain> {
    let text = ascii_operators(node.text("`s`, `z` or `z^-1`")?);
    let text = text.replace("**", "^").replace("⁻¹", "^-1").replace(['(', ')', '{', '}'], "");
    let text = if text.replace(' ', "").eq_ignore_ascii_case("1/z") { "z^-1".into() } else { text };
    if text.contains('^') && !text.contains('-') {
        return Err(node.unexpected("`s`, `z` or `z^-1`"));
    }
    values::choice(&Node::from_text(text, &node.span), DOMAINS)
}

/// A model with nothing cancelled.
pub struct Model {
    /// In the order of its domain.
    pub transfer: Transfer<Formula>,
    /// Seconds.
    pub dead_time: Fraction,
}

impl From<Transfer<Formula>> for Model {
    fn from(transfer: Transfer<Formula>) -> Self {
        Self { transfer, dead_time: Fraction::default() }
    }
}

/// Reads the numbers and expressions of one plant, or of the controller.
pub struct Entries<'a> {
    pub names: &'a mut Names,
    pub budget: &'a mut Budget,
}

impl Entries<'_> {
    pub fn model(&mut self, section: &mut Section, form: Form, domain: Domain) -> Parsed<Model> {
        match form {
            Form::Coefficients => self.listed(section).map(Model::from),
            Form::StateSpace => state_space::read(section, self).map(Model::from),
            Form::Expression => section.required("tf", "1/s", |node| self.transfer(node, domain)),
            Form::Roots if domain == Domain::ZInverse => {
                let fault = Fault::new("it is unclear whether the roots are values of z or of 1/z");
                Err(section.blame("poles", fault.help("give them in z, with `domain: z`")))
            }
            Form::Roots => {
                let value = zeros_poles::read(section, self)?;
                self.multiplied_out(value, domain).map_err(|fault| section.blame("poles", fault))
            }
        }
    }

    /// The entries of a list or of a matrix's row.
    pub fn read_all(&mut self, nodes: &[Node]) -> Read<Vec<Fraction>> {
        let read = |node| self.entry(node).map_err(|fault| fault.at(&node.span));
        let (values, clean): (_, Vec<Value>) = nodes.iter().map(read).collect::<Parsed<_>>()?;
        Ok((values, clean.into()))
    }

    pub fn entry(&mut self, node: &Node) -> Read<Fraction> {
        let plain = ascii_operators(node.text("a number")?);
        if let Some(value) = self.c_literal(&plain) {
            self.budget.spend_on(&value)?;
            return values::spelt(value).map(|(value, clean)| (Fraction::constant(value), clean));
        }
        self.refuse_range(&plain)?;
        if self.names.is_empty() && plain.trim().eq_ignore_ascii_case("N/A") {
            return Err(node.unexpected("a number").help("fill it in; a missing term is 0"));
        }
        // Without parameters, a bare `1 - 0.5` is more likely two entries than a difference.
        let named = plain.trim_start_matches(['+', '-']).starts_with(char::is_alphabetic)
            || expression::names_in(&plain).any(|name| ["pi", "π", "Ts"].contains(&name));
        if self.names.is_empty() && !named && !plain.contains(['*', '^', '(']) {
            let (value, clean) = values::number(node)?;
            self.budget.spend_on(&value)?;
            return Ok((Fraction::constant(value), clean));
        }
        let value = expression::evaluate(node, self.names, self.budget)?;
        let clean = match value.as_constant().filter(|_| self.names.is_empty()) {
            Some(constant) => values::spelt(constant.clone())?.1,
            None => one_line(&plain).into(),
        };
        Ok((value, clean))
    }

    /// Refuses `8 - 12` where one number of a model belongs.
    pub fn refuse_range(&self, text: &str) -> Parsed<()> {
        notation::refuse_range(text, |word| self.names.is_parameter(word), notation::as_parameter)
    }

    /// The decimal in `0.41f`, unless that is a product with a parameter.
    fn c_literal(&self, text: &str) -> Option<Rational> {
        let digits =
            text.trim().strip_suffix(['f', 'F']).filter(|_| !self.names.is_parameter("f"))?;
        let is_plain = !digits.contains([' ', '/']) && !self.names.declares("F");
        values::parse_number(digits).ok().filter(|_| is_plain)
    }

    /// The expression in `node`, where `variable` may appear.
    pub fn in_variable(&mut self, variable: &'static str, node: &Node) -> Parsed<Fraction> {
        self.names.variable = Some(variable);
        let value = expression::evaluate(node, self.names, self.budget);
        self.names.variable = None;
        value
    }

    /// An expression in s or z.
    pub fn transfer(&mut self, node: &Node, domain: Domain) -> Read<Model> {
        let variable = if domain == Domain::S { "s" } else { "z" };
        if self.names.declares(variable) {
            let message = format!("`{variable}` is the model's variable, and a parameter too");
            return Err(Fault::new(message).help("rename the parameter"));
        }
        let value = self.in_variable(variable, node)?;
        let clean = one_line(&ascii_operators(node.text("an expression")?));
        Ok((self.multiplied_out(value, domain)?, clean.into()))
    }

    fn multiplied_out(&mut self, mut value: Fraction, domain: Domain) -> Parsed<Model> {
        let mut dead_time = Fraction::default();
        for (index, time) in std::mem::take(&mut self.names.dead_times).into_iter().enumerate() {
            let count = value.take_out(Symbol::DeadTime(index)).ok_or_else(|| {
                Fault::new("dead time must multiply the whole model, once")
                    .help("write it as one factor, as in `exp(-0.35*s) * (1/s + 2/(s + 1))`")
            })?;
            let time = self.budget.product(time, &Fraction::constant(count.into()))?;
            dead_time = self.budget.sum(dead_time, time)?;
        }
        let (num, den) = self.budget.sides(&value)?;
        let (mut num, mut den) = (coefficients(&num), coefficients(&den));
        if domain == Domain::ZInverse {
            (num, den) = (poly::pad(&num, den.len()), poly::pad(&den, num.len()));
        }
        Ok(Model { transfer: Transfer { num, den }, dead_time })
    }

    fn listed(&mut self, section: &mut Section) -> Parsed<Transfer<Formula>> {
        let mut side = |key, example| {
            section.required(key, example, |node| self.read_all(&lists::vector(node)?))
        };
        let (num, den) = (side("num", "[1]")?, side("den", "[1, 0.5]")?);
        let split = num.len();
        let (mut num, _) = self.budget.over_common_denominator(&[num, den].concat())?;
        let den = num.split_off(split);
        Ok(Transfer { num, den })
    }
}

/// `stated`, which is in the order of `domain`, in descending powers of s or z.
pub fn descending<T: Ring>(stated: &Transfer<T>, domain: Domain) -> Transfer<T> {
    let length = stated.num.len().max(stated.den.len());
    stated.map_sides(|side| match domain {
        Domain::ZInverse => poly::raise(side, length - side.len()),
        Domain::S | Domain::Z => side.to_vec(),
    })
}

/// Multiplying out can make a number that could not have been written.
pub fn check_sizes(side: &[Formula]) -> Parsed<()> {
    let limit = ((MAX_EXPONENT + 1) as f64 * std::f64::consts::LOG2_10) as isize + 2;
    if side.iter().flat_map(Formula::terms).any(|(_, factor)| rough_log2(factor).abs() > limit) {
        return Err(values::exponent_out_of_range("a coefficient"));
    }
    Ok(())
}
