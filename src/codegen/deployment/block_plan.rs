//! The ranges and the anti-windup of a network's states.
//!
//! To freeze a pole is to keep the error from its mode alone. Of what the error adds to a state in
//! a step, that mode's share is the pole's residue in the transfer function to that state.

use std::f64::consts::PI;

use num_complex::Complex64;

use super::estimate::StateGains;
use super::formats::{Sizes, coarser, range, step};
use crate::analysis::roots::value_and_slope;
use crate::codegen::realize::factors::{Root, partial_fraction, with_roots};
use crate::codegen::start::{Equilibrium, with_digits};
use crate::kernel::model::datapath::scaled::MULTIPLICAND_BITS;
use crate::kernel::model::datapath::{BlockPlan, Datapath, Id, MAX_RANGE, Plan, States};
use crate::kernel::model::{Coefficient, Network};
use crate::kernel::numeric::fixed::Format;
use crate::kernel::numeric::{Rational, bit_length, magnitude, poly, to_f64};
use crate::kernel::proof::signals::{Linear, product};

/// Without a stated ADC, the error resolves this many bits of the reference if the sums have room.
const RESOLUTION: i32 = 16;

/// A real pole this near z = 1 winds up as an integrator does, if it gives most of the steady gain.
const SLOW_LAG: f64 = 0.1;

/// A residue that is a smaller share than this of its numerator comes from rounding a pole.
const NO_RESIDUE: f64 = 1e-10;

/// Anti-windup factors have the coefficients' digits, and at least these.
const MIN_FREEZE_DIGITS: usize = 10;

/// A state follows a lasting error up to this many times what the closed loop asks of it.
const LASTING: f64 = 4.0;

/// A start is free of a bump for errors up to this share of full scale.
const BUMPLESS_SHARE: f64 = 0.25;

/// To hold the whole command after a start, a state's range grows by at most this factor.
const START_GROWTH: f64 = 16.0;

pub struct BlockForm<'a> {
    sizes: &'a Sizes<'a>,
    is_float: bool,
    /// Of the longest factor.
    digits: usize,
    states: Vec<Sizing>,
    /// What a lasting error gives the command, apart from any integral.
    steady_gain: f64,
    integrates: bool,
    frozen: Vec<Coefficient>,
    reversed: bool,
    /// The controller has an unstable pole, which is only clamped.
    pub winds_up: bool,
}

/// How large a state gets with the loop open.
struct Sizing {
    /// For each unit of the command.
    per_command: f64,
    /// For each unit of a lasting error, apart from any integral.
    settled: f64,
    /// For any error of up to a unit, where that is easily told.
    most: Option<f64>,
    /// At each of some frequencies: for each unit of the error's amplitude, and of the command's.
    swings: Vec<[f64; 2]>,
}

impl Sizing {
    /// In a lasting oscillation, as under a periodic load, whose error and command are within these.
    fn swing(&self, error: f64, command: f64) -> f64 {
        let within =
            |[per_error, per_command]: &[f64; 2]| (per_error * error).min(per_command * command);
        self.swings.iter().map(within).filter(|swing| swing.is_finite()).fold(0.0, f64::max)
    }
}

