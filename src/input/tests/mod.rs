//! Tests of the readers, through `Reading` alone.

mod controllers;
mod dsverifier;
mod errors;
mod fuzz;
mod leading;
mod notation;
mod numbers;
mod plants;
mod requirements;
mod schema;
mod settings;
mod spellings;
mod state_space;
mod units;

use crate::kernel::model::{PlantModel, Problem, Transfer};
use crate::kernel::numeric::{Rational, decimal, to_f64};

const WORD: &str = "implementation: {int_bits: 8, frac_bits: 8}\n";

/// A file whose plant has `keys`, which are separated by `|`, and a sample time of 0.1 s.
fn file_with(keys: &str) -> String {
    format!("plant:\n  {}\n  sample_time: 0.1\n{WORD}", keys.replace(" | ", "\n  "))
}

/// Reads `text`, and checks that what is written back reads as the same problem.
#[track_caller]
fn read(text: &str) -> Problem {
    let problem = Problem::parse(text).unwrap_or_else(|error| panic!("{error}\nin\n{text}"));
    assert_round_trips(&problem);
    problem
}

#[track_caller]
fn assert_round_trips(problem: &Problem) {
    for text in [problem.document_with(None).to_string(), problem.to_yaml(None)] {
        let again = Problem::parse(&text).unwrap_or_else(|error| panic!("{error}\nin\n{text}"));
        assert_same(&again, problem);
        assert_eq!(again.to_yaml(None), problem.to_yaml(None));
    }
}

#[track_caller]
fn assert_same(left: &Problem, right: &Problem) {
    assert_eq!((&left.plants, &left.state_space), (&right.plants, &right.state_space));
    assert_eq!((&left.name, left.shape, &left.given), (&right.name, right.shape, &right.given));
    assert_eq!(left.implementation, right.implementation);
    assert_eq!(left.requirements, right.requirements);
    assert_eq!((&left.settling_band, left.optimize), (&right.settling_band, right.optimize));
    assert_eq!(left.given_form, right.given_form);
}

#[track_caller]
fn plant(keys: &str) -> PlantModel {
    read(&file_with(keys)).plants.remove(0)
}

#[track_caller]
fn error(text: &str) -> String {
    match Problem::parse(text) {
        Ok(_) => panic!("accepted:\n{text}"),
        Err(error) => error.to_string(),
    }
}

#[track_caller]
fn assert_refused(text: &str, expected: &str) {
    let message = error(text);
    assert!(message.contains(expected), "no {expected:?} in\n{message}\nfor\n{text}");
}

#[track_caller]
fn assert_near(found: &[Rational], expected: &[f64]) {
    let found: Vec<f64> = found.iter().map(to_f64).collect();
    let is_near = |(x, y): (&f64, &f64)| (x - y).abs() <= 1e-12 * y.abs().max(1e-3);
    assert!(
        found.len() == expected.len() && found.iter().zip(expected).all(is_near),
        "{found:?} {expected:?}"
    );
}

/// Numbers separated by spaces.
fn numbers(text: &str) -> Vec<Rational> {
    text.split_whitespace().map(|number| decimal::parse(number).unwrap()).collect()
}

fn transfer(num: &str, den: &str) -> Transfer {
    Transfer { num: numbers(num), den: numbers(den) }
}

/// The plant at `values`, in descending powers and with a monic denominator.
fn monic(plant: &PlantModel, values: &str) -> Transfer {
    let member = plant.at(&numbers(values));
    member.map(|c| c / &member.den[0])
}
