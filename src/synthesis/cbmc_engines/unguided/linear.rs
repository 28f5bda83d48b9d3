//! Questions with Rouché's condition around (z − p)ⁿ, in windows centred on no gain at all.

use super::super::condition::{Condition, Question, Test};
use super::super::plants::{Frame, Plants};
use super::super::reference::Reference;
use super::super::window::{Pattern, Stored, Window, effect, reduced, stride, times};
use super::filter::{Relaxation, relax};
use super::{Rung, Wishes};
use crate::deadline::Deadline;
use crate::model::Problem;
use crate::numeric::Integer;
use crate::numeric::fixed::Format;
use crate::numeric::roots::scaled_down;

/// The references tried have p = 1 − 2⁻ᵏ for k below this, or p = −½.
const POLES: i32 = 11;

/// How much a change in the sensitivity function counts when directions are chosen.
const SENSITIVITY: f64 = 1.0 / 16.0;

/// A controller with less slack is too near the edge of stability to be worth asking for.
const LEAST_SLACK: f64 = 1.0 / 512.0;

/// The share of the best slack that CBMC must keep as a margin.
const MARGIN: f64 = 0.5;

const MAX_BITS: u32 = 20;
const MAX_RUNGS: usize = 24;

/// The questions that a linear program cannot rule out: those where the format is fine enough for
/// a solution to be likely come first, and then those with the fewest unknown bits.
pub fn ladder(
    problem: &Problem,
    plants: &[Plants],
    wishes: &Wishes,
    deadline: &Deadline,
) -> Vec<Rung> {
    let poles = (0..POLES).map(|k| 1.0 - f64::from(-k).exp2()).chain([-0.5]);
    let mut rungs = Vec::new();
    for pattern in &wishes.patterns {
        for pole in poles.clone().take_while(|_| !deadline.passed()) {
            let Some(search) = Search::new(problem, plants, wishes, pattern, pole) else {
                continue;
            };
            let Some(relaxation) = search.relaxation(deadline) else { continue };
            rungs.extend(
                [1.0, 0.25].into_iter().filter_map(|fineness| search.rung(&relaxation, fineness)),
            );
        }
    }
    rungs.sort_by_key(|(unlikely, rung)| {
        let window = &rung.question.window;
        (*unlikely, window.bits as usize * window.directions.len())
    });
    rungs.into_iter().take(MAX_RUNGS).map(|(_, rung)| rung).collect()
}

/// One controller size and one reference.
struct Search<'a> {
    problem: &'a Problem,
    wishes: &'a Wishes,
    pattern: &'a Pattern,
    pole: f64,
    frames: Vec<Frame>,
    /// Each with its effect where the leading denominator coefficient is one.
    directions: Vec<(Stored, f64)>,
}

impl<'a> Search<'a> {
    fn new(
        problem: &'a Problem,
        plants: &[Plants],
        wishes: &'a Wishes,
        pattern: &'a Pattern,
        pole: f64,
    ) -> Option<Self> {
        let frame = |plants: &Plants| {
            let reference = Reference::repeated(pole, plants.loop_order(pattern.den_size))?;
            Some(Frame { plants: plants.clone(), reference, radius: wishes.radius.clone() })
        };
        let frames: Vec<_> = plants.iter().map(frame).collect::<Option<_>>()?;
        let sensitivity = wishes.peak.map_or(SENSITIVITY, f64::recip);
        let directions =
            reduced(pattern.directions(), |direction| effect(&frames[0], direction, sensitivity));
        Some(Self { problem, wishes, pattern, pole, frames, directions })
    }

    /// In real unknowns, each of which has an effect of one.
    fn relaxation(&self, deadline: &Deadline) -> Option<Relaxation> {
        let directions = self.directions.iter().map(|(direction, _)| direction.clone()).collect();
        let mut conditions = self.conditions(&self.window(0, directions, 1), 1.0);
        for row in conditions.iter_mut().flat_map(|condition| &mut condition.rows) {
            for (weight, (_, size)) in row.weights[1..].iter_mut().zip(&self.directions) {
                *weight = weight.times(1.0 / size);
            }
        }
        relax(&conditions, deadline).filter(|relaxation| relaxation.slack >= LEAST_SLACK)
    }

