//! The result's `signals`, and the table of facts about the generated C.

use serde_json::{Value, json};

use crate::codegen::DIGITS;
use crate::codegen::deployment::Noise;
use crate::codegen::state_space::signal_name;
use crate::kernel::model::state_space::Interval;
use crate::kernel::numeric::{decimal, to_f64};
use crate::kernel::proof::state_space::StateProof;
use crate::report::code::{moves_in_words, reference_in_words};
use crate::report::document::{Block, Section};
use crate::report::quantity;

pub fn signals(proof: &StateProof) -> Value {
    let (arithmetic, subject) = (proof.arithmetic(), proof.subject());
    let format = |(signal, frac_bits): (usize, &i32)| {
        let Interval { min, max } = arithmetic.range(signal);
        json!({ "name": signal_name(arithmetic, signal), "frac_bits": frac_bits, "min": to_f64(&min), "max": to_f64(&max) })
    };
    let each: Vec<_> = proof.noise().iter().map(Noise::new).collect();
    let largest = proof.largest_reference().map(|(largest, _)| largest);
    let alone = |channel: usize| {
        let (largest, _) = proof.code_bounds()?.largest_reference(&[channel]);
        Some(to_f64(&decimal::round_down(&largest, DIGITS)))
    };
    let stated = subject.problem().stated_reference();
    json!({
        "signal_bits": arithmetic.scales().signal_bits,
        "accumulator_bits": arithmetic.sum_bits(),
        "formats": arithmetic.scales().frac_bits.iter().enumerate().map(format).collect::<Value>(),
        "noise": each.iter().max_by(|a, b| a.total.total_cmp(&b.total)),
        "noise_by_measurement": each,
        "followed": subject.space().followed(),
        "largest_reference": largest.as_ref().map(to_f64),
        "largest_reference_by_measurement": (0..each.len()).map(alone).collect::<Value>(),
        "reference_fits": stated.zip(largest).map(|(stated, largest)| stated <= largest),
        "largest_loads": proof.largest_loads().map(|loads| loads.iter().map(to_f64).collect::<Value>()),
        "bounds_are_loose": proof.is_rough(),
    })
}

pub fn section(proof: &StateProof) -> Section {
    let (arithmetic, space) = (proof.arithmetic(), proof.subject().space());
    let (points, p) = (&arithmetic.scales().frac_bits, arithmetic.measurements());
    let rows = arithmetic.commands().iter().chain(arithmetic.states());
    let widths = format!(
        "{}-bit signals, {}-bit sums that cannot overflow",
        arithmetic.scales().signal_bits,
        arithmetic.sum_bits()
    );
    let facts = [
        ("arithmetic", widths),
        ("products in a step", rows.map(|row| row.terms.len()).sum::<usize>().to_string()),
        ("fraction bits of the measurements", quantity::list(&points[..p])),
        ("fraction bits of the commands", quantity::list(&points[p + arithmetic.states().len()..])),
    ];
    let noise = proof.noise().iter().enumerate().map(|(i, noise)| {
        let moves = moves_in_words(&Noise::new(noise), proof.is_rough());
        (if i == 0 { "quantization" } else { "" }, format!("{} {moves}", space.measurement_name(i)))
    });
    let mut reference = reference_in_words(proof.largest_reference().map(|(x, _)| to_f64(&x)));
    let followed: Vec<_> = space.followed().iter().map(|&i| space.measurement_name(i)).collect();
    if followed.len() < p {
        reference += &format!(", on {}", followed.join(" and "));
    }
    let facts = facts.into_iter().chain(noise).chain([("reference", reference)]);
    Section::new("Generated code", vec![Block::facts(facts)])
}
