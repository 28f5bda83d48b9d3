//! A plant family as the user stated it.

use crate::kernel::numeric::Rational;
use crate::kernel::numeric::formula::Formula;
use crate::kernel::numeric::poly::{self, Ring};

pub const MAX_DELAY_SAMPLES: usize = 20_000;

/// A transfer function in descending powers, aligned at the constant term.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Transfer<T = Rational> {
    pub num: Vec<T>,
    pub den: Vec<T>,
}

impl<T> Transfer<T> {
    pub fn map<U>(&self, convert: impl Fn(&T) -> U) -> Transfer<U> {
        self.map_sides(|side| side.iter().map(&convert).collect())
    }

    pub fn map_sides<U>(&self, convert: impl Fn(&[T]) -> Vec<U>) -> Transfer<U> {
        Transfer { num: convert(&self.num), den: convert(&self.den) }
    }

    /// The numerator's coefficients, then the denominator's.
    pub fn coefficients(&self) -> impl Iterator<Item = &T> {
        self.num.iter().chain(&self.den)
    }
}

impl<T: Ring> Transfer<T> {
    /// The two in series, with nothing cancelled and both sides equally long.
    pub fn series(&self, other: &Self) -> Self {
        let num = poly::multiply(&self.num, &other.num);
        let den = poly::multiply(&self.den, &other.den);
        Self { num: poly::pad(&num, den.len()), den: poly::pad(&den, num.len()) }
    }

    /// Without leading zeros in the denominator, and with the numerator padded to its length.
    pub fn trimmed(&self) -> Self {
        let den = poly::trim(&self.den).to_vec();
        Self { num: poly::pad(poly::trim(&self.num), den.len()), den }
    }

    /// The characteristic polynomial of the two in series under unity negative feedback.
    pub fn characteristic(&self, other: &Self) -> Vec<T> {
        let open = self.series(other);
        poly::add(&open.num, &open.den)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Domain {
    S,
    Z,
    /// Ascending powers of 1/z.
    ZInverse,
}

/// An uncertain quantity, with `min < max` and `min <= nominal <= max`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Parameter {
    /// The user's name for it, or `den[2]` for an uncertain coefficient.
    pub name: String,
    pub nominal: Rational,
    pub min: Rational,
    pub max: Rational,
    /// How far the stated range may end inside `min` and `max`: zero unless they are rounded from
    /// irrational numbers. A proof covers this much more, and a counterexample must keep out of it.
    pub rounding: [Rational; 2],
}

impl Parameter {
    pub fn new(name: String, nominal: Rational, (min, max): (Rational, Rational)) -> Self {
        Self { name, nominal, min, max, rounding: Default::default() }
    }

    /// The least and the greatest value that are certainly in the stated range.
    pub fn certain_ends(&self) -> (Rational, Rational) {
        (&self.min + &self.rounding[0], &self.max - &self.rounding[1])
    }
}

/// How the file gave the plant.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Statement {
    /// Each uncertain coefficient is a parameter of its own.
    Coefficients,
    /// An expression or a state-space model, with named parameters.
    Named,
}

/// One entry of `plants`: a proper transfer function for each point in a box of parameters.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PlantModel {
    pub domain: Domain,
    /// In the file's own order and lengths, leading zeros included.
    pub stated: Transfer<Formula>,
    pub statement: Statement,
    pub parameters: Vec<Parameter>,
    /// Seconds; positive.
    pub sample_time: Rational,
    /// Dead time plus computation delay, in samples; the longest, if it has a tolerance. Whole
    /// unless the domain is s.
    pub delay: Rational,
    /// The parameter that is the dead time in seconds, if that has a tolerance. Only in s. No
    /// formula uses it, and its range is no longer than `delay`.
    pub delay_parameter: Option<usize>,
    /// From the output to the ADC: proper, in descending powers of s or z.
    pub sensor: Option<Transfer<Formula>>,
    /// From the disturbance to the output, likewise, without the delay. By default the disturbance
    /// adds to the command.
    pub disturbance: Option<Transfer<Formula>>,
    /// In s and without delay, whether feedthrough reaches the very sample that the command was
    /// computed from. No processor does that: only a plain hold, or an old certificate, has it.
    pub acts_at_once: bool,
}

