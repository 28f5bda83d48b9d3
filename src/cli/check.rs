//! `dssynth check`.

use std::path::PathBuf;

use clap::{Args, ValueHint};

use super::arguments::{TimeArgs, is_standard_stream, read_text};
use super::supervisor::grace;
use super::{console, terminal};
use crate::{Audit, Error, MAX_CERTIFICATE_BYTES, Options, cegis, report};

#[derive(Args)]
#[group(skip)]
#[command(after_help = "Examples:\n  dssynth check build\n  dssynth check build/certificate.json")]
pub struct Arguments {
    /// A certificate.json that --out wrote, or that folder, to check its other files too; `-` reads
    /// standard input
    #[arg(value_hint = ValueHint::AnyPath)]
    certificate: PathBuf,
    #[command(flatten)]
    time: TimeArgs,
    /// Print one JSON object on standard output, and nothing else there
    #[arg(long)]
    json: bool,
}

pub fn run(arguments: &Arguments) -> Result<u8, Error> {
    let supervisor = arguments.time.start();
    let (path, options) = (arguments.certificate.clone(), supervisor.timed(Options::default()));
    let check = move || {
        if path.is_dir() && !is_standard_stream(&path) {
            cegis::check_folder(path, &options)
        } else {
            cegis::check(&read_text(&path, MAX_CERTIFICATE_BYTES)?, &options)
        }
    };
    let audit = (supervisor.run(grace::TO_STOP, check)?)
        .unwrap_or_else(|| Audit::unfinished(supervisor.why_stopped()));
    if arguments.json {
        console::print_json(&report::json::audit(&audit))?;
    } else {
        console::print(&terminal::audit(&audit))?;
    }
    Ok(audit.verdict.exit_code())
}
