//! Gain margin, phase margin and sensitivity peak, from a sweep that adapts to the loop.

use std::f64::consts::PI;

use num_complex::Complex64;

use super::factored::{Factored, on_circle};

/// Each step of the sweep is this fraction of the distance to the nearest pole or zero.
const STEP: f64 = 0.04;

/// A point this close to a pole or a zero, for its distance from z = 1, is that pole or zero.
const COINCIDENT: f64 = 1e-11;

/// The classical margins of a stable loop. `None` is an infinite margin.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Margins {
    /// The ratio above 1 by which the gain may rise.
    pub gain_up: Option<Crossing>,
    /// The ratio below 1 to which the gain may fall.
    pub gain_down: Option<Crossing>,
    /// Degrees, lead or lag, whichever is less.
    pub phase: Option<Crossing>,
    pub sensitivity_peak: Crossing,
}

/// A value, and the frequency in rad/s at which the loop has it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Crossing {
    pub value: f64,
    pub frequency: f64,
}

impl Margins {
    /// The lesser of the two gain margins, in decibels.
    pub fn gain_db(&self) -> f64 {
        let both = self.gain_up.iter().chain(&self.gain_down);
        both.map(|margin| 20.0 * margin.value.log10().abs()).fold(f64::INFINITY, f64::min)
    }

    /// `closed` are the poles of the stable loop around `open`, which is sampled every `period`.
    pub(super) fn of(open: &Factored, closed: &[Complex64], period: f64) -> Self {
        let at = |angle: f64| open.at(on_circle(angle));
        let curve: Vec<_> = sweep(open, closed).into_iter().map(|w| (w, at(w))).collect();
        let crossing = |value, angle: f64| Crossing { value, frequency: angle / period };
        let by_value = |a: &Crossing, b: &Crossing| a.value.total_cmp(&b.value);

        // At zero and at the Nyquist frequency the curve is real without changing sides.
        let real = sign_changes(&curve, at, |gain| gain.im).into_iter().chain([0.0, PI]);
        let ratios: Vec<_> = real
            .filter(|&angle| !is_root(open, on_circle(angle)))
            .map(|angle| (angle, at(angle)))
            .filter(|(_, gain)| gain.im.abs() < -1e-4 * gain.re)
            .map(|(angle, gain)| crossing(-gain.re.recip(), angle))
            .filter(|ratio| ratio.value.is_normal())
            .collect();
        let phase = sign_changes(&curve, at, |gain| gain.norm_sqr() - 1.0)
            .into_iter()
            .map(|angle| crossing((-at(angle)).arg().abs().to_degrees(), angle))
            .min_by(by_value);
        let (angle, distance) = nearest_approach(&curve, at);
        Self {
            gain_up: ratios.iter().copied().filter(|ratio| ratio.value >= 1.0).min_by(by_value),
            gain_down: ratios.iter().copied().filter(|ratio| ratio.value < 1.0).max_by(by_value),
            phase,
            sensitivity_peak: crossing(distance.recip(), angle),
        }
    }
}

/// There the curve passes through the origin or infinity, which limits no gain.
fn is_root(open: &Factored, point: Complex64) -> bool {
    open.poles
        .iter()
        .chain(&open.zeros)
        .any(|root| (point - root).norm() <= COINCIDENT * point.norm())
}

/// Angles up to π between which the loop's Nyquist curve is nearly straight.
fn sweep(open: &Factored, closed: &[Complex64]) -> Vec<f64> {
    let roots = open.poles.iter().chain(&open.zeros).chain(closed);
    let sizes = roots.map(|root| root.norm()).filter(|&size| size > 0.0);
    let mut angle = (1e-3 * sizes.fold(1.0, f64::min)).max(1e-100);
    let widest = (5.0 / open.lag as f64).min(1.0);
    let mut angles = Vec::new();
    while angle < PI {
        angles.push(angle);
        let nearest = open.distance_to_roots(on_circle(angle));
        angle += STEP * nearest.min(widest).max(1e-10 * angle);
    }
    angles.push(PI);
    angles
}

/// The angles at which `side` of the loop gain changes sign.
fn sign_changes(
    curve: &[(f64, Complex64)],
    at: impl Fn(f64) -> Complex64,
    side: impl Fn(Complex64) -> f64,
) -> Vec<f64> {
    let positive = |gain| side(gain) > 0.0;
    let bisect = |pair: &[(f64, Complex64)]| {
        let (mut low, mut high) = (pair[0].0, pair[1].0);
        for _ in 0..44 {
            let middle = low.midpoint(high);
            *if positive(at(middle)) == positive(pair[0].1) { &mut low } else { &mut high } =
                middle;
        }
        low
    };
    curve.windows(2).filter(|pair| positive(pair[0].1) != positive(pair[1].1)).map(bisect).collect()
}

/// The angle at which the curve comes closest to −1, and its distance there.
fn nearest_approach(curve: &[(f64, Complex64)], at: impl Fn(f64) -> Complex64) -> (f64, f64) {
    let distance = |gain: Complex64| (gain + 1.0).norm().min(f64::INFINITY);
    let distances: Vec<_> = curve.iter().map(|&(_, gain)| distance(gain)).collect();
    let mut best = (0.0, distance(at(0.0)));
    for (i, &here) in distances.iter().enumerate() {
        let (before, after) = (i.saturating_sub(1), (i + 1).min(curve.len() - 1));
        let reach = (curve[after].1 - curve[before].1).norm();
        if here > distances[before] || here > distances[after] || here - reach >= best.1 {
            continue;
        }
        let (mut low, mut high) = (curve[before].0, curve[after].0);
        for _ in 0..50 {
            let (left, right) = (low + 0.4 * (high - low), low + 0.6 * (high - low));
            if distance(at(left)) < distance(at(right)) { high = right } else { low = left }
        }
        for angle in [curve[i].0, low] {
            if distance(at(angle)) < best.1 * (1.0 - 1e-12) {
                best = (angle, distance(at(angle)));
            }
        }
    }
    best
}
