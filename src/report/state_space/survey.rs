//! A loop in state space, measured in floating point on some plants of the family.

use rayon::prelude::*;

use crate::Outcome;
use crate::analysis::state_space::{Family, InputMargins, Limits, StateLoop, sample};
use crate::cegis::ProvedBounds;
use crate::kernel::model::{Member, Requirement};
use crate::kernel::numeric::to_f64;

/// An envelope is followed for this many time constants of the slowest pole, or this many steps.
const TIME_CONSTANTS: f64 = 5.0;
const MAX_STEPS: usize = 20_000;

/// Multiplications that all the envelopes may take. Beyond that, fewer plants are measured.
const WORK: usize = 300_000_000;

pub struct Measured {
    pub member: Member,
    pub closed: StateLoop,
    /// Not a number where measuring it has failed.
    pub largest_pole: f64,
}

/// For each step and signal, its least and its greatest value.
pub type Envelope = Vec<Vec<[f64; 2]>>;

pub struct StateSurvey {
    /// The nominal plant first.
    pub loops: Vec<Measured>,
    /// For each input; `None` if the loop is unstable, or measuring has failed.
    pub margins: Option<Vec<InputMargins>>,
    pub worst_margins: Option<Vec<InputMargins>>,
    /// From the initial box, for the nominal plant and for all. Empty without `safety`.
    pub envelopes: [Envelope; 2],
}

fn hull(a: [f64; 2], b: [f64; 2]) -> [f64; 2] {
    [a[0].min(b[0]), a[1].max(b[1])]
}

/// With none below its proved bound; `None` if one is far below.
fn corrected(mut margins: InputMargins, proved: &ProvedBounds) -> Option<InputMargins> {
    for gain in margins.gain_up.iter_mut().chain(&mut margins.gain_down) {
        *gain = proved.correct_gain(*gain)?;
    }
    if let Some(phase) = &mut margins.phase {
        *phase = proved.correct(Requirement::PhaseMarginDeg, *phase)?;
    }
    Some(margins)
}

impl StateSurvey {
    pub fn new(outcome: &Outcome) -> Option<Self> {
        let space = outcome.problem.state_space.as_ref()?;
        let law = super::judged(outcome.judged_controller())?.values().map(to_f64);
        let mut plants = Family::new(space).0;
        let worst = outcome.findings.iter().filter_map(|finding| Some(&finding.worst.as_ref()?.0));
        for member in worst.chain(outcome.counterexample().map(|found| &found.member)) {
            if plants.first().is_some_and(|(nominal, _)| nominal != member) {
                plants.retain(|(known, _)| known != member);
                plants.splice(1..1, sample(space, member).map(|plant| (member.clone(), plant)));
            }
        }
        let proved = outcome.proved_bounds();
        let measure = |(member, plant): (Member, _)| {
            let closed = StateLoop::new(&plant, &law);
            Measured { member, largest_pole: proved.correct_pole(closed.largest_pole()), closed }
        };
        let mut loops: Vec<_> = plants.into_par_iter().map(measure).collect();
        loops.retain(|one| !one.largest_pole.is_infinite());
        let slowest = loops.iter().max_by(|a, b| a.largest_pole.total_cmp(&b.largest_pole))?;
        let escape =
            outcome.counterexample().and_then(|found| found.failure.as_ref()?.escape.as_ref());
        let steps = slowest
            .closed
            .horizon(TIME_CONSTANTS)
            .max(escape.map_or(0, |e| 2 * e.step))
            .min(MAX_STEPS);
        loops.truncate(
            (WORK / ((steps + 2000) * slowest.closed.matrix.entries().len() * space.states()))
                .max(8),
        );

        let margins = |one: &Measured| -> Option<Vec<_>> {
            let each = (one.largest_pole < 1.0).then(|| one.closed.margins())?;
            each.into_iter().map(|margins| corrected(margins, &proved)).collect()
        };
        let each: Vec<_> = loops.par_iter().map(margins).collect();
        let worse = |a: Option<Vec<InputMargins>>, b: Option<Vec<_>>| {
            Some(a?.into_iter().zip(b?).map(|(a, b)| a.worse(b)).collect())
        };
        let mut envelopes = [Vec::new(), Vec::new()];
        if let Some(limits) = space.safety.as_ref().map(Limits::new) {
            let envelope = |one: &Measured| -> Envelope {
                let responses = one.closed.responses().take(steps);
                responses
                    .map(|gains| gains.each_row().map(|row| limits.reach(row)).collect())
                    .collect()
            };
            let merge = |mut all: Envelope, one: Envelope| {
                all.iter_mut()
                    .flatten()
                    .zip(one.iter().flatten())
                    .for_each(|(a, &b)| *a = hull(*a, b));
                all
            };
            envelopes = [envelope(&loops[0]), loops.par_iter().map(envelope).reduce_with(merge)?];
        }
        Some(Self {
            margins: each[0].clone(),
            worst_margins: each.into_iter().reduce(worse)?,
            loops,
            envelopes,
        })
    }

    pub fn largest_pole(&self) -> f64 {
        self.loops.iter().map(|one| one.largest_pole).max_by(f64::total_cmp).unwrap_or_default()
    }

    /// For each state and command, the least and the greatest value found.
    pub fn reach(&self) -> Vec<[f64; 2]> {
        let widen = |all: Vec<[f64; 2]>, step: Vec<_>| {
            all.into_iter().zip(step).map(|(a, b)| hull(a, b)).collect()
        };
        self.envelopes[1].iter().cloned().reduce(widen).unwrap_or_default()
    }
}
