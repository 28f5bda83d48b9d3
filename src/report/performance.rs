//! The table of poles, margins and step response that every result with a controller has.

use super::document::{Block, Section};
use super::plant;
use super::quantity::{self, decibels, significant};
use super::survey::{Performance, Survey};
use crate::analysis::{Crossing, Margins};
use crate::cegis::Bound;
use crate::kernel::model::Requirement;
use crate::{Outcome, Verdict};

pub fn section(outcome: &Outcome, survey: &Survey) -> Section {
    let first = plant::entry_name(&outcome.problem, 0).unwrap_or("nominal plant".into());
    let mut header = vec![String::new(), first];
    let mut columns = vec![survey.nominal()];
    if survey.loops.len() > 1 {
        header.push(format!("worst of {} plants tried", survey.loops.len()));
        columns.push(survey.worst());
    }
    // A proved loop is stable even where its poles are too near the circle for floating point.
    let absent =
        if outcome.verdict() == Verdict::Proved { quantity::UNMEASURED } else { "none: unstable" };
    // One column of frequencies in both units is as much as a terminal has room for.
    let unit = |column: &Performance| -> fn(f64) -> String {
        if std::ptr::eq(column, &columns[0]) {
            quantity::frequency
        } else {
            |w| quantity::hertz(w, 4)
        }
    };
    let row = |name: &str, cell: &dyn Fn(&Performance) -> Option<String>| -> Vec<String> {
        let cells = columns.iter().map(|column| cell(column).unwrap_or(absent.into()));
        [name.into()].into_iter().chain(cells).collect()
    };
    let margin =
        |name, crossing: fn(Margins) -> Option<Crossing>, value: &dyn Fn(f64) -> String| {
            let at = |column: &Performance, at: Crossing| {
                format!("{} at {}", value(at.value), unit(column)(at.frequency))
            };
            row(name, &|column| {
                Some(crossing(column.margins?).map_or("infinite".into(), |found| at(column, found)))
            })
        };

    let proved = outcome.proved_bounds();
    let shown = |figure, value| quantity::measured(figure, value, proved.of(figure));
    let gain = &|ratio: f64| {
        let size = shown(Requirement::GainMarginDb, decibels(ratio).abs());
        format!("{}{size} (×{})", if ratio < 1.0 { "-" } else { "" }, significant(ratio, 4))
    };
    let pole = |column: &Performance| Some(quantity::largest_pole(column.largest_pole, &proved));
    let mut rows = vec![row("largest pole", &pole)];
    rows.push(margin("gain margin", |m| m.gain_up, gain));
    if columns.iter().any(|column| column.margins.is_some_and(|m| m.gain_down.is_some())) {
        rows.push(margin("lower gain margin", |m| m.gain_down, gain));
    }
    rows.push(margin("phase margin", |m| m.phase, &|deg| shown(Requirement::PhaseMarginDeg, deg)));
    if columns[0].margins.is_some() {
        let peak = |value| shown(Requirement::SensitivityPeak, value);
        rows.push(margin("sensitivity peak", |m| Some(m.sensitivity_peak), &peak));
        rows.push(row("crossover", &|column| column.margins.map(|_| crossover(column.crossovers))));
        for (i, &(figure, _)) in columns[0].responses.iter().enumerate() {
            let cell = |column: &Performance| {
                column.margins.map(|_| response(column.responses[i], proved.of(figure)))
            };
            rows.push(row(response_name(figure), &cell));
        }
    }
    Section::new("Closed loop, measured in floating point", vec![Block::Table { header, rows }])
}

fn crossover(range: Option<(f64, f64)>) -> String {
    match range {
        None => "none".into(),
        Some((low, high)) if low == high => quantity::frequency(low),
        Some((low, high)) => format!("{} to {}", quantity::hertz(low, 4), quantity::hertz(high, 4)),
    }
}

fn response_name(figure: Requirement) -> &'static str {
    match figure {
        Requirement::OvershootPercent => "overshoot",
        Requirement::SettlingTime => "settling time",
        Requirement::SteadyStateErrorPercent => "steady-state error",
        Requirement::RampError => "ramp error",
        Requirement::DisturbancePeak => "disturbance peak",
        Requirement::DisturbanceIae => "disturbance IAE",
        other => other.key(),
    }
}

fn response((figure, value): (Requirement, f64), proved: Option<Bound>) -> String {
    match figure {
        _ if value.is_finite() => quantity::measured(figure, value, proved),
        Requirement::OvershootPercent | Requirement::SettlingTime => "undefined".into(),
        _ => "unbounded".into(),
    }
}
