//! A program while no clamp acts: a linear system, with an error added wherever it rounds.
//!
//! Polynomials here are in ascending powers of the delay q, and the controller is B/A. A signal w
//! that is added to some value of the program reaches each value j as (Nⱼ/A)·w. To find every Nⱼ,
//! add A's own coefficients as w, one a step: value j then runs through those of Nⱼ, and the state
//! returns exactly to rest. That it does so shows that the program has no other pole on this path.
//!
//! Let the command be (U/A)·w, and let the error reach value j as Eⱼ/A. Closing the loop around
//! Gn/Gd, with S = A·Gd + B·Gn, w reaches
//!
//! ```text
//! the plant's output as   U·Gn / S
//! value j as              (Nⱼ·Gd + (Nⱼ·B − Eⱼ·U)/A · Gn) / S
//! ```

use crate::kernel::model::datapath::{Datapath, Id, Operation, Program};
use crate::kernel::model::{Controller, Transfer};
use crate::kernel::numeric::{Rational, poly};

/// The closed-loop transfer function (on_num·Gn + on_den·Gd)/S, with sides of any length.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Route {
    pub on_num: Vec<Rational>,
    pub on_den: Vec<Rational>,
    /// Gn is that of the plant's output, rather than of what a sensor makes of it.
    pub at_output: bool,
}

/// How one signal enters the controller.
#[derive(Clone)]
pub struct Entry {
    /// Nⱼ for each value, in that value's stored units.
    values: Vec<Vec<Rational>>,
    /// U, in the plant's units.
    command: Vec<Rational>,
}

impl Entry {
    fn plus(&self, other: &Self) -> Self {
        let values = self.values.iter().zip(&other.values).map(|(a, b)| add(a, b)).collect();
        Self { values, command: add(&self.command, &other.command) }
    }

    /// Nⱼ.
    pub fn numerator(&self, value: Id) -> &[Rational] {
        &self.values[value]
    }

    /// U(1).
    pub(super) fn command_at_rest(&self) -> Rational {
        poly::sum(&self.command)
    }
}

pub struct Linear<'a> {
    datapath: &'a Datapath,
    /// With equally long sides.
    controller: Transfer,
    /// Of a unit of the plant's output that adds to the error.
    pub error: Entry,
    /// The same for the second argument alone, if there is one.
    pub weighted: Option<Entry>,
}

impl<'a> Linear<'a> {
    /// `None` unless the program has a state of rest, and computes exactly `controller`.
    pub fn new(datapath: &'a Datapath, controller: &Controller) -> Option<Self> {
        let program = &datapath.program;
        let rest = program.at_rest();
        let stays = program.members().all(|(_, initial, next)| rest.value(next) == initial);
        let is_centred = program.clamps().all(|(_, operand, _)| rest.value(operand).is_zero());
        let transfer = controller.values().trimmed();
        let per_unit = Rational::ONE / datapath.input.value(1);
        let argument = |index| entry(datapath, &transfer.den, program.input(index)?, &per_unit);
        let weighted = match controller.reference_values() {
            Some(_) => Some(argument(1)?),
            None => None,
        };
        let linear = Self { datapath, error: argument(0)?, weighted, controller: transfer.clone() };
        let reference = controller.reference_values().unwrap_or(transfer.clone());
        let is_right = is_same(&linear.error.command, &transfer.num)
            && is_same(&linear.reference().command, &reference.num);
        (stays && is_centred && is_right).then_some(linear)
    }

    /// A.
    pub fn den(&self) -> &[Rational] {
        &self.controller.den
    }

    /// Of a unit of the reference.
    pub fn reference(&self) -> Entry {
        self.weighted.as_ref().map_or(self.error.clone(), |weighted| weighted.plus(&self.error))
    }

    /// Of a unit that adds to the command on its way to the plant.
    pub fn actuator(&self) -> Entry {
        Entry { values: vec![Vec::new(); self.error.values.len()], command: self.den().to_vec() }
    }

