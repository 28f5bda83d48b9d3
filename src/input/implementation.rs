//! The `implementation` section: the word, the code's form, the converters and the limits.

use super::fault::{Fault, Parsed, quoted};
use super::limits::MAX_WORD_BITS;
use super::section::{Read, Section};
use super::signals::{level_by, range};
use super::tree::Node;
use super::values::{self, SECONDS, choice, whole};
use crate::kernel::model::{Implementation, Range, Realization, Scaling, SetpointWeights, Signals};
use crate::kernel::numeric::fixed::{Format, Rounding};
use crate::kernel::numeric::{Rational, power_of_two};

#[rustfmt::skip]
pub const KEYS: &[&str] = &[
    "int_bits", "frac_bits", "word_bits", "format", "rounding", "realization", "accumulator_bits",
    "setpoint_weights", "computation_delay", "adc", "dac", "actuator", "reference", "prefix",
];
pub const CONVERTER_KEYS: &[&str] = &["step", "bits", "range"];
pub const WEIGHT_KEYS: &[&str] = &["proportional", "derivative"];
pub const ROUNDINGS: &[(&str, Rounding)] = &[
    ("nearest", Rounding::Nearest),
    ("floor", Rounding::Floor),
    ("toward_zero", Rounding::TowardZero),
];
pub const REALIZATIONS: &[(&str, Realization)] = &[
    ("df1", Realization::Df1),
    ("df2", Realization::Df2),
    ("tdf2", Realization::Tdf2),
    ("sections", Realization::Sections),
    ("delta", Realization::Delta),
    ("parallel", Realization::Parallel),
];

/// A float32's digits and its sign.
const FLOAT32_WORD: u32 = f32::MANTISSA_DIGITS + 1;

const MIN_WORD_BITS: usize = 2;
const MIN_ACCUMULATOR_BITS: usize = 32;
const MAX_ACCUMULATOR_BITS: usize = 512;
const MAX_CONVERTER_BITS: usize = 32;
const MAX_PREFIX_LENGTH: usize = 40;

pub fn read(node: &Node, word_optional: bool) -> Read<Implementation> {
    let mut section = Section::open(node, KEYS)?;
    let (format, mut scaling) = word(&mut section, word_optional)?;
    let rounding = section.optional("rounding", |node| choice(node, ROUNDINGS))?;
    let realization = section.optional("realization", |node| choice(node, REALIZATIONS))?;
    let accumulator_bits = section.optional("accumulator_bits", |node| {
        whole(node, MIN_ACCUMULATOR_BITS, MAX_ACCUMULATOR_BITS)
    })?;
    let setpoint_weights = section.optional("setpoint_weights", weights)?;
    if setpoint_weights.is_some() && realization.is_some_and(|form| form != Realization::Parallel) {
        let fault = Fault::new("need the parallel form")
            .help("write `realization: parallel`, or leave `realization` out");
        return Err(section.blame("setpoint_weights", fault));
    }
    let has_blocks =
        setpoint_weights.is_some() || realization.is_some_and(|form| !form.is_direct());
    if has_blocks && scaling == Scaling::Shared {
        scaling = Scaling::Own;
    }
    let delay =
        section.optional("computation_delay", |node| values::not_negative(node, SECONDS))?;
    let (adc_step, adc_range) = section.optional("adc", converter)?.unwrap_or_default();
    let (dac_step, dac_range) = section.optional("dac", converter)?.unwrap_or_default();
    let actuator = section.optional("actuator", range)?;
    let reference = section.optional("reference", range)?;
    if let (Some(dac), Some(actuator)) = (&dac_range, &actuator)
        && (dac.max <= actuator.min || actuator.max <= dac.min)
    {
        return Err(section.blame("actuator", Fault::new("lies outside the range of `dac`")));
    }
    let prefix = section.optional("prefix", prefix)?;
    section.finish(Implementation {
        format,
        rounding: rounding.unwrap_or_default(),
        scaling,
        realization,
        accumulator_bits: accumulator_bits.map(|bits| bits as u32),
        setpoint_weights,
        computation_delay: delay.unwrap_or_default(),
        signals: Signals { adc_step, adc_range, dac_step, dac_range, actuator, reference },
        prefix: prefix.unwrap_or_else(|| "controller".into()),
    })
}

/// Reads `word_bits`, `format`, or `int_bits` and `frac_bits`.
fn word(section: &mut Section, optional: bool) -> Parsed<(Format, Scaling)> {
    let one = "state the word in one way: `word_bits`, `format`, or `int_bits` and `frac_bits`";
    section.exclude("word_bits", &["format", "int_bits", "frac_bits"], one)?;
    section.exclude("format", &["int_bits", "frac_bits"], one)?;
    let bits = section.optional("word_bits", |node| whole(node, MIN_WORD_BITS, MAX_WORD_BITS))?;
    if let Some(bits) = bits {
        return Ok((of_length(bits as u32), Scaling::Own));
    }
    match section.optional("format", named_format)? {
        Some(named) => Ok(named),
        None => Ok((format(section, optional)?, Scaling::Shared)),
    }
}

