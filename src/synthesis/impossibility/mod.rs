//! Showing that no controller exists.

mod exhaustion;
mod fatal_member;

pub use exhaustion::{Exhaustion, exhaust};
pub use fatal_member::fatal_member;

use super::Refutation;
use crate::deadline::Deadline;
use crate::model::Problem;

/// A reason why no controller meets `problem`, if one can be shown.
pub fn show(problem: &Problem, deadline: &Deadline) -> Option<Refutation> {
    fatal_member(problem, deadline).or_else(|| match exhaust(problem, deadline) {
        Exhaustion::Impossible(refutation) => Some(refutation),
        Exhaustion::Survivor(_) | Exhaustion::Undecided => None,
    })
}
