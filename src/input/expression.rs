//! Expressions such as `k / (m*s^2 + c*s + k)`.
//!
//! ```text
//! sum     = product { ("+" | "-") product }
//! product = signed { ("*" | "/") signed | power }
//! signed  = { "+" | "-" } power
//! power   = atom [ ("^" | "**") { "+" | "-" } atom | superscript ]
//! atom    = number | name | [ function | "e^" ] "(" sum ")"
//! ```

use std::sync::LazyLock;

use regex::Regex;

use super::algebra::Fraction;
use super::fault::{DECIMAL_COMMA, Fault, Parsed, Span, quoted};
use super::functions::Function;
use super::limits::{Budget, check_nesting};
use super::parameters::Names;
use super::text::ascii_operator;
use super::tree::Node;
use super::values::parse_number;
use crate::kernel::numeric::Rational;
use crate::kernel::numeric::decimal::MAX_EXPONENT;

const SUPERSCRIPTS: &str = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Token {
    Number,
    Name,
    Superscript,
    Operator(char),
    End,
}

/// The value of the expression in `node`.
pub fn evaluate(node: &Node, names: &mut Names, budget: &mut Budget) -> Parsed<Fraction> {
    static LEFT_SIDE: LazyLock<Regex> =
        LazyLock::new(|| Regex::new(r"^ *[A-Za-z0-9_]+ *(\([sz]\))? *=").unwrap());
    let text = node.text("an expression")?;
    let start = if text.contains('=') { LEFT_SIDE.find(text).map_or(0, |m| m.end()) } else { 0 };
    let mut parser =
        Parser { node, text, names, budget, token: Token::End, place: start..start, depth: 0 };
    parser.advance();
    let value = parser.sum().map_err(|fault| fault.at(&node.span))?;
    match parser.token {
        Token::End => Ok(value),
        _ => Err(parser.unexpected("an operator")),
    }
}

/// Whether `text` can be a parameter's name.
pub fn is_name(text: &str) -> bool {
    first_token(text) == (Token::Name, text.len())
}

/// The names in `text`, in order.
pub fn names_in(text: &str) -> impl Iterator<Item = &str> {
    let mut rest = text;
    let tokens = std::iter::from_fn(move || {
        rest = rest.trim_start();
        let (token, length) = first_token(rest);
        let spelling;
        (spelling, rest) = rest.split_at(length);
        (token != Token::End).then_some((token, spelling))
    });
    tokens.filter(|(token, _)| *token == Token::Name).map(|(_, name)| name)
}

/// Whether `text`, which is no number, is meant as a formula rather than mistyped.
pub fn is_formula(text: &str) -> bool {
    names_in(text).any(|name| !name.eq_ignore_ascii_case("e"))
        || text.chars().map(ascii_operator).any(|c| "*^(".contains(c) || SUPERSCRIPTS.contains(c))
        || [" + ", " - "].iter().any(|operator| text.contains(operator))
        || text.matches('/').count() > 1
}

/// The token that begins `text`, and its length.
fn first_token(text: &str) -> (Token, usize) {
    let run = |from: usize, belongs: &dyn Fn(char) -> bool| {
        text.len() - text[from..].trim_start_matches(belongs).len()
    };
    let Some(first) = text.chars().next() else { return (Token::End, 0) };
    if first.is_ascii_digit() || first == '.' {
        let end = run(0, &|c| c.is_ascii_digit() || c == '.');
        let exponent = text[end..]
            .strip_prefix(['e', 'E'])
            .map(|rest| rest.strip_prefix(|c| "+-".contains(ascii_operator(c))).unwrap_or(rest));
        match exponent.filter(|digits| digits.starts_with(|c: char| c.is_ascii_digit())) {
            Some(digits) => {
                (Token::Number, run(text.len() - digits.len(), &|c| c.is_ascii_digit()))
            }
            None => (Token::Number, end),
        }
    } else if SUPERSCRIPTS.contains(first) {
        (Token::Superscript, run(0, &|c| SUPERSCRIPTS.contains(c)))
    } else if first.is_alphabetic() || first == '_' {
        (Token::Name, run(0, &|c| (c.is_alphanumeric() || c == '_') && !SUPERSCRIPTS.contains(c)))
    } else if text.starts_with("**") {
        (Token::Operator('^'), 2)
    } else {
        (Token::Operator(ascii_operator(first)), first.len_utf8())
    }
}

