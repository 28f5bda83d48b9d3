//! One entry of `plants`, multiplied out.

use std::collections::HashSet;

use serde::{Deserialize, Serialize};

use super::{Exact, require};
use crate::kernel::model::{Domain, MAX_DELAY_SAMPLES, Parameter, PlantModel, Statement, Transfer};
use crate::kernel::numeric::Rational;
use crate::kernel::numeric::formula::Formula;
use crate::kernel::numeric::poly::Ring;
use crate::kernel::proof::Flaw;

// Each is above what a problem file can state, and only keeps a check from running out of memory.
const MAX_PARAMETERS: usize = 512;
const MAX_COEFFICIENTS: usize = 256;

const DOMAINS: [(&str, Domain); 3] =
    [("s", Domain::S), ("z", Domain::Z), ("z^-1", Domain::ZInverse)];

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct StoredPlant {
    domain: String,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    parameters: Vec<StoredParameter>,
    num: Vec<String>,
    den: Vec<String>,
    delay_samples: Exact,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    delay_parameter: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    sensor: Option<StoredTransfer>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    disturbance: Option<StoredTransfer>,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct StoredParameter {
    name: String,
    nominal: Exact,
    min: Exact,
    max: Exact,
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct StoredTransfer {
    num: Vec<String>,
    den: Vec<String>,
}

impl StoredPlant {
    pub fn new(plant: &PlantModel) -> Self {
        // No `..`, so that the compiler asks about each new field. Only a migrated problem acts at
        // once, and it is never written.
        let PlantModel {
            domain,
            stated,
            statement: _,
            parameters,
            sample_time: _,
            delay,
            delay_parameter,
            sensor,
            disturbance,
            acts_at_once: _,
        } = plant;
        let write = |transfer: &Transfer<Formula>| {
            let Transfer { num, den } = transfer.map(|c| write_formula(c, parameters));
            StoredTransfer { num, den }
        };
        let StoredTransfer { num, den } = write(stated);
        Self {
            domain: DOMAINS
                .iter()
                .filter(|known| known.1 == *domain)
                .map(|known| known.0)
                .collect(),
            parameters: parameters.iter().map(StoredParameter::new).collect(),
            num,
            den,
            delay_samples: Exact::of(delay),
            delay_parameter: delay_parameter.map(|i| parameters[i].name.clone()),
            sensor: sensor.as_ref().map(write),
            disturbance: disturbance.as_ref().map(write),
        }
    }

    pub fn read(&self, sample_time: &Rational) -> Result<PlantModel, Flaw> {
        let parameters = StoredParameter::read_all(&self.parameters)?;
        let sides = |num: &[String], den: &[String]| {
            let side = |side: &[String]| {
                require(
                    (1..=MAX_COEFFICIENTS).contains(&side.len()),
                    "a side is empty or too long",
                )?;
                side.iter().map(|text| read_formula(text, &parameters)).collect::<Result<_, _>>()
            };
            Ok::<_, Flaw>(Transfer { num: side(num)?, den: side(den)? })
        };
        let optional = |stored: &Option<StoredTransfer>| {
            stored.as_ref().map(|stored| sides(&stored.num, &stored.den)).transpose()
        };
        let domain = DOMAINS.iter().find(|known| known.0 == self.domain);
        let delay_parameter = self.delay_parameter.as_ref().map(|name| {
            index(name, &parameters).ok_or(Flaw::new("the delay's parameter is not declared"))
        });
        let is_coefficient =
            |p: &Parameter| p.name.starts_with("num[") || p.name.starts_with("den[");
        let are_coefficients = parameters.iter().all(is_coefficient);
        let plant = PlantModel {
            domain: domain.ok_or(Flaw::new("the domain is not s, z or z^-1"))?.1,
            stated: sides(&self.num, &self.den)?,
            statement: if are_coefficients { Statement::Coefficients } else { Statement::Named },
            sample_time: sample_time.clone(),
            delay: self.delay_samples.0.clone(),
            delay_parameter: delay_parameter.transpose()?,
            sensor: optional(&self.sensor)?,
            disturbance: optional(&self.disturbance)?,
            acts_at_once: false,
            parameters,
        };
        check_transfers(&plant)?;
        check_delay(&plant)?;
        Ok(plant)
    }
}

fn check_transfers(plant: &PlantModel) -> Result<(), Flaw> {
    let bare = PlantModel { sensor: None, ..plant.clone() }.descending();
    let nominal = plant.nominal_values();
    let others = plant.sensor.iter().chain(&plant.disturbance).map(Transfer::trimmed);
    for Transfer { num, den } in others.chain([bare]) {
        let leads = den.first().is_some_and(|leading| !leading.at(&nominal).is_zero());
        require(leads, "a denominator has no leading term")?;
        require(num.len() == den.len(), "a transfer function is improper")?;
    }
    require(!plant.descending().num.iter().all(Formula::is_zero), "the plant is zero")
}

fn check_delay(plant: &PlantModel) -> Result<(), Flaw> {
    let in_range = (Rational::ZERO..=MAX_DELAY_SAMPLES.into()).contains(&plant.delay);
    require(in_range, "the delay is negative or too long")?;
    let is_whole = plant.delay.is_int() && plant.delay_parameter.is_none();
    require(is_whole || plant.domain == Domain::S, "a delay in z is not a whole number")?;
    let Some(index) = plant.delay_parameter else { return Ok(()) };
    let Parameter { min, max, .. } = &plant.parameters[index];
    require(max - min <= &plant.delay * &plant.sample_time, "the delay can be negative")?;
    let transfers = [&plant.stated].into_iter().chain(&plant.sensor).chain(&plant.disturbance);
    let mut terms = transfers.flat_map(Transfer::coefficients).flat_map(Formula::terms);
    require(!terms.any(|term| term.0.contains(&index)), "a coefficient depends on the delay")
}

impl StoredParameter {
    pub fn new(Parameter { name, nominal, min, max, .. }: &Parameter) -> Self {
        let [nominal, min, max] = [nominal, min, max].map(Exact::of);
        Self { name: name.clone(), nominal, min, max }
    }

    pub fn read_all(stored: &[Self]) -> Result<Vec<Parameter>, Flaw> {
        require(stored.len() <= MAX_PARAMETERS, "there are too many parameters")?;
        let mut names = HashSet::new();
        require(stored.iter().all(|p| names.insert(&p.name)), "a parameter is declared twice")?;
        stored.iter().map(Self::read).collect()
    }

    fn read(&self) -> Result<Parameter, Flaw> {
        let Self { name, nominal: Exact(nominal), min: Exact(min), max: Exact(max) } = self;
        let is_name = name.starts_with(|c: char| c.is_alphabetic() || c == '_')
            && name.chars().all(|c| c.is_alphanumeric() || "_.[]() ".contains(c));
        require(is_name, "a parameter's name is not a name")?;
        let is_ordered = min < max && (min..=max).contains(&nominal);
        require(is_ordered, "a parameter's range is empty, or leaves out its nominal value")?;
        let [nominal, min, max] = [nominal, min, max].map(Rational::clone);
        Ok(Parameter::new(name.clone(), nominal, (min, max)))
    }
}

fn index(name: &str, parameters: &[Parameter]) -> Option<usize> {
    parameters.iter().position(|parameter| parameter.name == name)
}

/// A sum of products, such as `2 + -3*m*m + k`, in the order of the parameters.
pub fn write_formula(formula: &Formula, parameters: &[Parameter]) -> String {
    let term = |(monomial, factor): (&[usize], &Rational)| {
        let shown =
            (monomial.is_empty() || !factor.is_one()).then(|| Exact::of(factor).to_string());
        let names = monomial.iter().map(|&i| parameters[i].name.clone());
        shown.into_iter().chain(names).collect::<Vec<_>>().join("*")
    };
    let terms: Vec<String> = formula.terms().map(term).collect();
    if terms.is_empty() { "0".into() } else { terms.join(" + ") }
}

pub fn read_formula(text: &str, parameters: &[Parameter]) -> Result<Formula, Flaw> {
    let term = |term: &str| {
        let mut words = term.split('*').peekable();
        let number = words.next_if(|word| index(word, parameters).is_none());
        let factor = number.map_or(Some(Rational::ONE), |word| Some(Exact::parse(word)?.0))?;
        let monomial: Vec<_> = words.map(|word| index(word, parameters)).collect::<Option<_>>()?;
        monomial.is_sorted().then_some((monomial, factor))
    };
    let formula: Option<Formula> = text.split(" + ").map(term).collect();
    formula
        .filter(|formula| write_formula(formula, parameters) == text)
        .ok_or_else(|| Flaw(format!("\"{text:.40}\" is not a coefficient in its canonical form")))
}
