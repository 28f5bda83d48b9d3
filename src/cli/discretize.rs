//! `dssynth discretize`.

use clap::Args;

use super::arguments::{ProblemArgs, TimeArgs};
use super::{console, terminal};
use crate::Error;
use crate::report::{self, SampledPlants, discretized};

#[derive(Args)]
#[group(skip)]
#[command(after_help = "Example:\n  dssynth discretize motor.yaml --json")]
pub struct Arguments {
    #[command(flatten)]
    problem: ProblemArgs,
    #[command(flatten)]
    time: TimeArgs,
    /// Print one JSON object on standard output, and nothing else there
    #[arg(long)]
    json: bool,
}

pub fn run(arguments: &Arguments) -> Result<u8, Error> {
    let (source, as_json) = (arguments.problem.clone(), arguments.json);
    arguments.time.start().print(as_json, move || {
        let problem = source.read_with(true)?;
        console::warnings(problem.warnings());
        let (json, sections) = match &problem.state_space {
            Some(space) => discretized(&problem, space)?,
            None => {
                SampledPlants::new(&problem).map(|plants| (plants.json(), plants.sections()))?
            }
        };
        Ok(if as_json { report::json::text(&json) } else { terminal::sections(&sections) })
    })
}
