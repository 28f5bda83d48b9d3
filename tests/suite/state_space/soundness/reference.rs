//! The figures of one loop from their definitions, in code that shares nothing with the product.

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;

pub type Matrix = DMatrix<f64>;
pub type Vector = DVector<f64>;

/// A response is followed for this many samples.
const SAMPLES: usize = 200;

/// w⁺ = a·w + b·m and u = c·w + d·m.
#[derive(Clone)]
pub struct Controller {
    pub a: Matrix,
    pub b: Matrix,
    pub c: Matrix,
    pub d: Matrix,
}

#[derive(Clone)]
pub struct Plant {
    pub a: Matrix,
    pub b: Matrix,
    pub c: Matrix,
}

impl Plant {
    /// Behind a zero-order hold.
    pub fn held(&self, period: f64) -> Self {
        let (n, m) = self.b.shape();
        let flow = (over(&beside(&self.a, &self.b), &Matrix::zeros(m, n + m)) * period).exp();
        let [a, b] =
            [(0, n), (n, m)].map(|(first, count)| flow.view((0, first), (n, count)).into());
        Self { a, b, c: self.c.clone() }
    }
}

pub fn beside(left: &Matrix, right: &Matrix) -> Matrix {
    let width = left.ncols();
    Matrix::from_fn(left.nrows(), width + right.ncols(), |i, j| {
        if j < width { left[(i, j)] } else { right[(i, j - width)] }
    })
}

pub fn over(top: &Matrix, bottom: &Matrix) -> Matrix {
    beside(&top.transpose(), &bottom.transpose()).transpose()
}

/// The gain that minimizes the sum of |x|² + `effort`·|u|², by iterating Riccati's equation.
pub fn lqr(a: &Matrix, b: &Matrix, effort: f64) -> Option<Matrix> {
    let (n, m) = b.shape();
    let (mut cost, mut gain) = (Matrix::identity(n, n), Matrix::zeros(m, n));
    for _ in 0..100 {
        let weight = Matrix::identity(m, m) * effort + b.transpose() * &cost * b;
        gain = weight.try_inverse()? * b.transpose() * &cost * a;
        cost = Matrix::identity(n, n) + a.transpose() * cost * (a - b * &gain);
    }
    Some(gain)
}

/// With v = [x; w], the commands are u = `command`·v, and v⁺ = `open`·v + `drive`·u.
pub struct Loop {
    plant: Plant,
    controller: Controller,
    open: Matrix,
    drive: Matrix,
    command: Matrix,
}

impl Loop {
    /// The `c` of the sampled `plant` gives what is measured.
    pub fn new(plant: Plant, controller: &Controller) -> Self {
        let ((n, m), order) = (plant.b.shape(), controller.a.nrows());
        let own = beside(&(&controller.b * &plant.c), &controller.a);
        Self {
            open: over(&beside(&plant.a, &Matrix::zeros(n, order)), &own),
            drive: over(&plant.b, &Matrix::zeros(order, m)),
            command: beside(&(&controller.d * &plant.c), &controller.c),
            controller: controller.clone(),
            plant,
        }
    }

    fn matrix(&self) -> Matrix {
        &self.open + &self.drive * &self.command
    }

    pub fn largest_pole(&self) -> f64 {
        let polynomial = characteristic(&self.matrix());
        boundary(100.0, 0.0, |radius| has_roots_inside(&polynomial, radius))
    }

    /// The least factor on all the inputs at once that makes the loop unstable.
    pub fn critical_gain(&self) -> f64 {
        let feedback = &self.drive * &self.command;
        let is_stable = |exponent: f64| {
            has_roots_inside(&characteristic(&(&self.open + &feedback * exponent.exp())), 1.0)
        };
        first_failure(5.0, 0.125, is_stable).exp()
    }

    /// Up or down, at the worst input.
    pub fn gain_margin_db(&self) -> f64 {
        let margin = |sign: f64| self.margin(60.0, |db| 10f64.powf(sign * db / 20.0).into());
        margin(1.0).min(margin(-1.0))
    }

    pub fn phase_margin_deg(&self) -> f64 {
        self.margin(180.0, |degrees| Complex64::cis(degrees.to_radians()))
    }

