//! `dssynth discretize`.

use clap::Args;

use super::arguments::ProblemArgs;
use super::{console, terminal};
use crate::Error;
use crate::report::SampledPlants;

#[derive(Args)]
#[group(skip)]
#[command(after_help = "Example:\n  dssynth discretize motor.yaml --json")]
pub struct Arguments {
    #[command(flatten)]
    problem: ProblemArgs,
    /// Print one JSON object on standard output, and nothing else there
    #[arg(long)]
    json: bool,
}

pub fn run(arguments: &Arguments) -> Result<u8, Error> {
    let problem = arguments.problem.read_with(true)?;
    console::warnings(problem.warnings());
    let plants = SampledPlants::new(&problem)?;
    if arguments.json {
        console::print_json(&plants.json())?;
    } else {
        console::print(&terminal::sections(&plants.sections()))?;
    }
    Ok(0)
}
