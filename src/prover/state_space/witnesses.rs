//! Finding what the checker needs to confirm that a plant breaks the loop.

use std::sync::Arc;

use num_complex::Complex64;

use super::state_loop;
use crate::analysis::state_space::{Limits, StateLoop, sample, spectral_radius};
use crate::kernel::model::Member;
use crate::kernel::numeric::matrix::Matrix;
use crate::kernel::numeric::{Rational, from_f64, ratio, to_f64};
use crate::kernel::proof::state_space::{Change, Claim, Cone, Loop, Witness};
use crate::kernel::proof::{Counterexample, Subject};
use crate::prover::suspects::in_family;

/// The range of a margin is tried at this many steps.
const MARGIN_STEPS: i32 = 32;

const MAX_SIGN_ITERATIONS: usize = 100;

/// How `member` breaks a loop in state space, if the checker confirms that it does.
pub fn confirm(subject: &Arc<Subject>, member: &Member) -> Option<Counterexample> {
    failure(&state_loop(subject)?, member)
}

pub fn failure(subject: &Arc<Loop>, member: &Member) -> Option<Counterexample> {
    let member = &in_family(subject.problem(), member);
    let mut witness = Witness::new(subject, member)?;
    let law = subject.controller().values().map(to_f64);
    let closed = StateLoop::new(&sample(subject.space(), member)?, &law);
    let (pole, limit) = (closed.largest_pole(), to_f64(&subject.pole_radius()));
    let escape = find_escape(subject, &closed, &mut witness);
    let beyond = |radius| cone(&closed.matrix, radius).filter(|_| pole > radius);
    let slow =
        (pole > limit - 1e-4).then(|| witness.pole(beyond(1.0).or_else(|| beyond(limit)).as_ref()));
    let claims = subject.claims()?.into_iter();
    slow.flatten()
        .or(escape)
        .or_else(|| claims.into_iter().find_map(|claim| margin(subject, &closed, &witness, claim)))
}

fn find_escape(
    subject: &Loop,
    closed: &StateLoop,
    witness: &mut Witness,
) -> Option<Counterexample> {
    let safety = subject.space().safety.as_ref()?;
    let worst = Some(closed.excursion(&Limits::new(safety), true))
        .filter(|worst| worst.ratio > 1.0 - 1e-9)?;
    let gains = closed.responses().nth(worst.step)?;
    let corner = gains.row(worst.signal).iter().zip(&safety.initial);
    let corner = corner
        .map(|(&gain, side)| if (gain >= 0.0) == worst.is_upward { &side.max } else { &side.min });
    witness.escape(
        &corner.cloned().collect::<Vec<_>>(),
        safety.bounds().nth(worst.signal)?.0,
        worst.step,
    )
}

fn margin(
    subject: &Loop,
    closed: &StateLoop,
    witness: &Witness,
    claim: Claim,
) -> Option<Counterexample> {
    let change = claim.change()?;
    let (start, end) = subject.range_of(change, false)?;
    let at = |step: i32| {
        let value: Rational = &start + (&end - &start) * ratio(step, MARGIN_STEPS);
        let matrix = match change {
            Change::Gain(input) => closed.changed(input, to_f64(&value).into()),
            Change::Phase(input) => {
                closed.changed(input, Complex64::cis(2.0 * to_f64(&value).atan()))
            }
        };
        witness.margin(claim, &value, &cone(&matrix, 1.0)?)
    };
    (0..=MARGIN_STEPS).rev().find_map(at)
}

/// A form that falls along every response, against a circle a little outside `radius`, and a
/// direction in which it is negative. It comes from the sign function of the Cayley transform.
fn cone(matrix: &Matrix, radius: f64) -> Option<Cone> {
    let pole = Some(spectral_radius(matrix)).filter(|&pole| pole > radius)?;
    let radius = radius.max(pole / 2.0) * 0.57 + pole * 0.43;
    let (identity, scales) =
        (Matrix::identity(matrix.rows()), Matrix::diagonal(&matrix.balancing()));
    let unscale = scales.inverse()?;
    let g = unscale.times(matrix).times(&scales).scaled(&radius.recip());
    let (mut sign, mut form) = (g.minus(&identity).times(&g.plus(&identity).inverse()?), identity);
    for _ in 0..MAX_SIGN_ITERATIONS {
        let inverse = sign.inverse()?;
        form = form.plus(&form.congruent(&inverse)).scaled(&0.5);
        let change = sign.minus(&inverse).largest() / sign.largest();
        sign = sign.plus(&inverse).scaled(&0.5);
        if change < 1e-10 {
            break;
        }
    }
    let form = form.times(&sign).negated();
    let (values, vectors) = form.plus(&form.transposed()).symmetric_eigen();
    let least = (0..values.len()).min_by(|&a, &b| values[a].total_cmp(&values[b]))?;
    let direction = scales.times(&vectors.block(0..values.len(), least..least + 1));
    Some(Cone { radius: from_f64(radius)?, form: form.congruent(&unscale), direction })
}
