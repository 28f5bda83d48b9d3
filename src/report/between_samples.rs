//! The output of a plant in s between the samples, where nothing is proved about it.
//!
//! Delaying the output by a fraction of a sample, outside the loop, and sampling it again shows it
//! at that instant of every period.

use super::survey::{Measured, Survey};
use super::{plant, quantity};
use crate::Outcome;
use crate::analysis::sampled::Sampler;
use crate::analysis::{self, ClosedLoop, Law, SampledPlant};
use crate::cegis::{Finding, Status};
use crate::kernel::deadline::Deadline;
use crate::kernel::model::{Channel, Domain, Member, PlantModel, Problem, Requirement};
use crate::kernel::numeric::{Rational, ratio, to_f64};

/// The instants of a period that are looked at: at most, and at least.
const MOST_INSTANTS: usize = 24;
const FEWEST_INSTANTS: usize = 4;

/// An excess below this share of a limit is not worth a warning.
const SLACK: f64 = 0.002;

/// Nor is an overshoot of fewer percent than this beyond its limit.
const OVERSHOOT_SLACK: f64 = 0.01;

/// One loop, with its output read at several instants before each sample.
pub struct Instants {
    /// By how much of a sample each is early, from nearly 1 down.
    early: Vec<(f64, ClosedLoop)>,
}

impl Instants {
    /// `None` for a plant in z, which has no output between samples.
    pub fn new(problem: &Problem, controller: &Law, member: &Member) -> Option<Self> {
        let model =
            Some(&problem.plants[member.model]).filter(|model| model.domain == Domain::S)?;
        let plant = SampledPlant::new(problem, member)?;
        let count =
            (analysis::affordable_members(problem) / 8).clamp(FEWEST_INSTANTS, MOST_INSTANTS);
        let mut shifts: Vec<_> = (1..count).map(|i| ratio(i, count)).collect();
        // The output turns, or jumps, just where the delayed command does.
        let delay = model.delay_at(&member.values);
        let (turn, nearly) = (Rational::from(delay.floor() + 1) - &delay, ratio(1, 1 << 16));
        shifts.extend([&turn - &nearly, turn + nearly].into_iter().filter(|x| x.floor().is_zero()));
        shifts.sort_by(|a, b| b.cmp(a));
        let early = |shift: Rational| {
            let delayed = |channel| {
                let path = model.channel(channel);
                let path = PlantModel { delay: &path.delay + &shift, ..path };
                Some(Sampler::new(&path).sample(&member.values)?.measured)
            };
            let mut plant = plant.clone();
            plant.before_sensor = Some(delayed(Channel::CommandToOutput)?);
            if let Some(disturbance) = &mut plant.disturbance {
                disturbance.to_output = delayed(Channel::DisturbanceToOutput)?;
            }
            Some((to_f64(&shift), ClosedLoop::in_problem(problem, controller.clone(), plant)))
        };
        Some(Self { early: shifts.into_iter().map(early).collect::<Option<_>>()? })
    }

    pub fn len(&self) -> usize {
        self.early.len()
    }

    /// The output against time in samples. `respond` gives a loop's output at its samples, and
    /// `sampled` is that of the loop itself.
    pub fn curve(
        &self,
        sampled: &[f64],
        respond: impl Fn(&ClosedLoop) -> Vec<f64>,
    ) -> Vec<(f64, f64)> {
        let early: Vec<_> =
            self.early.iter().map(|(shift, closed)| (shift, respond(closed))).collect();
        let period = |(k, &at_sample): (usize, &f64)| {
            let before = early.iter().filter(move |_| k > 0);
            before.map(move |(shift, y)| (k as f64 - *shift, y[k])).chain([(k as f64, at_sample)])
        };
        sampled.iter().enumerate().flat_map(period).collect()
    }

    /// The figure of the continuous output, given that at the samples. `None` for one that has none.
    fn measure(&self, requirement: Requirement, sampled: f64, period: f64) -> Option<f64> {
        let each = || self.early.iter().map(|(shift, closed)| (shift, closed.measure(requirement)));
        match requirement {
            Requirement::OvershootPercent | Requirement::DisturbancePeak => {
                Some(each().map(|(_, value)| value).fold(sampled, f64::max))
            }
            Requirement::SettlingTime => {
                // A settling time at the samples is one period after the last that is outside.
                let last_outside = each().map(|(shift, time)| time - (1.0 + shift) * period);
                Some(last_outside.fold(sampled - period, f64::max))
            }
            Requirement::DisturbanceIae => {
                let (mut total, mut last) = (0.0, (1.0, sampled));
                for (&shift, value) in each().chain([(&0.0, sampled)]) {
                    total += (last.0 - shift) * (last.1 + value) / 2.0;
                    last = (shift, value);
                }
                Some(total)
            }
            _ => None,
        }
    }
}

/// A limit that holds at the samples, and that the output breaks between them.
pub struct Excess {
    pub requirement: Requirement,
    pub member: Member,
    pub value: f64,
}

/// The worst one for each limit in time, among the plants of `survey`.
pub fn excesses(outcome: &Outcome, survey: &Survey, deadline: Option<&Deadline>) -> Vec<Excess> {
    use Requirement::{DisturbanceIae, DisturbancePeak, OvershootPercent, SettlingTime};
    let problem = &outcome.problem;
    let holds = |finding: &&Finding| {
        [OvershootPercent, SettlingTime, DisturbancePeak, DisturbanceIae]
            .contains(&finding.requirement)
            && finding.status != Status::Missed
    };
    let (period, affordable) =
        (to_f64(problem.sample_time()), analysis::affordable_members(problem));
    let worst = |finding: &Finding| {
        let (requirement, limit) = (finding.requirement, to_f64(&finding.limit));
        let stable = survey.loops.iter().filter(|one| one.margins.is_some());
        let mut loops: Vec<_> = stable.map(|one| (one.closed.measure(requirement), one)).collect();
        loops.sort_by(|a, b| b.0.total_cmp(&a.0));
        loops.truncate((affordable / MOST_INSTANTS).max(1));
        let in_time = loops.into_iter().take_while(|_| !deadline.is_some_and(Deadline::passed));
        let excess = |(sampled, one): (f64, &Measured)| {
            let value = one.instants(problem)?.measure(requirement, sampled, period)?;
            let slack = match requirement {
                SettlingTime => 1e-9 * limit,
                OvershootPercent => (SLACK * limit).max(OVERSHOOT_SLACK),
                _ => SLACK * limit,
            };
            (value.is_finite() && value > limit + slack).then(|| Excess {
                requirement,
                member: one.member.clone(),
                value,
            })
        };
        in_time.filter_map(excess).max_by(|a, b| a.value.total_cmp(&b.value))
    };
    outcome.findings.iter().filter(holds).filter_map(worst).collect()
}

impl Excess {
    pub fn warning(&self, problem: &Problem) -> String {
        let place = if plant::is_single(problem) {
            String::new()
        } else {
            format!(" (plant: {})", plant::brief(problem, &self.member))
        };
        format!(
            "{} holds at the samples, but between them the continuous output breaks it: it is \
             about {}{place}; sample faster, or tighten the limit",
            self.requirement.key(),
            quantity::measured(self.requirement, self.value, None)
        )
    }
}
