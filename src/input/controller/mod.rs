//! The `controller` section: the shape that `synth` may return, and what `verify` judges.

mod discretize;
pub mod leading;
mod literals;
mod pid;
mod sections;
pub mod stored;

#[cfg(test)]
pub use discretize::METHODS;
pub use pid::KEYS as PID_KEYS;

use super::fault::{Fault, Parsed};
use super::frequency;
use super::limits::{MAX_ORDER, check_order};
use super::model::{self, Entries, Form};
use super::parameters::Names;
use super::plant::Context;
use super::section::{Read, Section};
use super::tree::Node;
use super::values::{choice, whole};
use crate::kernel::model::{
    Domain, GivenForm, Implementation, PlantModel, Shape, Structure, Transfer,
};
use crate::kernel::numeric::{Rational, decimal, poly, power_of_two};
use literals::Numbers;

#[rustfmt::skip]
pub const KEYS: &[&str] = &[
    "order", "num_size", "den_size", "structure", "num", "den", "pid", "sections", "tf", "zeros",
    "poles", "gain", "a", "b", "c", "d", "parameters", "domain", "method", "prewarp",
    "feedback_sign", "stored", "sample_time", "sample_rate",
];
pub const SHAPE_KEYS: &[&str] = KEYS.split_at(4).0;
const GIVEN_KEYS: &[&str] = KEYS.split_at(4).1;
#[rustfmt::skip]
pub const STRUCTURES: &[(&str, Structure)] =
    &[("p", Structure::P), ("pi", Structure::Pi), ("pd", Structure::Pd), ("pid", Structure::Pid)];
pub const FEEDBACK_SIGNS: &[(&str, FeedbackSign)] =
    &[("minus", FeedbackSign::Minus), ("plus", FeedbackSign::Plus)];

/// The sign that the difference equation gives the later entries of a denominator.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum FeedbackSign {
    Minus,
    Plus,
}

impl FeedbackSign {
    fn applied_to(self, mut den: Vec<Rational>) -> Vec<Rational> {
        if self == Self::Plus {
            den.iter_mut().skip_while(|c| c.is_zero()).skip(1).for_each(|c| *c = -&*c);
        }
        den
    }
}

/// What reading a controller needs from the rest of the file.
pub struct Setting<'a> {
    pub plants: &'a [PlantModel],
    pub implementation: &'a Implementation,
}

#[derive(Default)]
pub struct Stated {
    pub shape: Shape,
    pub given: Option<Transfer>,
    pub form: GivenForm,
}

pub fn read(node: &Node, setting: &Setting, context: &mut Context) -> Read<Stated> {
    let mut section = Section::open(node, KEYS)?;
    let mut stated = Stated { shape: shape(&mut section)?, ..Stated::default() };
    let sample_time = &setting.plants[0].sample_time;
    if frequency::sample_time(&mut section)?.is_some_and(|own| own != *sample_time) {
        let key = if section.has("sample_rate") { "sample_rate" } else { "sample_time" };
        let seconds = decimal::rounded(sample_time, 9);
        let fault = Fault::new(format!("differs from the plant's sample time of {seconds} s"));
        return Err(section.blame(key, fault.help("the loop has one; remove this one")));
    }
    if GIVEN_KEYS.iter().any(|key| section.has(key) && !key.starts_with("sample_")) {
        let mut names = Names::new(Some(sample_time));
        section.optional("parameters", |node| names.declare(node, &mut context.budget))?;
        if let Some(uncertain) = names.first_uncertain() {
            let fault = Fault::new(format!("`{}` has a tolerance", uncertain.name));
            let help = "a controller is exact; tolerances belong to the plant";
            return Err(section.blame("parameters", fault.help(help)));
        }
        let entries = Entries { names: &mut names, budget: &mut context.budget };
        let mut numbers = Numbers { entries, implementation: setting.implementation };
        let (mut given, form) = given(&mut section, sample_time, &mut numbers, context.warnings)?;
        if !section.has("num") || section.has("method") {
            context.warnings.extend(scale_to_fit(&mut given, setting.implementation));
        }
        context.warnings.extend(names.warnings());
        context.warnings.extend(order_of_powers(&section, setting.plants, &given));
        (stated.given, stated.form) = (Some(given), form);
    }
    section.finish(stated)
}

