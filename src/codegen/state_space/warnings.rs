//! What the user must be told about the ranges of a loop in state space.

use crate::kernel::model::state_space::{Converter, Interval, StateSpace};
use crate::kernel::numeric::decimal::{exact, rounded};
use crate::kernel::proof::state_space::StateProof;

const ABOUT_THE_OPERATING_POINT: &str = "the proof holds only while nothing saturates; state each \
    range about the operating point, with zero inside it and room for the converters' noise";

/// `proof` is that of a controller for `space`, if there is one.
pub fn warnings(space: &StateSpace, proof: Option<&StateProof>) -> Vec<String> {
    let mut all = ranges_without_zero(space);
    if let Some(proof) = proof {
        if all.is_empty() {
            all.extend(saturation(proof));
        }
        all.extend(loads(proof));
    }
    all
}

fn ranges_without_zero(space: &StateSpace) -> Vec<String> {
    let warning = |key: &str, signal: String, range: &Option<Interval>| {
        let Interval { min, max } = range.as_ref().filter(|range| !range.holds_zero())?;
        Some(format!(
            "the {key} range [{}, {}] of {signal} excludes zero, so the loop is saturated at rest, \
             and {ABOUT_THE_OPERATING_POINT}",
            rounded(min, 6),
            rounded(max, 6)
        ))
    };
    let command = |(i, (dac, limits)): (usize, (&Converter, _))| {
        let name = || format!("u[{i}]");
        warning("dac", name(), &dac.range).or_else(|| warning("actuator", name(), limits))
    };
    let commands = space.dac.iter().zip(&space.saturation).enumerate().filter_map(command);
    let adcs = space.adc.iter().enumerate();
    commands
        .chain(adcs.filter_map(|(i, adc)| warning("adc", space.measurement_name(i), &adc.range)))
        .collect()
}

fn saturation(proof: &StateProof) -> Option<String> {
    let (largest, clamp) = proof.largest_reference()?;
    let unshown = proof.subject().problem().stated_reference().filter(|stated| *stated > largest);
    // A loose bound says nothing about the file's ranges, so they get no blame.
    if proof.is_rough() {
        return Some(format!(
            "the bounds on the noise and on the largest reference hold, but are loose: tighter ones \
             took too much work or time{}; `dssynth simulate` shows what one plant does",
            unshown.map_or("", |_| ", so the stated reference may well not saturate the loop")
        ));
    }
    if largest.is_zero() {
        return Some(format!(
            "the loop may reach {clamp} at any reference, and {ABOUT_THE_OPERATING_POINT}"
        ));
    }
    unshown.map(|stated| {
        format!(
            "the stated reference reaches {}, but the loop is shown to stay within {clamp} only up \
             to {}; the proof holds only while nothing saturates",
            rounded(&stated, 6),
            exact(&largest)
        )
    })
}

/// Where `safety` bounds the states, it is those bounds that say which loads matter.
fn loads(proof: &StateProof) -> Option<String> {
    let space = proof.subject().space();
    let is_bounded = space.safety.iter().flat_map(|safety| &safety.states).any(Option::is_some);
    let loads = proof.largest_loads().filter(|_| !is_bounded && !proof.is_rough())?;
    (loads != space.actuator_sizes()).then(|| {
        "a load that the actuator could hold may take an error or a state past its format, since \
         roomier formats would round too coarsely; controller.h states the load that is provided for"
            .into()
    })
}
