//! What the header's claims take for granted.

use super::printer::exact_log2;
use crate::kernel::model::{Domain, PlantModel, Problem, Statement, Transfer};
use crate::kernel::numeric::decimal::{exact, round_down, round_up, rounded};
use crate::kernel::numeric::formula::Formula;
use crate::kernel::numeric::{Rational, poly};
use crate::kernel::proof::signals::Guarantees;

/// The significant digits of the plant's figures.
const DIGITS: usize = 10;

const CONSTANT_PLANT: &str = "The real plant is one member of the family. It is linear, and its \
    parameters are constant: they do not change with time.";

/// About the plant, a sentence each.
pub fn plant_assumptions(problem: &Problem) -> Vec<String> {
    problem.plants.iter().map(family).chain([CONSTANT_PLANT.into()]).collect()
}

/// About the code's surroundings, a sentence each.
pub fn assumptions(guarantees: &Guarantees) -> Vec<String> {
    let (datapath, subject) = (guarantees.datapath(), guarantees.proof().subject());
    let problem = subject.problem();
    let delay = &problem.implementation.computation_delay;
    let timing = match delay.is_zero() {
        true => "with no computation delay".into(),
        false => format!("and each command is applied {} s after its sample", exact(delay)),
    };
    let converter = |name: &str, size: &Rational| match size.is_zero() {
        true => format!("The {name} does not round."),
        false => format!("The {name} rounds to the nearest multiple of {}.", step(size)),
    };
    let mut assumptions = vec![
        format!("The samples are evenly spaced, {} s apart, {timing}.", exact(problem.sample_time())),
        format!(
            "{} The caller rounds each reading to the nearest value of the input format. {}",
            converter("ADC", &datapath.adc_step),
            converter("DAC", &datapath.dac_step)
        ),
        "The loop starts from rest, has no other noise or disturbance, and its reference is a value \
         of the input format, within the input's limits."
            .into(),
    ];
    if subject.controller().reference_values().is_some() {
        let track = format!("{}_track", problem.implementation.prefix);
        assumptions
            .push(format!("The loop is closed by {track}, which applies the set-point weights."));
    }
    if datapath.program.is_float {
        assumptions.push(
            "The processor rounds to nearest, and the compiler keeps the order of each sum and the \
             tests for NaN."
                .into(),
        );
    }
    assumptions
}

fn family(plant: &PlantModel) -> String {
    let values = plant.nominal_values();
    let nominal = |transfer: &Transfer<Formula>| {
        let side = |side: &[Formula]| {
            let numbers: Vec<Rational> = side.iter().map(|c| c.at(&values)).collect();
            // A tolerance names its coefficient by its place in the file's own list.
            let is_whole =
                plant.statement == Statement::Coefficients || plant.domain == Domain::ZInverse;
            let shown = if is_whole { numbers } else { poly::pad(poly::trim(&numbers), 1) };
            shown.iter().map(|c| rounded(c, DIGITS)).collect::<Vec<_>>().join(", ")
        };
        format!("[{}] / [{}]", side(&transfer.num), side(&transfer.den))
    };
    let powers = match plant.domain {
        Domain::S => "descending powers of s, behind a zero-order hold",
        Domain::Z => "descending powers of z",
        Domain::ZInverse => "ascending powers of 1/z",
    };
    let mut text = format!("The nominal plant is {} in {powers}", nominal(&plant.stated));
    if !plant.delay.is_zero() {
        let delay = rounded(&plant.delay_at(&values), DIGITS);
        text += &format!(", delayed by {delay} samples in all");
    }
    let order = if plant.domain == Domain::ZInverse { " in descending powers of z" } else { "" };
    if let Some(sensor) = &plant.sensor {
        text += &format!("; its sensor is {}{order}", nominal(sensor));
    }
    if let Some(path) = &plant.disturbance {
        text += &format!("; the disturbance reaches its output through {}{order}", nominal(path));
    }
    for (index, p) in plant.parameters.iter().enumerate() {
        // Inward, so that no more is claimed than was proved.
        let (min, max) = (round_up(&p.min, DIGITS), round_down(&p.max, DIGITS));
        let [min, max] = if min <= max { [&min, &max] } else { [&p.min, &p.max] }.map(exact);
        let unit = if plant.delay_parameter == Some(index) { " s" } else { "" };
        text += &format!("; {} is in [{min}, {max}]{unit}", p.name);
    }
    text + "."
}

fn step(size: &Rational) -> String {
    match exact_log2(&size.denominator().clone().into()) {
        Some(bits @ 1..) if size.numerator().is_one() => format!("2^-{bits}"),
        _ => exact(size),
    }
}