impl<'a> BlockForm<'a> {
    pub fn new(
        sizes: &'a Sizes,
        network: &Network,
        is_float: bool,
        outline: &Datapath,
        linear: &Linear,
    ) -> Self {
        let (program, unit) = (&outline.program, outline.input.value(1));
        let coefficients = network.blocks.iter().flat_map(|block| block.coefficients());
        let digits =
            coefficients.map(|c| bit_length(&c.stored.into())).fold(MIN_FREEZE_DIGITS, usize::max);
        let members: Vec<Id> = program.members().map(|(id, ..)| id).collect();
        let numerator = |value| poly::scale(linear.error.numerator(value), &unit);
        let (den, command) = (linear.den(), numerator(program.outputs[0]));

        let slow = slow_factor(&command, den);
        let residue = |num: &[Rational]| residues(num, den, &slow);
        let frozen = |&member: &Id| with_digits(&residue(&numerator(member)), digits);
        let frozen: Option<Vec<_>> = members.iter().map(frozen).collect();
        let integrates = poly::sum(den).is_zero();
        let equilibrium = Equilibrium::new(outline, linear);
        let size = |x: Rational| to_f64(&x).abs();
        let poles = Root::all(den);
        let angles = telling_angles(&poles);
        let [below, to_command] = [den, &command].map(|side| sizes_on_circle(side, &angles));
        let swings = |member: Id| {
            let own = sizes_on_circle(&numerator(member), &angles);
            (0..angles.len()).map(|k| [own[k] / below[k], own[k] / to_command[k]]).collect()
        };
        let of_member = |&member: &Id| Sizing {
            swings: swings(member),
            per_command: size(equilibrium.per_command(member)),
            settled: size(equilibrium.settled(&linear.error, member) * &unit),
            most: first_order_gain(&numerator(member), den).filter(|_| linear.weighted.is_none()),
        };
        let integral =
            integrates.then(|| residues(&command, den, &[Rational::ONE, Rational::ZERO]));
        Self {
            sizes,
            is_float,
            digits,
            states: members.iter().map(of_member).collect(),
            steady_gain: size(equilibrium.settled(&linear.error, program.outputs[0]) * &unit),
            integrates,
            frozen: frozen.filter(|all| all.iter().any(|c| c.stored != 0)).unwrap_or_default(),
            reversed: integral.filter(|gain| !gain.is_zero()).unwrap_or_else(|| residue(&command))
                < Rational::ZERO,
            winds_up: poles.iter().any(|pole| pole.growth() > 0.0 && !pole.is_undamped()),
        }
    }

    /// The lengths of sums that are worth trying, the shortest first.
    pub fn sum_lengths(&self) -> Vec<u32> {
        match self.digits {
            _ if self.is_float => vec![32],
            ..=22 => vec![32, 64],
            23..=40 => vec![64, 96],
            _ => vec![96, 128],
        }
    }

    /// With a command that has `coarsening` fewer fraction bits than it could use.
    pub fn plan(&self, sum_bits: u32, coarsening: u32) -> Plan {
        let sizes = self.sizes;
        let bounded = |reach: f64| range(reach).clamp(-MAX_RANGE, MAX_RANGE);
        let error_range = bounded(sizes.error_reach());
        let error = f64::from(error_range).exp2();
        let mut input = sizes.input_format(RESOLUTION);
        // Bits that the multiplier cannot take are of no use, unless they are the ADC's own.
        let multiplied = sum_bits as i32 - 2 - self.digits as i32;
        let usable =
            if sizes.signals.adc_step.is_some() { sum_bits as i32 - 3 } else { multiplied };
        input.frac_bits = input.frac_bits.min((usable - error_range).max(0) as u32);
        let error_digits = error_range + input.frac_bits as i32;
        let (command, mut output) = sizes.output(step(input), error);
        output = coarser(output, coarsening);
        if self.is_float {
            [input, output] = [input, output].map(|format| Format::new(format.int_bits, 0));
        }

        let (_, dac_step) = sizes.excitation();
        let state_range = |(gains, state): (&StateGains, &Sizing)| {
            let in_the_loop = gains.from_reference * error + gains.from_actuator * 2.0 * dac_step;
            let (commanded, settled) = (state.per_command * 2.0 * command, state.settled * error);
            let reach = if self.integrates {
                let offset = state.per_command * self.steady_gain * BUMPLESS_SHARE * error;
                commanded.max(offset) + settled
            } else {
                settled.min(commanded.max(LASTING * in_the_loop))
            };
            let running = reach
                .max(in_the_loop)
                .max(state.swing(error, 2.0 * command))
                .min(state.most.map_or(f64::INFINITY, |most| most * error));
            bounded(running.max((1.5 * state.per_command * command).min(START_GROWTH * running)))
        };
        let states = BlockPlan {
            sum_bits,
            error_range,
            command_range: bounded(command),
            state_ranges: sizes.gains.states.iter().zip(&self.states).map(state_range).collect(),
            frozen: self.frozen.clone(),
            reversed: self.reversed,
            whole_error: self.integrates
                && !self.is_float
                && sum_bits <= i64::BITS
                && (MULTIPLICAND_BITS as i32 + 1..=multiplied).contains(&error_digits),
        };
        Plan { input, output, states: States::Blocks(states) }
    }
}