fn shape(section: &mut Section) -> Parsed<Shape> {
    section.exclude("order", &["num_size", "den_size"], "`order: 2` sets both sizes to 3")?;
    let both = section.optional("order", |node| whole(node, 0, MAX_ORDER))?.map(|order| order + 1);
    let mut size = |key| section.optional(key, |node| whole(node, 1, MAX_ORDER + 1));
    let (num_size, den_size) = (size("num_size")?.or(both), size("den_size")?.or(both));
    let structure = section.optional("structure", |node| choice(node, STRUCTURES))?;
    let needed = structure.map_or(0, Structure::order) + 1;
    if [num_size, den_size].into_iter().flatten().any(|size| size < needed) {
        let fault = Fault::new(format!("needs {needed} coefficients on each side"));
        return Err(section.blame("structure", fault.help("remove the order or the sizes")));
    }
    Ok(Shape { num_size, den_size, structure })
}

fn given(
    section: &mut Section,
    sample_time: &Rational,
    numbers: &mut Numbers,
    warnings: &mut Vec<String>,
) -> Parsed<(Transfer, GivenForm)> {
    let one_form = "give the controller in one form";
    if section.has("stored") {
        let others =
            [model::KEYS, &["pid", "sections", "domain", "method", "prewarp", "feedback_sign"]];
        section.exclude("stored", &others.concat(), one_form)?;
        let network = section.required("stored", "", |node| stored::read(node, numbers))?;
        return Ok((network.transfer(), GivenForm::Stored(network)));
    }
    section.exclude("pid", &[model::KEYS, &["sections"]].concat(), one_form)?;
    let models: Vec<_> = model::KEYS.iter().copied().filter(|key| *key != "gain").collect();
    section.exclude("sections", &models, one_form)?;
    let listed = "`feedback_sign` is for the numbers in `den` or in `sections`";
    section.exclude("feedback_sign", &["pid", "tf", "poles", "a"], listed)?;
    let domain = section.optional("domain", model::domain)?;
    let sign = section.optional("feedback_sign", |node| choice(node, FEEDBACK_SIGNS))?;

    if section.has("pid") {
        let pid = pid::read(section, domain, sample_time, numbers)?;
        return Ok((pid.transfer(sample_time), GivenForm::Pid(Box::new(pid))));
    }
    let domain = domain.unwrap_or(Domain::Z);
    let misplaced = match domain {
        Domain::S => ["sections", "feedback_sign"],
        Domain::Z | Domain::ZInverse => ["method", "prewarp"],
    };
    if let Some(key) = misplaced.into_iter().find(|key| section.has(key)) {
        return Err(section.blame(
            key,
            match domain {
                Domain::S => {
                    Fault::new("is for a controller in z").help("remove it, or `domain: s`")
                }
                _ => Fault::new("is for a controller in s").help("add `domain: s`, or remove it"),
            },
        ));
    }
    if section.has("sections") {
        let (product, parts) = sections::read(section, sign, numbers)?;
        return Ok((product, GivenForm::Sections(parts)));
    }
    let form = Form::of(section)?.ok_or_else(|| {
        Fault::new("the controller is missing")
            .help("add `pid`, `num` and `den`, `tf` or `sections`")
    })?;
    let mut stated = polynomials(section, form, domain, numbers)?;
    if form == Form::Coefficients {
        warnings
            .extend(leading::check(&stated, domain, sign).map_err(|f| section.blame("den", f))?);
    }
    stated.den = sign.unwrap_or(FeedbackSign::Minus).applied_to(stated.den);
    let mut sampled = model::descending(&stated, domain);
    let blamed = form.key_for("den");
    if domain == Domain::S {
        let method = discretize::Method::read(section, sample_time)?;
        sampled = method.apply(&sampled, sample_time).map_err(|f| section.blame(blamed, f))?;
    }
    let mut given = causal(&sampled.num, &sampled.den);
    if form != Form::Coefficients || domain != Domain::Z {
        given = given.map_err(|fault| fault.help("it must have at least as many poles as zeros"));
    }
    Ok((given.map_err(|fault| section.blame(blamed, fault))?, GivenForm::Polynomials))
}

