//! A claim about the whole family, discharged one region of parameters at a time.
//!
//! The prover and `check` drive the same methods, one by search and the other from stored steps.

use std::fmt;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::envelope::{self, Setup};
use super::gains::Paths;
use super::{Change, ClosedLoop, Loop, lyapunov};
use crate::kernel::deadline::Deadline;
use crate::kernel::model::Requirement;
use crate::kernel::model::sampling::Region;
use crate::kernel::numeric::double::larger;
use crate::kernel::numeric::matrix::{Matrix, TaylorMatrix};
use crate::kernel::numeric::{Rational, elementary, ratio};
use crate::kernel::proof::Flaw;

/// No region is halved more often than this.
const MAX_DEPTH: usize = 200;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Claim {
    /// Every pole is inside `pole_radius`, or else the unit circle.
    Poles,
    Safety,
    /// The loop stays stable while the gain at this input rises or falls by the required margin.
    GainMargin(usize),
    /// Likewise for a lead or a lag. The two have mirrored poles, so one covers both.
    PhaseMargin(usize),
    /// Bounds on the loop's gains, from which those on its noise and its references follow.
    Gains,
    /// The same by a quicker test, which is far less tight.
    RoughGains,
}

impl Claim {
    pub fn requirement(self) -> Option<Requirement> {
        match self {
            Self::Poles => Some(Requirement::PoleRadius),
            Self::Safety | Self::Gains | Self::RoughGains => None,
            Self::GainMargin(_) => Some(Requirement::GainMarginDb),
            Self::PhaseMargin(_) => Some(Requirement::PhaseMarginDeg),
        }
    }

    pub fn is_about_gains(self) -> bool {
        matches!(self, Self::Gains | Self::RoughGains)
    }

    pub fn change(self) -> Option<Change> {
        match self {
            Self::Poles | Self::Safety | Self::Gains | Self::RoughGains => None,
            Self::GainMargin(input) => Some(Change::Gain(input)),
            Self::PhaseMargin(input) => Some(Change::Phase(input)),
        }
    }
}

impl fmt::Display for Claim {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Poles => f.write_str("the place of the poles"),
            Self::Safety => f.write_str("safety"),
            Self::Gains | Self::RoughGains => f.write_str("the bound on rounding"),
            Self::GainMargin(input) => write!(f, "gain_margin_db at u[{input}]"),
            Self::PhaseMargin(input) => write!(f, "phase_margin_deg at u[{input}]"),
        }
    }
}

/// What is done with the next region: it is halved along this side, or else tested.
pub type Step = Option<usize>;

/// Why a region was not discharged.
#[derive(Clone, Debug)]
pub enum Shortfall {
    /// The plant at its centre seems to fail.
    Centre,
    /// The enclosure is too loose. For each side, a guess at how much of that is due to it.
    Width(Vec<f64>),
}

impl Shortfall {
    /// From the influence of each layer of a matrix that is laid out as `like` is.
    pub(super) fn width(influence: &[f64], like: &TaylorMatrix) -> Self {
        let paired = like.paired();
        if influence.len() < like.layers() {
            return Self::Width(Vec::new());
        }
        let unpaired = &influence[1 + paired + paired * (paired + 1) / 2..];
        let linear: f64 = influence[1..=paired].iter().sum::<f64>() + 1e-300;
        let products = |i| (0..paired).map(move |j| influence[like.product_layer(i, j)]);
        let curved: f64 = (0..paired).flat_map(products).sum::<f64>() + 1e-300;
        let share = |i: usize| influence[1 + i] / linear + products(i).sum::<f64>() / curved;
        Self::Width(
            (0..paired).map(share).chain(unpaired.iter().map(|x| 4.0 * x / linear)).collect(),
        )
    }
}

/// A region of one entry of `plants`. For a margin, its last side is the gain or tan(θ/2).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Piece {
    pub model: usize,
    pub region: Region,
    pub depth: usize,
}

impl Piece {
    /// The lower half along `side`, and the upper.
    pub fn halves(&self, side: usize) -> [Self; 2] {
        self.region.bisect(side).map(|region| Self {
            region,
            depth: self.depth + 1,
            model: self.model,
        })
    }
}

/// A piece for which a claim holds. Only `Obligation::test` can make one.
pub struct Passed {
    subject: Arc<Loop>,
    claim: Claim,
    piece: Piece,
    bounds: Option<Matrix>,
}

pub struct Obligation {
    subject: Arc<Loop>,
    claim: Claim,
    setup: Option<Setup>,
    /// With the pieces already discharged, these make up the family. The last is next.
    open: Vec<Piece>,
    steps: Vec<Step>,
    bounds: Option<Matrix>,
}

/// A claim that holds for every plant in the family. Only an `Obligation` can make one.
#[derive(Clone, Debug)]
pub struct Established {
    subject: Arc<Loop>,
    claim: Claim,
    steps: Vec<Step>,
    bounds: Option<Matrix>,
}

impl Loop {
    /// The ends of the gain, or of tan(θ/2), that a margin allows: a little wide, or a little narrow.
    pub fn range_of(&self, change: Change, wide: bool) -> Option<(Rational, Rational)> {
        let limits = &self.problem().requirements;
        let (input, limit) = match change {
            Change::Gain(i) => {
                (i, elementary::gain_ratio(limits.get(&Requirement::GainMarginDb)?)?)
            }
            Change::Phase(i) => {
                (i, elementary::half_angle_tangent(limits.get(&Requirement::PhaseMarginDeg)?)?)
            }
        };
        let end = if wide { limit.upper() } else { limit.lower() };
        let start = match change {
            Change::Gain(_) => (end > Rational::ZERO).then(|| Rational::ONE / &end)?,
            Change::Phase(_) => Rational::ZERO,
        };
        (input < self.space.inputs() && start <= end).then_some((start, end))
    }
}

