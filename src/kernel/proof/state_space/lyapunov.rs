//! Where the poles are, by a Lyapunov matrix that moves with the parameters.
//!
//! Let P be symmetric, and Q = ρ²·P − Φᵀ·P·Φ positive definite. An eigenvector v of Φ has
//! v*·Q·v = (ρ² − |λ|²)·v*·P·v, so no pole is on the circle of radius ρ. If P is positive definite
//! too, all are inside. If vᵀ·P·v < 0 for some v, then that falls by more than ρ² each step, so one is
//! outside. A cell is connected, so poles that are inside at its centre are inside throughout.

use super::{ClosedLoop, Shortfall};
use crate::kernel::numeric::Rational;
use crate::kernel::numeric::double::above;
use crate::kernel::numeric::matrix::{Matrix, TaylorMatrix};
use crate::kernel::numeric::taylor::Taylor;

/// Each round brings the matrix nearer to a normal one, in which bounds on entries lose least.
const BALANCING_ROUNDS: usize = 2;

/// Rounds that adapt the coordinates to the parameters, and how far one may stretch them, squared.
const ADAPTING_ROUNDS: usize = 4;
const MAX_STRETCH: f64 = 100.0;

/// Tᵀ·Q·T is about I, and this much of it is shown. Any positive number would be sound.
const LEAST_FALL: f64 = 0.25;

/// P = Sᵀ·P′·S, in coordinates z with v = T·z.
struct Form {
    s: Matrix,
    t: Matrix,
    /// P′.
    p: TaylorMatrix,
    /// Tᵀ·P·T.
    in_z: TaylorMatrix,
}

/// Shows that every pole of every loop in the cell lies strictly inside `radius`.
pub fn poles_inside(closed: &ClosedLoop, radius: &Rational) -> Result<(), Shortfall> {
    falling_form(closed, radius, None).map(drop)
}

/// A positive definite P for which Tᵀ·Q·T is positive definite, or exceeds `fall`·I.
///
/// With any T and S, take P = Sᵀ·P′·S. Then Tᵀ·Q·T = ρ²·Jᵀ·P′·J − Fᵀ·P′·F, where J = S·T and
/// F = S·Φ·T. If that is positive definite, T is regular and Q is positive definite. S need not be
/// the exact inverse of T: the poles are inside once P′ is positive definite at the centre.
fn falling_form(
    closed: &ClosedLoop,
    radius: &Rational,
    fall: Option<f64>,
) -> Result<Form, Shortfall> {
    let shrink = 1.0 / Taylor::rational(radius).centre();
    let centre = closed.matrix().at_origin().layer(0).scaled(&shrink);
    let (s, t) = coordinates(&centre).ok_or(Shortfall::Centre)?;
    let (s, t) = least_coupled(closed, s, t, shrink);
    let (f, j) = (closed.between(&s, &t), TaylorMatrix::from(&s).times(&TaylorMatrix::from(&t)));
    let p = guess(&f, shrink).ok_or(Shortfall::Centre)?;
    let in_z = p.congruent(&j);
    let mut q = in_z.scaled(&Taylor::rational(&radius.sqr())).minus(&p.congruent(&f));
    if let Some(fall) = fall {
        q = q.minus(&TaylorMatrix::from(&Matrix::identity(q.rows()).scaled(&fall)));
    }
    if !p.at_origin().is_positive_definite() {
        return Err(Shortfall::Centre);
    }
    if !q.is_positive_definite() {
        return Err(Shortfall::width(&relative(&p), &f));
    }
    Ok(Form { s, t, p, in_z })
}

/// At least Σ |`outputs`·Φᵏ·`entries`| over all k, entry by entry.
///
/// V = vᵀ·P·v falls by at least κ·|z|² in a step, and is at most π·|z|². So √V falls by at least
/// κ·|z|²/(2·√V) ≥ κ·|z|/(2·√π), and Σ |z| ≤ 2·√(π·V₀)/κ. A row w sees at most |w·T|·|z| of that.
/// No eigenvalue of Tᵀ·P·T exceeds the largest sum of sizes in a row, which serves as π.
pub fn summed_responses(
    closed: &ClosedLoop,
    outputs: &TaylorMatrix,
    entries: &TaylorMatrix,
) -> Result<Matrix, Shortfall> {
    let Form { s, t, p, in_z } = falling_form(closed, &Rational::ONE, Some(LEAST_FALL))?;
    let largest = in_z.magnitudes().times(&Matrix::column(vec![1.0; t.rows()])).largest();
    let at_first = p.congruent(&TaylorMatrix::from(&s).times(entries)).magnitudes();
    let seen = outputs.times(&TaylorMatrix::from(&t)).magnitudes();
    let bound = |i: usize, j: usize| {
        let squared = above(seen.row(i).iter().map(|x| x * x).sum());
        above(2.0 / LEAST_FALL * above(squared * above(largest * at_first[(j, j)])).sqrt())
    };
    Ok(Matrix::from_fn(seen.rows(), at_first.rows(), bound))
}

