//! PRECISION in state space: leads the checker to a proof, or finds where there is none.

mod cover;
mod hunt;
mod impossibility;
mod witnesses;

use std::collections::BTreeMap;
use std::sync::Arc;

use rayon::prelude::*;

pub use hunt::Hunt;
pub use impossibility::{evident_impossibility, hidden_impossibility};
pub use witnesses::confirm;

use cover::MAX_TESTS;

use super::Obstacle;
use super::progress::{Progress, Reporter};
use super::suspects::in_family;
use crate::analysis::state_space::{StateLoop, estimated_gains, sample};
use crate::cegis::{Finding, Status};
use crate::codegen::state_space::{Formats, Unusable};
use crate::kernel::deadline::Deadline;
use crate::kernel::model::{Member, Requirement};
use crate::kernel::numeric::to_f64;
use crate::kernel::proof::state_space::{Claim, Established, Loop, MAX_KNOTS, Witness};
use crate::kernel::proof::{Proof, Subject};

/// How much may go to tight gains, in products of two doubles. That is a few seconds. A knot of a
/// small loop's simulation costs `LEAST_WORK` all the same.
const WORK_FOR_GAINS: f64 = 2e9;
const LEAST_WORK: usize = 2_000;

/// Tight gains are not tried where the poles took this many times the tests that they may have.
const HOPELESS: usize = 4;

/// A mode is simulated for about this many time constants, with this many knots to a radian.
const TIME_CONSTANTS: f64 = 4.0;
const KNOTS_PER_RADIAN: f64 = 150.0;

/// The state of one candidate's proof.
pub struct StatePrecision {
    subject: Arc<Loop>,
    established: Vec<Established>,
    /// What was neither proved nor refuted.
    unproved: &'static str,
    /// Why there is no code, for a controller whose linear loop is proved.
    unusable: Option<Unusable>,
    /// The worst member known for each requirement, and its value in floating point.
    worst: BTreeMap<Requirement, (Member, f64)>,
}

/// The linear loop of the subject, with no code yet. `None` unless it is in state space.
pub fn state_loop(subject: &Arc<Subject>) -> Option<Arc<Loop>> {
    Loop::new(subject, None).ok()
}

/// A claim that was not established.
struct Stall {
    claim: Claim,
    obstacle: Obstacle,
    progress: Progress,
}

/// How many tests the tight bound on the gains is worth, for a loop that is shown `stable`.
fn tests_for_gains(subject: &Loop, stable: &Established) -> usize {
    let space = subject.space();
    let size = space.states() + subject.controller().stored().order();
    let parameters = space.plants.iter().map(|plant| plant.parameters.len()).max().unwrap_or(0);
    let layers = (parameters + 1) * (parameters + 2) / 2;
    let work = size * size * (size + space.measurements() + space.inputs()) * layers;
    let law = subject.controller().values().map(to_f64);
    let nominal = subject.problem().nominal_members();
    let poles = nominal
        .iter()
        .filter_map(|member| sample(space, member))
        .flat_map(|plant| StateLoop::new(&plant, &law).poles());
    let knots = poles.map(|pole| {
        let rate = pole.ln();
        TIME_CONSTANTS / -rate.re * (KNOTS_PER_RADIAN * rate.norm()).min(1.0)
    });
    let knots = knots.fold(TIME_CONSTANTS * KNOTS_PER_RADIAN, f64::max);
    let tests =
        space.plants.len() + (WORK_FOR_GAINS / (knots * (work + LEAST_WORK) as f64)) as usize;
    // The gains take about as many tests as the poles did, or fewer by a small factor.
    if stable.steps().len() > HOPELESS * tests || knots > 2.0 * MAX_KNOTS as f64 {
        return 0;
    }
    // The simulation for `safety` costs about as much, and has no limit.
    if space.safety.is_some() { MAX_TESTS } else { tests }
}

impl StatePrecision {
    pub fn new(subject: &Arc<Subject>) -> Option<Self> {
        let (established, unusable, worst) = Default::default();
        Some(Self {
            subject: state_loop(subject)?,
            established,
            unproved: "stability",
            unusable,
            worst,
        })
    }

