//! The table of poles, margins and step response that every result with a controller has.

use super::document::{Block, Section};
use super::plant;
use super::quantity::{self, decibels, significant};
use super::survey::{Performance, STEP_FIGURES, Survey};
use crate::analysis::{Crossing, Margins};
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
        if outcome.verdict() == Verdict::Proved { "too fine to measure" } else { "none: unstable" };
    let row = |name: &str, cell: &dyn Fn(&Performance) -> Option<String>| -> Vec<String> {
        let cells = columns.iter().map(|column| cell(column).unwrap_or(absent.into()));
        [name.into()].into_iter().chain(cells).collect()
    };
    let margin = |name, cell: fn(Margins) -> String| row(name, &|column| column.margins.map(cell));

    let mut rows = vec![row("largest pole", &|column| Some(pole(column.largest_pole)))];
    rows.push(margin("gain margin", |m| gain(m.gain_up)));
    if columns.iter().any(|column| column.margins.is_some_and(|m| m.gain_down.is_some())) {
        rows.push(margin("lower gain margin", |m| gain(m.gain_down)));
    }
    rows.push(margin("phase margin", |m| at(m.phase, |deg| format!("{}°", significant(deg, 4)))));
    if columns[0].margins.is_some() {
        rows.push(margin("sensitivity peak", |m| {
            at(Some(m.sensitivity_peak), |x| significant(x, 4))
        }));
        for (i, name) in
            ["overshoot", "settling time", "steady-state error"].into_iter().enumerate()
        {
            rows.push(row(name, &|column| column.margins.map(|_| step(i, column.step[i]))));
        }
    }
    Section::new("Closed loop, measured in floating point", vec![Block::Table { header, rows }])
}

fn pole(modulus: f64) -> String {
    if modulus.is_finite() {
        quantity::radius(modulus)
    } else {
        "infinite: the loop is ill-posed".into()
    }
}

fn gain(crossing: Option<Crossing>) -> String {
    at(crossing, |ratio| {
        format!("{} dB (×{})", significant(decibels(ratio), 4), significant(ratio, 4))
    })
}

fn at(crossing: Option<Crossing>, value: impl Fn(f64) -> String) -> String {
    crossing.map_or("infinite".into(), |crossing| {
        format!("{} at {}", value(crossing.value), quantity::frequency(crossing.frequency))
    })
}

fn step(figure: usize, value: f64) -> String {
    if value.is_finite() {
        quantity::measured(STEP_FIGURES[figure], value)
    } else {
        "undefined".into()
    }
}
