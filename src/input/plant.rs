//! One plant: its model, its tolerances, its delay, its sensor and its disturbance.

use super::controller::leading;
use super::fault::{Fault, Parsed};
use super::limits::{Budget, check_order};
use super::model::{self, Entries, Form, check_sizes};
use super::parameters::Names;
use super::section::{Read, Section};
use super::tree::Node;
use super::uncertainty::with_tolerances;
use super::{delay, frequency, lists};
use crate::kernel::model::{Domain, Parameter, PlantModel, Statement, Transfer};
use crate::kernel::numeric::Rational;
use crate::kernel::numeric::formula::Formula;
use crate::kernel::numeric::poly::Ring;

#[rustfmt::skip]
pub const KEYS: &[&str] = &[
    "domain", "num", "den", "tf", "zeros", "poles", "gain", "a", "b", "c", "d", "sensor",
    "disturbance", "parameters", "uncertainty", "sample_time", "sample_rate", "delay",
];

/// What reading a plant needs from the rest of the file.
pub struct Context<'a> {
    pub computation_delay: &'a Rational,
    pub budget: Budget,
    pub warnings: &'a mut Vec<String>,
}

pub fn read(node: &Node, context: &mut Context) -> Read<PlantModel> {
    let mut section = Section::open(node, KEYS)?;
    let form = Form::of(&section)?;
    let named = "`uncertainty` is for numbers in `num` and `den`; use `parameters` with tolerances";
    section.exclude("uncertainty", &["tf", "poles", "a", "parameters"], named)?;
    let domain = section.required("domain", "s", model::domain)?;
    let form = form.ok_or_else(|| model::missing("plant"))?;
    let sample_time = frequency::sample_time(&mut section)?.ok_or_else(|| {
        section.missing("sample_time").help("add `sample_time: 0.01` or `sample_rate: 100 Hz`")
    })?;

    let mut names = Names::new(Some(&sample_time));
    section.optional("parameters", |node| names.declare(node, &mut context.budget))?;
    context.warnings.extend(lone_comma(&section));
    let mut entries = Entries { names: &mut names, budget: &mut context.budget };
    let model::Model { transfer: mut stated, dead_time: in_model } =
        entries.model(&mut section, form, domain)?;
    context.warnings.extend(missing_a0("plant", form, domain, &stated));
    let mut beside = |key| {
        section.optional(key, |node| side_path(key, node, domain, &mut entries, context.warnings))
    };
    let (mut sensor, mut disturbance) = (beside("sensor")?, beside("disturbance")?);
    let mut models: Vec<_> =
        [&mut stated].into_iter().chain(&mut sensor).chain(&mut disturbance).collect();

    let dead_time =
        section.optional("delay", |node| delay::read(node, &sample_time, &mut entries))?;
    let mut dead_time = dead_time.unwrap_or_default();
    let delay_key = if section.has("delay") || in_model.is_zero() { "delay" } else { "tf" };
    if section.has("delay") && !in_model.is_zero() {
        context
            .warnings
            .push("the plant has dead time in `tf` and in `delay`; they are added".into());
    }
    dead_time.formula = entries.budget.sum(dead_time.formula, in_model)?;
    let elsewhere = Names::used_by(models.iter().flat_map(|model| model.coefficients()));
    let dead_time = dead_time.range(&mut entries, &elsewhere);
    let dead_time = dead_time.map_err(|fault| section.blame(delay_key, fault))?;

    context.warnings.extend(names.warnings());
    let (mut statement, mut parameters) = (Statement::Named, names.to_box(&mut models)?);
    if form == Form::Coefficients && !section.has("parameters") {
        statement = Statement::Coefficients;
        (stated, parameters) = with_tolerances(&mut section, &stated.map(|c| c.at(&[])))?;
    }
    let checks = Checks { domain, parameters: &parameters };
    let descending = model::descending(&stated, domain);
    checks.all("plant", &descending).map_err(|(side, f)| section.blame(form.key_for(side), f))?;
    for (key, path) in [("sensor", &sensor), ("disturbance", &disturbance)] {
        let checked = path.iter().try_for_each(|path| checks.all(key, path));
        checked.map_err(|(_, fault)| section.blame(key, fault))?;
    }

    let mut plant = PlantModel {
        domain,
        stated,
        statement,
        parameters,
        sample_time,
        delay: Rational::ZERO,
        delay_parameter: None,
        sensor: sensor.map(|sensor| sensor.trimmed()),
        disturbance: disturbance.map(|disturbance| disturbance.trimmed()),
        acts_at_once: false,
    };
    check_order(plant.descending().den.len() - 1).map_err(|f| section.blame("sensor", f))?;
    delay::add_to(&mut plant, dead_time, context.computation_delay)
        .map_err(|fault| section.blame(delay_key, fault))?;
    section.finish(plant)
}

