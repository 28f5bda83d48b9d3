//! Everything a problem file says.

use serde::{Deserialize, Serialize};

use super::state_space::StateSpace;
use super::{
    Controller, GivenForm, Member, Objective, Parameter, PlantModel, Requirement, Requirements,
    Shape, Structure, Transfer,
};
use crate::kernel::numeric::fixed::{Format, Rounding};
use crate::kernel::numeric::{Integer, Rational, poly};

pub const DEFAULT_SETTLING_BAND_PERCENT: u8 = 2;

/// A plant family, a word length and what is required of the loop.
#[derive(Clone, Debug)]
pub struct Problem {
    pub(crate) name: Option<String>,
    /// Not empty; all have the same sample time.
    pub(crate) plants: Vec<PlantModel>,
    /// With this, `plants` is empty, and `shape` and `given` say nothing.
    pub(crate) state_space: Option<StateSpace>,
    pub(crate) shape: Shape,
    /// The real-valued controller that `verify` rounds and judges.
    pub(crate) given: Option<Transfer>,
    pub(crate) given_form: GivenForm,
    pub(crate) implementation: Implementation,
    pub(crate) requirements: Requirements,
    /// A response has settled once it stays within this fraction of its final value; in (0, 1).
    pub(crate) settling_band: Rational,
    pub(crate) optimize: Option<Objective>,
    /// The file in the YAML schema, cleaned and with numbers as exact text, for writing it back.
    pub(crate) document: serde_json::Value,
    pub(crate) warnings: Vec<String>,
}

impl Problem {
    /// The name that the file gives the problem.
    pub fn name(&self) -> Option<&str> {
        self.name.as_deref()
    }

