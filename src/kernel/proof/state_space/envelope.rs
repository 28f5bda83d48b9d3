//! Bounds on every signal at every sample, for ever, over a cell of plants.
//!
//! The watched signals are y = W·v, and v⁺ = Φ·v + noise. A simulation gives polynomials Pₖ that
//! follow Φᵏ·X, where X is the identity with a column beside it for each converter that has a step.
//! It bounds each residual rₖ = Φ·Pₖ₋₁ − Pₖ, and from the horizon N on it takes Pₖ = 0. Then
//!
//! ```text
//! W·Φᵏ·X = W·Pₖ + Σ W·Φᵏ⁻ʲ·rⱼ   over j ≤ k.
//! ```
//!
//! Entry by entry, let M = max |W·Φᵏ|, S = Σ |W·Φᵏ| and R = Σ |rⱼ|, in the identity's columns. Over
//! any finite number of steps, M ≤ max |W·Pₖ| + M·R and S ≤ Σ |W·Pₖ| + S·R, which bounds both.
//! So from initial states up to x in size, with noise up to e at each step, y is within
//!
//! ```text
//! W·Pₖ·(initial box)  ±  (Σ |W·Pⱼ|·e + direct noise + M·Σ |rⱼ|·x + S·Σ |rⱼ|·e).
//! ```
//!
//! The limits keep every signal clear of its clamp, so by induction these equations do hold.

use super::{ClosedLoop, Loop, Shortfall, enclosed};
use crate::kernel::deadline::Deadline;
use crate::kernel::model::Domain;
use crate::kernel::model::state_space::{
    Arithmetic, Cell, Converter, Entry, Feedback, Interval, Safety, StatePlant,
};
use crate::kernel::numeric::Rational;
use crate::kernel::numeric::double::{above, larger};
use crate::kernel::numeric::matrix::{Matrix, TaylorMatrix};
use crate::kernel::numeric::taylor::{Taylor, highest};

/// `above` covers the rounding of sums of four million terms.
const MAX_SAMPLES: usize = 3_000_000;

/// For each signal, bounds on −y and on y.
#[derive(Clone, Debug)]
struct Bounds(Vec<[f64; 2]>);

impl Bounds {
    fn include(&mut self, other: &Self) {
        for (own, other) in self.0.iter_mut().zip(&other.0) {
            *own = [0, 1].map(|side| larger(own[side], other[side]));
        }
    }
}

/// What the simulation needs that does not depend on the plant. It watches x, w, u and, for an
/// observer, the measurements.
pub struct Setup {
    /// At most the stated limits.
    limits: Bounds,
    /// For each state, the first steps, at which exact arithmetic has shown it within its limit.
    exact_steps: Vec<usize>,
    /// At least the states at those steps.
    exact: Bounds,
    /// At least the initial box.
    initial: Bounds,
    /// Bounds on the rounding of each of [e; w; u].
    rounding: [Matrix; 3],
    /// Half a step of each ADC, and of each DAC.
    converters: [Matrix; 2],
    /// How a change of the commands enters the controller's states.
    on_commands: TaylorMatrix,
}