struct Parser<'a> {
    node: &'a Node,
    text: &'a str,
    names: &'a mut Names,
    budget: &'a mut Budget,
    token: Token,
    /// Where `token` is in `text`.
    place: Span,
    depth: usize,
}

impl<'a> Parser<'a> {
    fn advance(&mut self) {
        let rest = self.text[self.place.end..].trim_start();
        let (start, (token, length)) = (self.text.len() - rest.len(), first_token(rest));
        (self.token, self.place) = (token, start..start + length);
    }

    fn eat(&mut self, operator: char) -> bool {
        let found = self.token == Token::Operator(operator);
        if found {
            self.advance();
        }
        found
    }

    fn spelling(&self) -> &'a str {
        &self.text[self.place.clone()]
    }

    fn here(&self) -> Span {
        self.node.place_of(self.place.clone())
    }

    fn unexpected(&self, wanted: &str) -> Fault {
        let found =
            if self.token == Token::End { "the end".into() } else { quoted(self.spelling()) };
        let fault = Fault::new(format!("expected {wanted}, found {found}")).at(&self.here());
        match self.token {
            Token::Operator(',') => fault.help(DECIMAL_COMMA),
            Token::Operator(')') => fault.help("check that the parentheses match"),
            Token::Number => fault.help("write `*` before the number, or `^` for a power"),
            _ => fault,
        }
    }

    fn sum(&mut self) -> Parsed<Fraction> {
        let mut sum = self.product()?;
        while matches!(self.token, Token::Operator('+' | '-')) {
            // The sign is read as part of the term.
            let term = self.product()?;
            sum = self.budget.sum(sum, term)?;
        }
        Ok(sum)
    }

    fn product(&mut self) -> Parsed<Fraction> {
        let (mut product, mut after_division) = (self.signed(Self::power)?, false);
        loop {
            let place = self.here();
            let implied = matches!(self.token, Token::Name | Token::Operator('(' | '[' | '{'));
            if implied && after_division {
                return Err(Fault::new("it is unclear whether this factor is in the denominator")
                    .at(&place)
                    .help("put the whole denominator in parentheses, or write `*` to multiply"));
            }
            after_division = self.eat('/');
            if !(after_division || implied || self.eat('*')) {
                return Ok(product);
            }
            let factor = self.signed(Self::power)?;
            product = if after_division {
                self.budget.quotient(product, factor).map_err(|fault| fault.at(&place))?
            } else {
                self.budget.product(product, &factor)?
            };
        }
    }

    fn signed(&mut self, operand: fn(&mut Self) -> Parsed<Fraction>) -> Parsed<Fraction> {
        let mut negative = false;
        while let Token::Operator(sign @ ('+' | '-')) = self.token {
            negative ^= sign == '-';
            self.advance();
        }
        operand(self).map(|value| if negative { value.negated() } else { value })
    }

    fn power(&mut self) -> Parsed<Fraction> {
        let base = self.atom()?;
        let place = self.here();
        let exponent = if self.token == Token::Superscript {
            let plain = |c| SUPERSCRIPTS.chars().zip("0123456789-+".chars()).find(|p| p.0 == c);
            let digits: String = self.spelling().chars().filter_map(plain).map(|p| p.1).collect();
            self.advance();
            Fraction::constant(parse_number(&digits).map_err(|fault| fault.at(&place))?)
        } else if self.eat('^') {
            self.signed(Self::atom)?
        } else {
            return Ok(base);
        };
        if self.token == Token::Operator('^') {
            return Err(Fault::new("a power of a power is ambiguous")
                .at(&self.here())
                .help("add parentheses"));
        }
        small_integer(exponent.as_constant())
            .and_then(|exponent| self.budget.power(&base, exponent))
            .map_err(|fault| fault.at(&place))
    }

    fn atom(&mut self) -> Parsed<Fraction> {
        self.budget.spend(8)?;
        let value = match self.token {
            Token::Number => self.number().map(Fraction::constant),
            Token::Name => match self.function() {
                Some(function) => self.call(function),
                None => self.names.resolve(self.spelling()),
            },
            Token::Operator('(') => self.group(')'),
            Token::Operator('[') => self.group(']'),
            Token::Operator('{') => self.group('}'),
            _ => Err(self.unexpected("a number, a name or `(`")),
        };
        let value = value.map_err(|fault| fault.at(&self.here()))?;
        self.advance();
        Ok(value)
    }

    /// Refuses a number that what touches it may belong to, as in `4.7k` or a pasted `4.7×10-3`.
    fn number(&mut self) -> Parsed<Rational> {
        let (before, rest) = (&self.text[..self.place.start], &self.text[self.place.end..]);
        let before = before.trim_end();
        let (token, length) = first_token(rest);
        if token == Token::Name && !before.ends_with('^') {
            self.names.check_prefix(self.spelling(), &rest[..length])?;
        }
        let multiplies = before
            .strip_suffix(|c| ascii_operator(c) == '*')
            .is_some_and(|factor| factor.trim_end().ends_with(|c: char| c.is_ascii_digit()));
        if multiplies
            && (self.spelling(), token) == ("10", Token::Operator('-'))
            && rest[length..].starts_with(|c: char| ('1'..='9').contains(&c))
        {
            return Err(Fault::new("this could be a power of ten or a difference")
                .help("write `10^-3` for a power, or `10 - 3` for a difference"));
        }
        parse_number(self.spelling())
    }

    /// The function that the name calls. A parameter keeps its meaning, whatever it is called.
    fn function(&self) -> Option<Function> {
        let (name, rest) = (self.spelling(), self.text[self.place.end..].trim_start());
        let (function, rest) = match name {
            "e" => {
                (Function::Exp, rest.strip_prefix('^').or(rest.strip_prefix("**"))?.trim_start())
            }
            _ => (Function::named(name)?, rest),
        };
        (rest.starts_with(['(', '{']) && !self.names.is_parameter(name)).then_some(function)
    }

    /// Reads a function and its argument, and stops on the closing bracket.
    fn call(&mut self, function: Function) -> Parsed<Fraction> {
        let place = self.here();
        self.advance();
        self.eat('^');
        let argument = self.group(if self.token == Token::Operator('{') { '}' } else { ')' })?;
        function.apply(&argument, self.names, self.budget).map_err(|fault| fault.at(&place))
    }

    /// Reads up to the closing bracket, and stops on it.
    fn group(&mut self, closer: char) -> Parsed<Fraction> {
        self.depth += 1;
        check_nesting(self.depth)?;
        self.advance();
        let value = self.sum()?;
        self.depth -= 1;
        if self.token != Token::Operator(closer) {
            return Err(self.unexpected(&format!("an operator or `{closer}`")));
        }
        Ok(value)
    }
}

fn small_integer(exponent: Option<&Rational>) -> Parsed<isize> {
    let whole = exponent.filter(|x| x.is_int()).and_then(|x| isize::try_from(x.floor()).ok());
    whole.filter(|x| x.unsigned_abs() as u64 <= MAX_EXPONENT as u64).ok_or_else(|| {
        Fault::new(format!("a power must be a whole number within the limit of ±{MAX_EXPONENT}"))
    })
}
