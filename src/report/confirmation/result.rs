//! `result.json` against the certificate: the result is written afresh, and the two are compared.

use std::collections::HashMap;

use serde_json::{Value, json};

use super::require_equal;
use crate::cegis::{Answer, Conclusion, Finding, Run, Status};
use crate::codegen::LOOSE_BOUNDS;
use crate::codegen::deployment::Deployment;
use crate::design::PidGains;
use crate::kernel::certificate::stated_bound;
use crate::kernel::model::{Coefficient, Controller, Problem, Requirement, Structure};
use crate::kernel::numeric::{Rational, decimal};
use crate::kernel::proof::Proof;
use crate::report::Report;
use crate::{Options, Outcome};

/// The fields below, in words.
pub const UNCONFIRMED: &str = "what was only measured (poles, margins, worst plants), and how the \
    run went (engine, times, iterations, notes, the coefficients before rounding, a shorter word)";

/// The fields that do not follow from a certificate, at whatever depth they stand.
#[rustfmt::skip]
const FREE_FIELDS: [&str; 13] = [
    "engine", "largest_pole", "margins", "worst_margins", "plants_measured", "rounding_effects",
    "notes", "iterations", "seconds", "worst_value", "worst_plant", "between_samples",
    "bounds_are_loose",
];

/// `stated` is the folder's problem file, if it has one. The error says what differs.
pub fn confirm(
    text: &str,
    proof: &Proof,
    deployment: Option<Deployment>,
    stated: Option<&Problem>,
) -> Result<(), String> {
    let found: Value = serde_json::from_str(text).map_err(|e| format!("it is not JSON: {e}"))?;
    // Each key has a colon, so a key that parsing dropped shows in their number.
    if text.matches(':').count() != found.to_string().matches(':').count() {
        return Err("it gives a key twice".into());
    }
    let outcome = outcome(proof, deployment, &found);
    let (problem, controller) = (&outcome.problem, proof.subject().controller());
    let mut certified = Report::bare(&outcome).json();
    take_free_fields(&mut certified, &found);
    certified["optimize"] = match stated {
        Some(stated) => json!(stated.optimize.map(|objective| objective.key())),
        None => found["optimize"].clone(),
    };
    certified["pid"] = pid(problem, controller, &found["pid"]);
    certified["rounding"] = rounding(controller, &found["rounding"]);
    if found["min_word"].is_object() {
        certified["min_word"] = found["min_word"].clone();
        certified["min_word"]["bits"] = problem.format().bits().into();
    }
    certified["warnings"] = found["warnings"].clone();
    require_equal(&found, &certified)?;

    let is_given = |warning: &&String| entries(&found["warnings"]).any(|given| given == *warning);
    let says_so =
        |warning: &Value| warning.as_str().is_some_and(|text| text.starts_with(LOOSE_BOUNDS));
    if found["signals"]["bounds_are_loose"] == true && !entries(&found["warnings"]).any(says_so) {
        return Err("it calls its bounds loose, and lacks the warning that says so".into());
    }
    match outcome.warnings.iter().find(|warning| !is_given(warning)) {
        Some(missing) => Err(format!("it lacks the warning that {missing}")),
        None => Ok(()),
    }
}

fn entries(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().into_iter().flatten()
}

/// That of a run which found `proof`, with the warnings that any such run gives.
fn outcome(proof: &Proof, deployment: Option<Deployment>, found: &Value) -> Outcome {
    let problem = proof.subject().problem();
    let finding = |(&requirement, limit): (&Requirement, &Rational)| {
        let mut bounds = proof.claims().iter().filter_map(|claim| claim.bound(requirement));
        let bound = bounds.find(|&bound| requirement.meets(bound, limit));
        // In state space, what is proved is the limit itself.
        let bound = bound.map_or(limit.clone(), |bound| stated_bound(requirement, bound, limit));
        Finding { requirement, limit: limit.clone(), status: Status::Proved(bound), worst: None }
    };
    let findings = problem.requirements.iter().map(finding).collect();
    let answer = Answer { conclusion: Conclusion::Proved(proof.clone()), findings };
    let run = Run::new(&Options::default(), problem.format());
    let mut outcome = Outcome::new(problem.clone(), answer, run);
    // Loose bounds get a warning of their own instead.
    if found["signals"]["bounds_are_loose"] != true {
        outcome.warnings.extend(deployment.iter().flat_map(Deployment::warnings));
    }
    Outcome { deployment, ..outcome }
}

fn take_free_fields(certified: &mut Value, found: &Value) {
    match certified {
        Value::Object(fields) => {
            for (key, value) in fields {
                if FREE_FIELDS.contains(&key.as_str()) {
                    *value = found[key].clone();
                } else {
                    take_free_fields(value, &found[key]);
                }
            }
        }
        Value::Array(items) => {
            items.iter_mut().zip(entries(found)).for_each(|(a, b)| take_free_fields(a, b));
        }
        _ => {}
    }
}

/// The controller's gains, in a structure that has the terms of `found`.
fn pid(problem: &Problem, controller: &Controller, found: &Value) -> Value {
    let structure = match (found["ki"].is_null(), found["kd"].is_null()) {
        _ if found.is_null() || controller.state_space().is_some() => return Value::Null,
        (true, true) => Structure::P,
        (false, true) => Structure::Pi,
        (true, false) => Structure::Pd,
        (false, false) => Structure::Pid,
    };
    let mut asked = problem.clone();
    asked.shape.structure = Some(structure);
    json!(PidGains::of(&asked, controller))
}

/// `found`, with what each coefficient became taken from `controller`.
fn rounding(controller: &Controller, found: &Value) -> Value {
    let coefficients: HashMap<String, Coefficient> = if let Some(law) = controller.state_space() {
        law.stored().named().map(|(name, c)| (name, *c)).collect()
    } else if let Some(network) = controller.network() {
        network.named_coefficients().into_iter().collect()
    } else {
        let frac_bits = controller.format().frac_bits as i32;
        let sides = [("num", controller.num()), ("den", controller.den())].into_iter();
        let each = sides.flat_map(|(side, all)| (0..).zip(all).map(move |(i, c)| (side, i, *c)));
        each.map(|(side, i, stored)| (format!("{side}[{i}]"), Coefficient { stored, frac_bits }))
            .collect()
    };
    let entry = |found: &Value| {
        let known = coefficients.get(found["name"].as_str()?)?;
        let (name, given, rounded) =
            (&found["name"], &found["given"], decimal::exact(&known.value()));
        Some(json!({ "name": name, "given": given, "rounded": rounded, "stored": known.stored }))
    };
    entries(found).map(entry).collect()
}