    /// The question whose steps are `fineness` times the coarsest that should leave a solution, and
    /// whether the format makes one unlikely.
    fn rung(&self, relaxation: &Relaxation, fineness: f64) -> Option<(bool, Rung)> {
        let format = self.problem.format();
        let slack = relaxation.slack;
        let step_effect = fineness * 2.0 * slack / (self.directions.len() as f64).sqrt();
        let mut leading = self.largest_leading(relaxation, format)?;
        let one = f64::from(leading).exp2();
        let stride =
            |(direction, size): &(Stored, f64)| stride(direction, step_effect * one / size, format);
        let mut strides: Vec<u32> = self.directions.iter().map(stride).collect();

        let effects = self.directions.iter().zip(&strides);
        let effects: Vec<_> =
            effects.map(|((_, size), &shift)| size * f64::from(shift).exp2() / one).collect();
        let steps = relaxation.unknowns.iter().zip(&effects).map(|(x, effect)| x.abs() / effect);
        let bits = (steps.fold(0.0, f64::max) + 1.5).log2().ceil() as u32 + 1;
        let rounding_error =
            effects.iter().map(|effect| effect * effect / 12.0).sum::<f64>().sqrt();

        // Only ratios matter, so the leading coefficient is 1.0 where that loses nothing.
        let spare = leading.saturating_sub(format.frac_bits).min(*strides.iter().min()?);
        leading -= spare;
        strides.iter_mut().for_each(|shift| *shift -= spare);

        let steps = self.directions.iter().zip(&strides);
        let steps = steps
            .map(|((direction, _), &shift)| times(direction, &(Integer::ONE << shift as usize)));
        let window = self.window(leading, steps.collect(), bits.max(3));
        let question = Question {
            origin: "There is no design to start from: the window lies around zero gain.".into(),
            test: Test::Rouche { slack },
            conditions: self
                .conditions(&window, 1.0 - MARGIN * slack * (1.0 - self.pole.abs()).max(0.25)),
            window,
        };
        let name = format!("{:?} {} {} {fineness}", self.wishes, self.pattern.den_size, self.pole);
        let useful = bits <= MAX_BITS && rounding_error < 16.0 * slack;
        useful.then_some((rounding_error > slack, Rung { name, question }))
    }

    /// The exponent of the largest leading coefficient that leaves room for the other ones.
    fn largest_leading(&self, relaxation: &Relaxation, format: Format) -> Option<u32> {
        let real =
            |stored: &Stored| stored.coefficients().map(|c| scaled_down(c, 0)).collect::<Vec<_>>();
        let mut coefficients = real(&self.pattern.monic());
        for ((direction, size), x) in self.directions.iter().zip(&relaxation.unknowns) {
            coefficients
                .iter_mut()
                .zip(real(direction))
                .for_each(|(c, step)| *c += step * x / size);
        }
        let largest = coefficients.iter().fold(1.0, |largest, c| c.abs().max(largest));
        format.bits().checked_sub(2 + largest.log2() as u32)
    }

    fn window(&self, leading: u32, directions: Vec<Stored>, bits: u32) -> Window {
        let origin = times(&self.pattern.monic(), &(Integer::ONE << leading as usize));
        Window { format: self.problem.format(), origin, directions, bits, power_of_two: true }
    }

    fn conditions(&self, window: &Window, bound: f64) -> Vec<Condition> {
        let unit = scaled_down(&window.origin.den[0], 0);
        let condition = |frame: &Frame| {
            let comment = format!(
                "{}\nThe reference is (z - p)^{} with p = {}{}.",
                frame.plants.describe(self.problem),
                frame.plants.loop_order(self.pattern.den_size),
                self.pole,
                super::super::within(&frame.radius),
            );
            let mut condition = Condition::rouche(comment, frame, window, bound, unit);
            if let Some(peak) = self.wishes.peak {
                condition.and_also(
                    window.parts().map(|part| frame.sensitivity_column(part)),
                    unit * peak,
                );
                condition.comment += &format!(
                    " The d are the same terms for Cd Gd / {peak:.4}, which bounds the sensitivity peak."
                );
            }
            condition
        };
        self.frames.iter().map(condition).collect()
    }
}
