//! Zero-order hold.

use super::{PlantModel, Transfer};
use crate::numeric::Rational;

impl PlantModel {
    /// The sampled plant at `values`, in descending powers of z, delay included, both sides equally
    /// long. Exact for a plant in z; for one in s, monic and far more accurate than a double, in
    /// powers of z − 1 too. `None` if it has no leading term or grows too fast to represent.
    pub fn sample(&self, _values: &[Rational]) -> Option<Transfer> {
        todo!()
    }
}
