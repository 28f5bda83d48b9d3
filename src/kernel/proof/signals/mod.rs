//! What is proved of the emitted arithmetic: overflow, noise and saturation.

mod linear;
mod noise;
mod norms;
mod ranges;

pub use linear::{Entry, Linear, Route, product, shortest};
pub use noise::{LoopBounds, Noise, dead_band};
pub use norms::Norms;
pub use ranges::Ranges;

use super::{Flaw, Gains, Proof};
use crate::kernel::model::datapath::{Datapath, Plan};
use crate::kernel::numeric::Rational;

/// The datapath of a proved controller, with its bounds. All that is emitted comes from one.
#[derive(Clone, Debug)]
pub struct Guarantees {
    proof: Proof,
    datapath: Datapath,
    ranges: Ranges,
    bounds: Option<LoopBounds>,
    dead_band: Option<Rational>,
}

impl Guarantees {
    /// `gains` are those of `Norms::paths` for this proof. Without them only overflow is covered.
    pub fn new(proof: &Proof, plan: Plan, gains: Option<&Gains>) -> Result<Self, Flaw> {
        let (problem, controller) = (proof.subject().problem(), proof.subject().controller());
        let datapath =
            Datapath::new(controller, &problem.implementation, plan).map_err(Flaw::new)?;
        let linear = Linear::new(&datapath, controller)
            .ok_or(Flaw::new("the code does not compute the controller"))?;
        let ranges = Ranges::of(&datapath.program);
        if !ranges.stays_finite(&datapath.program) {
            return Err(Flaw::new("a sum in the code may be too large for float32"));
        }
        let needed = ranges.accumulator_bits(&datapath.program);
        if let Some(stated) = problem.implementation.accumulator_bits.filter(|&bits| bits < needed)
        {
            return Err(Flaw(format!(
                "the code needs {needed} bits, and accumulator_bits is {stated}"
            )));
        }
        let norms = gains.map(|gains| Norms::new(proof, gains)).transpose()?;
        let bounds = norms.and_then(|norms| LoopBounds::new(&datapath, &linear, &ranges, &norms));
        let dead_band = dead_band(&datapath, &linear, &ranges);
        Ok(Self { proof: proof.clone(), datapath, ranges, bounds, dead_band })
    }

    pub fn proof(&self) -> &Proof {
        &self.proof
    }

    pub fn datapath(&self) -> &Datapath {
        &self.datapath
    }

    /// The bits in which nothing that the code computes can overflow.
    pub fn accumulator_bits(&self) -> u32 {
        self.ranges.accumulator_bits(&self.datapath.program)
    }

    pub fn bounds(&self) -> Option<&LoopBounds> {
        self.bounds.as_ref()
    }

    /// The largest lasting error that rounding can hide from the integrator, if there is one.
    pub fn dead_band(&self) -> Option<&Rational> {
        self.dead_band.as_ref()
    }
}
