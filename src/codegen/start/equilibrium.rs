//! The state in which a controller gives a chosen command, in exact numbers.
//!
//! Every mode but an integrator's is put where a lasting error would leave it. The slowest mode
//! then makes up the rest of the command. An integrator holds its share for ever. Any other mode
//! lets go of it as gently as it can, and if it is not unstable it never gives more than at first.

use crate::codegen::realize::factors::{Root, with_roots};
use crate::kernel::model::Coefficient;
use crate::kernel::model::datapath::{Datapath, Id};
use crate::kernel::model::sampling::state_space::dot;
use crate::kernel::numeric::{Rational, ceiling_log2, magnitude, poly, power_of_two};
use crate::kernel::proof::signals::{Entry, Linear, shortest};

/// A pole this near a zero, as a share of their distance from z = 1, hardly shows in the command.
const CANCELLED: f64 = 1e-4;

/// Two real poles act as one mode if neither is more than this many times as far from z = 1.
const ALIKE: f64 = 4.0;

/// A mode's coefficients are rounded to fewer digits than its roots have, so that every machine
/// prints the same code.
const MODE_DIGITS: usize = 30;

/// Where a program's values settle, in their stored units.
pub struct Equilibrium<'a> {
    linear: &'a Linear<'a>,
    command: Id,
    /// With the controller as B/A, each value is its numerator applied to the signal e/A. These are
    /// that signal's samples, the present one first, in a free motion that now gives a command of 1.
    history: Vec<Rational>,
}

impl<'a> Equilibrium<'a> {
    pub fn new(datapath: &Datapath, linear: &'a Linear) -> Self {
        let (program, den) = (&datapath.program, linear.den());
        let command = program.outputs[0];
        let num = linear.error.numerator(command);
        let num = poly::raise(num, den.len().saturating_sub(num.len()));
        let feedthrough = &num[0] / &den[0];
        let from_state = poly::subtract(&num[..den.len()], &poly::scale(den, &feedthrough));
        let length = 1 + den.len() + program.members().count();
        let history = slowest_mode(&num[..den.len()], den)
            .and_then(|mode| free_motion(&mode, &from_state, length));
        Self { linear, command, history: history.unwrap_or_default() }
    }

    /// How far `member` must move for a stored unit of the command.
    pub fn per_command(&self, member: Id) -> Rational {
        dot(self.linear.error.numerator(member), &self.history)
    }

    /// The constant term about z = 1 of the transfer function from `entry` to `value`.
    pub fn settled(&self, entry: &Entry, value: Id) -> Rational {
        let about_one = |side: &[Rational]| -> Vec<Rational> {
            let descending: Vec<Rational> = side.iter().rev().cloned().collect();
            poly::to_difference_basis(&descending).into_iter().rev().collect()
        };
        let (mut num, den) = (about_one(entry.numerator(value)), about_one(self.linear.den()));
        let integrators = den.iter().take_while(|a| a.is_zero()).count();
        let den = &den[integrators..];
        num.resize(integrators + den.len(), Rational::ZERO);
        poly::divide(&num, den).0.swap_remove(integrators)
    }

    /// What `member` needs for a unit of `entry`'s signal, if the command is to stay zero.
    pub fn offsetting(&self, entry: &Entry, member: Id) -> Rational {
        let settled = |value| self.settled(entry, value);
        settled(member) - self.per_command(member) * settled(self.command)
    }
}

/// The monic factor in z, of order one or two, with the poles nearest to z = 1 that no zero cancels.
fn slowest_mode(num: &[Rational], den: &[Rational]) -> Option<Vec<Rational>> {
    let mut zeros = Root::all(num);
    let mut visible = Root::all(den).into_iter().filter(|&pole| {
        let cancelling = zeros.iter().position(|&zero| pole.separation(zero) < CANCELLED);
        cancelling.map(|place| zeros.remove(place)).is_none()
    });
    let first = visible.next()?;
    let is_lag = |pole: &Root| pole.degree() == 1 && -1.0 < pole.0.re && pole.0.re < 0.0;
    let is_alike = |next: &Root| is_lag(&first) && is_lag(next) && next.0.re > ALIKE * first.0.re;
    let poles: Vec<Root> = [first].into_iter().chain(visible.next().filter(is_alike)).collect();
    let rounded = |c: &Rational| Some(with_digits(c, MODE_DIGITS)?.value());
    let in_delta: Option<Vec<_>> = with_roots(&poles).iter().map(rounded).collect();
    Some(poly::from_difference_basis(&in_delta?))
}

/// `length` samples, the present one first, of a motion of `mode` that `num` now turns into 1.
///
/// Of order two, the command y is given no slope: y[1] = y[−1]. With the mode z² + a₁·z + a₂ that
/// is y[1] = −a₁/(1 + a₂), which makes y the autocorrelation of the mode's impulse response. An
/// autocorrelation never exceeds its first value. For a resonator, y is a cosine.
fn free_motion(mode: &[Rational], num: &[Rational], length: usize) -> Option<Vec<Rational>> {
    let inverse = |x: Rational| (!x.is_zero()).then(|| Rational::ONE / x);
    let (last, earlier) = mode.split_last()?;
    let Some(backward) = inverse(-last) else {
        // A pole at z = 0 remembers only the oldest sample.
        let age = shortest(num).len().checked_sub(1)?;
        return Some(poly::pad(&[inverse(num[age].clone())?], age + 1));
    };
    let mut samples = poly::pad(&[Rational::ONE], earlier.len());
    while samples.len() < length + 2 {
        samples.push(dot(earlier, &samples[samples.len() - earlier.len()..]) * &backward);
    }
    let [next, now, before] = [0, 1, 2].map(|age| dot(num, &samples[age..]));
    let [_, a1, a2] = mode else { return Some(poly::scale(&samples[1..], &inverse(now)?)) };
    // The motion and the same a sample later, in the shares that give 1 now and `following` next.
    let following = -a1 * inverse(Rational::ONE + a2)?;
    let scale = inverse(&now * &now - &before * &next)?;
    let shares = [(&now - &before * &following) * &scale, (&now * &following - next) * scale];
    Some(samples[1..].windows(2).map(|pair| dot(&shares, pair)).collect())
}

/// The nearest coefficient of at most `digits` bits.
pub fn with_digits(value: &Rational, digits: usize) -> Option<Coefficient> {
    let unit = power_of_two(ceiling_log2(&magnitude(value)) - digits as isize);
    Coefficient::exactly(&(&unit * (value / &unit).round()))
}
