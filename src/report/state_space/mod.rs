//! What a result in state space adds to the JSON, the summary and the output folder.

mod code;
pub mod export;
pub mod plant;
pub mod simulate;
mod survey;

use serde_json::{Value, json};

pub use survey::StateSurvey;

use super::Report;
use super::document::{Block, Section};
use super::quantity::{self, decibels};
use crate::analysis::state_space::InputMargins;
use crate::cegis::Bound;
use crate::kernel::model::state_space::{Feedback, Interval, StateController, StateSpace};
use crate::kernel::model::{Controller, Problem, Requirement};
use crate::kernel::numeric::matrix::Matrix;
use crate::kernel::numeric::{Rational, decimal, to_f64};
use crate::kernel::proof::state_space::{Escape, StateProof};

fn rows<T>(matrix: &Matrix<T>, spell: impl Fn(&T) -> String) -> Vec<Vec<String>> {
    matrix.each_row().map(|row| row.iter().map(&spell).collect()).collect()
}

/// A table with `name[i]` before each row.
fn table(name: &str, columns: Vec<String>, rows: Vec<Vec<String>>) -> Block {
    let named = |(i, row): (usize, Vec<String>)| [vec![format!("{name}[{i}]")], row].concat();
    Block::Table {
        header: [vec![String::new()], columns].concat(),
        rows: rows.into_iter().enumerate().map(named).collect(),
    }
}

fn names(name: &str, count: usize) -> Vec<String> {
    (0..count).map(|i| format!("{name}[{i}]")).collect()
}

fn bounds_of(Interval { min, max }: &Interval) -> [Bound; 2] {
    [Bound::AtLeast(to_f64(min)), Bound::AtMost(to_f64(max))]
}

fn span(ends: [f64; 2], proved: Option<&Interval>) -> String {
    let [low, high] = [0, 1].map(|i| quantity::within(ends[i], 4, proved.map(|x| bounds_of(x)[i])));
    if low == format!("-{high}") || low == format!("−{high}") {
        format!("±{high}")
    } else {
        format!("{low} to {high}")
    }
}

fn exact_span(Interval { min, max }: &Interval) -> String {
    let [low, high] = [min, max].map(quantity::coefficient);
    if *min == -max { format!("±{high}") } else { format!("{low} to {high}") }
}

/// The result's `exact`.
pub fn exact(controller: &StateController) -> Value {
    let [a, b, c, d] = controller.values().linear().map(|matrix| rows(&matrix, decimal::exact));
    json!({ "a": a, "b": b, "c": c, "d": d })
}

/// One line, for the history of a run.
pub fn brief(controller: &StateController) -> String {
    let law = controller.values();
    if law.k.entries().len() > 12 {
        return format!("{} gains and {} states of its own", law.k.entries().len(), law.order());
    }
    format!(
        "k = {}",
        quantity::list(rows(&law.k, |x| decimal::rounded(x, 5)).into_iter().map(quantity::list))
    )
}

/// The controller's equations and coefficients.
pub fn controller_blocks(
    problem: &Problem,
    space: &StateSpace,
    controller: &StateController,
) -> Vec<Block> {
    let law = controller.values();
    let short = |x: &Rational| decimal::rounded(x, 5);
    let measured = if space.feedback == Feedback::State { "states" } else { "outputs" };
    let signals =
        [names("e", law.measurements()), names("w", law.order()), names("u", law.inputs())]
            .concat();
    let mut blocks = vec![Block::text(if law.order() == 0 {
        format!("u = −k·e, where e is the {measured} less their references.")
    } else {
        format!(
            "u = −k·[e; w] and w⁺ = w + f·[e; w; u], where e is the {measured} less their references."
        )
    })];
    // A column for each row of the matrix keeps a long row within the width of a page.
    for (name, matrix) in [("k", &law.k), ("f", &law.f)].into_iter().filter(|(_, m)| m.rows() > 0) {
        let each = signals.iter().zip(rows(&matrix.transposed(), short));
        blocks.push(Block::Table {
            header: [vec!["on".into()], names(name, matrix.rows())].concat(),
            rows: each.map(|(signal, row)| [vec![signal.clone()], row].concat()).collect(),
        });
    }
    let facts = [
        ("stored in", problem.implementation.word()),
        ("sample time", quantity::sampling(problem.sample_time())),
    ];
    blocks.into_iter().chain([Block::facts(facts)]).collect()
}