    /// The least amount, up to `most`, whose `factor` at one input makes the loop unstable. That
    /// changes the loop's matrix by one of rank one, so its polynomial is affine in the factor.
    fn margin(&self, most: f64, factor: impl Fn(f64) -> Complex64) -> f64 {
        let (matrix, closed) = (self.matrix(), characteristic(&self.matrix()));
        let at_input = |i: usize| {
            let cut = characteristic(&(&matrix - self.drive.column(i) * self.command.row(i)));
            first_failure(most, most / 90.0, |amount| {
                let factor = factor(amount);
                let terms = cut.iter().zip(&closed).map(|(cut, all)| cut + (all - cut) * factor);
                has_roots_inside(&terms.collect::<Vec<_>>(), 1.0)
            })
        };
        (0..self.command.nrows()).map(at_input).fold(most, f64::min)
    }

    /// For the states and then the commands, the least and the greatest value from any initial
    /// state between `low` and `high`.
    pub fn reach(&self, [low, high]: &[Vector; 2]) -> Vec<[f64; 2]> {
        let (n, matrix) = (low.len(), self.matrix());
        let watched = over(&Matrix::identity(n, matrix.nrows()), &self.command);
        let (centre, radius) = ((high + low) / 2.0, (high - low) / 2.0);
        let mut reach = vec![[0.0f64; 2]; watched.nrows()];
        let mut power = Matrix::identity(matrix.nrows(), n);
        while power.amax() > 1e-3 {
            let gains = &watched * &power;
            let (middle, spread) = (&gains * &centre, gains.abs() * &radius);
            for (i, [least, most]) in reach.iter_mut().enumerate() {
                (*least, *most) =
                    (least.min(middle[i] - spread[i]), most.max(middle[i] + spread[i]));
            }
            power = &matrix * power;
        }
        reach
    }

    /// The states and then the commands at each sample, with converters that round to these steps.
    pub fn response(&self, initial: &Vector, [adc, dac]: [f64; 2]) -> Vec<Vec<f64>> {
        let (plant, controller) = (&self.plant, &self.controller);
        let rounded = |x: Vector, step: f64| {
            if step > 0.0 { x.map(|x| (x / step).round() * step) } else { x }
        };
        let (mut x, mut w) = (initial.clone(), Vector::zeros(controller.a.nrows()));
        let sample = |_| {
            let measured = rounded(&plant.c * &x, adc);
            let u = rounded(&controller.c * &w + &controller.d * &measured, dac);
            let signals = x.iter().chain(&u).copied().collect();
            (x, w) = (&plant.a * &x + &plant.b * u, &controller.a * &w + &controller.b * measured);
            signals
        };
        (0..SAMPLES).map(sample).collect()
    }

    /// The states at rest, with a column for a unit load at each input.
    pub fn states_under_load(&self) -> Matrix {
        let size = self.open.nrows();
        let settled = (Matrix::identity(size, size) - self.matrix()).try_inverse().unwrap();
        (settled * &self.drive).rows(0, self.plant.a.nrows()).into()
    }
}

/// In descending powers, by the method of Faddeev and LeVerrier.
fn characteristic(matrix: &Matrix) -> Vec<Complex64> {
    let n = matrix.nrows();
    let (mut polynomial, mut adjugate) = (vec![Complex64::ONE], Matrix::identity(n, n));
    for k in 1..=n {
        let product = matrix * adjugate;
        let coefficient = -product.trace() / k as f64;
        adjugate = product + Matrix::identity(n, n) * coefficient;
        polynomial.push(coefficient.into());
    }
    polynomial
}

/// The test of Schur and Cohn.
fn has_roots_inside(polynomial: &[Complex64], radius: f64) -> bool {
    let mut rest: Vec<_> = (0..).zip(polynomial).map(|(i, c)| c / radius.powi(i)).collect();
    while let [first, .., last] = rest[..] {
        let reflection = last / first.conj();
        if reflection.norm_sqr() >= 1.0 {
            return false;
        }
        let mirrored = rest.iter().zip(rest[1..].iter().rev());
        rest = mirrored.map(|(x, y)| x - reflection * y.conj()).collect();
    }
    true
}

/// The least amount from zero on that fails, or else `most`.
fn first_failure(most: f64, step: f64, holds: impl Fn(f64) -> bool) -> f64 {
    let mut amounts = (1..=(most / step).round() as u32).map(|i| f64::from(i) * step);
    amounts.find(|&amount| !holds(amount)).map_or(most, |bad| boundary(bad - step, bad, holds))
}

fn boundary(mut good: f64, mut bad: f64, holds: impl Fn(f64) -> bool) -> f64 {
    while (good - bad).abs() > 1e-8 {
        let middle = good.midpoint(bad);
        *if holds(middle) { &mut good } else { &mut bad } = middle;
    }
    bad
}
