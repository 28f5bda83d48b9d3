//! `dssynth init`, `dssynth convert` and `dssynth schema`: help with writing a problem file.

use std::path::{Path, PathBuf};

use clap::{Args, ValueHint};

use super::arguments::{ProblemArgs, TimeArgs, is_standard_stream};
use super::console;
use crate::files::write_atomically;
use crate::{Error, input};

#[derive(Args)]
#[command(after_help = "Example:\n  dssynth init motor.yaml")]
pub struct Init {
    /// The file to create, which must not exist; `-` is standard output
    #[arg(default_value = "-", value_hint = ValueHint::FilePath)]
    file: PathBuf,
}

#[derive(Args)]
#[command(after_help = "Example:\n  dssynth convert dsverifier_case.c -D CASE=2 > problem.yaml")]
pub struct Convert {
    #[command(flatten)]
    problem: ProblemArgs,
    #[command(flatten)]
    time: TimeArgs,
}

pub fn init(arguments: &Init) -> Result<u8, Error> {
    if is_standard_stream(&arguments.file) {
        console::print(input::STARTER)?;
    } else {
        create(&arguments.file, input::STARTER)?;
    }
    Ok(0)
}

fn create(path: &Path, text: &str) -> Result<(), Error> {
    let name = path.display();
    if path.symlink_metadata().is_ok() {
        return Err(Error::Input(format!(
            "{name} already exists; give another name, or delete it"
        )));
    }
    write_atomically(path, text)?;
    console::progress(&format!(
        "Wrote {name}. Put your plant in it, then run `dssynth synth` on it."
    ));
    Ok(())
}

pub fn convert(arguments: &Convert) -> Result<u8, Error> {
    let source = arguments.problem.clone();
    arguments.time.start().print(false, move || {
        let problem = source.read()?;
        console::warnings(problem.warnings());
        Ok(problem.to_yaml(None))
    })
}

pub fn schema() -> Result<u8, Error> {
    console::print(input::SCHEMA).map(|()| 0)
}
