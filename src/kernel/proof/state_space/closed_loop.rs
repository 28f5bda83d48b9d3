//! The loop's equations over a cell, while nothing saturates. Its state is v = [x; w].

use super::Loop;
use crate::kernel::model::state_space::Cell;
use crate::kernel::numeric::matrix::{Matrix, TaylorMatrix};
use crate::kernel::numeric::poly::Ring;
use crate::kernel::numeric::taylor::Taylor;

/// What happens to one command on its way to the plant. The controller does not know of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Change {
    /// It is multiplied by the cell's last variable.
    Gain(usize),
    /// It is multiplied by e^(jθ), where the last variable is tan(θ/2).
    Phase(usize),
}

/// u = `command`·v and v⁺ = `next`·[v; u]. The product is left open, since its terms may cancel.
pub struct ClosedLoop {
    pub command: TaylorMatrix,
    pub next: TaylorMatrix,
}

impl ClosedLoop {
    pub fn new(subject: &Loop, cell: &Cell, change: Option<Change>) -> Option<Self> {
        let ([a, b, c, d], plant) = (&subject.linear, &cell.plant);
        let (n, m, order) = (plant.a.rows(), plant.b.columns(), a.rows());
        let command = d.times(&plant.c).beside(c);
        let coupled = b.times(&plant.c).beside(a);
        let open = plant.a.beside(&TaylorMatrix::zeros(n, order)).over(&coupled);
        let drive = plant.b.over(&TaylorMatrix::zeros(order, m));
        let driven = |input: usize, factor: Taylor, others: f64| {
            let mut factors = vec![Taylor::exact(others); m];
            factors[input] = factor;
            drive.times(&cell.matrix(&Matrix::diagonal(&factors)))
        };
        Some(match change {
            None => Self { command, next: open.beside(&drive) },
            Some(Change::Gain(input)) => {
                let next = open.beside(&driven(input, cell.variables.last()?.clone(), 1.0));
                Self { command, next }
            }
            // The real and imaginary parts of the complex loop, which has its poles and their mirror images.
            Some(Change::Phase(input)) => {
                let (t, one) = (cell.variables.last()?, Taylor::exact(1.0));
                let norm = one.plus(&t.times(t));
                let real = driven(input, one.minus(&t.times(t)).over(&norm)?, 1.0);
                let imaginary = driven(input, t.plus(t).over(&norm)?, 0.0);
                let drive = real.beside(&imaginary.negated()).over(&imaginary.beside(&real));
                Self { command: twice(&command), next: twice(&open).beside(&drive) }
            }
        })
    }

    /// How an error in each of e enters v, and how a load at each input of the plant does.
    pub fn entries(subject: &Loop, cell: &Cell) -> [TaylorMatrix; 2] {
        let ([_, b, _, d], drive) = (&subject.linear, &cell.plant.b);
        [drive.times(d).over(b), drive.over(&TaylorMatrix::zeros(b.rows(), drive.columns()))]
    }

    /// `left`·Φ·`right`, where v⁺ = Φ·v.
    pub fn between(&self, left: &Matrix, right: &Matrix) -> TaylorMatrix {
        let right = TaylorMatrix::from(right);
        TaylorMatrix::from(left).times(&self.next).times(&right.over(&self.command.times(&right)))
    }

    /// Φ.
    pub fn matrix(&self) -> TaylorMatrix {
        self.next.times(&TaylorMatrix::identity(self.next.rows()).over(&self.command))
    }
}

fn twice(block: &TaylorMatrix) -> TaylorMatrix {
    let zeros = TaylorMatrix::zeros(block.rows(), block.columns());
    block.beside(&zeros).over(&zeros.beside(block))
}