impl Setup {
    /// `None` if a state is past its limit before any command can move it.
    pub fn new(subject: &Loop, safety: &Safety, arithmetic: &Arithmetic) -> Option<Self> {
        let space = &subject.space;
        let (p, order, m) = (space.measurements(), subject.values.order(), space.inputs());
        // The values that pass a signal's clamp unchanged, and a further limit.
        let passing = |signal: usize, further| narrowed(arithmetic.range(signal), further);
        let measurable = |i: usize| {
            let Interval { min, max } = passing(i, &space.adc[i].range);
            // A converter's highest code is one step below the top of its range.
            let noise = space.adc[i].half_step() * Rational::from(2) + arithmetic.rounding(i);
            Interval { min: min + &noise, max: max - noise }
        };
        let is_measured = space.feedback == Feedback::State;
        let state = |(i, bound): (usize, &Option<Interval>)| {
            if is_measured { Some(narrowed(measurable(i), bound)) } else { bound.clone() }
        };
        let mut limits: Vec<_> = safety.states.iter().enumerate().map(state).collect();
        let (mut exact_steps, mut exact) = (vec![usize::MAX; limits.len()], safety.initial.clone());
        for (plant, i) in
            space.plants.iter().flat_map(|plant| (0..limits.len()).map(move |i| (plant, i)))
        {
            exact_steps[i] = exact_steps[i].min(steps_alone(plant, safety, i, &mut exact[i]));
            limits[i].as_ref().is_none_or(|limit| limit.holds(&exact[i])).then_some(())?;
        }
        limits.extend((0..order).map(|i| Some(passing(p + i, &None))));
        limits.extend((0..m).map(|i| Some(passing(p + order + i, &safety.inputs[i]))));
        limits.extend((0..p).filter(|_| !is_measured).map(|i| Some(measurable(i))));

        let ends = |x: &Interval| [-&x.min, x.max.clone()].map(|end| Taylor::rational(&end));
        let inward = |x: &Option<Interval>| {
            x.as_ref().map_or([f64::MAX; 2], |x| ends(x).map(|end| end.lower()))
        };
        let sizes = |sizes: Vec<Rational>| {
            enclosed(&Matrix::column(sizes))
                .sizes(0..1)
                .map(|x| if *x == 0.0 { 0.0 } else { above(*x) })
        };
        let parts = [0..p, p..p + order, p + order..p + order + m];
        Some(Self {
            exact_steps,
            exact: Bounds(exact.iter().map(|x| ends(x).map(|end| end.upper())).collect()),
            limits: Bounds(limits.iter().map(inward).collect()),
            initial: Bounds(
                safety.initial.iter().map(|x| ends(x).map(|end| end.upper())).collect(),
            ),
            rounding: parts.map(|part| sizes(part.map(|i| arithmetic.rounding(i)).collect())),
            converters: [&space.adc, &space.dac]
                .map(|all| sizes(all.iter().map(Converter::half_step).collect())),
            on_commands: enclosed(&subject.values.on_commands()),
        })
    }

    /// X, a bound on the noise in each of its columns, and on what each signal gets directly.
    fn noise(&self, subject: &Loop, cell: &Cell, rows: usize) -> (TaylorMatrix, Matrix, Matrix) {
        let ([_, b, _, d], drive) = (&subject.linear, &cell.plant.b);
        let ([measured, stored, commanded], [adc, dac]) = (&self.rounding, &self.converters);
        let (size, m) = (drive.rows() + b.rows(), drive.columns());
        let [from_adc, from_dac] = ClosedLoop::entries(subject, cell);
        let mut noise = Matrix::zeros(drive.rows(), 1)
            .over(stored)
            .plus(&from_adc.magnitudes().times(measured))
            .plus(&drive.over(&self.on_commands).magnitudes().times(commanded));
        let mut start = TaylorMatrix::identity(size);
        for (entry, steps) in [(from_adc, adc), (from_dac, dac)] {
            for (j, &step) in steps.entries().iter().enumerate().filter(|(_, step)| **step != 0.0) {
                start = start.beside(&entry.block(0..size, j..j + 1));
                noise = noise.over(&Matrix::column(vec![step]));
            }
        }
        let on_commands = d.magnitudes().times(&measured.plus(adc)).plus(commanded).plus(dac);
        let direct =
            Matrix::zeros(size, 1).over(&on_commands).over(&Matrix::zeros(rows - size - m, 1));
        (start, noise.map(|&x| above(x)), direct.map(|&x| above(x)))
    }

    /// Bounds on −y and on y for row `i` of W·Pₖ and every initial state.
    ///
    /// A term g·x with x in [−a, b] is g·b + (a + b)·max(0, −g), and also −g·a + (a + b)·max(0, g).
    /// Taking the one that suits the centre of g leaves a single polynomial to bound.
    fn extremes(
        &self,
        watched: &TaylorMatrix,
        sizes: &Matrix,
        i: usize,
        sums: &mut [f64],
    ) -> [f64; 2] {
        let (row, width) = (watched.row(i), watched.columns());
        [0, 1].map(|side| {
            let (sign, mut rest) = ([-1.0, 1.0][side], 0.0);
            sums.fill(0.0);
            for (j, &[a, b]) in self.initial.0.iter().enumerate() {
                let (centre, size, reach) = (sign * row[j], sizes[(i, j)], a.abs().max(b.abs()));
                let corner = sign * if centre >= 0.0 { b } else { -a };
                let layers = row[j..].iter().step_by(width);
                sums.iter_mut().zip(layers).for_each(|(sum, x)| *sum += corner * x);
                let crossing = larger(size - 2.0 * centre.abs(), 0.0);
                rest += (a + b).abs() * crossing + reach * (watched.radii()[(i, j)] + 1e-12 * size);
            }
            (highest(sums[0], &sums[1..], watched.paired(), 1.0) + above(rest)).next_up()
        })
    }
}

