//! What a proof in state space says, in words.

use super::{Claim, Clamp, CodeBounds, StateProof};
use crate::kernel::model::Requirement;
use crate::kernel::model::state_space::{Bounded, Interval};
use crate::kernel::numeric::{Rational, decimal, from_f64};
use crate::kernel::proof::signals::Noise;

const DIGITS: usize = 4;

impl StateProof {
    /// For each state and command, an interval that it never leaves. Empty without `safety`.
    pub fn reach(&self) -> Vec<(Bounded, Interval)> {
        let shown = self.claims.iter().find(|shown| shown.claim() == Claim::Safety);
        let bounds = shown.and_then(|shown| shown.bounds());
        let Some((safety, bounds)) = self.subject.space.safety.as_ref().zip(bounds) else {
            return Vec::new();
        };
        let interval = |((signal, stated), ends): ((Bounded, Option<&Interval>), &[f64])| {
            let (mut min, mut max) = (
                decimal::round_down(&-from_f64(ends[0])?, DIGITS),
                decimal::round_up(&from_f64(ends[1])?, DIGITS),
            );
            if let Some(stated) = stated {
                (min, max) = (min.max(stated.min.clone()), max.min(stated.max.clone()));
            }
            Some((signal, Interval { min, max }))
        };
        safety.bounds().zip(bounds.each_row()).filter_map(interval).collect()
    }

    /// A sentence each.
    pub fn statements(&self) -> Vec<String> {
        let (space, limits) = (&self.subject.space, &self.subject.problem().requirements);
        let limit = |requirement| limits.get(&requirement).map(decimal::exact);
        let circle = limit(Requirement::PoleRadius)
            .map_or("the unit circle".into(), |radius| format!("the radius {radius}"));
        let mut all = vec![format!(
            "The loop is stable: every pole, hidden or not, is strictly inside {circle}."
        )];
        all.extend(limit(Requirement::GainMarginDb).map(|decibels| {
            format!("It stays stable if the gain at any one input rises or falls by up to {decibels} dB.")
        }));
        all.extend(limit(Requirement::PhaseMarginDeg).map(|degrees| {
            format!("It stays stable if the phase at any one input leads or lags by up to {degrees} degrees.")
        }));
        if !space.integrate.is_empty() {
            let outputs: Vec<_> = space.integrate.iter().map(|i| format!("y[{i}]")).collect();
            all.push(format!("A constant load or reference leaves no steady-state error in {}, but for rounding.", outputs.join(", ")));
        }
        let within = |(signal, Interval { min, max }): (Bounded, _)| {
            format!("{signal} from {} to {}", decimal::exact(&min), decimal::exact(&max))
        };
        let reach: Vec<_> = self.reach().into_iter().map(within).collect();
        if !reach.is_empty() {
            all.push(format!(
                "From every state in the initial box, at every sample and with all rounding included, \
                 nothing saturates and each signal keeps its bound: {}.",
                reach.join(", ")
            ));
        }
        all.push("No value in the code overflows, whatever its inputs.".into());
        if let Some(bounds) = &self.code_bounds {
            all.extend([self.noise_in_words(bounds), self.saturation_in_words(bounds)]);
            all.extend(self.clamps_in_words());
        }
        all
    }

    /// For each measurement, how far quantization can move it. Empty without `code_bounds`.
    pub fn noise(&self) -> &[Noise] {
        let p = self.subject.space.measurements();
        self.code_bounds.as_ref().map_or(&[], |bounds| &bounds.noise()[..p])
    }

    /// The amplitude up to which the followed references saturate nothing, and what limits it.
    pub fn largest_reference(&self) -> Option<(Rational, Clamp)> {
        let followed = self.subject.space.followed();
        let (amplitude, clamp) = self.code_bounds.as_ref()?.largest_reference(&followed);
        Some((decimal::round_down(&amplitude, DIGITS), clamp))
    }

    /// For each input, a load under which no error or state is clamped before a command or an ADC
    /// saturates, with the followed references as large as is stated. At most the actuator's size.
    pub fn largest_loads(&self) -> Option<Vec<Rational>> {
        let space = &self.subject.space;
        let reference = self.subject.problem().stated_reference().unwrap_or_default();
        let loads = space.actuator_sizes();
        let share =
            self.code_bounds.as_ref()?.largest_load(&space.followed(), &reference, &loads)?;
        let part = |load: &Rational| decimal::round_down(&(load * &share), DIGITS);
        Some(if share.is_one() { loads } else { loads.iter().map(part).collect() })
    }

    fn noise_in_words(&self, bounds: &CodeBounds) -> String {
        let space = &self.subject.space;
        let moved = |(i, noise): (usize, &Noise)| {
            let most = decimal::exact(&decimal::round_up(&noise.total(), DIGITS));
            format!("{} by at most {most}", space.measurement_name(i))
        };
        let each = bounds.noise().iter().take(space.measurements()).enumerate().map(moved);
        format!(
            "While nothing saturates, the rounding of the converters and of the code moves {}, at \
             the samples and with limit cycles included.",
            each.collect::<Vec<_>>().join(", ")
        )
    }

    fn saturation_in_words(&self, bounds: &CodeBounds) -> String {
        match bounds.largest_reference(&self.subject.space.followed()) {
            (amplitude, clamp) if amplitude.is_zero() => {
                format!("From rest, no reference is shown to stay within {clamp}.")
            }
            (amplitude, clamp) => format!(
                "From rest and with no load, nothing saturates while {}, a limit set by {clamp}.",
                self.references_within(&decimal::round_down(&amplitude, DIGITS))
            ),
        }
    }

    fn clamps_in_words(&self) -> Option<String> {
        let (reference, loads) = (self.subject.problem().stated_reference(), self.largest_loads()?);
        let has_loads = loads.iter().any(|load| !load.is_zero());
        let within = |(i, load)| format!("{} at u[{i}]", decimal::exact(load));
        let loads: Vec<_> = loads.iter().enumerate().map(within).collect();
        (has_loads || reference.is_some()).then(|| {
            format!(
                "From rest, no error or state is clamped unless a command or an ADC has saturated \
                 first, while {}, under any load of up to {}.",
                reference.map_or("every reference is zero".into(), |r| self.references_within(&r)),
                loads.join(", ")
            )
        })
    }

    fn references_within(&self, amplitude: &Rational) -> String {
        let (space, amplitude) = (&self.subject.space, decimal::exact(amplitude));
        let names: Vec<_> = space.followed().iter().map(|&i| space.measurement_name(i)).collect();
        if names.len() == space.measurements() {
            return format!("no reference exceeds {amplitude} in size");
        }
        format!(
            "no reference of {} exceeds {amplitude} in size and the others are zero",
            names.join(" or ")
        )
    }
}
