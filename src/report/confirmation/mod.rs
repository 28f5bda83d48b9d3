//! Whether the files of an output folder say what its certificate proves.
//!
//! What follows from the certificate is derived afresh and compared. The rest can only be held
//! against the checksums that the run left, and the audit says that this confirms nothing.

mod checksums;
mod problem;
mod result;

use std::path::Path;

use serde_json::Value;

use super::{PROBLEM_FILE, RESULT_FILE};
use crate::codegen::OverflowCheck;
use crate::codegen::deployment::Deployment;
use crate::codegen::folder::{Objection, confirm_code, confirm_state_code, read};
use crate::kernel::certificate::difference;
use crate::{Audit, Error, Verdict};
use checksums::Checksums;

/// Adds to the audit of a folder's certificate what is found of the files beside it.
pub fn confirm_folder(mut audit: Audit, folder: &Path) -> Result<Audit, Error> {
    if audit.verdict != Verdict::Proved {
        return Ok(audit);
    }
    let (verdict, reason) = match compare(&mut audit, folder) {
        Ok(()) => return Ok(audit),
        Err(Objection::Differs(reason)) => (Verdict::Refuted, reason),
        Err(Objection::Undecided(reason)) => (Verdict::Unknown, reason.into()),
        Err(Objection::Failed(error)) => return Err(error),
    };
    // The reason may quote a file, which must not get to steer the terminal.
    (audit.verdict, audit.reason) = (verdict, Some(reason.replace(char::is_control, " ")));
    Ok(audit)
}

fn compare(audit: &mut Audit, folder: &Path) -> Result<(), Objection> {
    let (proof, code) = match (&audit.guarantees, &audit.state_proof) {
        (Some(guarantees), _) => (guarantees.proof().clone(), confirm_code(guarantees, folder)?),
        (None, Some(proof)) => (proof.whole(), confirm_state_code(proof, folder)?),
        (None, None) => return Err(Objection::Undecided("it claims nothing of the folder's code")),
    };
    let checksums = Checksums::of(folder);
    let (mut claims, mut unconfirmed) = (Vec::new(), Vec::new());
    claims.push(format!("the code is the code that was proved: {}", code.names.join(", ")));
    if code.overflow_check == OverflowCheck::Cbmc {
        unconfirmed.push(
            "that CBMC checked the code: harnesses/ records it, but CBMC was not run again; the \
             range analysis shows the same without it"
                .into(),
        );
    }

    let mut found = |name: &'static str| {
        let actual = checksums.name_for(name);
        let text = read(&folder.join(actual))?;
        if actual != name {
            unconfirmed.push(format!("{name}: it was the run's input, and the run wrote {actual}"));
        }
        unconfirmed.extend(text.is_none().then(|| format!("{actual}: the folder has none")));
        Ok::<_, Error>(text.map(|text| (actual, text)))
    };
    let (problem, result) = (found(PROBLEM_FILE)?, found(RESULT_FILE)?);
    let mut stated = None;
    if let Some((name, text)) = &problem {
        stated = Some(problem::confirm(name, text, &proof).map_err(differs(name))?);
        claims.push(format!("{name} states the problem and the controller that were proved"));
    }
    if let Some((name, text)) = &result {
        let deployment =
            audit.guarantees.clone().map(|known| Deployment::certified(known, code.overflow_check));
        result::confirm(text, &proof, deployment, stated.as_ref()).map_err(differs(name))?;
        claims.push(format!(
            "{name} states the verdict, controller, limits, bounds and signals that were proved"
        ));
        unconfirmed.push(format!("in {name}, {}", result::UNCONFIRMED));
    }

    let edited = checksums.edited(&code.names)?;
    audit
        .warnings
        .extend(edited.iter().map(|name| format!("{name} has changed since it was written")));
    unconfirmed.push(checksums.caveat());
    audit.claims.extend(claims);
    audit.unconfirmed = unconfirmed;
    Ok(())
}

fn differs(name: &str) -> impl Fn(String) -> Objection {
    move |what| Objection::Differs(format!("{name} is not what was proved: {what}"))
}

/// Fails with a place where the two differ, and what each has there.
fn require_equal(found: &Value, certified: &Value) -> Result<(), String> {
    let Some(place) = difference(found, certified) else { return Ok(()) };
    let [found, certified] = [found, certified].map(|document| match document.pointer(&place) {
        Some(value) => format!("{:.80}", value.to_string()),
        None => "nothing".into(),
    });
    let place = place.replace("~1", "/").replace("~0", "~");
    Err(format!("at {place:.120} it has {found}, where the certificate gives {certified}"))
}