fn of_length(bits: u32) -> Format {
    Format::new(bits - bits / 2, bits / 2)
}

/// Reads `float32`, `Q15`, or `Q4.12`, whose first number counts the sign.
fn named_format(node: &Node) -> Read<(Format, Scaling)> {
    let name = node.text("a format's name")?.trim().to_ascii_lowercase();
    if matches!(name.as_str(), "float32" | "float" | "single" | "f32") {
        return Ok(((of_length(FLOAT32_WORD), Scaling::Float32), "float32".into()));
    }
    let q_format = || {
        let digits = name.strip_prefix('q')?;
        let (int_bits, frac_bits) = digits.split_once('.').unwrap_or(("1", digits));
        let (int_bits, frac_bits) = (int_bits.parse::<u8>().ok()?, frac_bits.parse::<u8>().ok()?);
        let format = Format::new(int_bits.into(), frac_bits.into());
        (int_bits >= 1 && format.bits() as usize <= MAX_WORD_BITS).then_some(format)
    };
    let format = q_format().ok_or_else(|| {
        node.fault(format!("{} is not a format", quoted(&name))).help(format!(
            "write `float32`, `Q15`, `Q31`, or `Q4.12` for 4 integer bits, sign included, and 12 \
             fraction bits; a word has at most {MAX_WORD_BITS} bits"
        ))
    })?;
    Ok(((format, Scaling::Shared), name.to_ascii_uppercase().into()))
}

fn weights(node: &Node) -> Read<SetpointWeights> {
    if !node.is_map() {
        let example = "write `{proportional: 0.5, derivative: 0}`";
        return Err(node.unexpected("`proportional` and `derivative`").help(example));
    }
    let mut section = Section::open(node, WEIGHT_KEYS)?;
    let mut weight = |key| {
        let stated = section.optional(key, |node| values::not_negative(node, &[]));
        stated.map(|weight| weight.unwrap_or(Rational::ONE))
    };
    let (proportional, derivative) = (weight("proportional")?, weight("derivative")?);
    section.finish(SetpointWeights { proportional, derivative })
}

fn format(section: &mut Section, optional: bool) -> Parsed<Format> {
    let mut bits = |key, least| {
        let read = |node| whole(node, least, MAX_WORD_BITS - 1 + least);
        if optional {
            section.optional(key, read)
        } else {
            section.required(key, "16", read).map(Some)
        }
    };
    let (int_bits, frac_bits) = (bits("int_bits", 1)?, bits("frac_bits", 0)?);
    let rest = |other: Option<usize>| (MAX_WORD_BITS - other.unwrap_or(0)).min(MAX_WORD_BITS / 2);
    let (int_bits, frac_bits) =
        (int_bits.unwrap_or(rest(frac_bits)), frac_bits.unwrap_or(rest(int_bits)));
    let word = int_bits + frac_bits;
    if word > MAX_WORD_BITS {
        let fault =
            Fault::new(format!("a word of {word} bits is above the limit of {MAX_WORD_BITS}"));
        return Err(section.blame("frac_bits", fault.help("the word is int_bits + frac_bits")));
    }
    Ok(Format::new(int_bits as u32, frac_bits as u32))
}

/// A converter's step and range.
pub fn converter(node: &Node) -> Read<(Option<Rational>, Option<Range>)> {
    let forms = "write `{step: 0.001}`, or `{bits: 12, range: [-10, 10]}`";
    if !node.is_map() {
        return Err(node.unexpected("`step`, or `bits` and `range`").help(forms));
    }
    let mut section = Section::open(node, CONVERTER_KEYS)?;
    section.exclude("step", &["bits"], forms)?;
    let step = section.optional("step", |node| level_by(node, values::positive))?;
    let bits = section.optional("bits", |node| whole(node, 1, MAX_CONVERTER_BITS))?;
    let range = section.optional("range", range)?;
    let step = match (bits, &range) {
        (Some(_), None) => return Err(section.missing("range").help(forms)),
        (Some(bits), Some(range)) => Some((&range.max - &range.min) / power_of_two(bits as isize)),
        (None, Some(range)) if step.as_ref().is_some_and(|s| *s > &range.max - &range.min) => {
            return Err(section.blame("step", Fault::new("is larger than the whole `range`")));
        }
        (None, _) => step,
    };
    section.finish((step, range))
}

fn prefix(node: &Node) -> Read<String> {
    let text = node.text("a C identifier")?.trim();
    let valid = text.starts_with(|c: char| c.is_ascii_alphabetic())
        && text.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
        && text.len() <= MAX_PREFIX_LENGTH;
    if !valid {
        return Err(node.fault(format!("{} cannot begin a name in C", quoted(text))).help(format!(
            "use up to {MAX_PREFIX_LENGTH} ASCII letters, digits and `_`, beginning with a letter"
        )));
    }
    Ok((text.into(), text.into()))
}
