//! The bit-exact controller of an outcome in state space, run against one plant.

use std::fmt::Display;

use super::names;
use crate::analysis::state_space::{Simulation, StateLoop, estimated_gains, sample};
use crate::codegen::state_space::Formats;
use crate::kernel::deadline::Deadline;
use crate::kernel::model::state_space::{StateController, StateSpace};
use crate::kernel::numeric::{Rational, ratio, to_f64};
use crate::kernel::proof::Subject;
use crate::prover::state_space::state_loop;
use crate::report::simulate::{DEFAULT_SAMPLES, DIVERGED, TIME_CONSTANTS};
use crate::{Error, Outcome, Scenario, Trace};

/// `None` if the deadline passes.
pub fn run(
    outcome: &Outcome,
    space: &StateSpace,
    controller: &StateController,
    scenario: &Scenario,
    deadline: &Deadline,
) -> Result<Option<Trace>, Error> {
    let (problem, member) = (&outcome.problem, scenario.member(outcome)?);
    let input = |message: &str| Error::Input(message.into());
    let plant = sample(space, &member).ok_or_else(|| {
        input("this plant cannot be simulated: it divides by zero, or grows too fast")
    })?;
    let proved = outcome.proof().and_then(|proof| Some(proof.state_space()?.arithmetic().clone()));
    let arithmetic = proved.or_else(|| {
        let subject = state_loop(&Subject::new(problem, outcome.judged_controller()?))?;
        let law = subject.controller().values().map(to_f64);
        Formats::new(&subject, estimated_gains(space, &law, &problem.nominal_members())).roomiest()
    });
    let arithmetic = arithmetic
        .ok_or_else(|| input("the code would overflow in any formats; raise accumulator_bits"))?;
    let (n, p, m) = (space.states(), space.measurements(), space.inputs());

    let found = outcome.counterexample().filter(|_| scenario.counterexample);
    let escape = found.and_then(|found| found.failure.as_ref()?.escape.as_ref());
    let off_rest = found.map(|_| (0..n).map(|i| ratio(1, 1000 + 100 * i)).collect());
    let initial =
        scenario.initial.clone().or(escape.map(|escape| escape.initial.clone())).or(off_rest);
    if initial.as_ref().is_some_and(|initial| initial.len() != n) {
        return Err(input(&format!("the initial state needs {n} values, one for each state")));
    }
    let integrated = space
        .integrated_rows()
        .and_then(|rows| rows.each_row().next()?.iter().position(|x| !x.is_zero()));
    let channel = scenario.channel.or(integrated).unwrap_or(0);
    if channel >= p {
        return Err(input(&format!(
            "the channel must be from 0 to {}, one of the measurements",
            p - 1
        )));
    }
    let horizon =
        StateLoop::new(&plant, &controller.values().map(to_f64)).horizon(TIME_CONSTANTS) as f64;
    let length = horizon
        .clamp(DEFAULT_SAMPLES.0, DEFAULT_SAMPLES.1)
        .max(escape.map_or(0.0, |e| e.step as f64 + 1.0));
    // From an initial state the reference stays at zero. Otherwise its step is as large as the box.
    let boxed = space.safety.as_ref().map(|safety| {
        plant
            .c
            .row(channel)
            .iter()
            .zip(&safety.initial)
            .map(|(c, side)| c.abs() * to_f64(&side.amplitude()))
            .sum::<f64>()
    });
    let usual =
        if initial.is_some() { 0.0 } else { boxed.filter(|size| size.is_normal()).unwrap_or(1.0) };
    let amplitude = crate::kernel::numeric::from_f64(usual).unwrap_or_default();
    let levels =
        scenario.values.clone().unwrap_or_else(|| scenario.levels(length as u32, amplitude));

    let start = initial.map_or(vec![0.0; n], |initial| initial.iter().map(to_f64).collect());
    let mut simulation = Simulation::new(space, &arithmetic, &plant, start);
    let columns = [
        ("reference", p),
        ("x", n),
        ("u", m),
        ("demand", m),
        ("stored_reference", p),
        ("stored_measurement", p),
        ("stored_command", m),
    ];
    let mut csv = format!(
        "sample,time,{},saturated\n",
        columns.map(|(name, count)| names(name, count).join(",")).join(",")
    );
    let mut warnings = Vec::new();
    if !space.plants[member.model].contains(&member.values) {
        warnings.push("this plant is outside the family, so nothing is proved of it".into());
    }
    for (k, level) in levels.iter().enumerate() {
        if deadline.passed() {
            return Ok(None);
        }
        let references: Vec<_> =
            (0..p).map(|i| if i == channel { to_f64(level) } else { 0.0 }).collect();
        let step = simulation.step(&references);
        let time = to_f64(&(problem.sample_time() * Rational::from(k)));
        let values = joined(
            [&references, &step.state, &step.commands, &step.demands]
                .into_iter()
                .flatten()
                .map(|x| format!("{x:?}")),
        );
        csv += &format!(
            "{k},{time:?},{values},{},{}\n",
            joined(step.stored.iter().flatten()),
            u8::from(step.saturated)
        );
        if step.state.iter().any(|x| x.abs() > DIVERGED) {
            warnings.push(format!("the state has diverged, so the run ends at sample {k}"));
            break;
        }
    }
    Ok(Some(Trace { csv, warnings }))
}

fn joined(values: impl Iterator<Item = impl Display>) -> String {
    values.map(|value| value.to_string()).collect::<Vec<_>>().join(",")
}
