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

use super::Obstacle;
use super::progress::{Progress, Reporter};
use super::suspects::in_family;
use crate::cegis::{Finding, Status};
use crate::codegen::state_space::choose_scales;
use crate::kernel::deadline::Deadline;
use crate::kernel::model::{Member, Requirement};
use crate::kernel::numeric::to_f64;
use crate::kernel::proof::state_space::{Claim, Established, Loop, Witness};
use crate::kernel::proof::{Proof, Subject};

/// The state of one candidate's proof.
pub struct StatePrecision {
    subject: Arc<Loop>,
    established: Vec<Established>,
    /// What was neither proved nor refuted.
    unproved: &'static str,
    /// The worst member known for each requirement, and its value in floating point.
    worst: BTreeMap<Requirement, (Member, f64)>,
}

/// The subject, with the formats that its code will have. `None` unless it is in state space.
pub fn state_loop(subject: &Arc<Subject>) -> Option<Arc<Loop>> {
    let scales = choose_scales(subject.problem(), subject.controller().state_space()?);
    Loop::new(subject, scales).ok()
}

impl StatePrecision {
    pub fn new(subject: &Arc<Subject>) -> Option<Self> {
        let (established, worst) = Default::default();
        Some(Self { subject: state_loop(subject)?, established, unproved: "stability", worst })
    }

    pub fn attempt(
        &mut self,
        reporter: &Reporter,
        stalled: &mut Option<Progress>,
        deadline: &Deadline,
    ) -> Result<Proof, Obstacle> {
        let subject = &self.subject;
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
        if !subject.integrates() || subject.arithmetic().is_none() {
            self.unproved =
                if subject.integrates() { "freedom from overflow" } else { "integral action" };
            return Err(Obstacle::TooHard);
        }
        let prove = |&claim: &Claim| {
            let mut progress = Progress {
                claim: claim.to_string(),
                settled: 0.0,
                pieces: 0,
                cuts: BTreeMap::new(),
            };
            cover::prove(subject, claim, &mut progress, reporter, deadline)
                .map_err(|obstacle| (obstacle, progress))
        };
        let results: Vec<_> = claims.par_iter().map(prove).collect();
        self.established = results.iter().flatten().cloned().collect();
        let failures =
            claims.iter().zip(results).filter_map(|(claim, result)| Some((claim, result.err()?)));
        if let Some((claim, (obstacle, progress))) =
            failures.min_by_key(|(_, (o, _))| !matches!(o, Obstacle::Counterexample(_)))
        {
            self.unproved = match (claim, claim.requirement()) {
                (_, Some(stated)) if problem.requirements.contains_key(&stated) => stated.key(),
                (Claim::Safety, _) => "safety",
                _ => "stability",
            };
            *stalled = Some(progress);
            return Err(obstacle);
        }
        Proof::in_state_space(subject, self.established.clone()).map_err(|_| Obstacle::TooHard)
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