/// A path through the plant other than the loop's own, from the command to the measurement.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Channel {
    CommandToOutput,
    DisturbanceToOutput,
    DisturbanceToMeasurement,
}

impl PlantModel {
    /// From the command to the measurement, in descending powers of s or z, without the delay. The
    /// denominator has no leading zero, and the numerator is padded to its length.
    pub fn descending(&self) -> Transfer<Formula> {
        match &self.sensor {
            Some(sensor) => self.without_sensor().series(sensor).trimmed(),
            None => self.without_sensor(),
        }
    }

    pub(super) fn without_sensor(&self) -> Transfer<Formula> {
        let length = self.stated.num.len().max(self.stated.den.len());
        let full = self.stated.map_sides(|side| match self.domain {
            Domain::ZInverse => poly::raise(side, length - side.len()),
            Domain::S | Domain::Z => side.to_vec(),
        });
        full.trimmed()
    }

    /// A model whose loop is `channel` of this one. A path to the output keeps the sensor's poles,
    /// cancelled, so that it has the same denominator as the path to the measurement.
    pub fn channel(&self, channel: Channel) -> Self {
        let mut model = Self { disturbance: None, ..self.clone() };
        if channel != Channel::DisturbanceToMeasurement {
            model.sensor.iter_mut().for_each(|sensor| sensor.num = sensor.den.clone());
        }
        match &self.disturbance {
            Some(disturbance) if channel != Channel::CommandToOutput => Self {
                domain: if self.domain == Domain::S { Domain::S } else { Domain::Z },
                stated: disturbance.clone(),
                delay: Rational::ZERO,
                delay_parameter: None,
                acts_at_once: true,
                ..model
            },
            _ => model,
        }
    }

    /// The delay in samples, with parameter `i` at `values[i]`.
    pub fn delay_at(&self, values: &[Rational]) -> Rational {
        let shorter_by = |i: usize| (&self.parameters[i].max - &values[i]) / &self.sample_time;
        &self.delay - self.delay_parameter.map(shorter_by).unwrap_or_default()
    }

    /// This model with the one delay that it has at `values`.
    pub fn with_delay_at(&self, values: &[Rational]) -> Self {
        Self { delay: self.delay_at(values), delay_parameter: None, ..self.clone() }
    }

    /// Whether a command can reach the sample that it was computed from.
    pub fn has_algebraic_path(&self) -> bool {
        self.lag() == 0 && !self.descending().num[0].is_zero()
    }

    /// `descending`, with parameter `i` at `values[i]`.
    pub fn at(&self, values: &[Rational]) -> Transfer {
        self.descending().map(|c| c.at(values))
    }

    /// The delay rounded up to whole samples: the poles at z = 0 that it adds. The sample is taken
    /// before the new command acts, so feedthrough in s is seen one sample later.
    pub fn lag(&self) -> usize {
        if self.domain == Domain::S && self.delay.is_zero() && !self.acts_at_once {
            return usize::from(!self.descending().num[0].is_zero());
        }
        usize::try_from(self.delay.ceil()).unwrap_or(usize::MAX)
    }

    /// The order of the sampled plant, delay included.
    pub fn sampled_order(&self) -> usize {
        self.descending().den.len() - 1 + self.lag()
    }

    pub fn nominal_values(&self) -> Vec<Rational> {
        self.parameters.iter().map(|p| p.nominal.clone()).collect()
    }

    /// Whether `values` is a point of the parameter box.
    pub fn contains(&self, values: &[Rational]) -> bool {
        values.len() == self.parameters.len()
            && self.parameters.iter().zip(values).all(|(p, x)| p.min <= *x && *x <= p.max)
    }
}

/// One plant of the family: an entry of `plants`, and a value for each of its parameters.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Member {
    pub model: usize,
    pub values: Vec<Rational>,
}
