//! How near the step after a start comes to the command that the start was given.
//!
//! Until a clamp acts, each value of the start and of that step is linear in the start's arguments,
//! but for rounding. Both programs are run once on such expressions. That gives the bump, and the
//! arguments for which no clamp acts.

use crate::kernel::model::datapath::{Datapath, Id, Operation, Program};
use crate::kernel::numeric::{Integer, Rational, magnitude, ratio};
use crate::kernel::proof::signals::Ranges;

/// The most that the command may take of a clamp's room. The rest is left for the error.
const COMMAND_SHARE: (u8, u8) = (3, 4);

/// In stored units: the first command is off by at most `bump`, for any command within the
/// output's limits and up to `command` in size, and any error and reference up to `input`.
pub struct Accuracy {
    pub command: Rational,
    pub input: Rational,
    pub bump: Rational,
}

/// `gains` times the command, the error and the reference, plus `offset`, give or take `slack`.
#[derive(Clone, Default)]
struct Expression {
    gains: [Rational; 3],
    offset: Rational,
    slack: Rational,
}

impl Expression {
    fn constant(value: &Integer) -> Self {
        Self { offset: value.clone().into(), ..Self::default() }
    }

    fn argument(index: usize) -> Self {
        Self { gains: [0, 1, 2].map(|i| u8::from(i == index).into()), ..Self::default() }
    }

    fn plus(mut self, factor: &Rational, other: &Self) -> Self {
        self.gains.iter_mut().zip(&other.gains).for_each(|(own, added)| *own += factor * added);
        self.offset += factor * &other.offset;
        self.slack += magnitude(factor) * &other.slack;
        self
    }

    /// Its largest size for each unit of the command, for each of the inputs, and with neither.
    fn sizes(&self) -> [Rational; 3] {
        let [command, error, reference] = self.gains.each_ref().map(magnitude);
        [command, error + reference, magnitude(&self.offset) + &self.slack]
    }
}

#[derive(Default)]
struct Trace {
    /// Each operand, and how far it may go either way.
    clamps: Vec<(Expression, Rational)>,
}

impl Trace {
    /// The program's outputs. Its argument 0 is the start's `first_argument`.
    fn run(
        &mut self,
        (program, ranges): (&Program, &Ranges),
        first_argument: usize,
        state: Vec<Expression>,
    ) -> Vec<Expression> {
        let mut state = state.into_iter();
        let mut values: Vec<Expression> = Vec::new();
        for (id, value) in program.values.iter().enumerate() {
            let result = match &value.operation {
                Operation::Input { index, .. } => Expression::argument(first_argument + index),
                Operation::Stored { .. } => state.next().unwrap_or_default(),
                Operation::Sum { terms, constant } => {
                    let mut sum = terms.iter().fold(Expression::constant(constant), |sum, term| {
                        sum.plus(&program.gain(term), &values[term.value])
                    });
                    if program.is_float {
                        sum.slack += ranges.float_sum(program, terms).1;
                    }
                    sum
                }
                Operation::Quotient { dividend, divisor } => {
                    // Rounding down takes off from 0 to (d − 1)/d.
                    let half = ratio(divisor - Integer::ONE, divisor * 2);
                    let rounding = Expression { offset: -&half, slack: half, ..Default::default() };
                    rounding.plus(&ratio(1, divisor.clone()), &values[*dividend])
                }
                Operation::Clamp { operand, limits } => {
                    if !limits_the_command(program, id, first_argument) {
                        self.clamps.push((values[*operand].clone(), limits.room()));
                    }
                    values[*operand].clone()
                }
                // Anti-windup does not act within the limits, and a remainder is only stored.
                Operation::Gate { operand, when: false, .. } => values[*operand].clone(),
                Operation::Remainder { .. } | Operation::Gate { .. } => Expression::default(),
            };
            values.push(result);
        }
        program.outputs.iter().map(|&id| values[id].clone()).collect()
    }
}

/// The given command is within those limits, so the start's clamp leaves it as it is, and the
/// step's can only bring the result nearer to it.
fn limits_the_command(program: &Program, clamp: Id, first_argument: usize) -> bool {
    match program.values[clamp].operation {
        Operation::Clamp { operand, .. } if first_argument == 0 => {
            program.input(0) == Some(operand)
        }
        _ => program.outputs == [clamp],
    }
}

/// `None` if rounding alone may reach a clamp.
pub fn accuracy(
    datapath: &Datapath,
    step_ranges: &Ranges,
    start: (&Program, &Ranges),
) -> Option<Accuracy> {
    let mut trace = Trace::default();
    let state = trace.run(start, 0, Vec::new());
    let first = trace.run((&datapath.program, step_ranges), 1, state).pop()?;
    let limits: Vec<[Rational; 3]> = (trace.clamps.iter())
        .map(|(operand, room)| {
            let [per_command, per_input, fixed] = operand.sizes();
            [per_command, per_input, room - fixed]
        })
        .collect();
    if limits.iter().any(|[.., spare]| *spare < Rational::ZERO) {
        return None;
    }
    let most = |spare: Rational, gain: &Rational| (!gain.is_zero()).then(|| spare / gain);
    let share = ratio(COMMAND_SHARE.0, COMMAND_SHARE.1);
    let command = (limits.iter())
        .filter_map(|[per_command, _, spare]| most(spare * &share, per_command))
        .fold(datapath.output.limits.size().into(), Rational::min);
    let input = (limits.iter())
        .filter_map(|[per_command, per_input, spare]| {
            most(spare - per_command * &command, per_input)
        })
        .fold(datapath.input.limits.room(), Rational::min);
    let miss = first.plus(&Rational::NEG_ONE, &Expression::argument(0));
    let [per_command, per_input, fixed] = miss.sizes();
    Some(Accuracy { bump: per_command * &command + per_input * &input + fixed, command, input })
}