    pub fn attempt(
        &mut self,
        reporter: &Reporter,
        stalled: &mut Option<Progress>,
        deadline: &Deadline,
    ) -> Result<Proof, Obstacle> {
        let subject = &self.subject.clone();
        let (problem, claims) = (subject.problem(), subject.claims().ok_or(Obstacle::TooHard)?);
        let hunt = Hunt::new(problem, subject.space());
        let suspects = hunt.worst_members(subject.controller(), deadline);
        self.worst = suspects
            .iter()
            .filter_map(|s| Some((s.requirement?, (s.member.clone(), s.value))))
            .collect();
        self.worst.retain(|requirement, _| problem.requirements.contains_key(requirement));
        let failing = suspects.iter().filter(|suspect| suspect.excess > -1e-4);
        let nominal = problem.nominal_members();
        let leaves_error =
            |member| Witness::new(subject, &in_family(problem, member))?.steady_error();
        let found = (failing
            .into_iter()
            .find_map(|suspect| witnesses::failure(subject, &suspect.member)))
        .or_else(|| nominal.iter().filter(|_| !subject.integrates()).find_map(leaves_error));
        if let Some(found) = found {
            return Err(Obstacle::Counterexample(found));
        }
        if !subject.integrates() {
            self.unproved = "integral action";
            return Err(Obstacle::TooHard);
        }
        let prove = |subject: &Arc<Loop>, claim: Claim, max_tests: usize, deadline: &Deadline| {
            let mut progress = Progress {
                claim: claim.to_string(),
                settled: 0.0,
                pieces: 0,
                cuts: BTreeMap::new(),
            };
            cover::prove(subject, claim, max_tests, &mut progress, reporter, deadline)
                .map_err(|obstacle| Stall { claim, obstacle, progress })
        };
        let linear = claims.par_iter().filter(|&&claim| claim != Claim::Safety);
        let results: Vec<_> =
            linear.map(|&claim| prove(subject, claim, MAX_TESTS, deadline)).collect();
        self.established = results.iter().flatten().cloned().collect();
        let failures = results.into_iter().filter_map(Result::err);
        if let Some(stall) =
            failures.min_by_key(|s| !matches!(s.obstacle, Obstacle::Counterexample(_)))
        {
            return Err(self.give_up(stall, stalled));
        }

        let in_part = deadline.within(deadline.remaining() / 3);
        let shown =
            prove(subject, Claim::Gains, tests_for_gains(subject, &self.established[0]), &in_part)
                .or_else(|_| prove(subject, Claim::RoughGains, MAX_TESTS, deadline))
                .map_err(|stall| self.give_up(stall, stalled))?;
        let gains = shown.bounds().filter(|_| shown.claim() == Claim::Gains).cloned();
        // Rough gains can be a thousand times the truth, so they must not decide the formats.
        let gains = gains.unwrap_or_else(|| {
            let worst = suspects.iter().map(|suspect| suspect.member.clone());
            let members: Vec<_> = nominal.iter().cloned().chain(worst).collect();
            estimated_gains(subject.space(), &subject.controller().values().map(to_f64), &members)
        });
        let formats = Formats::new(subject, gains);
        // Finer formats may keep a bound that rounding takes the roomier ones past.
        let mut last_stall = None;
        for scales in formats.usable() {
            let coded = subject.with_scales(scales).map_err(|_| Obstacle::TooHard)?;
            let safety = claims
                .contains(&Claim::Safety)
                .then(|| prove(&coded, Claim::Safety, MAX_TESTS, deadline));
            match safety.transpose() {
                Ok(safety) => {
                    let mut all = self.established.clone();
                    all.splice(1..1, safety);
                    all.push(shown.clone());
                    return Proof::in_state_space(&coded, all).map_err(|_| Obstacle::TooHard);
                }
                Err(stall @ Stall { obstacle: Obstacle::TooHard, .. }) => last_stall = Some(stall),
                Err(stall) => return Err(self.give_up(stall, stalled)),
            }
        }
        if let Some(stall) = last_stall {
            return Err(self.give_up(stall, stalled));
        }
        (self.unproved, self.unusable) = ("the code's rounding", Some(formats.unusable()));
        Err(if deadline.passed() { Obstacle::OutOfTime } else { Obstacle::TooHard })
    }

    fn give_up(&mut self, stall: Stall, stalled: &mut Option<Progress>) -> Obstacle {
        let requirements = &self.subject.problem().requirements;
        self.unproved = match (stall.claim, stall.claim.requirement()) {
            (_, Some(stated)) if requirements.contains_key(&stated) => stated.key(),
            (Claim::Safety, _) => "safety",
            (Claim::Gains | Claim::RoughGains, _) => "a bound on the code's rounding",
            _ => "stability",
        };
        *stalled = Some(stall.progress);
        stall.obstacle
    }

    pub fn unusable(&self) -> Option<&Unusable> {
        self.unusable.as_ref()
    }

    pub fn unproved(&self) -> &'static str {
        self.unproved
    }

    /// How each requirement stands.
    pub fn findings(&self) -> Vec<Finding> {
        let claims = self.subject.claims().unwrap_or_default();
        let is_shown = |claim: &Claim| self.established.iter().any(|shown| shown.claim() == *claim);
        let finding = |(&requirement, limit)| {
            let worst = self.worst.get(&requirement).cloned();
            let status =
                if claims.iter().filter(|c| c.requirement() == Some(requirement)).all(is_shown) {
                    Status::Proved(Clone::clone(limit))
                } else if worst
                    .as_ref()
                    .is_some_and(|(_, value)| requirement.meets(value, &to_f64(limit)))
                {
                    Status::SampledOnly
                } else {
                    Status::Missed
                };
            worst.is_some().then(|| Finding {
                requirement,
                limit: Clone::clone(limit),
                status,
                worst,
            })
        };
        self.subject.problem().requirements.iter().filter_map(finding).collect()
    }
}