impl Obligation {
    pub fn new(subject: &Arc<Loop>, claim: Claim) -> Result<Self, Flaw> {
        let unasked = || Flaw(format!("the problem does not ask for {claim}"));
        let extra = claim.change().map(|change| subject.range_of(change, true).ok_or_else(unasked));
        let extra = extra.transpose()?;
        let piece = |model: usize| {
            let mut region = subject.space.plants[model].region();
            if let Some((start, end)) = &extra {
                region.centre.push((end + start) * ratio(1, 2));
                region.half_width.push((end - start) * ratio(1, 2));
            }
            Piece { model, region, depth: 0 }
        };
        let setup = || {
            let safety = subject.space.safety.as_ref().ok_or_else(unasked)?;
            let arithmetic = subject.arithmetic().ok_or(Flaw::new("the code could overflow"))?;
            Setup::new(subject, safety, arithmetic)
                .ok_or(Flaw::new("the initial box is not within the bounds and the ADC's range"))
        };
        Ok(Self {
            subject: subject.clone(),
            claim,
            setup: (claim == Claim::Safety).then(setup).transpose()?,
            open: (0..subject.space.plants.len()).rev().map(piece).collect(),
            steps: Vec::new(),
            bounds: None,
        })
    }

    /// The piece that the next step is about.
    pub fn piece(&self) -> Option<&Piece> {
        self.open.last()
    }

    pub fn bisect(&mut self, side: usize) -> Result<(), Flaw> {
        let piece =
            self.open.pop_if(|piece| side < piece.region.centre.len() && piece.depth < MAX_DEPTH);
        let piece = piece.ok_or(Flaw::new("a region cannot be halved as stated"))?;
        self.open.extend(piece.halves(side).into_iter().rev());
        self.steps.push(Some(side));
        Ok(())
    }

    /// Whether the claim can be shown for all of `piece` at once. Nothing is discharged yet, so
    /// several pieces can be tested side by side.
    pub fn test(&self, piece: &Piece, deadline: &Deadline) -> Result<Passed, Shortfall> {
        let (subject, too_wide) = (&*self.subject, || Shortfall::Width(Vec::new()));
        let plant = &subject.space.plants[piece.model];
        let cell = plant.enclose(&piece.region, subject.space.feedback).ok_or_else(too_wide)?;
        let bounds = if let Some(setup) = &self.setup {
            Some(envelope::keeps_limits(subject, setup, &cell, deadline)?)
        } else if self.claim.is_about_gains() {
            let paths = Paths::new(subject, &cell).ok_or_else(too_wide)?;
            let is_rough = self.claim == Claim::RoughGains;
            Some(if is_rough { paths.rough_gains()? } else { paths.simulated_gains(deadline)? })
        } else {
            let closed =
                ClosedLoop::new(subject, &cell, self.claim.change()).ok_or_else(too_wide)?;
            let radius =
                if self.claim == Claim::Poles { subject.pole_radius() } else { Rational::ONE };
            lyapunov::poles_inside(&closed, &radius).map(|()| None)?
        };
        Ok(Passed {
            subject: self.subject.clone(),
            claim: self.claim,
            piece: piece.clone(),
            bounds,
        })
    }

    /// Discharges the next piece, which must be the one that has passed.
    pub fn discharge(&mut self, passed: Passed) -> Result<(), Flaw> {
        let is_ours = Arc::ptr_eq(&passed.subject, &self.subject) && passed.claim == self.claim;
        self.open
            .pop_if(|next| is_ours && *next == passed.piece)
            .ok_or(Flaw::new("a test is about another piece"))?;
        match (&mut self.bounds, passed.bounds) {
            (Some(all), Some(bounds)) => *all = all.zip(&bounds, |&a, &b| larger(a, b)),
            (all, bounds) => *all = bounds,
        }
        self.steps.push(None);
        Ok(())
    }

    pub fn close(self) -> Result<Established, Flaw> {
        if !self.open.is_empty() {
            return Err(Flaw::new("part of the family is left uncovered"));
        }
        let Self { subject, claim, steps, bounds, .. } = self;
        Ok(Established { subject, claim, steps, bounds })
    }

    /// Takes stored steps, and nothing else.
    pub fn replay(mut self, steps: &[Step], deadline: &Deadline) -> Result<Established, Flaw> {
        for &step in steps {
            if deadline.passed() {
                return Err(Flaw::new("time ran out"));
            }
            match step {
                Some(side) => self.bisect(side)?,
                None => {
                    let passed = self.piece().and_then(|piece| self.test(piece, deadline).ok());
                    self.discharge(passed.ok_or(Flaw::new("a region fails its test"))?)?;
                }
            }
        }
        self.close()
    }
}

impl Established {
    pub(super) fn subject(&self) -> &Arc<Loop> {
        &self.subject
    }

    pub fn claim(&self) -> Claim {
        self.claim
    }

    pub fn steps(&self) -> &[Step] {
        &self.steps
    }

    /// For `safety` and for the gains: the largest that the test gave on any piece, entry by entry.
    pub fn bounds(&self) -> Option<&Matrix> {
        self.bounds.as_ref()
    }
}
