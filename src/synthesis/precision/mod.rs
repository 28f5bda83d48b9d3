//! PRECISION: leads the trusted checker to a proof, or finds where there is none.

use crate::deadline::Deadline;
use crate::proof::{Gains, Path, Proof};

/// Bounds the ℓ₁ norm of each path. Within a few percent of the truth where nothing is uncertain.
pub fn bound_gains(_proof: &Proof, _paths: &[Path], _deadline: &Deadline) -> Option<Gains> {
    todo!()
}
