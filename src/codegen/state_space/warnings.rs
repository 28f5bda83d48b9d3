//! What the user must be told about the ranges of a loop in state space.

use crate::codegen::saturation::{excludes_zero, loose_bounds, may_saturate};
use crate::kernel::model::state_space::{Converter, Interval, StateSpace};
use crate::kernel::proof::state_space::StateProof;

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
        let Interval { min, max } = range.as_ref()?;
        excludes_zero(key, [min, max], Some(&signal))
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
    let stated = proof.subject().problem().stated_reference();
    if proof.is_rough() {
        return Some(loose_bounds("tighter ones took too much work or time", &largest, stated));
    }
    may_saturate(&largest, clamp, stated)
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
