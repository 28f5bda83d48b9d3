//! A box of parameter values.

use crate::model::PlantModel;
use crate::numeric::affine::Affine;
use crate::numeric::{Rational, ratio};

/// The points `centre[i] + half_width[i] · ε[i]` for ε ∈ [−1, 1]ᵐ.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Region {
    pub centre: Vec<Rational>,
    pub half_width: Vec<Rational>,
}

impl Region {
    pub fn whole(plant: &PlantModel) -> Self {
        let half = ratio(1, 2);
        let sides =
            plant.parameters.iter().map(|p| ((&p.max + &p.min) * &half, (&p.max - &p.min) * &half));
        let (centre, half_width) = sides.unzip();
        Self { centre, half_width }
    }

    pub fn point(values: &[Rational]) -> Self {
        Self { centre: values.to_vec(), half_width: vec![Rational::ZERO; values.len()] }
    }

    /// The lower and the upper half along `parameter`, which together are this region.
    pub fn bisect(&self, parameter: usize) -> [Self; 2] {
        [-1, 1].map(|side| {
            let mut half = self.clone();
            half.half_width[parameter] *= ratio(1, 2);
            half.centre[parameter] += &half.half_width[parameter] * Rational::from(side);
            half
        })
    }

    /// The parameter values at ε.
    pub fn at(&self, position: &[Rational]) -> Vec<Rational> {
        let sides = self.centre.iter().zip(&self.half_width);
        sides.zip(position).map(|((centre, half), e)| centre + half * e).collect()
    }

    pub(super) fn variables(&self, precision: usize) -> Vec<Affine> {
        let variable = |(i, (centre, half))| Affine::variable(centre, half, i, precision);
        self.centre.iter().zip(&self.half_width).enumerate().map(variable).collect()
    }
}
