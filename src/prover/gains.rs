//! Bounding ℓ₁ norms over the family.

use super::exact_gains;
use super::progress::Reporter;
use super::subdivision::{Failure, Goal, Subdivision};
use crate::kernel::deadline::Deadline;
use crate::kernel::model::{PlantModel, Requirement};
use crate::kernel::proof::contour::measures::Figure;
use crate::kernel::proof::{Claim, Gains, Path, Proof};

/// Up to each amount of work, in stretches for each path, a bound may be this many times what some
/// plant reaches. After the last there is no bound.
const SCHEDULE: Schedule =
    &[(300, 1.6), (3_000, 2.2), (400_000, 2.8), (450_000, 10.0), (3_000_000, f64::MAX)];

/// For a bound that must be as good as one that an earlier release found.
const TIGHT_SCHEDULE: Schedule = &[(1_000_000, 1.02), (2_000_000, 1.2), (4_000_000, f64::MAX)];

type Schedule = &'static [(usize, f64)];

/// More paths than this share the work of this many.
const MAX_PATHS_WITH_WORK: usize = 6;

/// In bits, for one plant and for a family.
const ACCURACY: [u8; 2] = [7, 3];

struct Tightness {
    /// For each path.
    attained: Vec<f64>,
    allowed: f64,
    schedule: Schedule,
    is_family: bool,
}

/// Bounds the ℓ₁ norm of each path. Within a few percent of the truth where nothing is uncertain.
pub fn bound_gains(
    proof: &Proof,
    paths: &[Path],
    deadline: &Deadline,
    reporter: &Reporter,
) -> Option<Gains> {
    if deadline.passed() {
        return None;
    }
    let is_simple = |plant: &PlantModel| {
        let is_exact = plant.parameters.is_empty() || plant.is_affine();
        is_exact && plant.lag() <= super::MAX_LAG_TO_PREFER_EXACT
    };
    let are_simple = proof.subject().problem().plants.iter().all(is_simple);
    let quickly = are_simple.then(|| exact_gains::bound(proof, paths, true, deadline)).flatten();
    quickly.or_else(|| bound_by(SCHEDULE, proof, paths, deadline, reporter))
}

/// As `bound_gains`, but as tightly as much more work allows.
pub fn bound_gains_tightly(proof: &Proof, paths: &[Path], deadline: &Deadline) -> Option<Gains> {
    bound_by(TIGHT_SCHEDULE, proof, paths, deadline, &Reporter::default())
}

fn bound_by(
    schedule: Schedule,
    proof: &Proof,
    paths: &[Path],
    deadline: &Deadline,
    reporter: &Reporter,
) -> Option<Gains> {
    let subject = proof.subject();
    let is_family = subject.problem().plants.iter().any(|plant| !plant.parameters.is_empty());
    let (claim, accuracy) = (Claim::Gains(paths.to_vec()), ACCURACY[usize::from(is_family)]);
    let mut goal =
        Tightness { attained: vec![0.0; paths.len()], allowed: schedule[0].1, schedule, is_family };
    match Subdivision::new(subject, claim, accuracy, deadline, reporter).run(&mut goal).0 {
        Ok(claim) => Gains::new(&claim).ok(),
        Err(Failure::Undecided) => exact_gains::bound(proof, paths, false, deadline),
        Err(Failure::Obstacle(_)) => None,
    }
}

impl Goal for Tightness {
    fn missed(&self, figures: &[Figure]) -> Option<usize> {
        let looseness = |&i: &usize| {
            let looseness =
                figures[i].most / (self.attained[i].max(figures[i].attained()) + 1e-100);
            if figures[i].most.is_finite() { looseness } else { f64::INFINITY }
        };
        // One plant cannot be cut, so any bound on it must do.
        let allowed = if self.is_family { self.allowed } else { f64::MAX };
        let loosest = (0..figures.len()).max_by(|a, b| looseness(a).total_cmp(&looseness(b)));
        loosest.filter(|i| looseness(i) > allowed)
    }

    fn suspicion(&self, _: usize, _: Option<&Figure>) -> Option<(Option<Requirement>, f64)> {
        None
    }

    fn max_accuracy(&self) -> u8 {
        if self.allowed < 1.5 { 13 } else { 7 }
    }

    fn review(&mut self, pieces: &[Vec<Figure>], work: usize) -> bool {
        for (path, figure) in pieces.iter().flat_map(|figures| figures.iter().enumerate()) {
            self.attained[path] = self.attained[path].max(figure.attained());
        }
        let paths = self.attained.len().min(MAX_PATHS_WITH_WORK);
        let stage = self.schedule.iter().find(|(each, _)| work <= each * paths);
        stage.inspect(|(_, allowed)| self.allowed = self.allowed.max(*allowed)).is_some()
    }
}
