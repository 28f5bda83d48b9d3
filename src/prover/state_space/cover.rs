//! Halves the box of parameters until the checker accepts every piece.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use super::witnesses;
use crate::kernel::deadline::Deadline;
use crate::kernel::model::Member;
use crate::kernel::model::sampling::Region;
use crate::kernel::numeric::{Rational, to_f64};
use crate::kernel::proof::Flaw;
use crate::kernel::proof::state_space::{
    Claim, Established, Loop, Obligation, Passed, Piece, Shortfall,
};
use crate::prover::Obstacle;
use crate::prover::progress::{Progress, Reporter};

/// A side is halved no more often than this: the limit is then too near to tell.
const MAX_HALVINGS: i32 = 16;

/// No claim gets more tests than this. Half of them pass, and those pieces are kept until the end.
pub const MAX_TESTS: usize = 600_000;

enum Tree {
    Passed(Passed),
    Halved(usize, Box<[Tree; 2]>),
}

struct Cover<'a> {
    subject: &'a Arc<Loop>,
    obligation: &'a Obligation,
    whole: &'a Region,
    progress: Mutex<&'a mut Progress>,
    /// Over all the entries of `plants`.
    tests: &'a AtomicUsize,
    max_tests: usize,
    reporter: &'a Reporter,
    deadline: &'a Deadline,
    /// The first obstacle, which stops the work on every other piece.
    obstacle: OnceLock<Obstacle>,
}

/// Keeps `progress` up to date, and tells `reporter` of it.
pub fn prove(
    subject: &Arc<Loop>,
    claim: Claim,
    max_tests: usize,
    progress: &mut Progress,
    reporter: &Reporter,
    deadline: &Deadline,
) -> Result<Established, Obstacle> {
    let mut obligation = Obligation::new(subject, claim).map_err(|_| Obstacle::TooHard)?;
    let tests = AtomicUsize::new(0);
    while let Some(piece) = obligation.piece() {
        let (progress, obstacle) = (Mutex::new(&mut *progress), OnceLock::new());
        let cover = Cover {
            subject,
            obligation: &obligation,
            whole: &piece.region,
            progress,
            tests: &tests,
            max_tests,
            reporter,
            deadline,
            obstacle,
        };
        let tree = cover
            .grow(piece)
            .ok_or_else(|| cover.obstacle.into_inner().unwrap_or(Obstacle::TooHard))?;
        tree.hand_to(&mut obligation).map_err(|_| Obstacle::TooHard)?;
    }
    obligation.close().map_err(|_| Obstacle::TooHard)
}

impl Tree {
    fn hand_to(self, obligation: &mut Obligation) -> Result<(), Flaw> {
        match self {
            Self::Passed(passed) => obligation.discharge(passed),
            Self::Halved(side, halves) => {
                obligation.bisect(side)?;
                (*halves).into_iter().try_for_each(|half| half.hand_to(obligation))
            }
        }
    }
}

impl Cover<'_> {
    fn grow(&self, piece: &Piece) -> Option<Tree> {
        self.obstacle.get().is_none().then_some(())?;
        (self.tests.fetch_add(1, Ordering::Relaxed) < self.max_tests).then_some(())?;
        let plants = &self.subject.space().plants;
        let progress = || self.progress.lock().unwrap_or_else(PoisonError::into_inner);
        let shortfall = match self.obligation.test(piece, self.deadline) {
            Err(shortfall) => shortfall,
            Ok(passed) => {
                let mut progress = progress();
                progress.settled += 0.5f64.powi(piece.depth as i32) / plants.len() as f64;
                progress.pieces += 1;
                self.reporter.tell(&progress);
                return Some(Tree::Passed(passed));
            }
        };
        let side = self
            .next_side(piece, &shortfall)
            .map_err(|obstacle| self.obstacle.set(obstacle))
            .ok()?;
        if let Some(parameter) = plants[piece.model].parameters.get(side) {
            *progress().cuts.entry(parameter.name.clone()).or_default() += 1;
        }
        let [lower, upper] = piece.halves(side);
        let (lower, upper) = rayon::join(|| self.grow(&lower), || self.grow(&upper));
        let both = lower.zip(upper).ok_or_else(|| self.obstacle.set(Obstacle::TooHard)).ok()?;
        Some(Tree::Halved(side, Box::new(both.into())))
    }

    /// Where to halve a piece that has failed, unless that cannot help.
    fn next_side(&self, piece: &Piece, shortfall: &Shortfall) -> Result<usize, Obstacle> {
        let stuck = || if self.deadline.passed() { Obstacle::OutOfTime } else { Obstacle::TooHard };
        if self.deadline.passed() {
            return Err(stuck());
        }
        let sides = piece.region.centre.len();
        if matches!(shortfall, Shortfall::Centre) || piece.depth % (2 * sides + 1) == 2 * sides {
            let count = self.subject.space().plants[piece.model].parameters.len();
            let member =
                Member { model: piece.model, values: piece.region.centre[..count].to_vec() };
            if let Some(found) = witnesses::failure(self.subject, &member) {
                return Err(Obstacle::Counterexample(found));
            }
            // A plant that fails by itself is not helped by a smaller piece.
            let centre = Piece { region: Region::point(&piece.region.centre), ..piece.clone() };
            if sides == 0 || self.obligation.test(&centre, self.deadline).is_err() {
                return Err(stuck());
            }
        }
        side_to_halve(&piece.region, self.whole, shortfall).ok_or_else(stuck)
    }
}

fn side_to_halve(region: &Region, whole: &Region, shortfall: &Shortfall) -> Option<usize> {
    let half = |i: usize| to_f64(&region.half_width[i]);
    let can_halve = |&i: &usize| {
        region.half_width[i] > Rational::ZERO
            && half(i) * 2f64.powi(MAX_HALVINGS) > to_f64(&whole.half_width[i])
    };
    let merit = |i: usize| match shortfall {
        Shortfall::Width(shares) if shares.iter().sum::<f64>().is_normal() => shares[i],
        _ => half(i) / (to_f64(&region.centre[i]).abs() + half(i)),
    };
    (0..region.centre.len()).filter(can_halve).max_by(|&a, &b| merit(a).total_cmp(&merit(b)))
}
