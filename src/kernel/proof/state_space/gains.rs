//! How far a bounded input can move each signal of the loop, over a cell of plants.
//!
//! An input of at most ε at every sample moves an output by at most ε·Σ |W·Φᵏ·X|, where v⁺ = Φ·v,
//! the input enters v through X, and the output is W·v. That sum is the *gain*. A matrix of gains
//! has a row for each measurement, each of w and each command. It has a column for an error in each
//! of e, for one in each of w, and for a load at each input of the plant.

use super::envelope::self_bound;
use super::{ClosedLoop, Loop, Shortfall, lyapunov};
use crate::kernel::deadline::Deadline;
use crate::kernel::model::state_space::Cell;
use crate::kernel::numeric::double::{above, larger};
use crate::kernel::numeric::matrix::{Matrix, TaylorMatrix};
use crate::kernel::numeric::taylor::Taylor;

/// Two operations for each knot stay within what `above` covers.
pub const MAX_KNOTS: usize = 50_000;

/// A stride and its half are exact in doubles.
const MAX_STRIDE: f64 = (1u64 << 40) as f64;

/// What the straight lines between knots leave out is kept to about this for each e-fold of their
/// number, from `FEW_KNOTS` on. These and the next two affect only how tight the bound is.
const MAX_BEND: f64 = 0.02;
const FEW_KNOTS: usize = 300;

/// The simulation may end once the slowest mode has about this much left.
const LAST_SIZE: f64 = 1.0 / 32.0;

/// What the simulation leaves out may make up no more than about this share of a bound.
const MAX_LEFT_OUT: f64 = 0.6;

/// The loop with X and W. X is the identity, then a column for each of e and for each load.
pub struct Paths<'a> {
    subject: &'a Loop,
    closed: ClosedLoop,
    entries: TaylorMatrix,
    /// W but for the commands.
    seen: TaylorMatrix,
}

/// A polynomial P that follows Φᵏ·X at one sample.
struct Knot {
    state: TaylorMatrix,
    /// Φ·P.
    image: TaylorMatrix,
    /// |W·P|.
    outputs: Matrix,
}

impl<'a> Paths<'a> {
    pub fn new(subject: &'a Loop, cell: &Cell) -> Option<Self> {
        let closed = ClosedLoop::new(subject, cell, None)?;
        let (c, size) = (&cell.plant.c, closed.next.rows());
        let (n, identity) = (c.columns(), TaylorMatrix::identity(size));
        let [errors, loads] = ClosedLoop::entries(subject, cell);
        let measured = c.beside(&TaylorMatrix::zeros(c.rows(), size - n));
        let seen = measured.over(&identity.block(n..size, 0..size));
        Some(Self { subject, closed, entries: identity.beside(&errors).beside(&loads), seen })
    }

