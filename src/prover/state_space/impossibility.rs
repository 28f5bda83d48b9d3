//! Looking for one plant, and one initial state, that defeat every controller.

use microlp::{ComparisonOp, OptimizationDirection, Variable};

use crate::analysis::state_space::{Family, Limits, Plant, sample};
use crate::kernel::deadline::Deadline;
use crate::kernel::model::state_space::{StateSpace, Word};
use crate::kernel::model::{Member, Problem};
use crate::kernel::numeric::matrix::Matrix;
use crate::kernel::numeric::{Rational, from_f64, to_f64};
use crate::kernel::proof::Refutation;
use crate::kernel::proof::state_space::Candidate;
use crate::prover::suspects::in_family;

/// One state at a time is followed for this many steps.
const STEPS_FOR_ONE_STATE: usize = 100;

/// The linear program looks this many steps ahead, for this many of the likeliest initial states.
const HORIZONS: [usize; 3] = [4, 16, 64];
const MAX_PROGRAMS: usize = 8;

/// Its weights are cut to this many bits, which keeps the exact check quick.
const WEIGHT_BITS: i32 = 40;

/// From a corner of the initial box, one state comes at least this near to its bound.
struct Threat {
    ratio: f64,
    member: Member,
    /// For each state, whether it starts at its upper end.
    corner: Vec<bool>,
    state: usize,
    step: usize,
    sign: i8,
}

/// What is quick to see: a state that escapes whatever the commands do.
pub fn evident_impossibility(problem: &Problem, deadline: &Deadline) -> Option<Refutation> {
    let space = problem.state_space.as_ref()?;
    let mut threats = threats(problem, space, deadline);
    threats.retain(|threat| threat.ratio > 1.0 - 1e-9);
    threats.sort_by_key(|threat| threat.step);
    threats.iter().take(MAX_PROGRAMS).find_map(|threat| {
        let mut weights = Matrix::zeros(threat.step + 1, space.states());
        weights[(threat.step, threat.state)] = threat.sign.into();
        Candidate::new(problem, &in_family(problem, &threat.member))?
            .escape(&threat.initial(space)?, &weights)
    })
}

/// What is worth looking for once the search has failed.
pub fn hidden_impossibility(problem: &Problem, deadline: &Deadline) -> Option<Refutation> {
    let space = problem.state_space.as_ref()?;
    let mut members = problem.nominal_members();
    for member in members.clone() {
        // A gain that can vanish does the most harm there.
        let at_zero = |i| {
            let mut member = member.clone();
            member.values[i] = Rational::ZERO;
            member
        };
        members.extend((0..member.values.len()).map(at_zero));
    }
    let mut in_time = members.iter().take_while(|_| !deadline.passed());
    in_time
        .find_map(|member| Candidate::new(problem, &in_family(problem, member))?.structure())
        .or_else(|| {
            let mut threats = threats(problem, space, deadline);
            threats.sort_by(|a, b| b.ratio.total_cmp(&a.ratio));
            let mut seen = Vec::new();
            threats.retain(|threat| {
                !seen.contains(&threat.corner) && {
                    seen.push(threat.corner.clone());
                    true
                }
            });
            let tries = HORIZONS
                .iter()
                .flat_map(|&steps| threats.iter().take(MAX_PROGRAMS).map(move |t| (steps, t)));
            tries.take_while(|_| !deadline.passed()).find_map(|(steps, threat)| {
                let (plant, initial) = (sample(space, &threat.member)?, threat.initial(space)?);
                let weights = separating_weights(problem, space, &plant, &initial, steps)?;
                Candidate::new(problem, &in_family(problem, &threat.member))?
                    .escape(&initial, &weights)
            })
        })
}

impl Threat {
    fn initial(&self, space: &StateSpace) -> Option<Vec<Rational>> {
        let sides = space.safety.as_ref()?.initial.iter().zip(&self.corner);
        Some(
            sides
                .map(|(side, &is_high)| if is_high { &side.max } else { &side.min }.clone())
                .collect(),
        )
    }
}

/// The ends of each command at `step`, where the format limits the first.
fn commands(
    word: Word,
    limits: &Limits,
    plant: &Plant,
    start: &Matrix,
    step: usize,
) -> Vec<[f64; 2]> {
    let first = match word {
        Word::Fixed(format) if step == 0 => {
            f64::from(format.int_bits - 1).exp2()
                * plant.c.times(start).absolute().entries().iter().sum::<f64>()
        }
        _ => f64::INFINITY,
    };
    limits.bounds[start.rows()..]
        .iter()
        .map(|[min, max]| [min.max(-first), max.min(first)])
        .collect()
}

