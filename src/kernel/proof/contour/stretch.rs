//! A straight piece of a contour in the plane of s = ln z.

use std::f64::consts::PI;

use crate::kernel::numeric::double::{Complex64, ROUNDING, exp_minus_one, modulus};
use crate::kernel::numeric::wave::Wave;

/// The point s = −`depth` + jπ·`turn`. The depth is not negative, and the turn is in [0, 1].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Knot {
    pub depth: f64,
    pub turn: f64,
}

/// The points s = middle + half·x for x in [−1, 1]. The turn does not fall along it.
#[derive(Clone, Copy, Debug)]
pub struct Stretch {
    pub from: Knot,
    pub to: Knot,
}

impl Stretch {
    /// An arc of the circle |z| = e^−`depth`.
    pub fn arc(depth: f64, from: f64, to: f64) -> Self {
        Self { from: Knot { depth, turn: from }, to: Knot { depth, turn: to } }
    }

    /// Each part is within 3·u of itself, as is each part of `half`.
    pub fn middle(&self) -> Complex64 {
        Complex64::new(-self.from.depth - self.to.depth, PI * (self.from.turn + self.to.turn)) * 0.5
    }

    pub fn half(&self) -> Complex64 {
        Complex64::new(self.from.depth - self.to.depth, PI * (self.to.turn - self.from.turn)) * 0.5
    }

    /// The two parts, which are about equally long on a logarithmic scale. `None` if it is too short.
    pub fn halves(&self) -> Option<[Self; 2]> {
        let (from, to) = (self.from, self.to);
        let size = |knot: Knot| (knot.depth + PI * knot.turn).sqrt();
        let share = (size(from) / (size(from) + size(to))).clamp(0.125, 0.875);
        let turn = from.turn + share * (to.turn - from.turn);
        let between = Knot { depth: from.depth + share * (to.depth - from.depth), turn };
        let is_inside = from.turn < turn && turn < to.turn && turn > 1e-40 && between.depth >= 0.0;
        is_inside.then_some([Self { from, to: between }, Self { from: between, to }])
    }

    /// With a margin of 64·u. Each of `halves` strays from the line by less than 6·u.
    pub fn s(&self) -> Wave {
        let (middle, half) = (self.middle(), self.half());
        Wave::line(middle, half, (modulus(middle) + modulus(half)) * (2.0 * ROUNDING))
    }

    /// δ = z − 1, as accurate near z = 1 as elsewhere: (eᵐ − 1) + eᵐ·(eˢ⁻ᵐ − 1) at the middle m.
    pub fn delta(&self) -> Wave {
        let (s, one) = (self.s(), Wave::constant(Complex64::ONE));
        let Some(growth) = s.growth() else { return s.exp().minus(&one) };
        let at_middle = exp_minus_one(self.middle());
        let at_middle =
            Wave::line(at_middle, Complex64::ZERO, 65.0 * ROUNDING * modulus(at_middle));
        at_middle.plus(&at_middle.plus(&one).times(&growth))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::numeric::{from_f64, to_f64};

    /// A stretch may be replaced by its pieces only if no pole can lie between the two contours.
    #[test]
    fn the_margin_of_a_stretch_holds_the_knots_of_seven_halvings() {
        let mut rng = fastrand::Rng::with_seed(3);
        for _ in 0..200 {
            let mut knot = |least: f64| Knot { depth: rng.f64(), turn: least + rng.f64() / 2.0 };
            let whole = Stretch { from: knot(0.0), to: knot(0.5) };
            let [inner, _] = whole.halves().unwrap();
            // The depth at which the line has the new knot's turn, in exact arithmetic.
            let [[d0, t0], [d1, t1], [depth, turn]] = [whole.from, whole.to, inner.to]
                .map(|knot| [knot.depth, knot.turn].map(|x| from_f64(x).unwrap()));
            let off_line = to_f64(&(&d0 + (d1 - &d0) * (turn - &t0) / (t1 - t0) - depth));
            let (middle, half) = (whole.middle(), whole.half());
            let stray = off_line.abs() * half.im / modulus(half);
            let unit = (modulus(middle) + modulus(half)) * f64::EPSILON / 2.0;
            assert!(stray < 6.0 * unit, "{whole:?}");
            // The middle and the half are each within 3·u of themselves.
            assert!(whole.s().error().bound >= (7.0 * 6.0 + 3.0) * unit, "{whole:?}");
        }
    }
}
