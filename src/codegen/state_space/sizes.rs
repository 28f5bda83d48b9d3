//! How large each error and state of a controller gets, under each thing that can drive the loop.

use crate::analysis::state_space::{Plant, StateLoop, sample};
use crate::kernel::model::state_space::{Converter, Interval, Law, StateSpace};
use crate::kernel::numeric::matrix::Matrix;
use crate::kernel::numeric::to_f64;
use crate::kernel::proof::state_space::Loop;

/// Where the problem says nothing of a state's size, it is taken to be about this.
const USUAL_SIZE: f64 = 4.0;

/// A load that would take a state more than this many times past its bound is not provided for.
const MAX_EXCESS: f64 = 64.0;

/// Nor is a reference that the file does not state, and that is this many times one that saturates.
const MAX_HELD: f64 = 4096.0;

/// A response that is this much smaller than another is taken to be none.
const NEGLIGIBLE: f64 = 1e-12;

/// Each is a column with an entry for each of [e; w], in the plant's units.
pub struct Sizes {
    /// From the initial box, or without one from states of the usual size.
    pub usual: Matrix,
    /// From the initial box, the stated reference and the converters' noise together.
    pub stated: Matrix,
    /// From a load as large as the commands.
    pub loaded: Matrix,
    /// From the largest references that the commands can hold, or from the stated one on every
    /// measurement.
    pub held: Matrix,
    /// For each measurement, the size beside which rounding must be small.
    pub yardsticks: Vec<f64>,
}

impl Sizes {
    pub fn new(subject: &Loop, gains: &Matrix) -> Self {
        let (problem, space) = (subject.problem(), subject.space());
        let law = subject.controller().values().map(to_f64);
        let (p, own) = (law.measurements(), law.k.columns());
        let plant = nominal_plant(subject);

        let entering = |first: usize, sizes: Vec<f64>| {
            gains.block(0..own, first..first + sizes.len()).times(&Matrix::column(sizes))
        };
        let referenced = |sizes: Vec<f64>| {
            let direct = Matrix::column(sizes.clone()).over(&Matrix::zeros(own - p, 1));
            entering(0, sizes).plus(&direct)
        };
        let followed = space.followed();
        let on_followed = |size: &dyn Fn(usize) -> f64| {
            referenced((0..p).map(|j| if followed.contains(&j) { size(j) } else { 0.0 }).collect())
        };
        let steps =
            |all: &[Converter]| all.iter().map(|c| c.step.as_ref().map_or(0.0, to_f64)).collect();
        let bounds = measurement_bounds(subject);
        let provided_for = |sizes: Matrix| {
            let shares =
                bounds.iter().zip(sizes.entries()).map(|(bound, x)| MAX_EXCESS * bound / x);
            sizes.scaled(&shares.fold(1.0, f64::min))
        };

        let reference = problem.stated_reference().as_ref().map(to_f64);
        let actuators: Vec<_> = space.actuator_sizes().iter().map(to_f64).collect();
        let has_actuator = actuators.iter().any(|&size| size > 0.0);
        let usual = expected_peaks(space, plant.as_ref(), &law);
        let from_reference = on_followed(&|_| reference.unwrap_or(0.0));
        let from_loads = entering(own, actuators.clone());
        let starts_off_rest = space.safety.is_some() || !(reference.is_some() || has_actuator);
        let from_box = usual.scaled(&f64::from(starts_off_rest));
        // What nothing stated moves, such as a measured disturbance, still needs a format.
        let moved = from_box.plus(&from_reference).plus(&from_loads);
        let unmoved =
            moved.zip(&usual, |&x, &usual| if x > NEGLIGIBLE * usual { 0.0 } else { usual });
        let stated = from_box.plus(&from_reference).plus(&unmoved);

        let at_rest = plant.as_ref().and_then(|plant| commands_at_rest(plant, &law));
        let holdable = |j: usize| {
            let each = actuators.iter().enumerate().filter(|(_, size)| **size > 0.0).filter_map(
                |(i, size)| {
                    let (steady, peak) = (at_rest.as_ref()?[(i, j)].abs(), gains[(own + i, j)]);
                    (steady > NEGLIGIBLE.sqrt() * peak).then(|| size / steady.max(peak / MAX_HELD))
                },
            );
            let measurable = space.adc[j].range.as_ref().map_or(f64::INFINITY, size);
            each.reduce(f64::min).unwrap_or(0.0).min(measurable)
        };
        let yardstick = |i: usize| {
            let unstated = match (reference.is_some() && followed.contains(&i), has_actuator) {
                (true, _) => 0.0,
                (false, true) => from_loads[(i, 0)].min(bounds[i]),
                (false, false) => usual[(i, 0)],
            };
            stated[(i, 0)].max(unstated)
        };
        Self {
            yardsticks: (0..p).map(yardstick).collect(),
            held: provided_for(
                reference.map_or_else(|| on_followed(&holdable), |r| referenced(vec![r; p])),
            ),
            loaded: provided_for(from_loads),
            stated: stated
                .plus(&referenced(steps(&space.adc)))
                .plus(&entering(own, steps(&space.dac))),
            usual,
        }
    }
}

pub fn size(interval: &Interval) -> f64 {
    to_f64(&interval.amplitude())
}

fn nominal_plant(subject: &Loop) -> Option<Plant> {
    sample(subject.space(), subject.problem().nominal_members().first()?)
}

/// How large `safety` lets each measurement be.
pub fn measurement_bounds(subject: &Loop) -> Vec<f64> {
    let space = subject.space();
    let Some((safety, plant)) = space.safety.as_ref().zip(nominal_plant(subject)) else {
        return vec![f64::INFINITY; space.measurements()];
    };
    let states = safety.states.iter().map(|bound| bound.as_ref().map_or(f64::INFINITY, size));
    plant.c.absolute().times(&Matrix::column(states.collect())).entries().to_vec()
}

/// The commands that hold a unit of each reference, but for their sign.
fn commands_at_rest(plant: &Plant, law: &Law<f64>) -> Option<Matrix> {
    let (closed, [_, b, _, d]) = (StateLoop::new(plant, law), law.linear());
    let settled = Matrix::identity(closed.matrix.rows()).minus(&closed.matrix).inverse()?;
    Some(closed.command.times(&settled).times(&plant.b.times(&d).over(&b)).plus(&d))
}

/// How large each of [e; w] gets on the nominal plant, from any state within its bounds.
fn expected_peaks(space: &StateSpace, plant: Option<&Plant>, law: &Law<f64>) -> Matrix {
    let mut peaks = vec![0.0; law.k.columns()];
    if let Some(plant) = plant {
        let closed = StateLoop::new(plant, law);
        let start = |i: usize| {
            let Some(safety) = &space.safety else { return USUAL_SIZE };
            let (initial, bound) = (size(&safety.initial[i]), safety.states[i].as_ref().map(size));
            [initial, bound.unwrap_or(0.0) / 16.0]
                .into_iter()
                .find(|x| x.is_normal())
                .unwrap_or(USUAL_SIZE)
        };
        let start_entry = |i, j| if i == j { start(i) } else { 0.0 };
        let mut state = Matrix::from_fn(closed.matrix.rows(), space.states(), start_entry);
        for _ in 0..closed.horizon(3.0).min(20_000) {
            for (peak, row) in peaks.iter_mut().zip(closed.seen.times(&state).each_row()) {
                *peak = row.iter().map(|x| x.abs()).sum::<f64>().max(*peak);
            }
            state = closed.matrix.times(&state);
        }
    }
    Matrix::column(peaks).map(|&peak| if peak.is_normal() { peak } else { USUAL_SIZE })
}