/// The two sides, in the order of `domain`.
fn polynomials(
    section: &mut Section,
    form: Form,
    domain: Domain,
    numbers: &mut Numbers,
) -> Parsed<Transfer> {
    if form == Form::Coefficients {
        let num = section.required("num", "[1, -0.9]", |node| numbers.list(node))?;
        let den = section.required("den", "[1]", |node| numbers.list(node))?;
        return Ok(Transfer { num, den });
    }
    if form == Form::StateSpace && !section.has("c") {
        let help =
            "`a`, `b`, `c` and `d` are matrices; a filter's b and a go under `num` and `den`";
        return Err(section.missing("c").help(help));
    }
    let model = numbers.entries.model(section, form, domain)?;
    let blame = |fault| section.blame(form.key_for("den"), fault);
    if !model.dead_time.is_zero() {
        let fault = Fault::new("a controller cannot have dead time");
        return Err(blame(fault.help("give it as `computation_delay` under `implementation`")));
    }
    model::check_sizes(&model.transfer.num)
        .and(model::check_sizes(&model.transfer.den))
        .map_err(blame)?;
    Ok(model.transfer.map(|c| c.at(&[])))
}

/// Where the file does not list the coefficients, their common factor is ours to choose. Q15, for
/// one, cannot hold a leading 1.
fn scale_to_fit(given: &mut Transfer, implementation: &Implementation) -> Option<String> {
    let format = Some(implementation.format).filter(|_| implementation.is_direct())?;
    let fits = |c: &Rational| format.holds(&format.round(c, implementation.rounding));
    let scaled = |halvings: u32| given.map(|c| c * power_of_two(-(halvings as isize)));
    let halvings = (0..=format.frac_bits).find(|&n| scaled(n).coefficients().all(fits))?;
    *given = scaled(halvings);
    (halvings > 0).then(|| {
        format!(
            "to fit {format}, the controller's numerator and denominator are both divided by {}",
            1_u64 << halvings
        )
    })
}

/// Lists of unequal length mean another controller in powers of 1/z than in powers of z.
fn order_of_powers(section: &Section, plants: &[PlantModel], given: &Transfer) -> Option<String> {
    let lag = given.den.len() - given.num.len();
    let cause = if plants.iter().any(|plant| plant.domain == Domain::ZInverse) {
        "the plant is in powers of 1/z"
    } else if section.has("feedback_sign") {
        "`feedback_sign` suggests powers of 1/z"
    } else {
        return None;
    };
    (lag > 0 && section.has("num") && !section.has("domain")).then(|| {
        format!(
            "{cause}, but the controller is read in descending powers of z, which delays it by \
             {lag} sample{} and makes another loop; add `domain: z^-1` under `controller` if that \
             is how it is meant, or `domain: z` if not",
            if lag == 1 { "" } else { "s" }
        )
    })
}

/// The controller with a denominator that has no leading zero, and a numerator no longer than it.
pub fn causal(num: &[Rational], den: &[Rational]) -> Parsed<Transfer> {
    let den = poly::trim(den);
    if den.is_empty() {
        return Err(Fault::new("the denominator is zero"));
    }
    if poly::trim(num).len() > den.len() {
        return Err(Fault::new(
            "the controller is not causal: `num` has a higher degree than `den`",
        )
        .help("both are in descending powers of z, and `den` begins with a0; for powers of 1/z, add `domain: z^-1`"));
    }
    check_order(den.len() - 1)?;
    Ok(Transfer { num: num[num.len().saturating_sub(den.len())..].to_vec(), den: den.to_vec() })
}
