//! Writing a proof down, and checking one that was written. `docs/certificate.md` is the format.
//!
//! Each part has a stored form, a `new` that writes it and a `read` that checks the model's
//! invariants. Reading is strict by construction: what was read is written again, and must come
//! out as it went in. So an optional field needs `default` and `skip_serializing_if` together.

mod audit;
mod claims;
mod code;
mod controller;
mod plant;
mod problem;
mod requirements;
mod size;
mod state_space;
mod strict;
mod words;

use std::sync::Arc;
use std::time::Duration;

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

pub use audit::Audit;
pub use claims::{StoredClaim, stated_bound};
pub use code::StoredCode;
pub use controller::StoredController;
pub use strict::{Exact, difference, read_strictly, refuse_repeated_keys, require};

use super::deadline::Deadline;
use super::error::Error;
use super::model::Problem;
use super::proof::{Flaw, Proof, Subject};
use problem::StoredProblem;

/// The version of the format. Every earlier one must stay readable, by migration.
const FORMAT: u64 = 2;

/// The commands read no longer certificate than this.
pub const MAX_CERTIFICATE_BYTES: u64 = 64 << 20;

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Certificate {
    format: u64,
    problem: StoredProblem,
    controller: StoredController,
    claims: Vec<StoredClaim>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    code: Option<StoredCode>,
}

/// The text of `certificate.json`.
pub fn write(proof: &Proof, code: Option<StoredCode>) -> Option<String> {
    if let Some(proof) = proof.state_space() {
        return state_space::write(proof);
    }
    let (problem, controller) = (proof.subject().problem(), proof.subject().controller());
    let certificate = Certificate {
        format: FORMAT,
        problem: StoredProblem::new(problem),
        controller: StoredController::new(controller),
        claims: proof.claims().iter().map(|claim| StoredClaim::new(problem, claim)).collect(),
        code,
    };
    Some(serde_json::to_string_pretty(&certificate).ok()? + "\n")
}

/// All of `problem` that a claim depends on, as a certificate has it.
pub fn problem_as_stored(problem: &Problem) -> Value {
    state_space::problem_as_stored(problem).unwrap_or_else(|| json!(StoredProblem::new(problem)))
}

/// Checks a certificate of an earlier format, and enters what it finds in the audit.
pub type Migration = fn(&Value, &mut Audit, &Deadline) -> Result<(), Flaw>;

/// Re-establishes every claim in the text of a certificate.
///
/// Text that is no certificate, or one of a format that cannot be read, is `Error::Input`.
pub fn check(text: &str, format_1: Option<Migration>, deadline: &Deadline) -> Result<Audit, Error> {
    if let Err(excess) = size::refuse_oversized(text) {
        return Ok(Audit::of(|_| Err(strict::malformed(excess)), deadline));
    }
    let document: Value = serde_json::from_str(text)
        .map_err(|error| not_one(&format!("the certificate is not valid JSON: {error}")))?;
    let has_content = document.get("problem").or(document.get("claims")).is_some();
    let check = match document["format"].as_u64() {
        Some(FORMAT) if has_content => replay,
        Some(1) if has_content => format_1.ok_or(Error::Input(
            "the certificate has format 1, which takes the prover to migrate\nhelp: run `dssynth \
             check` on it"
                .into(),
        ))?,
        Some(later) if later > FORMAT => {
            return Err(Error::Input(format!(
                "the certificate has format {later}, and this dssynth reads up to {FORMAT}\nhelp: \
                 upgrade dssynth"
            )));
        }
        _ => {
            return Err(not_one(
                "this is not a certificate: it needs `format`, `problem` and `claims`",
            ));
        }
    };
    let work = |audit: &mut Audit| {
        refuse_repeated_keys(text).map_err(strict::malformed)?;
        check(&document, audit, deadline)
    };
    Ok(Audit::of(work, deadline))
}

/// Checks a certificate with the kernel alone: no search, and so no format but the current one.
///
/// Text that is no such certificate is `Error::Input`.
pub fn check_alone(certificate: &str, timeout: Duration) -> Result<Audit, Error> {
    check(certificate, None, &Deadline::new(timeout, Arc::default()))
}

fn not_one(what: &str) -> Error {
    Error::Input(format!(
        "{what}\nhelp: give the certificate.json that `--out` writes for a proved controller"
    ))
}

fn replay(document: &Value, audit: &mut Audit, deadline: &Deadline) -> Result<(), Flaw> {
    if state_space::is_one(document) {
        return state_space::replay(document, audit, deadline);
    }
    let certificate: Certificate = read_strictly(document)?;
    let problem = certificate.problem.read()?;
    let subject = Subject::new(&problem, &certificate.controller.read(&problem)?);
    audit.enter_subject(&subject);
    let claims = certificate.claims.iter().map(|claim| claim.replay(&subject, deadline));
    let proof = Proof::new(&subject, claims.collect::<Result<_, _>>()?)?;
    audit.enter_claims(&certificate.claims);
    if let Some(code) = &certificate.code {
        audit.enter_code(code.replay(&proof, deadline)?, code);
    }
    Ok(())
}
