//! Floating-point measures of a loop in state space.

mod family;
mod gains;
mod margins;
mod simulation;

pub use family::{Family, Limits, sample};
pub use gains::estimated_gains;
pub use margins::InputMargins;
pub use simulation::Simulation;

use num_complex::Complex64;

use crate::kernel::model::state_space::{Law, Matrices};
use crate::kernel::numeric::matrix::Matrix;

/// A sampled plant, with C giving what is measured.
pub type Plant = Matrices<Matrix>;

/// No response is followed for longer.
const MAX_STEPS: usize = 1_000_000;

/// After k squarings a spectral radius is wrong by a few parts in 2ᵏ. The first number gives ten
/// digits, and the second all that a double has, unless the power underflows on the way.
const SQUARINGS: [usize; 2] = [36, 60];

/// With v = [x; w], u = `command`·v and v⁺ = `matrix`·v.
pub struct StateLoop {
    pub matrix: Matrix,
    pub command: Matrix,
    /// How a load at the plant's inputs enters v.
    pub load: Matrix,
    /// [e; w] from v.
    pub seen: Matrix,
    states: usize,
}

/// The worst that one signal does from the initial box.
#[derive(Clone, Copy, Debug, Default)]
pub struct Excursion {
    /// Its value over its bound, so that more than 1 is a failure.
    pub ratio: f64,
    /// Among the states and then the commands.
    pub signal: usize,
    pub step: usize,
    pub is_upward: bool,
}

impl StateLoop {
    pub fn new(plant: &Plant, law: &Law<f64>) -> Self {
        let ((n, m), order) = (plant.b.shape(), law.order());
        let own = Matrix::zeros(order, n).beside(&Matrix::identity(order));
        let seen = plant.c.beside(&Matrix::zeros(plant.c.rows(), order)).over(&own);
        let command = law.k.times(&seen).negated();
        let driven = plant.a.beside(&Matrix::zeros(n, order)).plus(&plant.b.times(&command));
        let matrix = driven.over(&own.plus(&law.f.times(&seen.over(&command))));
        Self { matrix, command, load: plant.b.over(&Matrix::zeros(order, m)), seen, states: n }
    }

    /// The loop with `factor` between command `input` and the plant. A complex factor gives the
    /// real and the imaginary parts of the state.
    pub fn changed(&self, input: usize, factor: Complex64) -> Matrix {
        let size = self.matrix.rows();
        let path =
            self.load.block(0..size, input..input + 1).times(&self.command.chosen_rows(&[input]));
        let real = self.matrix.plus(&path.scaled(&(factor.re - 1.0)));
        if factor.im == 0.0 {
            return real;
        }
        let imaginary = path.scaled(&factor.im);
        real.beside(&imaginary.negated()).over(&imaginary.beside(&real))
    }

    pub fn largest_pole(&self) -> f64 {
        spectral_radius(&self.matrix)
    }

    /// Empty if the iteration does not settle.
    pub fn poles(&self) -> Vec<Complex64> {
        let schur = nalgebra::Schur::try_new(balanced(&self.matrix).0, 1e-14, 10_000);
        schur.map_or_else(Vec::new, |schur| schur.complex_eigenvalues().iter().copied().collect())
    }

    /// For each step, the states and then the commands, as a matrix that acts on the initial state.
    pub fn responses(&self) -> impl Iterator<Item = Matrix> {
        let (n, size) = (self.states, self.matrix.rows());
        let start = Matrix::identity(size).block(0..size, 0..n);
        let states = std::iter::successors(Some(start), |v| Some(self.matrix.times(v)));
        states.take(MAX_STEPS).map(move |v| v.block(0..n, 0..n).over(&self.command.times(&v)))
    }

    /// How many steps a response takes to die out, or to grow beyond any bound.
    pub fn horizon(&self, time_constants: f64) -> usize {
        let rate = self.largest_pole().ln().abs();
        (2 * self.matrix.rows() + 10)
            .saturating_add((time_constants / rate) as usize)
            .min(MAX_STEPS)
    }

    /// The first excursion that clearly passes its bound if `stops`, and otherwise the largest.
    /// The initial states themselves count only if they fail, as no controller changes them.
    pub fn excursion(&self, limits: &Limits, stops: bool) -> Excursion {
        let (mut worst, mut last_large) = (Excursion::default(), 0);
        for (step, response) in self.responses().take(self.horizon(12.0)).enumerate() {
            for (signal, row) in response.each_row().enumerate() {
                for (side, ratio) in limits.ratios(signal, row).into_iter().enumerate() {
                    last_large = if ratio > 0.1 * worst.ratio { step } else { last_large };
                    if ratio > worst.ratio && (step > 0 || signal >= self.states || ratio > 1.0) {
                        worst = Excursion { ratio, signal, step, is_upward: side == 1 };
                    }
                }
            }
            if worst.ratio > if stops { 1.0 + 1e-6 } else { 1e12 } || step > 2 * last_large + 50 {
                break;
            }
        }
        worst
    }
}

/// The matrix in scaled coordinates, where its entries are alike in size, and the scales.
fn balanced(matrix: &Matrix) -> (nalgebra::DMatrix<f64>, Vec<f64>) {
    let (n, d) = (matrix.rows(), matrix.balancing());
    (nalgebra::DMatrix::from_fn(n, n, |i, j| matrix[(i, j)] * d[j] / d[i]), d)
}

/// From the size of a very high power, which needs no iteration that could fail.
pub fn spectral_radius(matrix: &Matrix) -> f64 {
    let (mut power, mut logarithm, mut weight) = (matrix.clone(), 0.0, 1.0);
    for squarings in 0..SQUARINGS[1] {
        let size = power.largest();
        if !size.is_normal() && squarings >= SQUARINGS[0] {
            break;
        } else if !size.is_normal() {
            return if size < 1.0 { 0.0 } else { f64::INFINITY };
        }
        (logarithm, weight) = (logarithm + weight * size.ln(), weight / 2.0);
        let unit = power.map(|x| if (x / size).abs() < 1e-140 { 0.0 } else { x / size });
        power = unit.times(&unit);
    }
    logarithm.exp()
}
