//! Named parameters, and what each name in an expression stands for.

mod declaration;
mod family;

use super::algebra::{Fraction, Symbol};
use super::fault::{Fault, Parsed, nearest, quoted};
use super::values::parse_number;
use super::{irrational, units};
use crate::kernel::model::Parameter;
use crate::kernel::numeric::{Rational, decimal};

/// The names that the expressions of one plant, or of the controller, may use.
#[derive(Default)]
pub struct Names {
    /// `s` or `z`, where it may appear; or the imaginary unit, in a pole or a zero.
    pub variable: Option<&'static str>,
    /// What `Ts` stands for, unless it is a parameter.
    sample_time: Option<Rational>,
    /// In seconds: one for each `exp(-x*s)` that has been read.
    pub dead_times: Vec<Fraction>,
    declared: Vec<Declared>,
    /// The first product that looks like a number with a prefix, and that number.
    prefixed: Option<(String, Rational)>,
}

struct Declared {
    name: String,
    /// `None` until it has been read.
    value: Option<Fraction>,
    /// For one with a tolerance of its own.
    range: Option<Parameter>,
    /// How the expressions spell it, once they have used it.
    spelling: Option<String>,
}

impl Names {
    pub fn new(sample_time: Option<&Rational>) -> Self {
        Self { sample_time: sample_time.cloned(), ..Self::default() }
    }

    pub fn declares(&self, name: &str) -> bool {
        self.declared.iter().any(|parameter| parameter.name == name)
    }

    pub fn is_empty(&self) -> bool {
        self.declared.is_empty()
    }

    /// Whether `name` is a parameter's, and so not a function's or a constant's.
    pub fn is_parameter(&self, name: &str) -> bool {
        self.index_of(name).is_some()
    }

    fn index_of(&self, name: &str) -> Option<usize> {
        let mut alike =
            (0..self.declared.len()).filter(|&i| self.declared[i].name.eq_ignore_ascii_case(name));
        let only = alike.next().filter(|_| alike.next().is_none());
        self.declared.iter().position(|p| p.name == name).or(only)
    }

    /// A name may be in another letter case than its key, as long as it is always written so: `m`
    /// and `M` in one expression are two quantities.
    pub fn resolve(&mut self, name: &str) -> Parsed<Fraction> {
        if !self.declares(name) && self.variable.is_some_and(|v| v.eq_ignore_ascii_case(name)) {
            return Ok(Fraction::symbol(Symbol::Variable));
        }
        let Some(index) = self.index_of(name) else {
            return self.constant(name).map(Fraction::constant).ok_or_else(|| self.unknown(name));
        };
        let declared = &mut self.declared[index];
        let spelling = declared.spelling.get_or_insert_with(|| name.into());
        if spelling != name {
            let message = format!("`{spelling}` and `{name}` are both used, but only one is given");
            return Err(Fault::new(message).help("spell them alike, or add the other parameter"));
        }
        declared.value.clone().ok_or_else(|| {
            Fault::new(format!("`{name}` depends on itself")).help("give one of them a number")
        })
    }

    fn constant(&self, name: &str) -> Option<Rational> {
        match name {
            "pi" | "Pi" | "PI" | "π" => Some(irrational::pi()),
            // Beside a parameter `T`, this is more likely `T*s`.
            "Ts" if !self.declares("T") => self.sample_time.clone(),
            _ => None,
        }
    }

    fn unknown(&self, name: &str) -> Fault {
        let known = || self.declared.iter().map(|p| p.name.as_str()).chain(self.variable);
        let factors = || known().chain(["pi"]);
        let halves = factors().find_map(|first| {
            factors().find(|second| name.strip_prefix(first) == Some(second)).map(|s| (first, s))
        });
        let help = match (name.to_lowercase().as_str(), self.variable) {
            ("nan" | "inf" | "infinity", _) => {
                return Fault::new(format!("`{name}` is not a finite number"));
            }
            ("e", _) => "write `exp(x)` for a power of e, and `exp(-0.35*s)` for dead time".into(),
            ("exp" | "sqrt" | "sin" | "cos" | "tan", _) => {
                format!("write `{}(x)`, with parentheses", name.to_lowercase())
            }
            ("s" | "z", Some(variable @ ("s" | "z"))) => {
                format!("the `domain` makes it `{variable}`")
            }
            ("s" | "z", _) => "an expression in s or z belongs under `tf`".into(),
            _ => match (halves, nearest(name, known())) {
                (Some((first, second)), _) => format!("write `{first}*{second}` for a product"),
                (None, Some(other)) => format!("did you mean `{other}`?"),
                (None, None) if units::is_unit(name) => {
                    "a prefix or a unit follows only the one number of an entry under `parameters`, as in `L: 10 uH`".into()
                }
                (None, None) => {
                    "write a number, or give the name a value under `parameters`".into()
                }
            },
        };
        Fault::new(format!("unknown name {}", quoted(name))).help(help)
    }

    /// Takes a number and the name that it touches. `2k` is a product, but `4.7k` or `100n` may not
    /// be: that draws a warning in a transfer function, where products are the rule, and is refused
    /// elsewhere.
    pub fn check_prefix(&mut self, number: &str, name: &str) -> Parsed<()> {
        let is_factor = number.starts_with(['0', '.']) || number.len() == 1 && number != "1";
        let size = units::prefix(name).filter(|_| !is_factor && self.is_parameter(name));
        let Some(size) = size else { return Ok(()) };
        let (written, value) = (format!("{number}{name}"), parse_number(number)? * size);
        if !matches!(self.variable, Some("s" | "z")) {
            let message =
                format!("the `{name}` of {} could be a prefix or a parameter", quoted(&written));
            return Err(Fault::new(message).help(format!(
                "write `{number}*{name}` for a product, or `{}`",
                decimal::exact(&value)
            )));
        }
        self.prefixed.get_or_insert((written, value));
        Ok(())
    }

    /// One for each name that no expression used, and one for a product that may be none.
    pub fn warnings(&self) -> impl Iterator<Item = String> {
        let unused = self.declared.iter().filter(|parameter| parameter.spelling.is_none());
        let prefixed = self.prefixed.iter().map(|(written, value)| {
            format!(
                "{} is read as a product with the parameter; write `*` if it is one, or else `{}`",
                quoted(written),
                decimal::exact(value)
            )
        });
        unused
            .map(|parameter| format!("parameter `{}` is not used", parameter.name))
            .chain(prefixed)
    }

    /// The first parameter that has a tolerance.
    pub fn first_uncertain(&self) -> Option<&Parameter> {
        self.declared.iter().find_map(|parameter| parameter.range.as_ref())
    }

    /// The range of the parameter that has this index, if it has one.
    pub fn range(&self, index: usize) -> Option<&Parameter> {
        self.declared.get(index)?.range.as_ref()
    }
}
