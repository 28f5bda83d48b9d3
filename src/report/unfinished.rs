//! The result of a run that was stopped with no outcome, as when its problem was still being read.

use serde_json::{Value, json};

use super::document::sentence;
use super::json::{self, FORMAT};
use super::{Files, PAGE_FILE, RESULT_FILE, page};
use crate::{Engine, Error, Verdict};

/// With every field that any other result has.
pub fn result(reason: &str, engine: Engine, seconds: f64) -> Value {
    json!({
        "format": FORMAT, "verdict": Verdict::Unknown, "engine": engine, "controller": null,
        "exact": null, "counterexample": null, "reason": reason, "unproved_controller": null,
        "advice": ["allow more time with --timeout"], "name": null, "sample_time": null,
        "largest_pole": null, "margins": null, "worst_margins": null, "plants_measured": 0,
        "requirements": [], "optimize": null, "pid": null, "signals": null, "rounding": [],
        "rounding_effects": [], "min_word": null, "warnings": [], "notes": [], "iterations": [],
        "seconds": seconds, "version": env!("CARGO_PKG_VERSION"),
    })
}

pub fn files(reason: &str, result: &Value) -> Result<Files, Error> {
    let page = page::unfinished(&sentence(reason))?;
    Ok(Files::from([(RESULT_FILE.into(), json::text(result)), (PAGE_FILE.into(), page)]))
}
