//! The binary point of each signal. The checker confirms the choice.

use super::signal_name;
use super::sizes::{Sizes, size};
use crate::kernel::model::state_space::{Arithmetic, Interval, Law, Scales};
use crate::kernel::numeric::matrix::Matrix;
use crate::kernel::numeric::{decimal, from_f64, to_f64};
use crate::kernel::proof::state_space::{CodeBounds, Loop};

/// No signal has fewer bits than this.
const MIN_SIGNAL_BITS: u32 = 8;

/// The rounding of a state or a command may take this many times the share of its range that a
/// measurement's may of its size. It must only keep well clear of the clamp.
const INNER_ALLOWANCE: f64 = 8.0;

/// How much the formats leave room for. Each step down gives up room for finer steps.
#[derive(Clone, Copy, PartialEq)]
enum Room {
    /// Many times what the loop is expected to meet.
    Ample,
    /// What the file states, loads, and references that the commands can hold.
    Held,
    /// What the file states, and loads.
    Loaded,
    /// What the file states, and this share of what `Held` adds to that.
    Part(f64),
}

/// Only what the file states.
const STATED: Room = Room::Part(0.0);

/// The share of a signal's size that the code's rounding may come to, at the most.
const COARSEST: f64 = 1.0 / 256.0;

/// Each whole room in turn, with the share that the rounding may come to in it.
const ROOMS: [(Room, f64); 3] =
    [(Room::Ample, 1.0 / 4096.0), (Room::Held, 1.0 / 512.0), (Room::Loaded, COARSEST)];

/// A part of the room is halved at most this often.
const MAX_HALVINGS: i32 = 16;

/// Why no formats make the code follow its controller.
#[derive(Clone, Debug)]
pub struct Unusable {
    pub reason: String,
    pub advice: &'static str,
}

/// The choice of formats for one controller.
pub struct Formats<'a> {
    subject: &'a Loop,
    law: Law<f64>,
    gains: Matrix,
    sizes: Sizes,
}

impl<'a> Formats<'a> {
    /// `gains` may be an estimate: they only steer the choice.
    pub fn new(subject: &'a Loop, gains: Matrix) -> Self {
        let law = subject.controller().values().map(to_f64);
        Self { subject, law, sizes: Sizes::new(subject, &gains), gains }
    }

    /// For a controller that is not proved.
    pub fn roomiest(&self) -> Option<Arithmetic> {
        ROOMS.iter().map(|&(room, _)| room).chain([STATED]).find_map(|room| self.arithmetic(room))
    }

    /// Those in which rounding is small, the roomiest first.
    pub fn usable(&self) -> impl Iterator<Item = Scales> {
        let fine_enough = move |(room, allowed): (Room, f64)| {
            let arithmetic = self.arithmetic(room)?;
            (self.coarsest(&arithmetic)?.share <= allowed).then(|| arithmetic.scales().clone())
        };
        let parts =
            (1..=MAX_HALVINGS).map(|halvings| (Room::Part(0.5f64.powi(halvings)), COARSEST));
        let mut seen = Vec::new();
        (ROOMS.into_iter().filter_map(fine_enough))
            .chain(parts.filter_map(fine_enough).take(1))
            .chain([(STATED, COARSEST)].into_iter().filter_map(fine_enough))
            .filter(move |scales| {
                let is_new = !seen.contains(scales);
                seen.push(scales.clone());
                is_new
            })
    }

    /// Why none is usable.
    pub fn unusable(&self) -> Unusable {
        let stated =
            self.subject.problem().implementation.accumulator_bits.filter(|&bits| bits < 64);
        let sums = stated
            .map_or("with 64-bit sums, the most that accumulator_bits can give".into(), |bits| {
                format!("with accumulator_bits: {bits}")
            });
        let finest = self.arithmetic(STATED);
        let reason = match finest.as_ref().and_then(|finest| self.coarsest(finest)) {
            Some(Coarsest { name, moved, beside, .. }) => format!(
                "{sums}, the code's rounding may move {name} by {moved}, which is not small beside \
                 its size of about {beside}"
            ),
            None => format!("{sums}, no formats were found in which the code cannot overflow"),
        };
        let advice = match stated {
            Some(_) => "write accumulator_bits: 64, or lengthen sample_time",
            None => {
                "lengthen sample_time, move the slowest pole further from the unit circle, or narrow the tolerances"
            }
        };
        Unusable { reason, advice }
    }

