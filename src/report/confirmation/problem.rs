//! `controller.yaml` against the certificate.

use serde_json::{Value, json};

use super::require_equal;
use crate::cegis::Rounded;
use crate::input::Reading;
use crate::kernel::certificate::problem_as_stored;
use crate::kernel::model::{Controller, Objective, Problem};
use crate::kernel::numeric::decimal;
use crate::kernel::proof::Proof;
use crate::report::json;

/// The problem in `text`, if it and its controller are those of `proof`; or else what differs.
pub fn confirm(name: &str, text: &str, proof: &Proof) -> Result<Problem, String> {
    let unusable = |error: crate::Error| error.to_string().lines().next().unwrap_or("").to_owned();
    let mut stated = Reading::default().text(name, text).map_err(unusable)?;
    let rounded = Rounded::new(&stated).map_err(unusable)?;
    let (certified, controller) = (proof.subject().problem(), proof.subject().controller());

    // `optimize` makes its figure one more requirement, or tightens the file's limit on it.
    if let Some(figure) = stated.optimize.map(Objective::requirement)
        && let Some(bound) = certified.requirements.get(&figure)
        && stated.requirements.get(&figure).is_none_or(|limit| figure.meets(bound, limit))
    {
        stated.requirements.insert(figure, bound.clone());
    }
    // Where each coefficient has its own scale, only the word's length counts.
    if !stated.implementation.is_direct() && stated.format().bits() == certified.format().bits() {
        stated.implementation.format = certified.format();
    }
    require_equal(&subject(&stated, &rounded.controller), &subject(certified, controller))?;
    match rounded.coefficients.iter().find(|c| c.given != c.rounded()) {
        Some(changed) => Err(format!(
            "controller.{} is {:.80}, where the certificate gives {}",
            changed.name,
            decimal::exact(&changed.given),
            decimal::exact(&changed.rounded())
        )),
        None => Ok(stated),
    }
}

fn subject(problem: &Problem, controller: &Controller) -> Value {
    let mut stated = json::exact(controller);
    match controller.state_space() {
        // The value of a coefficient does not say which scale it is stored in.
        Some(law) => {
            let values = law.values();
            values.named().for_each(|(name, value)| stated[name] = decimal::exact(value).into());
        }
        None => stated["stored"] = json!(controller),
    }
    json!({ "problem": problem_as_stored(problem), "controller": stated })
}
