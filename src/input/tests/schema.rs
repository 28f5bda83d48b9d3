//! The published schema and the manual name exactly the keys and choices that the reader takes.

use serde_json::Value;

use crate::input::{
    SCHEMA, amount, controller, implementation, matrices, model, plant, problem, requirements,
};
use crate::kernel::model::{GainPath, Objective};

const MANUAL: &str = include_str!("../../../docs/problem-file.md");

fn names<T>(choices: &[(&'static str, T)]) -> Vec<&'static str> {
    choices.iter().map(|(name, _)| *name).collect()
}

fn joined(first: &[&'static str], more: &[&'static str]) -> Vec<&'static str> {
    first.iter().chain(more.iter().filter(|key| !first.contains(key))).copied().collect()
}

#[test]
fn the_schema_and_the_manual_match_the_reader() {
    let schema: Value = serde_json::from_str(SCHEMA).unwrap();
    let settings = "/properties/implementation/properties";
    for (place, expected) in [
        ("/properties", problem::KEYS.to_vec()),
        ("/properties/controller/properties", joined(controller::KEYS, matrices::CONTROLLER_KEYS)),
        ("/properties/safety/properties", matrices::SAFETY_KEYS.to_vec()),
        (
            "/properties/controller/properties/structure/enum",
            [names(controller::STRUCTURES), names(matrices::STRUCTURES)].concat(),
        ),
        ("/properties/controller/properties/method/enum", names(controller::METHODS)),
        ("/properties/controller/properties/pid/properties", controller::PID_KEYS.to_vec()),
        (settings, implementation::KEYS.to_vec()),
        (&format!("{settings}/rounding/enum"), names(implementation::ROUNDINGS)),
        (&format!("{settings}/realization/enum"), names(implementation::REALIZATIONS)),
        ("/properties/requirements/properties", requirements::keys()),
        (
            "/properties/requirements/properties/crossover/properties",
            requirements::CROSSOVER_KEYS.to_vec(),
        ),
        ("/definitions/gain_limit/properties", requirements::GAIN_LIMIT_KEYS.to_vec()),
        ("/definitions/gain_limit/properties/path/enum", GainPath::ALL.map(GainPath::key).to_vec()),
        ("/properties/optimize/enum", Objective::ALL.map(Objective::key).to_vec()),
        ("/properties/controller/properties/feedback_sign/enum", names(controller::FEEDBACK_SIGNS)),
        ("/definitions/model/anyOf/1/properties", model::KEYS.to_vec()),
        ("/definitions/plant/properties", plant::KEYS.to_vec()),
        ("/definitions/plant/properties/domain/enum", names(model::DOMAINS)),
        ("/definitions/parameter/anyOf/1/properties", amount::KEYS.to_vec()),
        ("/definitions/converter/properties", implementation::CONVERTER_KEYS.to_vec()),
        ("/definitions/range/anyOf/2/properties", crate::input::signals::RANGE_KEYS.to_vec()),
    ] {
        let published: Vec<&str> = match schema.pointer(place).unwrap() {
            Value::Object(keys) => keys.keys().map(String::as_str).collect(),
            choices => choices.as_array().unwrap().iter().filter_map(Value::as_str).collect(),
        };
        assert_eq!(published, expected, "{place}");
        for name in expected {
            let spellings = [format!("`{name}`"), format!("{name}:")];
            assert!(spellings.iter().any(|s| MANUAL.contains(s)), "the manual lacks {name}");
        }
    }
}

#[test]
fn the_examples_in_the_manual_are_read() {
    let blocks = MANUAL.split("```").skip(1).step_by(2);
    let examples: Vec<_> = blocks.filter_map(|block| block.split_once('\n')).collect();
    assert!(examples.len() > 4);
    for (language, example) in examples {
        let word = if example.contains("implementation") { "" } else { super::WORD };
        let plant = "plant: {domain: s, tf: 1/s, sample_rate: 100 kHz}\n";
        let plant = if example.contains("plant") { "" } else { plant };
        if matches!(language, "yaml" | "c") {
            super::read(&format!("{example}{word}{plant}"));
        }
    }
}
