//! PRECISION: leads the trusted checker to a proof, or finds where there is none.

mod arcs;
mod cover;
mod cuts;
mod exact_gains;
mod gains;
mod goals;
mod horizon;
pub mod impossibility;
pub mod judgement;
pub mod plane;
pub mod progress;
pub mod state_space;
mod step;
mod subdivision;
mod suspects;
#[cfg(test)]
mod tests;
mod tuning;

use std::collections::BTreeMap;
use std::sync::Arc;

pub use gains::{bound_gains, bound_gains_tightly};
pub use suspects::confirm;

use crate::analysis;
use crate::cegis::{Counterexample, Finding, Status};
use crate::codegen::state_space::Unusable;
use crate::kernel::certificate::stated_bound;
use crate::kernel::deadline::Deadline;
use crate::kernel::model::PlantModel;
use crate::kernel::model::{Member, Requirement};
use crate::kernel::numeric::{Rational, from_f64, to_f64};
use crate::kernel::proof::frequency::Sweep;
use crate::kernel::proof::response::Feedback;
use crate::kernel::proof::response::step::MEASURES;
use crate::kernel::proof::{Claim, Established, Proof, Subject};
use cover::Cover;
use goals::Limits;
use progress::{Progress, Reporter};
use subdivision::{Failure, Subdivision};

/// How much a claim may cost: stretches in doubles, which take a few microseconds each, and
/// halvings in big integers.
#[derive(Clone, Copy)]
struct Effort {
    stretches: usize,
    bisections: usize,
    /// Whether a failure is searched for a counterexample.
    hunts: bool,
}

/// For a claim that the verdict depends on.
const FULL_EFFORT: Effort = Effort { stretches: 200_000_000, bisections: 50_000, hunts: true };

/// Once one requirement is refuted the verdict stands, and the others get no more than this.
const EFFORT_ONCE_REFUTED: Effort = Effort { stretches: 300_000, bisections: 50, hunts: true };

/// For a bound that is only better than asked.
const EFFORT_TO_IMPROVE: Effort = Effort { stretches: 10_000, bisections: 8, hunts: false };

/// A response is first enclosed to this many bits: for one plant, and for a family.
const ACCURACY: [u8; 2] = [13, 10];

/// Big integers multiply a delay out, which takes too long beyond this many samples.
const MAX_LAG_IN_BIG_INTEGERS: usize = 1000;

/// Up to this delay, a plant in z with a box of coefficients goes to big integers at once, which
/// enclose it exactly.
const MAX_LAG_TO_PREFER_EXACT: usize = 16;

/// With more parameters than this, big integers cannot finish what doubles could not.
const MAX_PARAMETERS_IN_BIG_INTEGERS: usize = 3;

/// Why there is no proof.
#[derive(Clone, Debug)]
pub enum Obstacle {
    Counterexample(Counterexample),
    /// Inconclusive at this ⟨Ip,Fp⟩.
    TooNarrow,
    /// Inconclusive in doubles, for a claim or a loop that big integers do not take.
    OnTheLimit,
    /// More bits would not help.
    TooHard,
    OutOfTime,
}

/// The state of one candidate's proof, which survives a widening of ⟨Ip,Fp⟩.
pub struct Precision {
    subject: Arc<Subject>,
    /// Whether to go on to the other requirements once one has failed.
    thorough: bool,
    claims: Vec<Established>,
    /// The worst member known for each requirement, and its value in floating point.
    worst: BTreeMap<Requirement, (Member, f64)>,
    failures: BTreeMap<Requirement, Obstacle>,
    /// The claims that doubles could not decide.
    undecided: Vec<Claim>,
    /// How far the last claim that was given up had come.
    stalled: Option<Progress>,
    reporter: Reporter,
    /// In place of the claims above.
    state_space: Option<state_space::StatePrecision>,
}

impl Precision {
    pub fn new(subject: &Arc<Subject>, thorough: bool, reporter: Reporter) -> Self {
        let (claims, worst, failures, undecided, stalled) = Default::default();
        let (subject, state_space) = (subject.clone(), state_space::StatePrecision::new(subject));
        Self {
            subject,
            thorough,
            claims,
            worst,
            failures,
            undecided,
            stalled,
            reporter,
            state_space,
        }
    }

