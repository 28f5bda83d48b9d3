//! The result as JSON. `docs/commands.md` documents every field; none may be renamed.

use std::f64::consts::TAU;

use serde_json::{Value, json};

use super::between_samples::Excess;
use super::quantity::decibels;
use super::survey::{Performance, RESPONSE_FIGURES, Survey};
use super::{Report, plant};
use crate::analysis::Margins;
use crate::cegis::{Conclusion, Counterexample, Finding, Record, RoundedCoefficient, Status};
use crate::codegen::deployment::Deployment;
use crate::design::PidGains;
use crate::kernel::model::{
    Controller, Frequency, FrequencyUnit, Objective, Problem, Requirement, Transfer,
};
use crate::kernel::numeric::{decimal, to_f64};
use crate::{Audit, Error};

/// Goes up only if a field changes its meaning.
pub const FORMAT: u32 = 1;

/// `value` as a file or as standard output.
pub fn text(value: &Value) -> String {
    format!("{value:#}\n")
}

pub fn error(error: &Error) -> Value {
    let kind = match error {
        Error::Input(_) => "input",
        Error::Cbmc(_) => "cbmc",
        Error::Write { .. } => "write",
        Error::Internal(_) => "internal",
    };
    json!({
        "format": FORMAT,
        "verdict": null,
        "error": { "kind": kind, "message": error.to_string() },
    })
}

pub fn audit(audit: &Audit) -> Value {
    json!({
        "format": FORMAT,
        "verdict": audit.verdict,
        "controller": audit.controller,
        "checked": audit.checked,
        "claims": audit.claims,
        "unconfirmed": audit.unconfirmed,
        "warnings": audit.warnings,
        "reason": audit.reason,
    })
}

impl Report<'_> {
    pub fn json(&self) -> Value {
        let (outcome, survey) = (self.outcome, self.survey.as_ref());
        let problem = &outcome.problem;
        let (unproved, advice) = match &outcome.conclusion {
            Conclusion::Unknown { unproved, advice, .. } => (unproved.as_ref(), advice.as_slice()),
            _ => (None, [].as_slice()),
        };
        // A script that reads `controller` after `synth` must never pick up an unproved one.
        let controller =
            if outcome.given { outcome.judged_controller() } else { outcome.controller() };
        let worst = survey.map(Survey::worst);
        self.with_state_space(json!({
            "format": FORMAT,
            "verdict": outcome.verdict(),
            "engine": outcome.engine,
            "controller": controller,
            "exact": controller.map(exact),
            "counterexample": outcome.counterexample().map(|c| counterexample(problem, c)),
            "reason": outcome.reason(),
            "unproved_controller": unproved,
            "advice": advice,
            "name": problem.name(),
            "sample_time": decimal::exact(problem.sample_time()),
            "largest_pole": worst.as_ref().map(|worst| worst.largest_pole),
            "margins": survey.and_then(|survey| margins(&survey.nominal())),
            "worst_margins": worst.as_ref().and_then(margins),
            "plants_measured": survey.map_or(0, |survey| survey.loops.len()),
            "requirements": each(&outcome.findings, |f| finding(problem, f, &self.excesses)),
            "optimize": problem.optimize.map(Objective::key),
            "pid": outcome.judged_controller().and_then(|judged| PidGains::of(problem, judged)),
            "signals": outcome.deployment.as_ref().map(Deployment::summary),
            "rounding": each(&outcome.rounding, rounding),
            "rounding_effects": self.rounding.json(),
            "min_word": outcome.word_search.as_ref().map(|search| json!({
                "bits": problem.format().bits(),
                "shorter_is_impossible": search.shorter_is_impossible,
                "reason": search.reason,
            })),
            "warnings": self.warnings(),
            "notes": outcome.notes,
            "iterations": each(&outcome.history, |r| record(problem, r)),
            "seconds": outcome.seconds,
            "version": env!("CARGO_PKG_VERSION"),
        }))
    }
}

fn each<T>(items: &[T], convert: impl Fn(&T) -> Value) -> Value {
    items.iter().map(convert).collect()
}

/// What the code realizes, in descending powers of z.
pub(super) fn exact(controller: &Controller) -> Value {
    if let Some(law) = controller.state_space() {
        return super::state_space::exact(law);
    }
    let Transfer { num, den } = controller.values().map(decimal::exact);
    let mut json = json!({ "num": num, "den": den });
    if let Some(weighted) = controller.reference_values() {
        json["reference_num"] = weighted.map(decimal::exact).num.into();
    }
    json
}