pub fn escape_facts(Escape { initial, step, signal }: &Escape) -> Block {
    let broken = signal
        .as_ref()
        .map(|(signal, value)| ("there", format!("{signal} = {}", decimal::rounded(value, 6))));
    let facts = [
        ("initial state", quantity::list(initial.iter().map(decimal::exact))),
        ("a bound breaks at step", step.to_string()),
    ];
    Block::facts(facts.into_iter().chain(broken))
}

fn margins_json(margins: &InputMargins) -> Value {
    json!({
        "gain_margin": margins.gain_up,
        "gain_margin_db": margins.gain_up.map(decibels),
        "lower_gain_margin": margins.gain_down,
        "lower_gain_margin_db": margins.gain_down.map(decibels),
        "phase_margin_deg": margins.phase,
    })
}

impl Report<'_> {
    pub(super) fn state_proof(&self) -> Option<&StateProof> {
        self.outcome.proof()?.state_space()
    }

    /// `result` with the fields that differ in state space.
    pub(super) fn with_state_space(&self, mut result: Value) -> Value {
        if let Some(failure) =
            self.outcome.counterexample().and_then(|found| found.failure.as_ref())
        {
            let (found, escape) = (&mut result["counterexample"], failure.escape.as_ref());
            let signal = escape.and_then(|escape| escape.signal.as_ref());
            found["breaks"] = failure.key.into();
            found["initial_state"] =
                escape.map(|e| e.initial.iter().map(decimal::exact).collect::<Value>()).into();
            found["step"] = escape.map(|escape| escape.step).into();
            found["signal"] = signal.map(|(signal, _)| signal.to_string()).into();
            found["value"] = signal.map(|(_, value)| to_f64(value)).into();
        }
        if self.outcome.problem.state_space.is_none() || self.outcome.judged_controller().is_none()
        {
            return result;
        }
        let ends = |interval: Option<&Interval>| interval.map(|x| [&x.min, &x.max].map(to_f64));
        let bounds = self.bounds().into_iter().map(|row| {
            json!({ "name": row.name, "limit": ends(row.limit), "proved_bound": ends(row.proved.as_ref()), "worst_value": row.found })
        });
        result["safety"] = Some(bounds.collect::<Vec<_>>()).filter(|rows| !rows.is_empty()).into();
        result["signals"] = self.state_proof().map(code::signals).into();
        let Some(survey) = &self.state_survey else { return result };
        let all_inputs = |margins: &Option<Vec<InputMargins>>, pole: f64| {
            let each = margins.as_ref()?;
            let mut json = margins_json(&each.iter().copied().reduce(InputMargins::worse)?);
            json["largest_pole"] = pole.into();
            json["inputs"] = each.iter().map(margins_json).collect();
            Some(json)
        };
        result["largest_pole"] = survey.largest_pole().into();
        result["margins"] = all_inputs(&survey.margins, survey.loops[0].largest_pole).into();
        result["worst_margins"] = all_inputs(&survey.worst_margins, survey.largest_pole()).into();
        result["plants_measured"] = survey.loops.len().into();
        result
    }

    fn bounds(&self) -> Vec<BoundRow<'_>> {
        let safety =
            self.outcome.problem.state_space.as_ref().and_then(|space| space.safety.as_ref());
        let is_known = self.state_survey.is_some() || self.state_proof().is_some();
        let Some(safety) = safety.filter(|_| is_known) else { return Vec::new() };
        let mut proved = self.state_proof().map(StateProof::reach).unwrap_or_default().into_iter();
        let mut found = self.state_survey.iter().flat_map(StateSurvey::reach);
        let row = |(signal, limit)| {
            let proved = proved.next().map(|(_, x)| x);
            let corrected = |[low, high]: [f64; 2]| match proved.as_ref().map(bounds_of) {
                Some([least, most]) => Some([least.correct(low)?, most.correct(high)?]),
                None => Some([low, high]),
            };
            let found = found.next().and_then(corrected);
            BoundRow { name: format!("{signal}"), limit, proved, found }
        };
        safety.bounds().map(row).collect()
    }

    pub(super) fn state_space_code(&self) -> Option<Section> {
        self.state_proof().map(code::section)
    }

    pub(super) fn safety(&self) -> Option<Section> {
        let row = |BoundRow { name, limit, proved, found }: BoundRow| {
            let is_passed = limit.zip(found).is_some_and(|(limit, [low, high])| {
                low < to_f64(&limit.min) || high > to_f64(&limit.max)
            });
            let result = match &proved {
                Some(proved) => format!("proved {}", exact_span(proved)),
                None if is_passed => "MISSED".into(),
                None => "not proved".into(),
            };
            let found = match found {
                Some([low, high]) if proved.is_some() || low.abs().max(high) < 1e12 => {
                    span([low, high], proved.as_ref())
                }
                Some(_) => "grows without end".into(),
                None => "not measured".into(),
            };
            vec![name, limit.map_or("none".into(), exact_span), result, found]
        };
        let rows: Vec<_> = self.bounds().into_iter().map(row).collect();
        (!rows.is_empty()).then(|| {
            Section::new(
                "Safety",
                vec![Block::table(&["signal", "bound", "result", "worst found"], rows)],
            )
        })
    }

    pub(super) fn input_margins(&self) -> Option<Section> {
        let survey = self.state_survey.as_ref()?;
        let (count, proved) = (survey.loops.len(), self.outcome.proved_bounds());
        let shown = |figure, value| quantity::within(value, 3, proved.of(figure));
        let gain = |ratio: Option<f64>| {
            ratio.map_or("∞".into(), |ratio| {
                format!("{} dB", shown(Requirement::GainMarginDb, decibels(ratio).abs()))
            })
        };
        let row = |name: String, margins: &InputMargins| {
            let phase = margins.phase.map_or("∞".into(), |degrees| {
                format!("{}°", shown(Requirement::PhaseMarginDeg, degrees))
            });
            vec![name, gain(margins.gain_up), gain(margins.gain_down), phase]
        };
        let mut poles = vec![(
            "largest pole, nominal".to_owned(),
            quantity::largest_pole(survey.loops[0].largest_pole, &proved),
        )];
        let mut rows: Vec<_> = survey
            .margins
            .iter()
            .flatten()
            .enumerate()
            .map(|(i, m)| row(format!("u[{i}], nominal"), m))
            .collect();
        if count > 1 {
            poles.push((
                format!("largest pole of {count} plants"),
                quantity::largest_pole(survey.largest_pole(), &proved),
            ));
            rows.extend(
                survey
                    .worst_margins
                    .iter()
                    .flatten()
                    .enumerate()
                    .map(|(i, m)| row(format!("u[{i}], worst"), m)),
            );
        }
        let margins = (!rows.is_empty())
            .then(|| Block::table(&["margins at", "gain up", "gain down", "phase"], rows));
        Some(Section::new(
            "Poles and margins (measured, not proved)",
            [Block::facts(poles)].into_iter().chain(margins).collect(),
        ))
    }
}

struct BoundRow<'a> {
    name: String,
    limit: Option<&'a Interval>,
    proved: Option<Interval>,
    found: Option<[f64; 2]>,
}

/// The controller of an outcome, if it is in state space.
fn judged(controller: Option<&Controller>) -> Option<&StateController> {
    controller?.state_space()
}