/// The sensor or the disturbance, in descending powers: an expression, or any form of a model.
fn side_path(
    key: &str,
    node: &Node,
    domain: Domain,
    entries: &mut Entries,
    warnings: &mut Vec<String>,
) -> Read<Transfer<Formula>> {
    let (model, clean) = if node.is_map() {
        let mut section = Section::open(node, model::KEYS)?;
        let form = Form::of(&section)?.ok_or_else(|| model::missing(key))?;
        let model = entries.model(&mut section, form, domain)?;
        warnings.extend(missing_a0(key, form, domain, &model.transfer));
        section.finish(model)?
    } else {
        entries.transfer(node, domain)?
    };
    if !model.dead_time.is_zero() {
        return Err(Fault::new(format!("the {key} cannot have dead time")).help(match key {
            "sensor" => "add it to the plant's `delay`: the loop is the same, and the output is later by that much",
            _ => "leave it out: it only makes the same response begin later",
        }));
    }
    Ok((model::descending(&model.transfer, domain), clean))
}

/// Filters and identified models are often listed without a0, as controllers are.
fn missing_a0(
    what: &str,
    form: Form,
    domain: Domain,
    stated: &Transfer<Formula>,
) -> Option<String> {
    let is_exact = stated.coefficients().all(|c| c.degree() == 0);
    (form == Form::Coefficients && domain == Domain::ZInverse && is_exact)
        .then(|| leading::warning(what, &stated.map(|c| c.at(&[]))))?
}

/// `num: [2,5]` is a valid list, but beside `den: [1, 3]` its comma looks out of place.
fn lone_comma(section: &Section) -> Option<String> {
    (lists::is_tight_pair(section.node("num")?) && lists::is_spaced(section.node("den")?)).then(
        || "`num` is read as two coefficients; if it is one, write a point for a decimal comma, and no comma between thousands".into(),
    )
}

/// What every model of a plant must satisfy, throughout the box of its parameters.
struct Checks<'a> {
    domain: Domain,
    parameters: &'a [Parameter],
}

impl Checks<'_> {
    /// A fault comes with its side, `num` or `den`.
    fn all(&self, what: &str, model: &Transfer<Formula>) -> Result<(), (&'static str, Fault)> {
        let model = model.trimmed();
        self.denominator(&model.den).map_err(|fault| ("den", fault))?;
        numerator(what, &model).map_err(|fault| ("num", fault))
    }

    fn denominator(&self, den: &[Formula]) -> Parsed<()> {
        check_sizes(den)?;
        let leading = den.first().ok_or_else(|| Fault::new("the denominator is zero"))?;
        let nominal: Vec<_> = self.parameters.iter().map(|p| p.nominal.clone()).collect();
        // In z the checker can judge a leading term that vanishes: the loop is then ill-posed.
        let vanishes = match self.domain {
            Domain::S => self.reaches_zero(leading, nominal),
            Domain::Z | Domain::ZInverse => leading.at(&nominal).is_zero(),
        };
        if vanishes {
            return Err(Fault::new("the leading coefficient of the denominator can be zero")
                .help("narrow its tolerance; list models of different orders under `plants`"));
        }
        Ok(())
    }

    /// Whether walking to a corner of the box changes the sign. That decides it for an affine formula.
    fn reaches_zero(&self, formula: &Formula, mut point: Vec<Rational>) -> bool {
        let nominal = formula.at(&point);
        let mut least = &nominal * &nominal;
        let used = |i: &usize| formula.terms().any(|(monomial, _)| monomial.contains(i));
        for i in (0..point.len()).filter(used) {
            for end in [&self.parameters[i].min, &self.parameters[i].max] {
                let before = std::mem::replace(&mut point[i], end.clone());
                let value = formula.at(&point) * &nominal;
                if value < least { least = value } else { point[i] = before }
            }
        }
        least <= Rational::ZERO
    }
}

fn numerator(what: &str, Transfer { num, den }: &Transfer<Formula>) -> Parsed<()> {
    check_sizes(num)?;
    if num.iter().all(Formula::is_zero) {
        return Err(Fault::new(format!("the {what} is zero: its input never reaches its output")));
    }
    if num.len() > den.len() {
        let (zeros, poles) = (num.len() - 1, den.len() - 1);
        let degrees = format!("its numerator has degree {zeros} and its denominator {poles}");
        return Err(Fault::new(format!("the {what} is improper: {degrees}"))
            .help("check that the two are not swapped, and that `domain` fits their order"));
    }
    Ok(())
}