    pub fn attempt(&mut self, bits: usize, deadline: &Deadline) -> Result<Proof, Obstacle> {
        if let Some(state_space) = &mut self.state_space {
            return state_space.attempt(&self.reporter, &mut self.stalled, deadline);
        }
        if self.claims.is_empty() {
            let stable = self.prove(Claim::Stable, &[], FULL_EFFORT, bits, deadline)?;
            self.claims.push(stable);
            self.sample_requirements(deadline);
        }
        self.failures.retain(|_, obstacle| !matches!(obstacle, Obstacle::TooNarrow));
        while self.thorough || self.failures.is_empty() {
            let refuted = self.failures.values().any(|f| matches!(f, Obstacle::Counterexample(_)));
            let effort = if refuted { EFFORT_ONCE_REFUTED } else { FULL_EFFORT };
            let open = self.open_requirements();
            let Some(&first) = open.first() else { break };
            let claim = if MEASURES.contains(&first) {
                let together: Vec<_> = open.into_iter().filter(|r| MEASURES.contains(r)).collect();
                self.prove(Claim::StepResponse, &together, effort, bits, deadline)
            } else {
                self.prove_limit(first, effort, bits, deadline)
            };
            match claim {
                Ok(claim) => self.claims.push(claim),
                Err(Obstacle::Counterexample(found)) => self.blame(found),
                // Of two at once, the second may still hold by itself.
                Err(obstacle) => drop(self.failures.insert(first, obstacle)),
            }
        }
        let urgency = |obstacle: &&Obstacle| match obstacle {
            Obstacle::Counterexample(_) => 0,
            Obstacle::OutOfTime => 1,
            Obstacle::TooNarrow => 2,
            Obstacle::OnTheLimit | Obstacle::TooHard => 3,
        };
        match self.failures.values().min_by_key(urgency) {
            Some(obstacle) => Err(obstacle.clone()),
            None => Proof::new(&self.subject, self.claims.clone()).map_err(|_| Obstacle::TooHard),
        }
    }

