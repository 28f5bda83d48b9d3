//! `dssynth check`.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use clap::{Args, ValueHint};

use super::arguments::{TimeArgs, is_standard_stream};
use super::supervisor::supervise;
use super::{console, terminal};
use crate::{Audit, Error, Options, Verdict, input, report, synthesis};

const MAX_CERTIFICATE_BYTES: u64 = 256 << 20;

#[derive(Args)]
#[group(skip)]
#[command(after_help = "Example:\n  dssynth check build/certificate.json")]
pub struct Arguments {
    /// A certificate.json that --out wrote; `-` reads standard input
    #[arg(value_hint = ValueHint::FilePath)]
    certificate: PathBuf,
    #[command(flatten)]
    time: TimeArgs,
    /// Print one JSON object on standard output, and nothing else there
    #[arg(long)]
    json: bool,
}

pub fn run(arguments: &Arguments) -> Result<u8, Error> {
    let text = read(&arguments.certificate)?;
    let options = Options { timeout: arguments.time.timeout, ..Options::default() };
    let audit = supervise(options, true, move |options| synthesis::check(&text, options))?
        .unwrap_or_else(|overrun| Audit {
            verdict: Verdict::Unknown,
            controller: None,
            claims: Vec::new(),
            reason: Some(overrun.reason),
        });
    if arguments.json {
        console::print_json(&report::json::audit(&audit))?;
    } else {
        console::print(&terminal::audit(&audit))?;
    }
    Ok(audit.verdict.exit_code())
}

fn read(path: &Path) -> Result<String, Error> {
    let (mut bytes, limit, name) = (Vec::new(), MAX_CERTIFICATE_BYTES + 1, path.display());
    let read = if is_standard_stream(path) {
        io::stdin().take(limit).read_to_end(&mut bytes)
    } else {
        File::open(path).and_then(|file| file.take(limit).read_to_end(&mut bytes))
    };
    match read {
        Ok(length) if (length as u64) < limit => Ok(input::text::decode(&bytes)),
        Ok(_) => {
            Err(Error::Input(format!("{name} is larger than the limit of {} MiB", limit >> 20)))
        }
        Err(error) => Err(Error::Input(format!("cannot read {name}: {error}"))),
    }
}
