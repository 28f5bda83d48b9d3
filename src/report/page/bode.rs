//! The Bode plot of the open loop, with the nominal margins marked.

use std::f64::consts::PI;

use super::axis::{Axis, Ticks};
use super::chart::{self, Label, Layout, Panel, Point, Role};
use super::{Figure, Loops};
use crate::Error;
use crate::analysis::{Crossing, Margins};
use crate::report::quantity::{decibels, frequency, significant};
use crate::report::survey::Measured;

const POINTS: usize = 360;
const MAX_DECADES: f64 = 10.0;
/// A zero on the unit circle takes the gain to −∞, and dead time takes the phase nearly as far.
const GAIN_RANGE_DB: f64 = 100.0;
const PHASE_RANGE_DEG: f64 = 270.0;

pub fn figure(loops: &Loops) -> Result<Figure, Error> {
    let frequencies = frequencies(loops);
    let margins = loops.nominal.margins;
    let x = Axis::new("frequency (rad/s)", frequencies[0].log10()..nyquist(loops).log10())
        .with_ticks(Ticks::Decades);
    let along = |values: Vec<f64>| frequencies.iter().map(|w| w.log10()).zip(values).collect();

    let gains = loops.curves(|one| {
        along(frequencies.iter().map(|&w| decibels(one.closed.open_loop_at(w).norm())).collect())
    });
    let highest = heights(&gains).fold(f64::MIN, f64::max).min(0.0);
    let shown = heights(&gains).map(|db| db.clamp(highest - GAIN_RANGE_DB, 3.0 * GAIN_RANGE_DB));
    let y = Axis::around("gain (dB)", shown.chain([-5.0, 5.0]));
    let mut gain = Panel::new(x.clone(), y, gains);
    gain.horizontal_guide(0.0);

    // Whole turns are chosen so that the phase at crossover is measured against −180°.
    let crossover = margins.and_then(|margins| margins.phase).map_or(0.0, |at| at.frequency);
    let anchor = frequencies.partition_point(|&w| w < crossover).min(frequencies.len() - 1);
    let nominal = phases(loops, loops.nominal, &frequencies, anchor, -170.0)[anchor];
    let phases = loops.curves(|one| along(phases(loops, one, &frequencies, anchor, nominal)));
    let shown = heights(&phases).map(|deg| deg.clamp(-180.0 - PHASE_RANGE_DEG, PHASE_RANGE_DEG));
    let y =
        Axis::around("phase (degrees)", shown.chain([-200.0, -160.0])).with_ticks(Ticks::Degrees);
    let mut phase = Panel::new(x, y, phases);
    [180.0, -180.0, -540.0].into_iter().for_each(|critical| phase.horizontal_guide(critical));

    if let Some(margins) = margins {
        mark_margins(&mut gain, &mut phase, margins, nominal);
    }
    let remark = match margins {
        Some(_) => "Bars mark the nominal gain margins (GM) and phase margin (PM), where finite.",
        None => "No margin is marked, because the nominal loop has none.",
    };
    Ok(Figure {
        id: "bode",
        title: "Open-loop frequency response",
        caption: format!(
            "Controller and plant in series, up to the Nyquist frequency, {}. {remark}",
            frequency(nyquist(loops))
        ),
        svg: chart::svg(&[gain, phase], Layout::Stacked)?,
    })
}

fn nyquist(loops: &Loops) -> f64 {
    PI / loops.period
}

fn heights(curves: &[(Role, Vec<Point>)]) -> impl Iterator<Item = f64> {
    curves.iter().flat_map(|(_, curve)| curve).map(|&(_, y)| y)
}

/// An even grid from well below the loop's slowest feature, with the crossings added.
fn frequencies(loops: &Loops) -> Vec<f64> {
    let top = nyquist(loops);
    let margins = loops.nominal.margins.iter().flat_map(|m| [m.gain_up, m.gain_down, m.phase]);
    let crossings: Vec<f64> = margins.flatten().map(|crossing| crossing.frequency).collect();
    let corners = loops.nominal.poles.iter().map(|pole| pole.ln().norm() / loops.period);
    let bottom = top * 10f64.powf(-MAX_DECADES);
    let slowest =
        corners.chain(crossings.clone()).filter(|&w| w > bottom).fold(top / 10.0, f64::min);
    let first = slowest / 20.0;
    // The last point stops short of the Nyquist frequency, where a zero has no phase.
    let grid = (0..=POINTS).map(|i| first * (0.9999 * top / first).powf(i as f64 / POINTS as f64));
    let mut all: Vec<f64> =
        grid.chain(crossings.into_iter().filter(|&w| first < w && w < 0.9999 * top)).collect();
    all.sort_by(f64::total_cmp);
    all
}

/// The phase in degrees, without jumps, and within half a turn of `near` at `anchor`.
fn phases(
    loops: &Loops,
    one: &Measured,
    frequencies: &[f64],
    anchor: usize,
    near: f64,
) -> Vec<f64> {
    // Dead time can turn the phase by more than half a turn between points, but predictably.
    let dead_time = one.lag as f64 * loops.period;
    let nearest_turn = |phase: f64, target: f64| 360.0 * ((target - phase) / 360.0).round();
    let mut last = (0.0, 0.0);
    let unwrap = |&w: &f64| {
        let phase = one.closed.open_loop_at(w).arg().to_degrees();
        let expected = last.1 - ((w - last.0) * dead_time).to_degrees();
        last = (w, if phase.is_nan() { expected } else { phase + nearest_turn(phase, expected) });
        last.1
    };
    let unwrapped: Vec<f64> = frequencies.iter().map(unwrap).collect();
    let turns = nearest_turn(unwrapped[anchor], near);
    unwrapped.iter().map(|phase| phase + turns).collect()
}

fn mark_margins(gain: &mut Panel, phase: &mut Panel, margins: Margins, phase_at_crossover: f64) {
    for at in [margins.gain_up, margins.gain_down].into_iter().flatten() {
        let db = decibels(at.value);
        mark(gain, at, (0.0, -db), format!("GM {} dB", significant(db, 3).replace('-', "−")));
    }
    if let Some(at) = margins.phase {
        mark(phase, at, (-180.0, phase_at_crossover), format!("PM {}°", significant(at.value, 3)));
    }
}

fn mark(panel: &mut Panel, at: Crossing, (from, to): (f64, f64), text: String) {
    let x = at.frequency.log10().clamp(panel.x.range.start, panel.x.range.end);
    panel.curves.push((Role::Margin, vec![(x, from), (x, to)]));
    // The curve is on the bar's side of the guide, so the other side is likely to be free.
    panel.labels.push(Label { text, at: (x, from), above: to < from });
}
