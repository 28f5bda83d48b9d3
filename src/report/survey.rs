//! Floating-point measurements of the loop on a sample of the family. They prove nothing.

use std::cell::OnceCell;
use std::collections::HashSet;

use num_complex::Complex64;

use super::between_samples::Instants;
use crate::Outcome;
use crate::analysis::{self, ClosedLoop, Crossing, Law, Margins, ToLaw};
use crate::cegis::ProvedBounds;
use crate::kernel::deadline::Deadline;
use crate::kernel::model::{FrequencyUnit, Member, Objective, Problem, Requirement};

/// The most members that are measured, besides those that the run singled out.
const MAX_MEMBERS: usize = 17;

/// The loop with one plant.
pub struct Measured {
    pub member: Member,
    /// The plant's delay, rounded up to whole samples.
    pub lag: usize,
    /// One more than the order of the loop without that delay: the work of simulating a sample.
    pub states: usize,
    pub closed: ClosedLoop,
    pub poles: Vec<Complex64>,
    /// Infinite for a loop that is not well posed.
    pub largest_pole: f64,
    /// `None` unless the loop is stable.
    pub margins: Option<Margins>,
    controller: Law,
    instants: OnceCell<Option<Instants>>,
}

impl Measured {
    /// `None` if the plant cannot be sampled, or the poles are beyond a double's range.
    pub fn new(problem: &Problem, controller: &impl ToLaw, member: &Member) -> Option<Self> {
        let closed = ClosedLoop::new(problem, controller, member)?;
        let (poles, largest_pole, margins) =
            (closed.poles(), closed.largest_pole(), closed.margins());
        if !poles.iter().all(|pole| pole.is_finite()) {
            return None;
        }
        let lag = problem.plants[member.model].with_delay_at(&member.values).lag();
        let (controller, instants) = (controller.to_law()?, OnceCell::new());
        let states =
            problem.plants[member.model].descending().den.len() + controller.feedback.order();
        Some(Self {
            states,
            member: member.clone(),
            lag,
            closed,
            poles,
            largest_pole,
            margins,
            controller,
            instants,
        })
    }

    /// The same loop between its samples. `None` for a plant in z.
    pub fn instants(&self, problem: &Problem) -> Option<&Instants> {
        self.instants
            .get_or_init(|| Instants::new(problem, &self.controller, &self.member))
            .as_ref()
    }

    /// For a loop that exact arithmetic has shown unstable, whatever floating point sees.
    pub fn known_unstable(self) -> Self {
        Self { largest_pole: self.largest_pole.max(1.0), margins: None, ..self }
    }
}

/// The worst of each figure over some loops.
#[derive(Clone)]
pub struct Performance {
    /// Not a number where measuring it has failed.
    pub largest_pole: f64,
    /// `None` if any of the loops is unstable, or measuring has failed.
    pub margins: Option<Margins>,
    /// The lowest and the highest frequency at which the loop gain passes 1, in rad/s.
    pub crossovers: Option<(f64, f64)>,
    /// The figures in time that the problem is about; infinite where one is undefined.
    pub responses: Vec<(Requirement, f64)>,
}

/// The first three are always measured, and the others where the problem mentions them.
pub const RESPONSE_FIGURES: [Requirement; 6] = [
    Requirement::OvershootPercent,
    Requirement::SettlingTime,
    Requirement::SteadyStateErrorPercent,
    Requirement::RampError,
    Requirement::DisturbancePeak,
    Requirement::DisturbanceIae,
];

/// Whether the problem states a disturbance, limits it or optimizes for it.
pub fn concerns_disturbance(problem: &Problem) -> bool {
    let figures = [Requirement::DisturbancePeak, Requirement::DisturbanceIae];
    let mut named =
        problem.requirements.keys().copied().chain(problem.optimize.map(Objective::requirement));
    named.any(|figure| figures.contains(&figure))
        || problem.plants.iter().any(|plant| plant.disturbance.is_some())
}

fn response_figures(problem: &Problem) -> Vec<Requirement> {
    let is_wanted = |figure: &Requirement| match figure {
        Requirement::RampError => problem.requirements.contains_key(figure),
        Requirement::DisturbancePeak | Requirement::DisturbanceIae => concerns_disturbance(problem),
        _ => true,
    };
    RESPONSE_FIGURES.into_iter().filter(is_wanted).collect()
}

