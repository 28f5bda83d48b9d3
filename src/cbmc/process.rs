//! Running a program so that neither a process nor a file outlives it.

use std::fs::{self, File};
use std::io;
#[cfg(unix)]
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::Duration;

use tempfile::TempDir;
use wait_timeout::ChildExt;

use crate::Error;
use crate::files::write_error;
use crate::kernel::deadline::Deadline;

/// How soon an interrupt is noticed.
const POLL: Duration = Duration::from_millis(25);

/// Far more than any trace; a program that prints this much has run away.
const MAX_OUTPUT_BYTES: u64 = 1 << 27;

/// A temporary folder to run in, removed when dropped.
pub struct Scratch(TempDir);

pub struct Output {
    /// `None` if the deadline passed first.
    pub status: Option<ExitStatus>,
    pub stdout: String,
    pub stderr: String,
}

impl Output {
    /// How the program ended, with its last complaint.
    pub fn ending(&self) -> String {
        let status = self.status.map_or("stopped".into(), |status| status.to_string());
        match self.stderr.lines().rfind(|line| !line.trim().is_empty()) {
            Some(line) => format!("{status}; {}", line.chars().take(300).collect::<String>()),
            None => status,
        }
    }
}

impl Scratch {
    pub fn new() -> Result<Self, Error> {
        let folder = tempfile::Builder::new().prefix("dssynth-").tempdir();
        folder.map(Self).map_err(write_error(&std::env::temp_dir()))
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }

    pub fn run(
        &self,
        program: &Path,
        arguments: &[String],
        deadline: &Deadline,
    ) -> Result<Output, Error> {
        self.try_run(program, arguments, deadline).map_err(|cause| {
            Error::Cbmc(format!("cannot run CBMC ({}): {cause}", program.display()))
        })
    }

    fn try_run(
        &self,
        program: &Path,
        arguments: &[String],
        deadline: &Deadline,
    ) -> io::Result<Output> {
        // Files rather than pipes: nothing has to drain them while we wait.
        let logs = ["stdout", "stderr"].map(|name| self.path().join(name));
        let mut command = Command::new(program);
        command.args(arguments).current_dir(self.path()).stdin(Stdio::null());
        command.stdout(File::create(&logs[0])?).stderr(File::create(&logs[1])?);
        // A killed CBMC does not remove its own temporary files.
        command.env("TMPDIR", self.path());

        let mut group = Group::spawn(command, self.path())?;
        let status = loop {
            let status = group.child.wait_timeout(POLL.min(deadline.remaining()))?;
            if logs.iter().any(|log| fs::metadata(log).is_ok_and(|m| m.len() > MAX_OUTPUT_BYTES)) {
                return Err(io::Error::other("it prints without end"));
            }
            if status.is_some() || deadline.passed() {
                break status;
            }
        };
        drop(group);
        let text = |log| fs::read(log).map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
        Ok(Output { status, stdout: text(&logs[0])?, stderr: text(&logs[1])? })
    }
}

/// A child in a process group of its own. Dropping it kills the preprocessor and the solver too.
struct Group {
    child: Child,
    /// The group's leader, where one could be started.
    guard: Option<Child>,
}

impl Group {
    /// `scratch` is removed if this process is killed.
    fn spawn(mut command: Command, scratch: &Path) -> io::Result<Self> {
        let guard = guard(scratch);
        #[cfg(unix)]
        command.process_group(guard.as_ref().map_or(0, |guard| guard.id() as i32));
        match command.spawn() {
            Ok(child) => Ok(Self { child, guard }),
            Err(error) => {
                guard.into_iter().for_each(|mut guard| end(&mut guard));
                Err(error)
            }
        }
    }
}

/// A shell that waits on a pipe which only this process holds. The pipe closes however this process
/// ends, even by SIGKILL, and the shell then removes `scratch` and kills its own group.
#[cfg(unix)]
fn guard(scratch: &Path) -> Option<Child> {
    let script = r#"read -r line; command -p rm -rf -- "$1"; kill -s KILL 0"#;
    let mut shell = Command::new("/bin/sh");
    shell.args(["-c", script, "dssynth-guard"]).arg(scratch).env_clear().process_group(0);
    shell.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null()).spawn().ok()
}

#[cfg(not(unix))]
fn guard(_: &Path) -> Option<Child> {
    None
}

impl Drop for Group {
    fn drop(&mut self) {
        #[cfg(unix)]
        {
            use rustix::process::{Pid, Signal, kill_process_group};
            let leader = self.guard.as_ref().unwrap_or(&self.child);
            let _ = kill_process_group(Pid::from_child(leader), Signal::KILL);
        }
        self.guard.iter_mut().chain([&mut self.child]).for_each(end);
    }
}

fn end(process: &mut Child) {
    // Each call fails only if there is nothing left to end.
    let _ = process.kill();
    let _ = process.wait();
}