/// The angles of `poles`, where a state swings most, and three for each decade below π.
fn telling_angles(poles: &[Root]) -> Vec<f64> {
    let grid = (0..24).map(|k| PI * 10f64.powf(-f64::from(k) / 3.0));
    poles.iter().map(|pole| (pole.0 + 1.0).arg()).chain(grid).collect()
}

/// The size of a polynomial at each angle on the unit circle, summed in δ to keep its digits.
fn sizes_on_circle(polynomial: &[Rational], angles: &[f64]) -> Vec<f64> {
    let in_delta: Vec<f64> = poly::to_difference_basis(polynomial).iter().map(to_f64).collect();
    let size = |&angle: &f64| {
        let delta = Complex64::new(-2.0 * (angle / 2.0).sin().powi(2), angle.sin());
        value_and_slope(&in_delta, delta).0.norm()
    };
    angles.iter().map(size).collect()
}

/// The ℓ₁ norm of `num`/`den`, in powers of the delay, if that is a stable lag b·q/(1 − p·q).
fn first_order_gain(num: &[Rational], den: &[Rational]) -> Option<f64> {
    let first = num.get(1).filter(|b| !b.is_zero())?;
    let (gain, second) = (first / &den[0], num.get(2).cloned().unwrap_or_default());
    let pole = Some(second / first - &den[1] / &den[0]).filter(|p| magnitude(p) < Rational::ONE)?;
    let lag = product(num, &[Rational::ONE, -&pole]);
    (lag == product(den, &[Rational::ZERO, gain.clone()]))
        .then(|| to_f64(&(magnitude(&gain) / (Rational::ONE - magnitude(&pole)))))
}

/// The factor of `den`, in δ, whose poles wind up: those on the unit circle, or else a slow lag.
fn slow_factor(num: &[Rational], den: &[Rational]) -> Vec<Rational> {
    let mirrored: Vec<Rational> = den.iter().rev().cloned().collect();
    let undamped = poly::gcd(den, &mirrored);
    if undamped.len() > 1 {
        return poly::to_difference_basis(&undamped);
    }
    let is_slow = |pole: &Root| pole.degree() == 1 && (-SLOW_LAG..0.0).contains(&pole.0.re);
    let lag = Root::all(den).into_iter().next().filter(is_slow).map(|pole| with_roots(&[pole]));
    let dominates = |lag: &Vec<Rational>| {
        let own = residues(num, den, lag) / &lag[1];
        magnitude(&own) > magnitude(&(poly::sum(num) / poly::sum(den) - &own))
    };
    lag.filter(dominates).unwrap_or(vec![Rational::ONE])
}

/// The sum of the residues of `num`/`den`, in powers of the delay, at the roots of `factor`.
fn residues(num: &[Rational], den: &[Rational], factor: &[Rational]) -> Rational {
    let length = num.len().max(den.len());
    let [num_in_delta, den_in_delta] =
        [num, den].map(|side| poly::to_difference_basis(&poly::raise(side, length - side.len())));
    let rest = poly::divide(&den_in_delta, factor).0;
    let fraction = partial_fraction(&num_in_delta, factor, &rest).unwrap_or_default();
    let residue = fraction.into_iter().next().unwrap_or_default();
    let scale = num.iter().map(magnitude).max().unwrap_or_default() / &den[0];
    if to_f64(&residue).abs() > NO_RESIDUE * to_f64(&scale).abs() {
        residue
    } else {
        Rational::ZERO
    }
}
