//! The table of facts about the generated C.

use super::document::{Block, Section};
use super::quantity::significant;
use crate::codegen::deployment::{Noise, Summary};
use crate::kernel::model::Realization;
use crate::{Controller, Format};

pub fn section(code: Summary, controller: &Controller) -> Section {
    let Summary { input, output, accumulator_bits, overflow_checked_by, .. } = code;
    let signal = |format: Format, converter: &str, step: f64| {
        let kind = if code.float32 { "float32".into() } else { format.to_string() };
        if step == 0.0 {
            kind
        } else {
            format!("{kind}, {converter} step {}", significant(step, 6))
        }
    };
    let (input, output) =
        (signal(input, "ADC", code.adc_step), signal(output, "DAC", code.dac_step));
    let sums = if code.float32 { "float32".into() } else { format!("{accumulator_bits} bits") };
    let [low, high] = code.output_limits.map(|limit| significant(limit, 9));
    let noise = code.noise.map_or("no bound was found".into(), |noise| {
        format!("output {}", moves_in_words(&noise, code.bounds_are_loose))
    });
    let reference = reference_in_words(code.largest_reference);
    let overflow = format!("no overflow, shown by {overflow_checked_by}");
    let facts = [
        ("error in", input),
        ("command out", format!("{output}, limited to [{low}, {high}]")),
        ("accumulator", format!("{sums}; {overflow}")),
        ("quantization", noise),
        ("reference", reference),
    ];
    // Only a short direct form or sections are expected as biquads. Other refusals are left to the JSON.
    let is_expected = match controller.network() {
        Some(network) => network.realization == Realization::Sections,
        None => controller.order() <= 2,
    };
    let refusal = code.cmsis_refusal.filter(|_| is_expected);
    let refusal = refusal.map(|why| ("no CMSIS-DSP", why));
    Section::new("C code", vec![Block::facts(facts.into_iter().chain(refusal))])
}

pub fn moves_in_words(noise: &Noise, is_loose: bool) -> String {
    let [total, adc, dac, rounding] =
        [noise.total, noise.adc, noise.dac, noise.rounding].map(in_full);
    let loose = if is_loose { "; the bound is loose" } else { "" };
    format!("moves by at most {total} (ADC {adc}, DAC {dac}, rounding {rounding}){loose}")
}

pub fn reference_in_words(largest: Option<f64>) -> String {
    match largest {
        Some(largest) if largest > 0.0 => format!("nothing saturates up to ±{}", in_full(largest)),
        _ => "none is shown to be free of saturation".into(),
    }
}

/// A bound is already rounded to its safe side, so no digit of it may be dropped.
fn in_full(bound: f64) -> String {
    significant(bound, f64::DIGITS as usize)
}
