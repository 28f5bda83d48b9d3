//! What the user must be told about the ranges of a loop in state space.

use super::sizes::measurement_bounds;
use crate::codegen::saturation::{excludes_zero, loose_bounds, may_saturate};
use crate::kernel::model::state_space::{Converter, Interval, StateSpace};
use crate::kernel::numeric::to_f64;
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

/// A load that could take a measurement past its bound under `safety` needs no room.
fn loads(proof: &StateProof) -> Option<String> {
    let (subject, bounds) = (proof.subject(), proof.code_bounds().filter(|_| !proof.is_rough())?);
    let loads = proof.largest_loads()?;
    let is_unsafe = |(i, most): (usize, f64)| to_f64(&bounds.moved_by(&loads, i)) >= most;
    let is_enough = loads == subject.space().actuator_sizes()
        || measurement_bounds(subject).into_iter().enumerate().any(is_unsafe);
    (!is_enough).then(|| {
        "a load that the actuator could hold may take an error or a state past its format, since \
         roomier formats would round too coarsely; controller.h states the load that is provided for"
            .into()
    })
}
