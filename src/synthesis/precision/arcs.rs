//! Leading the checker round the circle for one cell.

use super::plane::separating_direction;
use crate::deadline::Deadline;
use crate::model::PlantModel;
use crate::proof::evidence::Move;
use crate::proof::frequency::{Patch, Zonotope};

pub struct ArcGuide<'a> {
    deadline: &'a Deadline,
    moves_left: usize,
    /// The values at a single frequency and multiplier, if they could not be told from zero.
    pub blocked: Option<Zonotope>,
}

impl<'a> ArcGuide<'a> {
    pub fn new(plant: &PlantModel, deadline: &'a Deadline) -> Self {
        // A cell that can be halved is not worth many arcs.
        let each_pole = if is_divisible(plant) { 100 } else { 4000 };
        Self { deadline, moves_left: each_pole * (plant.sampled_order() + 8), blocked: None }
    }

    pub fn choose(&mut self, patch: &Patch, zonotopes: &[Zonotope]) -> Option<Move> {
        self.moves_left = self.moves_left.checked_sub(1).filter(|_| !self.deadline.passed())?;
        if let Some(direction) = separating_direction(zonotopes) {
            return Some(Move::Separate(direction));
        }
        // Looking at both ends first finds a zero long before the halving would arrive at it.
        let mut chosen = Move::SplitArc;
        for end in patch.ends().into_iter().filter(|end| separating_direction(end).is_none()) {
            let holds_zero = |z: &Zonotope| separating_direction(std::slice::from_ref(z)).is_none();
            self.blocked = end.into_iter().find(holds_zero);
            if self.blocked.is_some() {
                return None;
            }
            chosen = Move::SplitSegment;
        }
        Some(chosen)
    }
}

/// Whether halving a region makes its enclosure more exact.
pub fn is_divisible(plant: &PlantModel) -> bool {
    !plant.is_affine() && !plant.parameters.is_empty()
}
