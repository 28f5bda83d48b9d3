//! What a run has proved, as a check on the figures that it measures in floating point.

use std::collections::BTreeMap;

use super::{Finding, Outcome, Status};
use crate::kernel::model::Requirement;
use crate::kernel::numeric::to_f64;

/// Rounding may take a figure this far past its bound, as a share of the bound or of 1.
const ROUNDING: f64 = 1e-6;

/// One end of the range in which a figure is proved to lie.
#[derive(Clone, Copy, Debug)]
pub enum Bound {
    AtLeast(f64),
    AtMost(f64),
}

impl Bound {
    pub fn holds(self, value: f64) -> bool {
        match self {
            Self::AtLeast(least) => value >= least,
            Self::AtMost(most) => value <= most,
        }
    }

    /// `measured`, or else the bound, which is then nearer to the true value. `None` if it is so far
    /// past the bound that the measurement has failed.
    pub fn correct(self, measured: f64) -> Option<f64> {
        let (Self::AtLeast(end) | Self::AtMost(end)) = self;
        let is_near = (measured - end).abs() <= ROUNDING * end.abs().max(1.0);
        if self.holds(measured) { Some(measured) } else { is_near.then_some(end) }
    }
}

/// The bounds that hold for every plant in the family.
#[derive(Clone, Debug, Default)]
pub struct ProvedBounds(BTreeMap<Requirement, Bound>);

impl ProvedBounds {
    pub fn of(&self, requirement: Requirement) -> Option<Bound> {
        self.0.get(&requirement).copied()
    }

    /// As `Bound::correct`, for a figure that need not have a bound.
    pub fn correct(&self, requirement: Requirement, measured: f64) -> Option<f64> {
        match (requirement, self.of(requirement)) {
            (_, None) => Some(measured),
            // A sample on the very edge of the band moves this by whole samples.
            (Requirement::SettlingTime, Some(Bound::AtMost(most))) if measured.is_finite() => {
                Some(measured.min(most))
            }
            (_, Some(bound)) => bound.correct(measured),
        }
    }

    /// A largest pole; not a number where measuring it has failed.
    pub fn correct_pole(&self, modulus: f64) -> f64 {
        self.correct(Requirement::PoleRadius, modulus).unwrap_or(f64::NAN)
    }

    /// A gain margin, as a ratio above or below 1.
    pub fn correct_gain(&self, ratio: f64) -> Option<f64> {
        let decibels = 20.0 * ratio.log10();
        let corrected = self.correct(Requirement::GainMarginDb, decibels.abs())?;
        // A little beyond the bound, since the way back to decibels rounds.
        let beyond = (corrected + 1e-13 * corrected.max(1.0)).copysign(decibels);
        Some(if corrected == decibels.abs() { ratio } else { 10f64.powf(beyond / 20.0) })
    }
}

impl Outcome {
    pub(crate) fn proved_bounds(&self) -> ProvedBounds {
        let bound = |requirement: Requirement, end: f64| match requirement {
            // The poles are strictly inside.
            Requirement::PoleRadius => (requirement, Bound::AtMost(end.next_down())),
            _ if requirement.is_minimum() => (requirement, Bound::AtLeast(end)),
            _ => (requirement, Bound::AtMost(end)),
        };
        let stated = self.findings.iter().filter_map(|finding| match &finding.status {
            Status::Proved(end) => Some(bound(finding.requirement, to_f64(end))),
            Status::SampledOnly | Status::Missed => None,
        });
        let stable = self.proof().map(|_| bound(Requirement::PoleRadius, 1.0));
        ProvedBounds(stable.into_iter().chain(stated).collect())
    }

    /// With no worst value beyond its proved bound.
    pub(super) fn with_findings_corrected(mut self) -> Self {
        let proved = self.proved_bounds();
        for Finding { requirement, worst, .. } in &mut self.findings {
            *worst = (worst.take())
                .and_then(|(member, value)| Some((member, proved.correct(*requirement, value)?)));
        }
        self
    }
}