    /// What the reader accepted but the user should know about.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    pub(crate) fn sample_time(&self) -> &Rational {
        self.state_space
            .as_ref()
            .map_or_else(|| &self.plants[0].sample_time, StateSpace::sample_time)
    }

    pub(crate) fn format(&self) -> Format {
        self.implementation.format
    }

    /// The highest order of a sampled plant, delay included.
    pub(crate) fn plant_order(&self) -> usize {
        self.plants.iter().map(PlantModel::sampled_order).max().unwrap_or(0)
    }

    /// Every closed-loop pole must lie inside this radius; 1 unless the file states another.
    pub(crate) fn pole_radius(&self) -> Rational {
        self.requirements.get(&Requirement::PoleRadius).cloned().unwrap_or(Rational::ONE)
    }

    /// Whether `synth` may return `controller`: it is not zero, and has the format and shape asked.
    pub(crate) fn allows(&self, controller: &Controller) -> bool {
        if let Some(space) = &self.state_space {
            return controller.state_space().is_some_and(|law| law.suits(space, self.word()));
        }
        let fits =
            |side: &[Integer], size: Option<usize>| size.is_none_or(|size| side.len() <= size);
        let has_form = |form: Structure| {
            controller.order() <= form.order() && (!form.integrates() || controller.integrates())
        };
        let Transfer { num, den } = controller.integers();
        let written = if controller.network().is_some() { poly::trim(&num) } else { &num };
        self.implementation.holds(controller)
            && fits(written, self.shape.num_size)
            && fits(&den, self.shape.den_size)
            && !poly::trim(&num).is_empty()
            && self.shape.structure.is_none_or(has_form)
    }

    /// The nominal plant of each entry of `plants`.
    pub(crate) fn nominal_members(&self) -> Vec<Member> {
        let nominal = |(model, parameters): (usize, &[Parameter])| Member {
            model,
            values: parameters.iter().map(|p| p.nominal.clone()).collect(),
        };
        self.parameters().into_iter().enumerate().map(nominal).collect()
    }

    /// Whether `member` is certainly in the family that the file states, as a counterexample must be.
    pub(crate) fn has_member(&self, Member { model, values }: &Member) -> bool {
        let is_inside = |(parameter, value): (&Parameter, &Rational)| {
            let (least, greatest) = parameter.certain_ends();
            least <= *value && *value <= greatest
        };
        let parameters = self.parameters().get(*model).copied();
        parameters.is_some_and(|p| p.len() == values.len() && p.iter().zip(values).all(is_inside))
    }

    /// The uncertain values of each entry of `plants`, in either kind of problem.
    pub(crate) fn parameters(&self) -> Vec<&[Parameter]> {
        let in_state_space = self.state_space.iter().flat_map(|space| &space.plants);
        let own = self.plants.iter().map(|plant| &plant.parameters[..]);
        own.chain(in_state_space.map(|plant| &plant.parameters[..])).collect()
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Implementation {
    /// At least one integer bit, and at most 64 bits in all. Unless `scaling` is `Shared`, only its
    /// length counts.
    pub format: Format,
    pub scaling: Scaling,
    pub rounding: Rounding,
    /// `None` is df1 in a shared format, and otherwise the tool's choice. A shared format has only
    /// the direct forms.
    pub realization: Option<Realization>,
    /// No value in the code may be wider.
    pub accumulator_bits: Option<u32>,
    /// Only in the parallel form.
    pub setpoint_weights: Option<SetpointWeights>,
    /// Seconds from sampling to the new command. Each plant's `delay` already includes it.
    pub computation_delay: Rational,
    pub signals: Signals,
    /// The C identifier that begins every emitted name; `controller` by default.
    pub prefix: String,
}

impl Implementation {
    /// Whether a controller is one pair of polynomials in one format.
    pub fn is_direct(&self) -> bool {
        self.scaling == Scaling::Shared
    }

    /// Whether `controller` is stored as this says.
    pub fn holds(&self, controller: &Controller) -> bool {
        let Some(network) = controller.network() else {
            return self.is_direct() && controller.format() == self.format;
        };
        let mut coefficients = network.blocks.iter().flat_map(|block| block.coefficients());
        !self.is_direct()
            && self.realization.is_none_or(|stated| stated == network.realization)
            && coefficients.all(|c| c.fits(self.scaling, self.format.bits()))
    }

    /// The kind of number that a coefficient is, to follow "in".
    pub fn word(&self) -> String {
        match self.scaling {
            Scaling::Shared => self.format.to_string(),
            Scaling::Own => format!("{} bits", self.format.bits()),
            Scaling::Float32 => "float32".into(),
        }
    }
}

/// Where a coefficient's binary point lies.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Scaling {
    /// Where the format puts it.
    #[default]
    Shared,
    /// Wherever it keeps most digits.
    Own,
    /// Coefficients and signals are IEEE 754 single-precision numbers.
    Float32,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Realization {
    #[default]
    Df1,
    Df2,
    Tdf2,
    /// Blocks of order two or less, in series.
    Sections,
    /// One block in powers of z − 1.
    Delta,
    /// A sum of blocks: a PID's terms, lags and resonators.
    Parallel,
}

impl Realization {
    pub fn is_direct(self) -> bool {
        matches!(self, Self::Df1 | Self::Df2 | Self::Tdf2)
    }

    /// To follow "as" or "in".
    pub fn description(self) -> &'static str {
        match self {
            Self::Df1 => "direct form I",
            Self::Df2 => "direct form II",
            Self::Tdf2 => "transposed direct form II",
            Self::Sections => "second-order sections",
            Self::Delta => "delta form",
            Self::Parallel => "parallel form",
        }
    }
}

/// The shares of the reference that the proportional and the derivative terms see.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SetpointWeights {
    pub proportional: Rational,
    pub derivative: Rational,
}

/// What the file says about converters and limits, in the plant's units. `None` takes the default.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Signals {
    /// Positive; from `step`, or from `bits` and `range`.
    pub adc_step: Option<Rational>,
    pub adc_range: Option<Range>,
    pub dac_step: Option<Rational>,
    pub dac_range: Option<Range>,
    pub actuator: Option<Range>,
    pub reference: Option<Range>,
}

/// A closed range with `min < max`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Range {
    pub min: Rational,
    pub max: Rational,
}

impl Range {
    /// The largest magnitude within it.
    pub fn amplitude(&self) -> Rational {
        (-&self.min).max(self.max.clone())
    }
}
