//! The `dssynth-check` command: the kernel alone, with no search, templates or YAML.

use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, Read, Write};
use std::process::ExitCode;
use std::sync::mpsc;
use std::thread;
use std::time::Duration;

use dssynth::{Audit, Error, MAX_CERTIFICATE_BYTES};

const USAGE: &str = "\
Checks the proof in a certificate.json that dssynth wrote.

Usage: dssynth-check [--timeout SECONDS] CERTIFICATE

`-` reads standard input. The exit code is 0 if the certificate holds, 1 if it does not,
2 if the file is no certificate, and 3 if it was interrupted or time ran out
(after 300 s by default).
";

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(300);

/// How long a check has, once its time is up, to say what it found.
const GRACE: Duration = Duration::from_secs(1);

/// What the main thread has on Linux.
const STACK_BYTES: usize = 8 << 20;

fn main() -> ExitCode {
    let (text, code) = match std::env::args_os().nth(1).as_ref().and_then(|first| first.to_str()) {
        Some("-h" | "--help") => (USAGE.to_owned(), 0),
        Some("-V" | "--version") => (format!("dssynth-check {}\n", env!("CARGO_PKG_VERSION")), 0),
        _ => match check() {
            Ok(audit) => (audit.to_string(), audit.verdict.exit_code()),
            Err(error) => {
                eprintln!("error: {error}");
                return error.exit_code().into();
            }
        },
    };
    // The exit code is the answer, even for a reader that has closed the pipe.
    let _ = io::stdout().write_all(text.as_bytes());
    code.into()
}

fn check() -> Result<Audit, Error> {
    let usage = || Error::Input(format!("the arguments are not understood\n\n{USAGE}"));
    let (mut path, mut timeout) = (None, DEFAULT_TIMEOUT);
    let mut arguments = std::env::args_os().skip(1);
    while let Some(argument) = arguments.next() {
        if argument == "--timeout" {
            let seconds = arguments.next().and_then(|text| text.to_str()?.parse().ok());
            timeout =
                seconds.and_then(|s| Duration::try_from_secs_f64(s).ok()).ok_or_else(usage)?;
        } else if path.replace(argument).is_some() {
            return Err(usage());
        }
    }
    let path = path.ok_or_else(usage)?;
    within(timeout, move || check_file(&path, timeout))
}

/// Waits for `check` no longer than `timeout` allows, even where it does not look at the time.
fn within(
    timeout: Duration,
    check: impl FnOnce() -> Result<Audit, Error> + Send + 'static,
) -> Result<Audit, Error> {
    let (sender, ended) = mpsc::channel();
    // The kernel's build has no crate for signals, so there they end the program at once.
    #[cfg(feature = "full")]
    {
        let sender = sender.clone();
        let _ = ctrlc::set_handler(move || drop(sender.send(Ok(Audit::unfinished("interrupted")))));
    }
    let work = move || {
        let result = std::panic::catch_unwind(std::panic::AssertUnwindSafe(check));
        sender
            .send(result.unwrap_or_else(|_| Err(Error::Internal("the check panicked".into()))))
            .is_ok()
    };
    (thread::Builder::new().stack_size(STACK_BYTES).spawn(work))
        .map_err(|error| Error::Internal(format!("cannot start a thread: {error}")))?;
    let result = ended.recv_timeout(timeout.saturating_add(GRACE));
    result.unwrap_or_else(|_| Ok(Audit::unfinished("out of time")))
}

fn check_file(path: &OsStr, timeout: Duration) -> Result<Audit, Error> {
    let text = if path == "-" { read(io::stdin()) } else { File::open(path).and_then(read) };
    let text = text.map_err(|e| Error::Input(format!("cannot read {}: {e}", path.display())))?;
    dssynth::check_alone(text.trim_start_matches('\u{feff}'), timeout)
}

fn read(source: impl Read) -> io::Result<String> {
    let text = io::read_to_string(source.take(MAX_CERTIFICATE_BYTES + 1))?;
    if text.len() as u64 > MAX_CERTIFICATE_BYTES {
        return Err(io::Error::other(format!("it is over {} MiB", MAX_CERTIFICATE_BYTES >> 20)));
    }
    Ok(text)
}
