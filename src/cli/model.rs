//! `dssynth model`.

use clap::Args;

use super::arguments::{ProblemArgs, TimeArgs};
use super::console;
use crate::{Error, cegis};

#[derive(Args)]
#[group(skip)]
#[command(after_help = "\
With a controller in the file, CBMC looks for a plant that breaks it. Without one, it looks for a
controller. The model's first comment holds the command that runs CBMC.

Example:
  dssynth model motor.yaml > model.c")]
pub struct Arguments {
    #[command(flatten)]
    problem: ProblemArgs,
    #[command(flatten)]
    time: TimeArgs,
}

pub fn run(arguments: &Arguments) -> Result<u8, Error> {
    let source = arguments.problem.clone();
    arguments.time.start().print(false, move || {
        let problem = source.read()?;
        console::warnings(problem.warnings());
        let model = cegis::c_model(&problem)?;
        console::warnings(&model.warnings);
        Ok(model.source)
    })
}