impl Performance {
    fn of(loops: &[Measured], figures: &[Requirement]) -> Self {
        let most = |value: &dyn Fn(&Measured) -> f64| loops.iter().map(value).fold(0.0, f64::max);
        let margins = worst_margins(loops);
        let step =
            |figure| margins.map_or(f64::INFINITY, |_| most(&|one| one.closed.measure(figure)));
        let crossovers = margins.iter().flat_map(|_| loops).flat_map(|one| one.closed.crossovers());
        Self {
            largest_pole: most(&|one| one.largest_pole),
            margins,
            crossovers: crossovers.map(|w| (w, w)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))),
            responses: figures.iter().map(|&figure| (figure, step(figure))).collect(),
        }
    }

    /// With no figure beyond its proved bound. One that is far beyond discredits the others.
    fn corrected(self, proved: &ProvedBounds) -> Self {
        let largest_pole = proved.correct_pole(self.largest_pole);
        let corrected = || {
            let mut margins = self.margins.filter(|_| !largest_pole.is_nan())?;
            let Margins { gain_up, gain_down, phase, sensitivity_peak } = &mut margins;
            for gain in gain_up.iter_mut().chain(gain_down) {
                gain.value = proved.correct_gain(gain.value)?;
            }
            let mut responses = self.responses.clone();
            let others = (phase.iter_mut().map(|at| (Requirement::PhaseMarginDeg, &mut at.value)))
                .chain([(Requirement::SensitivityPeak, &mut sensitivity_peak.value)])
                .chain(responses.iter_mut().map(|(figure, value)| (*figure, value)));
            for (figure, value) in others {
                *value = proved.correct(figure, *value)?;
            }
            let mut crossovers = self.crossovers;
            for unit in [FrequencyUnit::Hertz, FrequencyUnit::RadiansPerSecond] {
                let ends = crossovers.iter_mut().flat_map(|(low, high)| {
                    [
                        (Requirement::CrossoverMin(unit), low),
                        (Requirement::CrossoverMax(unit), high),
                    ]
                });
                for (figure, end) in ends.filter(|(figure, _)| proved.of(*figure).is_some()) {
                    let scale = unit.radians_per_second();
                    *end = proved.correct(figure, *end / scale)? * scale;
                }
            }
            Some(Self { largest_pole, margins: Some(margins), crossovers, responses })
        };
        corrected().unwrap_or(Self { largest_pole, margins: None, ..self })
    }
}

pub struct Survey {
    /// Not empty. The first is the nominal plant of the first entry of `plants`.
    pub loops: Vec<Measured>,
    /// That plant with the given controller as it was designed, if rounding changed it.
    pub before_rounding: Option<Measured>,
    figures: Vec<Requirement>,
    proved: ProvedBounds,
    nominal: OnceCell<Performance>,
    worst: OnceCell<Performance>,
}

impl Survey {
    /// `None` without a controller or a plant, if the nominal plant cannot be sampled, or if
    /// `deadline` passes.
    pub fn new(outcome: &Outcome, deadline: Option<&Deadline>) -> Option<Self> {
        let (problem, controller) = (&outcome.problem, outcome.judged_controller()?);
        let controller =
            (problem.has_plant() && problem.state_space.is_none()).then_some(controller)?;
        let unstable = outcome.counterexample().filter(|c| c.breaks.is_none()).map(|c| &c.member);
        let measure = |member: &Member| {
            let one = Measured::new(problem, controller, member)?;
            Some(if unstable == Some(member) { one.known_unstable() } else { one })
        };
        let affordable = analysis::affordable_members(problem);
        let in_time = || (!deadline.is_some_and(Deadline::passed)).then_some(());
        let members = members(outcome, affordable);
        in_time()?;
        let mut loops = vec![measure(&members[0])?];
        for member in &members[1..] {
            in_time()?;
            loops.extend(measure(member));
        }
        // Without its worst plant, a survey would reassure.
        if unstable.is_some_and(|member| loops.iter().all(|one| one.member != *member)) {
            return None;
        }
        let changed = outcome.rounding.iter().any(|c| c.given != c.rounded());
        let designed = problem.given.as_ref().filter(|_| changed);
        let before_rounding = designed.and_then(|given| Measured::new(problem, given, &members[0]));
        let (nominal, worst) = Default::default();
        let (figures, proved) = (response_figures(problem), outcome.proved_bounds());
        Some(Self { loops, before_rounding, figures, proved, nominal, worst })
    }

    /// Whether the loop with `member` was measured, and is unstable.
    pub fn is_unstable(&self, member: &Member) -> bool {
        self.loops.iter().any(|one| one.member == *member && one.margins.is_none())
    }

    pub fn nominal(&self) -> Performance {
        self.nominal.get_or_init(|| self.performance(&self.loops[..1])).clone()
    }

    pub fn nominal_pole(&self) -> f64 {
        self.proved.correct_pole(self.loops[0].largest_pole)
    }

    pub fn worst(&self) -> Performance {
        if self.loops.len() == 1 {
            return self.nominal();
        }
        self.worst.get_or_init(|| self.performance(&self.loops)).clone()
    }

    fn performance(&self, loops: &[Measured]) -> Performance {
        Performance::of(loops, &self.figures).corrected(&self.proved)
    }
}

fn worst_margins(loops: &[Measured]) -> Option<Margins> {
    let all: Vec<Margins> = loops.iter().map(|one| one.margins).collect::<Option<_>>()?;
    let by_value = |a: &Crossing, b: &Crossing| a.value.total_cmp(&b.value);
    Some(Margins {
        gain_up: all.iter().filter_map(|m| m.gain_up).min_by(by_value),
        gain_down: all.iter().filter_map(|m| m.gain_down).max_by(by_value),
        phase: all.iter().filter_map(|m| m.phase).min_by(by_value),
        sensitivity_peak: all.iter().map(|m| m.sensitivity_peak).max_by(by_value)?,
    })
}

/// The nominal plants, those that the run singled out, and a spread of others.
fn members(outcome: &Outcome, affordable: usize) -> Vec<Member> {
    let problem = &outcome.problem;
    let worst = outcome.findings.iter().filter_map(|finding| finding.worst.clone());
    let mut members = problem.nominal_members();
    members.truncate(affordable);
    members.extend(outcome.counterexample().map(|found| found.member.clone()));
    members.extend(worst.map(|(member, _)| member));
    members.extend(analysis::spread(problem, affordable.min(MAX_MEMBERS)));
    let mut seen = HashSet::new();
    members.retain(|member| seen.insert(member.clone()));
    members
}