/// For each plant, state and side: the first step at which it must escape, or else the nearest.
fn threats(problem: &Problem, space: &StateSpace, deadline: &Deadline) -> Vec<Threat> {
    let Some(limits) = space.safety.as_ref().map(Limits::new) else { return Vec::new() };
    let (n, mut all) = (space.states(), Vec::new());
    for (member, plant) in Family::new(space).0.iter().take_while(|_| !deadline.passed()) {
        for (state, side) in (0..n).flat_map(|state| [(state, 0), (state, 1)]) {
            let sign: i8 = [-1, 1][side];
            let mut row =
                Matrix::from_fn(1, n, |_, j| if j == state { f64::from(sign) } else { 0.0 });
            let bound = (limits.bounds[state][side] * f64::from(sign)).max(1e-30);
            let (mut reach, mut later, mut worst) =
                (Matrix::<f64>::zeros(1, 0), 0.0, None::<Threat>);
            for step in 0..STEPS_FOR_ONE_STATE {
                let corner: Vec<bool> = row.entries().iter().map(|&gain| gain >= 0.0).collect();
                let start = Matrix::from_fn(n, 1, |j, _| limits.initial[j][usize::from(corner[j])]);
                let least = |at: usize| -> f64 {
                    let pairs = reach.entries().iter().zip(commands(
                        problem.word(),
                        &limits,
                        plant,
                        &start,
                        at,
                    ));
                    pairs
                        .filter(|(gain, _)| **gain != 0.0)
                        .map(|(gain, [a, b])| (gain * a).min(gain * b))
                        .sum()
                };
                let ratio = (row.times(&start)[(0, 0)] + later + least(0)) / bound;
                later += least(1);
                if worst.as_ref().is_none_or(|worst| {
                    ratio > worst.ratio || (worst.step == 0 && worst.ratio <= 1.0)
                }) {
                    worst =
                        Some(Threat { ratio, member: member.clone(), corner, state, step, sign });
                }
                if !(-2.0..=1.0 + 1e-9).contains(&ratio) {
                    break;
                }
                (reach, row) = (row.times(&plant.b), row.times(&plant.a));
            }
            all.extend(worst.filter(|worst| worst.ratio.is_finite()));
        }
    }
    all
}

/// The weights that `Candidate::escape` needs, if no commands keep the states within their bounds
/// for so many steps. This is the dual of that linear program, with the costates as variables.
fn separating_weights(
    problem: &Problem,
    space: &StateSpace,
    plant: &Plant,
    initial: &[Rational],
    steps: usize,
) -> Option<Matrix<Rational>> {
    let limits = Limits::new(space.safety.as_ref()?);
    let (start, (n, m)) = (Matrix::column(initial.iter().map(to_f64).collect()), plant.b.shape());
    if (n + m) * steps > 600 || plant.a.largest().max(plant.b.largest()) > 1e8 {
        return None;
    }
    let mut program = microlp::Problem::new(OptimizationDirection::Maximize);
    // A signed weight, in two parts, that costs the most that it can make of a signal within `ends`.
    let priced = |program: &mut microlp::Problem, [min, max]: [f64; 2], cap: f64| {
        [-min, max].map(|end| {
            if end.is_finite() {
                program.add_var(-end, (0.0, cap))
            } else {
                program.add_var(0.0, (0.0, 0.0))
            }
        })
    };
    let (free, mut later, mut weights) =
        (plant.a.times(&start), Vec::<Variable>::new(), Vec::new());
    for step in (1..=steps).rev() {
        let worth = |i: usize| if step == 1 { free[(i, 0)] } else { 0.0 };
        let costate: Vec<_> =
            (0..n).map(|i| program.add_var(worth(i), (f64::NEG_INFINITY, f64::INFINITY))).collect();
        let through = |costate: &[Variable], matrix: &Matrix, j: usize| -> Vec<_> {
            costate
                .iter()
                .enumerate()
                .map(|(i, &p)| (p, matrix[(i, j)]))
                .filter(|(_, x)| *x != 0.0)
                .collect()
        };
        for (i, &own) in costate.iter().enumerate() {
            let [min, max] = limits.bounds[i];
            let [down, up] = priced(&mut program, [min, max], (max - min).recip().min(1e6));
            let terms = [through(&later, &plant.a, i), vec![(up, 1.0), (down, -1.0), (own, -1.0)]];
            program.add_constraint(terms.concat(), ComparisonOp::Eq, 0.0);
            weights.push((step, i, up, down));
        }
        for (j, ends) in
            commands(problem.word(), &limits, plant, &start, step - 1).into_iter().enumerate()
        {
            let [down, up] = priced(&mut program, ends, f64::INFINITY);
            let terms = [through(&costate, &plant.b, j), vec![(up, 1.0), (down, -1.0)]];
            program.add_constraint(terms.concat(), ComparisonOp::Eq, 0.0);
        }
        later = costate;
    }
    let solution = program
        .solve()
        .ok()?
        .into_solution()
        .ok()
        .filter(|solution| solution.objective() > 1e-7)?;
    let (mut matrix, unit) = (Matrix::zeros(steps + 1, n), 2f64.powi(WEIGHT_BITS));
    for (step, i, up, down) in weights {
        matrix[(step, i)] = from_f64(((solution[up] - solution[down]) * unit).round() / unit)?;
    }
    Some(matrix)
}