    /// Of a stored unit that adds to `value`.
    pub fn at(&self, value: Id) -> Option<Entry> {
        entry(self.datapath, self.den(), value, &Rational::ONE)
    }

    /// To the plant's output or, through any sensor, to the ADC.
    pub fn to_plant(&self, entry: &Entry, at_output: bool) -> Route {
        Route { on_num: entry.command.clone(), on_den: Vec::new(), at_output }
    }

    /// To `value`, in its stored units.
    pub fn to_value(&self, entry: &Entry, value: Id) -> Option<Route> {
        let own = &entry.values[value];
        let cross =
            poly::scale(&product(&self.error.values[value], &entry.command), &Rational::NEG_ONE);
        let minor = add(&product(own, &self.controller.num), &cross);
        Some(Route { on_num: quotient(&minor, self.den())?, on_den: own.clone(), at_output: false })
    }
}

/// `None` if the state does not come back to rest.
fn entry(datapath: &Datapath, den: &[Rational], place: Id, size: &Rational) -> Option<Entry> {
    let program = &datapath.program;
    let mut values = vec![Vec::new(); program.values.len()];
    let mut now = vec![Rational::ZERO; values.len()];
    for k in 0..=den.len() + program.members().count() {
        if k >= den.len() && program.members().all(|(.., next)| now[next].is_zero()) {
            let command = poly::scale(&values[program.outputs[0]], &datapath.output.value(1));
            return Some(Entry { values, command });
        }
        now = step(program, &now, place, den.get(k).map_or(Rational::ZERO, |a| a * size));
        values.iter_mut().zip(&now).for_each(|(series, x)| series.push(x.clone()));
    }
    None
}

/// How far each value is from rest, given the same for the step before.
fn step(program: &Program, before: &[Rational], place: Id, added: Rational) -> Vec<Rational> {
    let mut now: Vec<Rational> = Vec::with_capacity(before.len());
    for (id, value) in program.values.iter().enumerate() {
        let result = match &value.operation {
            Operation::Input { .. } | Operation::Gate { when: true, .. } => Rational::ZERO,
            Operation::Stored { next, .. } => before[*next].clone(),
            Operation::Sum { terms, .. } => {
                (terms.iter().filter(|term| !now[term.value].is_zero()))
                    .fold(Rational::ZERO, |sum, term| sum + program.gain(term) * &now[term.value])
            }
            Operation::Quotient { dividend, divisor } => &now[*dividend] / divisor,
            Operation::Remainder { dividend, divisor, quotient } => {
                &now[*dividend] - &now[*quotient] * divisor
            }
            Operation::Clamp { operand, .. } | Operation::Gate { operand, when: false, .. } => {
                now[*operand].clone()
            }
        };
        now.push(if id == place { result + &added } else { result });
    }
    now
}

/// Without the zeros at its end.
pub fn shortest(a: &[Rational]) -> &[Rational] {
    &a[..a.iter().rposition(|c| !c.is_zero()).map_or(0, |last| last + 1)]
}

fn is_same(a: &[Rational], b: &[Rational]) -> bool {
    shortest(a) == shortest(b)
}

fn add(a: &[Rational], b: &[Rational]) -> Vec<Rational> {
    let at = |side: &[Rational], k: usize| side.get(k).cloned().unwrap_or_default();
    (0..a.len().max(b.len())).map(|k| at(a, k) + at(b, k)).collect()
}

pub fn product(a: &[Rational], b: &[Rational]) -> Vec<Rational> {
    match (shortest(a), shortest(b)) {
        ([], _) | (_, []) => Vec::new(),
        (a, b) => poly::multiply(a, b),
    }
}

/// `None` unless `divisor`, whose first entry is not zero, divides exactly.
pub fn quotient(dividend: &[Rational], divisor: &[Rational]) -> Option<Vec<Rational>> {
    let (quotient, remainder) = poly::divide(shortest(dividend), shortest(divisor));
    shortest(&remainder).is_empty().then_some(quotient)
}
