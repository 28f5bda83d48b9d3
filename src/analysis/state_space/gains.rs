//! An estimate of the loop's gains, for choosing formats where no tight bound on them is proved.

use super::{StateLoop, sample};
use crate::kernel::model::Member;
use crate::kernel::model::state_space::{Law, StateSpace};
use crate::kernel::numeric::matrix::Matrix;

/// The stride doubles after this many looks at the response.
const LOOKS: usize = 128;
const MAX_DOUBLINGS: usize = 48;

/// The slowest mode is followed for this many time constants.
const TIME_CONSTANTS: f64 = 8.0;

/// The sum of the sizes of each impulse response, for the worst of `members`. A row is for each of
/// [e; w; u], and a column for an error in each of [e; w] and for a load at each input.
pub fn estimated_gains(space: &StateSpace, law: &Law<f64>, members: &[Member]) -> Matrix {
    let (signals, [_, b, _, d]) = (law.f.columns(), law.linear());
    let direct = Matrix::zeros(law.k.columns(), signals)
        .over(&d.absolute().beside(&Matrix::zeros(d.rows(), signals - d.columns())));
    let mut worst = Matrix::zeros(signals, signals);
    for plant in members.iter().filter_map(|member| sample(space, member)) {
        let closed = StateLoop::new(&plant, law);
        let (size, outputs) = (closed.matrix.rows(), closed.seen.over(&closed.command));
        let own = Matrix::identity(size).block(0..size, space.states()..size);
        let mut state = plant.b.times(&d).over(&b).beside(&own).beside(&closed.load);
        let horizon = (TIME_CONSTANTS / -closed.largest_pole().ln()).max(1.0);
        let (mut sums, mut leap, mut stride) = (direct.clone(), closed.matrix, 1.0);
        for _ in 0..MAX_DOUBLINGS {
            for _ in 0..LOOKS {
                sums = sums.plus(&outputs.times(&state).absolute().scaled(&stride));
                state = leap.times(&state);
            }
            if stride * LOOKS as f64 >= horizon {
                break;
            }
            (leap, stride) = (leap.times(&leap), 2.0 * stride);
        }
        worst =
            worst.zip(&sums, |&known, &sum| if sum.is_finite() { known.max(sum) } else { known });
    }
    worst
}