/// The steps at which state `i` depends on nothing but the initial state, and can be worked out
/// exactly, so that it may reach its limit. `hull` is widened to hold it at those.
fn steps_alone(plant: &StatePlant, safety: &Safety, i: usize, hull: &mut Interval) -> usize {
    let constant = plant.matrices.try_map(|matrix| matrix.try_map(Entry::as_constant));
    let (n, constant) = (safety.initial.len(), constant.filter(|_| plant.domain != Domain::S));
    let mut row = Matrix::<Rational>::identity(n).chosen_rows(&[i]);
    for steps in 1..=n {
        let mut reach = Interval::around_zero(Rational::ZERO);
        for (gain, side) in row.entries().iter().zip(&safety.initial) {
            let (a, b) = (gain * &side.min, gain * &side.max);
            let (low, high) = if a < b { (a, b) } else { (b, a) };
            reach = Interval { min: reach.min + low, max: reach.max + high };
        }
        *hull =
            Interval { min: reach.min.min(hull.min.clone()), max: reach.max.max(hull.max.clone()) };
        match &constant {
            Some(plant) if row.times(&plant.b).is_zero() => row = row.times(&plant.a),
            _ => return steps,
        }
    }
    n
}

fn narrowed(interval: Interval, further: &Option<Interval>) -> Interval {
    let Some(Interval { min, max }) = further.clone() else { return interval };
    Interval { min: interval.min.max(min), max: interval.max.min(max) }
}

/// Some consecutive samples, with the sums up to the last of them.
struct Stretch {
    /// Of W·Pₖ·(initial box).
    extremes: Bounds,
    /// Σ |W·Pⱼ|.
    summed: Matrix,
    /// Σ |rⱼ|.
    residuals: Matrix,
}

struct Simulation<'a> {
    setup: &'a Setup,
    noise: Matrix,
    direct: Matrix,
    /// max |W·Pₖ|.
    peaks: Matrix,
    stretches: Vec<Stretch>,
}

/// A row for each state and then each command, with bounds on −y and on y, if every watched signal
/// keeps its limit.
pub fn keeps_limits(
    subject: &Loop,
    setup: &Setup,
    cell: &Cell,
    deadline: &Deadline,
) -> Result<Matrix, Shortfall> {
    let closed = ClosedLoop::new(subject, cell, None).ok_or(Shortfall::Centre)?;
    let (n, size, m) = (cell.plant.a.rows(), closed.next.rows(), closed.command.rows());
    let (mut outputs, mut next) = (closed.command, closed.next);
    if subject.space.feedback == Feedback::Observer {
        let p = cell.plant.c.rows();
        outputs = outputs.over(&cell.plant.c.beside(&TaylorMatrix::zeros(p, size - n)));
        next = next.beside(&TaylorMatrix::zeros(size, p));
    }
    let rows = next.columns();
    let (mut state, noise, direct) = setup.noise(subject, cell, rows);
    let mut summed = Matrix::zeros(rows, state.columns());
    let mut run = Simulation { setup, noise, direct, peaks: summed.clone(), stretches: Vec::new() };
    let mut residuals = state.take_radii();
    let nothing = || Bounds(vec![[f64::MIN; 2]; rows]);
    let (mut extremes, mut checkpoint, mut influence) = (nothing(), 0, Vec::new());
    let mut sums = Vec::new();
    for k in 0..MAX_SAMPLES {
        let watched = state.over(&outputs.times(&state));
        let sizes = watched.sizes(0..watched.layers());
        let magnitudes = sizes.plus(watched.radii());
        summed = summed.plus(&magnitudes);
        run.peaks = run.peaks.zip(&magnitudes, |&a, &b| larger(a, b));
        sums.resize(watched.layers(), 0.0);
        for i in (0..rows).filter(|&i| setup.exact_steps.get(i).is_none_or(|&steps| k >= steps)) {
            let new = setup.extremes(&watched, &sizes, i, &mut sums);
            extremes.0[i] = [0, 1].map(|side| larger(new[side], extremes.0[i][side]));
        }
        state = next.times(&watched);
        if k == checkpoint {
            checkpoint += 1 + k / 4;
            let extremes = std::mem::replace(&mut extremes, nothing());
            run.stretches.push(Stretch {
                extremes,
                summed: summed.clone(),
                residuals: residuals.clone(),
            });
            run.add_influence(&state, &mut influence);
            if let Some(mut bounds) = run.bounds(Some(&state.magnitudes())) {
                bounds.include(&setup.exact);
                let bounds = [&bounds.0[..n], &bounds.0[size..size + m]].concat();
                return Ok(Matrix::from_fn(n + m, 2, |i, side| bounds[i][side]));
            }
            let has_died_out = state.magnitudes().largest() < 1e-12;
            if has_died_out || run.bounds(None).is_none() || deadline.passed() {
                break;
            }
        }
        residuals = residuals.plus(&state.take_radii());
    }
    Err(Shortfall::width(&influence, &next))
}