    /// The signal that the code's rounding moves most, against its size.
    fn coarsest(&self, arithmetic: &Arithmetic) -> Option<Coarsest> {
        let (space, own) = (self.subject.space(), self.law.k.columns());
        let bounds = CodeBounds::new(self.subject, arithmetic, &self.gains)?;
        let entry = |signal: usize, name: String, beside: f64, allowance: f64| {
            let moved = to_f64(&bounds.noise()[signal].rounding);
            let share = moved / (allowance * beside);
            let [moved, beside] =
                [moved, beside].map(|x| decimal::rounded(&from_f64(x).unwrap_or_default(), 3));
            Coarsest { name, moved, beside, share }
        };
        let measured = self.sizes.yardsticks.iter().enumerate();
        let measured =
            measured.map(|(i, &beside)| entry(i, space.measurement_name(i), beside, 1.0));
        let inner = (self.law.measurements()..self.law.f.columns()).map(|signal| {
            let stated = signal.checked_sub(own).and_then(|i| space.saturation[i].clone());
            let Interval { min, max } = stated.unwrap_or_else(|| arithmetic.range(signal));
            entry(
                signal,
                signal_name(arithmetic, signal),
                to_f64(&(max - min)) / 2.0,
                INNER_ALLOWANCE,
            )
        });
        measured.chain(inner).max_by(|a, b| a.share.total_cmp(&b.share))
    }

    /// The longest signals for which no sum overflows; `None` if the coefficients leave no room.
    fn arithmetic(&self, room: Room) -> Option<Arithmetic> {
        let (problem, ranges) = (self.subject.problem(), self.ranges(room));
        // A format's ends are a step short of a power of two.
        let int_bits = |range: f64| {
            if range.is_normal() { (range * 1.01).log2().ceil().clamp(-80.0, 80.0) } else { 0.0 }
        };
        let reaches = self.law.k.absolute().times(&ranges.map(|&range| int_bits(range).exp2()));
        (MIN_SIGNAL_BITS..=32).rev().find_map(|signal_bits| {
            // A command's sum must hold all that its terms can reach, though it saturates sooner.
            let spare = f64::from(Arithmetic::sum_bits_of(problem) - 1) - f64::from(signal_bits);
            let command = |(&reach, saturation): (&f64, &Option<Interval>)| {
                let matters = |limits: &&Interval| {
                    size(limits) < 16.0 * reach || reach == 0.0 || !limits.holds_zero()
                };
                saturation.as_ref().filter(matters).map_or(reach, size).max(reach / spare.exp2())
            };
            let commands =
                reaches.entries().iter().zip(&self.subject.space().saturation).map(command);
            let point = |range: f64| signal_bits as i32 - 1 - int_bits(range) as i32;
            let frac_bits = ranges.entries().iter().copied().chain(commands).map(point).collect();
            let scales = Scales { signal_bits, frac_bits, carries: true };
            Arithmetic::new(problem, self.subject.controller(), scales)
        })
    }

    /// A column with the largest size of each of [e; w].
    fn ranges(&self, room: Room) -> Matrix {
        let (space, law, Sizes { usual, stated, loaded, held, .. }) =
            (self.subject.space(), &self.law, &self.sizes);
        let has_actuator = space.saturation.iter().any(Option::is_some);
        // Without an actuator, nothing says how large a load may be. The usual sizes stand for one.
        let unbounded = f64::from(!has_actuator);
        let part = |share: f64| {
            let needed = stated.plus(&loaded.plus(held).scaled(&share)).scaled(&2.0);
            (needed, 4.0 * share * unbounded, share * unbounded)
        };
        let (needed, times_usual, commands_held) = match room {
            Room::Ample => (stated.plus(loaded).plus(held).scaled(&4.0), 64.0, 4.0),
            Room::Held => part(1.0),
            Room::Loaded if has_actuator => (stated.plus(loaded).scaled(&2.0), 0.0, 0.0),
            Room::Loaded => part(1.0),
            Room::Part(share) => part(share),
        };
        let mut ranges = needed.zip(usual, |&needed, &usual| needed.max(times_usual * usual));
        for (i, adc) in space.adc.iter().enumerate() {
            // A reading and its reference may be at opposite ends of the ADC's range.
            if let Some(range) = &adc.range {
                ranges[(i, 0)] = needed[(i, 0)].max(2.0 * size(range));
            }
        }
        let reaches = law.k.absolute().times(&ranges);
        for i in (0..law.order()).filter(|&i| commands_held > 0.0 && law.is_integrator(i)) {
            // An integrator should be able to hold a whole command, whatever `safety` allows.
            let own = law.measurements() + i;
            let needs = space.saturation.iter().enumerate().map(|(j, limits)| {
                commands_held * limits.as_ref().map_or(reaches[(j, 0)], size)
                    / law.k[(j, own)].abs()
            });
            let range = &mut ranges[(own, 0)];
            *range = range.max(needs.fold(1e3 * *range, f64::min));
        }
        ranges
    }
}

struct Coarsest {
    name: String,
    moved: String,
    beside: String,
    share: f64,
}