    /// The key of a requirement that is not proved, or "stability".
    pub fn unproved(&self) -> &'static str {
        if let Some(state_space) = &self.state_space {
            return state_space.unproved();
        }
        self.failures.keys().next().map_or("stability", |requirement| requirement.key())
    }

    /// Why a controller in state space has no code, though its linear loop is proved.
    pub fn unusable(&self) -> Option<&Unusable> {
        self.state_space.as_ref()?.unusable()
    }

    /// How much of the family that was proved for, and what made it costly.
    pub fn stall_in_words(&self) -> Option<String> {
        self.stalled.as_ref()?.in_words()
    }

    /// How each requirement stands.
    pub fn findings(&mut self, deadline: &Deadline) -> Vec<Finding> {
        if let Some(state_space) = &self.state_space {
            return state_space.findings();
        }
        if self.worst.is_empty() {
            self.find_worst(deadline);
        }
        let finding = |(&requirement, limit): (&Requirement, &Rational)| {
            let refuted =
                matches!(self.failures.get(&requirement), Some(Obstacle::Counterexample(_)));
            let status = match self.bound(requirement) {
                Some(bound) => Status::Proved(stated_bound(requirement, bound, limit)),
                None if refuted || self.seems_missed(requirement) => Status::Missed,
                None => Status::SampledOnly,
            };
            let worst = self.worst.get(&requirement).cloned();
            Finding { requirement, limit: limit.clone(), status, worst }
        };
        self.subject.problem().requirements.iter().map(finding).collect()
    }

    /// In doubles, or else in big integers of `bits` bits. Of the step response, `asked` counts.
    fn prove(
        &mut self,
        claim: Claim,
        asked: &[Requirement],
        effort: Effort,
        bits: usize,
        deadline: &Deadline,
    ) -> Result<Established, Obstacle> {
        let (subject, is_step) = (&self.subject, claim == Claim::StepResponse);
        let plants = || subject.problem().plants.iter();
        let is_swept = Sweep::can_show(&claim);
        let is_exact =
            |plant: &PlantModel| plant.is_affine() && plant.lag() <= MAX_LAG_TO_PREFER_EXACT;
        let parameters = plants().map(|plant| plant.parameters.len()).max().unwrap_or(0);
        if !(is_swept && plants().all(is_exact) || self.undecided.contains(&claim)) {
            let mut goal =
                Limits::new(subject.problem(), &claim, asked, effort.hunts, effort.stretches);
            let accuracy = ACCURACY[usize::from(parameters > 0)];
            let subdivision =
                Subdivision::new(subject, claim.clone(), accuracy, deadline, &self.reporter);
            let (result, progress) = subdivision.run(&mut goal);
            if result.is_err() && effort.hunts {
                self.stalled = Some(progress);
            }
            match result {
                Ok(established) => return Ok(established),
                Err(Failure::Obstacle(obstacle)) => return Err(obstacle),
                Err(Failure::Undecided) => self.undecided.push(claim.clone()),
            }
            let is_small =
                parameters <= MAX_PARAMETERS_IN_BIG_INTEGERS || plants().all(PlantModel::is_affine);
            if !((is_swept || is_step)
                && effort.hunts
                && is_small
                && suits_big_integers(subject, is_step))
            {
                self.undecided.pop();
                return Err(Obstacle::OnTheLimit);
            }
        }
        if is_step {
            return step::prove(subject, asked, deadline);
        }
        let Effort { bisections, hunts, .. } = effort;
        Cover { subject, bits, deadline, bisections, hunts }.prove(claim)
    }

    fn open_requirements(&self) -> Vec<Requirement> {
        let open = |r: &Requirement| self.bound(*r).is_none() && !self.failures.contains_key(r);
        self.subject.problem().requirements.keys().copied().filter(open).collect()
    }

    /// An established bound that meets the limit.
    fn bound(&self, requirement: Requirement) -> Option<&Rational> {
        let mut bounds = self.claims.iter().filter_map(|claim| claim.bound(requirement));
        bounds.find(|&bound| requirement.meets(bound, self.limit(requirement)))
    }

    fn limit(&self, requirement: Requirement) -> &Rational {
        &self.subject.problem().requirements[&requirement]
    }

    fn seems_missed(&self, requirement: Requirement) -> bool {
        // A value that is exactly on its limit may come out on either side of it.
        let limit = to_f64(self.limit(requirement));
        let limit =
            limit + 1e-9 * limit.max(1e-3) * if requirement.is_minimum() { -1.0 } else { 1.0 };
        self.worst.get(&requirement).is_some_and(|(_, value)| !requirement.meets(value, &limit))
    }

    fn find_worst(&mut self, deadline: &Deadline) {
        let (problem, controller) = (self.subject.problem(), self.subject.controller());
        let requirements: Vec<_> = problem.requirements.keys().copied().collect();
        if !requirements.is_empty() {
            let worst = analysis::worst_members(problem, controller, &requirements, deadline);
            self.worst =
                requirements.into_iter().zip(worst).filter_map(|(r, w)| Some((r, w?))).collect();
        }
    }

    /// Floating point finds most failures far sooner than a proof would come upon them.
    fn sample_requirements(&mut self, deadline: &Deadline) {
        self.find_worst(deadline);
        for (requirement, (member, value)) in self.worst.clone() {
            if !requirement.meets(&value, &to_f64(self.limit(requirement)))
                && let Some(found) = confirm(&self.subject, &member, Some(requirement))
            {
                self.failures.insert(requirement, Obstacle::Counterexample(found));
            }
        }
    }

    /// Records a counterexample that the floating-point search missed.
    fn blame(&mut self, found: Counterexample) {
        let Some(requirement) = found.breaks else { return };
        let (problem, controller) = (self.subject.problem(), self.subject.controller().values());
        if let Some(closed) = analysis::ClosedLoop::new(problem, &controller, &found.member) {
            self.worst.insert(requirement, (found.member.clone(), closed.measure(requirement)));
        }
        self.failures.insert(requirement, Obstacle::Counterexample(found));
    }

    /// Proves a bound just beyond the worst value found if that is cheap, and otherwise the limit.
    fn prove_limit(
        &mut self,
        requirement: Requirement,
        effort: Effort,
        bits: usize,
        deadline: &Deadline,
    ) -> Result<Established, Obstacle> {
        let limit = &self.limit(requirement).clone();
        let better = self.worst.get(&requirement).and_then(|&(_, value)| {
            let beyond = match requirement {
                Requirement::PoleRadius => value + 0.02 * (1.0 - value),
                _ if requirement.is_minimum() => value * 0.98,
                _ => value * 1.02,
            };
            Some(stated_bound(requirement, &from_f64(beyond)?, limit))
                .filter(|bound| bound != limit)
        });
        let mut prove = |bound, effort| {
            self.prove(Claim::Meets(requirement, bound), &[], effort, bits, deadline)
        };
        match better.map(|bound| prove(bound, EFFORT_TO_IMPROVE)) {
            Some(Ok(claim)) => Ok(claim),
            _ => prove(limit.clone(), effort),
        }
    }
}

/// Whether the tests in big integers take this loop; with `responses`, also those that simulate it.
fn suits_big_integers(subject: &Subject, responses: bool) -> bool {
    let suits = |plant: &PlantModel| {
        plant.delay_parameter.is_none() && plant.lag() <= MAX_LAG_IN_BIG_INTEGERS
    };
    subject.problem().plants.iter().all(suits) && (!responses || Feedback::suits(subject))
}