    /// The gains, by a simulation whose stride grows as the response becomes smooth.
    ///
    /// Any sequence Pₖ has residuals rₖ = Φ·Pₖ₋₁ − Pₖ and r₀ = X − P₀, so that, as in `envelope`,
    /// Σ |W·Φᵏ·X| ≤ Σ |W·Pₖ| + S·Σ |rₖ|, where S is the left side in the identity's columns.
    /// Here Pₖ runs straight from one knot to the next, and is zero from the last on. Over a stride
    /// of L samples with a step s, both W·Pₖ and rₖ₊₁ = (Φ − I)·Pₖ − s are linear in k. So the sum of
    /// their sizes is at most (L + 1)/2 times that at the first knot, and (L − 1)/2 at the second.
    pub fn simulated_gains(&self, deadline: &Deadline) -> Result<Matrix, Shortfall> {
        let size = self.closed.next.rows();
        let own = |matrix: &Matrix| matrix.block(0..matrix.rows(), 0..size);
        let mut start = self.entries.clone();
        let mut residuals = start.take_radii();
        let mut last = self.knot(start);
        let mut summed = last.outputs.map(|_| 0.0);
        // About Φ to the power of the stride.
        let (mut leap, mut stride) = (self.closed.matrix(), 1.0);
        let (mut peaks, mut influence) = (Matrix::identity(size), vec![0.0; leap.layers()]);
        let mut checkpoint = 0;
        for count in 0..MAX_KNOTS {
            let mut state =
                if stride == 1.0 { last.image.clone() } else { leap.times(&last.state) };
            let left_out = state.take_radii();
            let next = self.knot(state);
            if stride == 1.0 {
                (summed, residuals) = (summed.plus(&last.outputs), residuals.plus(&left_out));
            } else {
                let step = next.state.minus(&last.state).scaled(&Taylor::exact(1.0 / stride));
                for (knot, weight) in [(&last, (stride + 1.0) / 2.0), (&next, (stride - 1.0) / 2.0)]
                {
                    let residual = knot.image.minus(&knot.state).minus(&step).magnitudes();
                    summed = summed.plus(&knot.outputs.scaled(&weight));
                    residuals = residuals.plus(&residual.scaled(&weight));
                }
            }
            let tail = next.state.magnitudes();
            peaks = peaks.zip(&own(&tail), |&a, &b| larger(a, b));
            let bend = own(&next.change().minus(&last.change())).absolute();
            // A stride of 2 costs more than two single steps, so the first must promise to reach 4.
            let bend = round_trip(&bend, &peaks) * if stride == 1.0 { 4.0 } else { stride };
            if bend * ((count + FEW_KNOTS) as f64) < MAX_BEND && stride < MAX_STRIDE {
                leap.take_radii();
                (leap, stride) = (leap.times(&leap), 2.0 * stride);
            }
            if count == checkpoint {
                checkpoint += 1 + count / 8;
                for (s, sum) in influence.iter_mut().enumerate() {
                    *sum += round_trip(&own(&next.state.sizes(s..s + 1)), &peaks);
                }
                let within = |residuals: &Matrix| self_bound(&own(&summed), &own(residuals));
                if deadline.passed() || within(&residuals.scaled(&MAX_LEFT_OUT.recip())).is_none() {
                    return Err(Shortfall::width(&influence, &leap));
                }
                let has_died_out = round_trip(&own(&tail), &own(&tail)) < LAST_SIZE * LAST_SIZE;
                if has_died_out && count >= size {
                    let residuals = residuals.plus(&tail).map(|&x| above(x));
                    let summed = summed.map(|&x| above(x));
                    if let Some(gains) = self_bound(&own(&summed), &own(&residuals)) {
                        return self.by_signal(&summed.plus(&gains.times(&residuals)));
                    }
                }
            }
            last = next;
        }
        Err(Shortfall::Centre)
    }

    /// The gains, from a Lyapunov matrix. That costs no more than the poles do, and is far less tight.
    pub fn rough_gains(&self) -> Result<Matrix, Shortfall> {
        let outputs = self.seen.over(&self.closed.command);
        self.by_signal(&lyapunov::summed_responses(&self.closed, &outputs, &self.entries)?)
    }

    fn knot(&self, state: TaylorMatrix) -> Knot {
        let commands = self.closed.command.times(&state);
        Knot {
            image: self.closed.next.times(&state.over(&commands)),
            outputs: self.seen.times(&state).magnitudes().over(&commands.magnitudes()),
            state,
        }
    }

    /// Takes the columns of e, w and the loads from those of X. An error in e also moves the
    /// commands at once, by d.
    fn by_signal(&self, sums: &Matrix) -> Result<Matrix, Shortfall> {
        let (rows, size, d) = (sums.rows(), self.closed.next.rows(), &self.subject.linear[3]);
        let (p, n) = (d.columns(), self.subject.space.states());
        let direct = Matrix::zeros(rows - d.rows(), p).over(&d.magnitudes());
        let gains = (sums.block(0..rows, size..size + p).plus(&direct))
            .beside(&sums.block(0..rows, n..size))
            .beside(&sums.block(0..rows, size + p..sums.columns()))
            .map(|&x| above(x));
        if gains.largest().is_finite() { Ok(gains) } else { Err(Shortfall::Width(Vec::new())) }
    }
}

impl Knot {
    /// About (Φ − I)·P, in the middle of the cell.
    fn change(&self) -> Matrix {
        self.image.layer(0).minus(&self.state.layer(0))
    }
}

/// The trace of `a`·`b`: a size that does not depend on the units of the states.
fn round_trip(a: &Matrix, b: &Matrix) -> f64 {
    a.entries().iter().zip(b.transposed().entries()).map(|(x, y)| x * y).sum()
}
