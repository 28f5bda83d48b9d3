//! Leading the checker through every controller of a format, within a budget.

use std::sync::Arc;

use crate::analysis::{self, ClosedLoop};
use crate::kernel::deadline::Deadline;
use crate::kernel::model::{Controller, Member, Problem, Requirement};
use crate::kernel::numeric::{Rational, to_f64};
use crate::kernel::proof::exhaustion::{Refuter, largest_denominator};
use crate::kernel::proof::{Counterexample, Refutation, Subject};
use crate::prover::suspects::{confirm_as_is, in_family};
use crate::prover::{Obstacle, Precision};

/// The work allowed, in boxes times coefficients of S.
const MAX_WORK: usize = 150_000;

/// A format with more than 2 to this power controllers is exhausted only if it can be ruled out in
/// large boxes, which takes a small part of that work and no proofs of single controllers.
const MAX_BITS_TO_ENUMERATE: usize = 24;

/// Judging one controller costs about as much as this many boxes.
const BOXES_PER_CONTROLLER: usize = 20;

const SAMPLED_MEMBERS: usize = 9;

/// The bits at which a single controller is judged.
const BITS: usize = 256;

pub enum Exhaustion {
    Impossible(Refutation),
    /// A controller that could not be refuted.
    Survivor(Controller),
    Undecided,
}

struct Budgeted<'a> {
    deadline: &'a Deadline,
    members: Vec<Member>,
    enumerable: bool,
    boxes_left: usize,
    survivor: Option<Controller>,
}

/// Covers every size up to the one that the file allows; without such a limit nothing is decided.
pub fn exhaust(problem: &Problem, deadline: &Deadline) -> Exhaustion {
    if problem.state_space.is_some() {
        let found = crate::prover::state_space::hidden_impossibility(problem, deadline);
        return found.map_or(Exhaustion::Undecided, Exhaustion::Impossible);
    }
    // Only one format has integers to go through.
    if !problem.implementation.is_direct() {
        return Exhaustion::Undecided;
    }
    let Some(den_size) = largest_denominator(problem) else { return Exhaustion::Undecided };
    let members = analysis::spread(problem, SAMPLED_MEMBERS);
    let members: Vec<_> = members.iter().map(|member| in_family(problem, member)).collect();
    let coefficients = den_size + problem.shape.num_size.unwrap_or(den_size).min(den_size);
    let enumerable = coefficients * problem.format().bits() as usize <= MAX_BITS_TO_ENUMERATE;
    let boxes_left = MAX_WORK / (problem.plant_order() + den_size) / if enumerable { 1 } else { 8 };
    let mut refuter =
        Budgeted { deadline, members: members.clone(), enumerable, boxes_left, survivor: None };
    match Refutation::by_exhaustion(problem, &members, &mut refuter) {
        Some(refutation) => Exhaustion::Impossible(refutation),
        None => refuter.survivor.map_or(Exhaustion::Undecided, Exhaustion::Survivor),
    }
}

impl Refuter for Budgeted<'_> {
    fn may_continue(&mut self) -> bool {
        self.spend(1).is_some()
    }

    fn refute(&mut self, subject: &Arc<Subject>) -> Option<Counterexample> {
        self.spend(BOXES_PER_CONTROLLER)?;
        let unstable = self.members.iter().find_map(|member| confirm_as_is(subject, member, None));
        if unstable.is_some() || !self.enumerable {
            return unstable;
        }
        self.on_nominal_plant(subject).or_else(|| self.on_any_plant(subject))
    }
}

impl Budgeted<'_> {
    /// Most stable controllers miss a requirement by far, and this is much quicker than a proof.
    fn on_nominal_plant(&self, subject: &Arc<Subject>) -> Option<Counterexample> {
        let (problem, nominal) = (subject.problem(), &self.members[0]);
        let closed = ClosedLoop::new(problem, &subject.controller().values(), nominal)?;
        let seems_missed = |&(&requirement, limit): &(&Requirement, &Rational)| {
            !requirement.meets(&closed.measure(requirement), &to_f64(limit))
        };
        let mut missed = problem.requirements.iter().filter(seems_missed);
        missed.find_map(|(&requirement, _)| confirm_as_is(subject, nominal, Some(requirement)))
    }

    fn on_any_plant(&mut self, subject: &Arc<Subject>) -> Option<Counterexample> {
        self.spend(20 * BOXES_PER_CONTROLLER)?;
        let Err(Obstacle::Counterexample(found)) =
            Precision::new(subject, false, Default::default()).attempt(BITS, self.deadline)
        else {
            self.survivor = Some(subject.controller().clone());
            return None;
        };
        if found.breaks.is_none() && !self.members.contains(&found.member) {
            self.members.push(found.member.clone());
        }
        Some(found)
    }

    fn spend(&mut self, boxes: usize) -> Option<()> {
        self.boxes_left = self.boxes_left.checked_sub(boxes).filter(|_| !self.deadline.passed())?;
        Some(())
    }
}