fn counterexample(problem: &Problem, found: &Counterexample) -> Value {
    let mut json = plant::json(problem, &found.member);
    json["breaks"] = found.breaks.map_or("stability", Requirement::key).into();
    json
}

/// `None` for an unstable loop. An infinite margin is `null`.
fn margins(performance: &Performance) -> Option<Value> {
    let Margins { gain_up, gain_down, phase, sensitivity_peak } = performance.margins?;
    let mut json = json!({
        "largest_pole": performance.largest_pole,
        "gain_margin": gain_up.map(|at| at.value),
        "gain_margin_db": gain_up.map(|at| decibels(at.value)),
        "gain_margin_rad_s": gain_up.map(|at| at.frequency),
        "lower_gain_margin": gain_down.map(|at| at.value),
        "lower_gain_margin_db": gain_down.map(|at| decibels(at.value)),
        "lower_gain_margin_rad_s": gain_down.map(|at| at.frequency),
        "phase_margin_deg": phase.map(|at| at.value),
        "phase_margin_rad_s": phase.map(|at| at.frequency),
        "sensitivity_peak": sensitivity_peak.value,
        "sensitivity_peak_rad_s": sensitivity_peak.frequency,
    });
    json["crossover_min_rad_s"] = performance.crossovers.map(|range| range.0).into();
    json["crossover_max_rad_s"] = performance.crossovers.map(|range| range.1).into();
    let in_hertz = |(key, value): (&String, &Value)| {
        Some((
            format!("{}_hz", key.strip_suffix("_rad_s")?),
            value.as_f64().map(|w| w / TAU).into(),
        ))
    };
    let fields = json.as_object_mut()?;
    fields.extend(fields.iter().filter_map(in_hertz).collect::<Vec<_>>());
    for figure in RESPONSE_FIGURES {
        let measured = performance.responses.iter().find(|(measured, _)| *measured == figure);
        json[figure.key()] = measured.map(|(_, value)| *value).into();
    }
    Some(json)
}

fn finding(problem: &Problem, finding: &Finding, excesses: &[Excess]) -> Value {
    let (status, bound) = match &finding.status {
        Status::Proved(bound) => ("proved", Some(bound)),
        Status::SampledOnly => ("sampled_only", None),
        Status::Missed => ("missed", None),
    };
    let mut json = json!({
        "name": finding.requirement.key(),
        "label": finding.requirement.to_string(),
        "limit": to_f64(&finding.limit),
        "status": status,
        "proved_bound": bound.map(to_f64),
        "worst_value": finding.worst.as_ref().map(|(_, value)| value),
        "worst_plant": finding.worst.as_ref().map(|(member, _)| plant::json(problem, member)),
        "between_samples": excesses.iter().find(|e| e.requirement == finding.requirement).map(|e| e.value),
    });
    let hertz = |edge: Option<Frequency>| {
        edge.map(|edge| match edge.unit {
            FrequencyUnit::Hertz => to_f64(&edge.value()),
            FrequencyUnit::RadiansPerSecond => edge.radians_per_second() / TAU,
        })
    };
    if let Requirement::Gain(path, band) = finding.requirement {
        json["path"] = path.key().into();
        json["from_hz"] = hertz(band.from).into();
        json["to_hz"] = hertz(band.to).into();
    }
    if let Requirement::CrossoverMin(unit) | Requirement::CrossoverMax(unit) = finding.requirement {
        json["unit"] = unit.symbol().into();
    }
    json
}

fn rounding(coefficient: &RoundedCoefficient) -> Value {
    json!({
        "name": coefficient.name,
        "given": decimal::exact(&coefficient.given),
        "rounded": decimal::exact(&coefficient.rounded()),
        "stored": coefficient.stored,
    })
}

fn record(problem: &Problem, record: &Record) -> Value {
    json!({
        "iteration": record.iteration,
        "stage": record.stage,
        "engine": record.engine,
        "precision": record.precision,
        "seconds": record.seconds,
        "result": record.result,
        "candidate": record.candidate,
        "counterexample": record.counterexample.as_ref().map(|member| plant::json(problem, member)),
        "harnesses": record.harnesses,
    })
}
