//! Standard output and standard error. Styles are dropped for pipes and under `NO_COLOR`.

use std::io::{self, ErrorKind, Write};
use std::path::Path;
use std::sync::atomic::{AtomicUsize, Ordering};

use anstyle::{AnsiColor, Style};

use crate::files::write_error;
use crate::{Error, Verdict, report};

pub const BOLD: Style = Style::new().bold();
pub const DIM: Style = Style::new().dimmed();
pub const GOOD: Style = AnsiColor::Green.on_default().bold();
pub const BAD: Style = AnsiColor::Red.on_default().bold();
pub const DOUBTFUL: Style = AnsiColor::Yellow.on_default().bold();

pub fn verdict_style(verdict: Verdict) -> Style {
    match verdict {
        Verdict::Proved => GOOD,
        Verdict::Refuted => BAD,
        Verdict::Unknown => DOUBTFUL,
    }
}

static WRITERS: AtomicUsize = AtomicUsize::new(0);

/// Whether a write is under way. One to a pipe lasts for as long as nobody reads.
pub fn is_writing() -> bool {
    WRITERS.load(Ordering::Relaxed) > 0
}

fn write(mut stream: impl Write, text: &str) -> io::Result<()> {
    WRITERS.fetch_add(1, Ordering::Relaxed);
    let written = stream.write_all(text.as_bytes()).and_then(|()| stream.flush());
    WRITERS.fetch_sub(1, Ordering::Relaxed);
    written
}

/// Writes `text` to standard output, adding no newline.
pub fn print(text: &str) -> Result<(), Error> {
    match write(anstream::stdout(), text) {
        // The reader has seen enough, as `head` does; the exit code still tells the verdict.
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        written => written.map_err(write_error(Path::new("standard output"))),
    }
}

pub fn print_json(value: &serde_json::Value) -> Result<(), Error> {
    print(&report::json::text(value))
}

/// Writes a line to standard error. A failure there is no reason to stop.
pub fn progress(line: &str) {
    let _ = write(anstream::stderr(), &format!("{line}\n"));
}

pub fn warning(message: &str) {
    progress(&format!("{DOUBTFUL}warning:{DOUBTFUL:#} {message}"));
}

pub fn warnings(messages: &[String]) {
    messages.iter().for_each(|message| warning(message));
}

pub fn error(message: &str) {
    progress(&format!("{BAD}error:{BAD:#} {message}"));
}