/// Whether the symmetric part of `p`, with `v`, shows a pole strictly outside `radius`.
pub fn pole_outside(closed: &ClosedLoop, radius: &Rational, p: &Matrix, v: &Matrix) -> bool {
    let size = closed.next.rows();
    if p.shape() != (size, size) || v.shape() != (size, 1) {
        return false;
    }
    let p = TaylorMatrix::from(&p.plus(&p.transposed()));
    let q = p.scaled(&Taylor::rational(&radius.sqr())).minus(&p.congruent(&closed.matrix()));
    q.is_positive_definite() && p.congruent(&v.into()).negated().is_positive_definite()
}

/// S and T ≈ S⁻¹, for which both Gramians of S·`matrix`·T are diagonal and equal.
fn coordinates(matrix: &Matrix) -> Option<(Matrix, Matrix)> {
    let identity = Matrix::identity(matrix.rows());
    let mut t = Matrix::diagonal(&matrix.balancing());
    for _ in 0..BALANCING_ROUNDS {
        let squares = t.inverse()?.times(matrix).times(&t).squares()?;
        let transposes: Vec<_> = squares.iter().map(Matrix::transposed).collect();
        let root = identity.lyapunov_sum(&transposes).cholesky()?;
        let (values, vectors) = identity.lyapunov_sum(&squares).congruent(&root).symmetric_eigen();
        // No such value is below 1, unless by rounding.
        let scales: Vec<_> = values.iter().map(|x| 1.0 / x.max(1.0).sqrt().sqrt()).collect();
        t = t.times(&root.times(&vectors).times(&Matrix::diagonal(&scales)));
    }
    Some((t.inverse()?, t))
}

/// Coordinates in which the parameters disturb P least.
///
/// A parameter that feeds a fast mode into a slow one changes P by Gₛᵀ·P·Gₛ, where Gₛ is its slope.
/// Each round takes coordinates in which the sum of those is nearer to I, and P is diagonal.
fn least_coupled(closed: &ClosedLoop, s: Matrix, t: Matrix, shrink: f64) -> (Matrix, Matrix) {
    let identity = Matrix::identity(s.rows());
    let round = |s: &Matrix, t: &Matrix| {
        let f = Some(closed.between(s, t)).filter(|f| f.layers() > 1)?;
        let squares = f.layer(0).scaled(&shrink).squares()?;
        let p = identity.lyapunov_sum(&squares);
        let moved = (1..f.layers()).map(|s| p.congruent(&f.layer(s))).reduce(|a, b| a.plus(&b))?;
        let loss =
            moved.largest() * moved.largest().sqrt() + p.absolute().times(f.radii()).largest();
        let q = moved.scaled(&moved.largest().recip()).plus(&identity.scaled(&MAX_STRETCH.recip()));
        let unit = q.cholesky()?.inverse()?.transposed();
        let (_, vectors) = q.lyapunov_sum(&squares).congruent(&unit).symmetric_eigen();
        Some((loss, t.times(&unit.times(&vectors))))
    };
    let (mut least, mut best, mut current) = (f64::INFINITY, (s.clone(), t.clone()), (s, t));
    for _ in 0..=ADAPTING_ROUNDS {
        let Some((loss, next)) = round(&current.0, &current.1) else { break };
        if loss < least {
            (least, best) = (loss, current);
        }
        let Some(inverse) = next.inverse().filter(|_| least > 1e-2) else { break };
        current = (inverse, next);
    }
    best
}

/// A symmetric polynomial P for which P − Gᵀ·P·G = I to second order, where G = `f`·`shrink`.
fn guess(f: &TaylorMatrix, shrink: f64) -> Option<TaylorMatrix> {
    let layers: Vec<_> = (0..f.layers()).map(|s| f.layer(s).scaled(&shrink)).collect();
    let g = TaylorMatrix::from_layers(&layers, f.paired());
    let squares = layers[0].squares()?;
    let identity = Matrix::identity(f.rows());
    let mut p = vec![Matrix::zeros(f.rows(), f.rows()); f.layers()];
    p[0] = identity.lyapunov_sum(&squares);
    // Each pass gains one order.
    for pass in 0..if f.layers() > 1 { 2 } else { 0 } {
        let image = TaylorMatrix::from_layers(&p, f.paired()).congruent(&g);
        let is_linear = |s: &usize| (1..=f.paired()).contains(s);
        for s in (0..f.layers()).filter(|s| is_linear(s) == (pass == 0)) {
            let mut residual = image.layer(s).minus(&p[s]);
            if s == 0 {
                residual = residual.plus(&identity);
            }
            p[s] = p[s].plus(&residual.lyapunov_sum(&squares));
        }
    }
    Some(TaylorMatrix::from_layers(&p, f.paired()))
}

/// The size of each layer of `p`, against the diagonal of its centre.
fn relative(p: &TaylorMatrix) -> Vec<f64> {
    let (n, centre) = (p.rows(), p.layer(0));
    let size = |layer: Matrix| {
        let entry = |i, j| layer[(i, j)] / (centre[(i, i)] * centre[(j, j)]).abs().sqrt();
        Matrix::from_fn(n, n, entry).largest()
    };
    (0..p.layers()).map(|s| size(p.layer(s))).collect()
}
