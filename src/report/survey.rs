//! Floating-point measurements of the loop on a sample of the family. They prove nothing.

use crate::analysis::{self, ClosedLoop, Crossing, Margins};
use crate::model::{Member, Problem};
use crate::{Outcome, Verdict};

/// The most members that are measured, besides those that the run singled out.
const MAX_MEMBERS: usize = 17;

/// Measuring costs about the square of the loop's order, so high orders get fewer members.
const WORK_LIMIT: usize = 40_000;

/// Floating point cannot tell which side of the unit circle a pole this near to it is on.
const POLE_RESOLUTION: f64 = 1e-13;

/// The loop with one plant.
pub struct Measured {
    pub member: Member,
    pub closed: ClosedLoop,
    pub largest_pole: f64,
    /// `None` unless the loop is stable.
    pub margins: Option<Margins>,
}

pub struct Survey {
    /// Not empty. The first is the nominal plant of the first entry of `plants`.
    loops: Vec<Measured>,
}

impl Survey {
    /// `None` without a controller, or if the nominal plant cannot be sampled.
    pub fn new(outcome: &Outcome) -> Option<Self> {
        let controller = outcome.judged_controller()?;
        let values = controller.values();
        let unstable = outcome.counterexample().filter(|c| c.breaks.is_none()).map(|c| &c.member);
        let measure = |member: Member| {
            let closed = ClosedLoop::new(&outcome.problem, &values, &member)?;
            let largest_pole = closed.largest_pole();
            // What exact arithmetic has shown overrules what floating point sees.
            let stable = outcome.verdict() == Verdict::Proved
                || (unstable != Some(&member) && largest_pole < 1.0 - POLE_RESOLUTION);
            let margins = stable.then(|| closed.margins()).flatten();
            Some(Measured { member, closed, largest_pole, margins })
        };
        let mut members = members(outcome, controller.order()).into_iter();
        let nominal = measure(members.next()?)?;
        Some(Self { loops: [nominal].into_iter().chain(members.filter_map(measure)).collect() })
    }

    pub fn loops(&self) -> &[Measured] {
        &self.loops
    }

    pub fn nominal(&self) -> &Measured {
        &self.loops[0]
    }

    pub fn largest_pole(&self) -> f64 {
        self.loops.iter().map(|measured| measured.largest_pole).fold(0.0, f64::max)
    }

    /// The worst of each margin; `None` if any of the loops is unstable.
    pub fn worst_margins(&self) -> Option<Margins> {
        let all: Vec<Margins> = self.loops.iter().map(|one| one.margins).collect::<Option<_>>()?;
        let by_value = |a: &Crossing, b: &Crossing| a.value.total_cmp(&b.value);
        Some(Margins {
            gain_up: all.iter().filter_map(|m| m.gain_up).min_by(by_value),
            gain_down: all.iter().filter_map(|m| m.gain_down).max_by(by_value),
            phase: all.iter().filter_map(|m| m.phase).min_by(by_value),
            sensitivity_peak: all.iter().map(|m| m.sensitivity_peak).max_by(by_value)?,
        })
    }
}

/// The nominal plants, those that the run singled out, and a spread of others.
fn members(outcome: &Outcome, controller_order: usize) -> Vec<Member> {
    let problem = &outcome.problem;
    let worst = outcome.findings.iter().filter_map(|finding| finding.worst.clone());
    let mut members = problem.nominal_members();
    members.extend(outcome.counterexample().map(|found| found.member.clone()));
    members.extend(worst.map(|(member, _)| member));
    members.extend(analysis::spread(problem, affordable(problem, controller_order)));
    let mut seen = std::collections::HashSet::new();
    members.retain(|member| seen.insert(member.clone()));
    members
}

fn affordable(problem: &Problem, controller_order: usize) -> usize {
    let plant_order = problem.plants.iter().map(|plant| plant.sampled_order()).max().unwrap_or(0);
    (WORK_LIMIT / (plant_order + controller_order + 1).pow(2)).clamp(1, MAX_MEMBERS)
}
