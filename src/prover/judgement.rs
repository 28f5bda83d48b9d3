//! PRECISION for one controller, widening ⟨Ip,Fp⟩ for as long as that may help.

use std::sync::Arc;

use num_complex::Complex64;

use super::progress::Reporter;
use super::{Obstacle, Precision};
use crate::analysis::roots::roots;
use crate::cegis::{Answer, Conclusion, Counterexample, Run, Stage, Status};
use crate::kernel::model::sampling::channels::View;
use crate::kernel::model::{Domain, PlantModel, Requirement};
use crate::kernel::numeric::fixed::Format;
use crate::kernel::numeric::poly;
use crate::kernel::proof::{MAX_BITS, Proof, Subject};

/// The paper widens both Ip and Fp by this. Each further widening for one candidate is doubled.
const FIRST_WIDENING: u32 = 4;

/// Sampling a continuous plant to more bits than this takes too long to be worth trying.
const MAX_BITS_WHEN_SAMPLING: usize = 2200;

pub struct Judgement {
    pub result: Result<Proof, Obstacle>,
    subject: Arc<Subject>,
    precision: Precision,
}

/// With `thorough`, every requirement is decided even after one has failed.
pub fn judge(subject: &Arc<Subject>, thorough: bool, run: &mut Run) -> Judgement {
    let exact = subject.problem().plants.iter().all(|plant| plant.samples_exactly());
    let widest = if exact { MAX_BITS } else { MAX_BITS_WHEN_SAMPLING };
    let mut precision = Precision::new(subject, thorough, run.options.reporter.clone());
    let mut widening = FIRST_WIDENING;
    loop {
        let result = precision.attempt(run.precision.bits() as usize, &run.deadline);
        let wider =
            Format::new(run.precision.int_bits + widening, run.precision.frac_bits + widening);
        let widens = matches!(result, Err(Obstacle::TooNarrow)) && wider.bits() as usize <= widest;
        let (words, member) = match &result {
            Ok(_) => ("proved for the whole family".into(), None),
            Err(Obstacle::Counterexample(found)) => (found.headline(), Some(&found.member)),
            Err(Obstacle::OutOfTime) => ("out of time".into(), None),
            Err(_) if widens => (format!("inconclusive; widening to {wider}"), None),
            Err(_) => (format!("inconclusive about {}", precision.unproved()), None),
        };
        run.record(Stage::Precision, words, Some(subject.controller()), member);
        if !widens {
            return Judgement { result, subject: subject.clone(), precision };
        }
        (run.precision, widening) = (wider, 2 * widening);
    }
}

impl Judgement {
    /// For a controller that UNCERTAINTY has already refuted.
    pub fn refuted(subject: &Arc<Subject>, found: Counterexample) -> Self {
        let precision = Precision::new(subject, false, Reporter::default());
        Self { result: Err(Obstacle::Counterexample(found)), subject: subject.clone(), precision }
    }

    /// What this says of the controller.
    pub fn into_answer(mut self, run: &Run) -> Answer {
        let findings = self.precision.findings(&run.deadline);
        let controller = Some(self.subject.controller().clone());
        let stall = self.precision.stall_in_words();
        let unknown = |reason: String, advice: &str| Conclusion::Unknown {
            reason,
            unproved: controller.clone(),
            advice: [advice.into()].into_iter().chain(stall.clone()).collect(),
        };
        let undecided =
            format!("{} could be neither proved nor refuted", self.precision.unproved());
        let forbids_overshoot = findings.iter().any(|finding| {
            finding.requirement == Requirement::OvershootPercent
                && finding.limit.is_zero()
                && finding.status == Status::SampledOnly
        });
        let plants = &self.subject.problem().plants;
        let can_be_sampled = || plants.iter().all(|p| p.sample(&p.nominal_values()).is_some());
        let conclusion = match self.result {
            Ok(proof) => Conclusion::Proved(proof),
            Err(Obstacle::Counterexample(found)) => Conclusion::Refuted(found.into()),
            Err(Obstacle::OutOfTime) => {
                unknown(run.stop_reason(), "allow more time with --timeout")
            }
            Err(Obstacle::TooHard | Obstacle::OnTheLimit) if !can_be_sampled() => unknown(
                format!("{undecided}: the plant grows too much within one sample"),
                "shorten sample_time",
            ),
            Err(Obstacle::TooHard | Obstacle::OnTheLimit) if forbids_overshoot => unknown(
                format!(
                    "{undecided}: the bound on the tail of a response is small, but never zero"
                ),
                "allow a trace of overshoot, such as overshoot_percent: 0.01",
            ),
            Err(Obstacle::OnTheLimit) if plants.iter().any(has_unbounded_disturbance) => unknown(
                format!("{undecided}: the disturbance has an unstable pole that the plant lacks"),
                "state that pole in the plant too, or leave out `disturbance`, so that it enters at \
                 the plant's input",
            ),
            Err(Obstacle::TooNarrow | Obstacle::OnTheLimit) => unknown(
                format!("{undecided}: a plant in the family lies on the limit, or too near it"),
                "leave some room between the worst plant and the limit",
            ),
            Err(Obstacle::TooHard) => match self.precision.unusable() {
                Some(unusable) => unknown(unusable.reason.clone(), unusable.advice),
                None => unknown(
                    undecided,
                    "leave more room between the worst plant and the limit, or state fewer or \
                     narrower tolerances",
                ),
            },
        };
        Answer { conclusion, findings }
    }
}

/// Whether the nominal disturbance seems to have an unstable pole of its own, which no proof covers.
fn has_unbounded_disturbance(plant: &PlantModel) -> bool {
    let is_unstable = |pole: &&Complex64| match plant.domain {
        Domain::S => pole.re >= -1e-9 * pole.norm(),
        Domain::Z | Domain::ZInverse => (*pole + 1.0).norm() > 1.0 - 1e-9,
    };
    let nominal = plant.nominal_values();
    let count = |view| {
        let den: Vec<_> = plant.channels(view).den.iter().map(|c| c.at(&nominal)).collect();
        roots(poly::trim(&den)).iter().filter(is_unstable).count()
    };
    count(View::Disturbance) > count(View::Loop)
}