impl Simulation<'_> {
    /// The bounds for all time if they keep the limits, with `tail` at least |Φ·Pₙ₋₁|. Without
    /// it, only whether a longer horizon could still succeed.
    fn bounds(&self, tail: Option<&Matrix>) -> Option<Bounds> {
        let last = self.stretches.last()?;
        let (rows, size) = (self.peaks.rows(), last.residuals.rows());
        let for_ever = tail.map(|tail| Stretch {
            extremes: Bounds(vec![[0.0; 2]; rows]),
            summed: last.summed.clone(),
            residuals: last.residuals.plus(tail),
        });
        let r = for_ever.as_ref().unwrap_or(last).residuals.block(0..size, 0..size);
        let peak_gain = self_bound(&self.peaks.block(0..rows, 0..size), &r)?;
        let summed_gain = self_bound(&last.summed.block(0..rows, 0..size), &r)?;
        let reach = self.reach();
        let mut all = Bounds(vec![[f64::MIN; 2]; rows]);
        for stretch in for_ever.iter().chain(&self.stretches) {
            let spread = (stretch.summed.times(&self.noise).plus(&self.direct))
                .plus(&peak_gain.times(&stretch.residuals.times(&reach).map(|&x| above(x))))
                .plus(&summed_gain.times(&stretch.residuals.times(&self.noise).map(|&x| above(x))));
            let widened =
                |(ends, &spread): (&[f64; 2], &f64)| ends.map(|x| (x + above(spread)).next_up());
            all.include(&Bounds(
                stretch.extremes.0.iter().zip(spread.entries()).map(widened).collect(),
            ));
        }
        let mut pairs = all.0.iter().flatten().zip(self.setup.limits.0.iter().flatten());
        pairs.all(|(bound, limit)| bound <= limit).then_some(all)
    }

    /// The size of the initial state in each column.
    fn reach(&self) -> Matrix {
        let reach =
            |j: usize| self.setup.initial.0.get(j).map_or(0.0, |[a, b]| a.abs().max(b.abs()));
        Matrix::from_fn(self.noise.rows(), 1, |j, _| reach(j))
    }

    /// Adds how far each layer moves the states, against their peaks. It guides the halving.
    fn add_influence(&self, state: &TaylorMatrix, influence: &mut Vec<f64>) {
        let reach = self.reach();
        let peaks = self.peaks.times(&reach);
        influence.resize(state.layers(), 0.0);
        for (s, sum) in influence.iter_mut().enumerate() {
            let moved = state.sizes(s..s + 1).times(&reach);
            *sum += moved
                .entries()
                .iter()
                .zip(peaks.entries())
                .map(|(x, peak)| x / (peak + 1e-90))
                .sum::<f64>();
        }
    }
}

/// At least any finite Z ≥ 0 with Z ≤ `y` + Z·`r`.
///
/// A positive G with G > `y` + G·`r` shows that the powers of `r` die out, and so that Z ≤ G.
pub fn self_bound(y: &Matrix, r: &Matrix) -> Option<Matrix> {
    let mut guess = y.map(|x| x + 1e-90);
    for _ in 0..40 {
        let image = y.plus(&guess.times(r)).map(|&x| above(x));
        if image.entries().iter().zip(guess.entries()).all(|(image, guess)| image < guess) {
            return Some(guess);
        }
        guess = image.map(|x| 1.02 * x + 1e-90);
    }
    None
}
