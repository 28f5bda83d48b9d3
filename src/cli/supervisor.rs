//! Ends a command on time, even if a step does not notice its deadline.
//!
//! Whatever may take long runs as a `Job`, on a thread that can be left behind. A job writes no
//! output file, so leaving it loses nothing but its work.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Arc, OnceLock};
use std::thread;
use std::time::{Duration, Instant};

use serde_json::{Value, json};

use super::console;
use crate::kernel::deadline::Deadline;
use crate::report::json::FORMAT;
use crate::{Error, Options, Verdict};

/// How long after the limit, or a signal, each kind of work is still waited for. A command ends
/// within 2 s.
pub mod grace {
    use std::time::Duration;

    /// For a step to stop its children and say what it found.
    pub const TO_STOP: Duration = Duration::from_millis(700);
    /// For what an answer can do without, such as its plots.
    pub const FOR_EXTRAS: Duration = Duration::from_millis(1100);
    /// For the answer itself.
    pub const TO_ANSWER: Duration = Duration::from_millis(1500);
    /// For the reader of our output to take it.
    pub const TO_PRINT: Duration = Duration::from_millis(1700);
}

/// Ends the reason of a command that was stopped while it read.
pub const WHILE_READING: &str = "while the problem was being read";

const TICK: Duration = Duration::from_millis(25);
/// What the main thread has on Linux.
const STACK_BYTES: usize = 8 << 20;

static SIGNALLED_AT: OnceLock<Instant> = OnceLock::new();

/// The flag that Ctrl-C and SIGTERM set, from the first call on, instead of ending the process.
fn interrupt_on_signal() -> Arc<AtomicBool> {
    static FLAG: OnceLock<Arc<AtomicBool>> = OnceLock::new();
    let install = || {
        let flag = Arc::<AtomicBool>::default();
        let raised = flag.clone();
        let raise = move || {
            SIGNALLED_AT.get_or_init(Instant::now);
            raised.store(true, Ordering::Relaxed);
        };
        if let Err(error) = ctrlc::set_handler(raise) {
            console::warning(&format!("Ctrl-C will not clean up: {error}"));
        }
        flag
    };
    FLAG.get_or_init(install).clone()
}

/// Work on a thread of its own.
pub struct Job<T>(Receiver<Result<T, Error>>);

impl<T: Send + 'static> Job<T> {
    pub fn start(work: impl FnOnce() -> Result<T, Error> + Send + 'static) -> Result<Self, Error> {
        let (sender, result) = mpsc::channel();
        thread::Builder::new()
            .stack_size(STACK_BYTES)
            .spawn(move || sender.send(work()).is_ok())
            .map_err(|error| Error::Internal(format!("cannot start a thread: {error}")))?;
        Ok(Self(result))
    }
}

/// The clock of a command, or of one run of `bench`.
pub struct Supervisor {
    timeout: Duration,
    pub deadline: Deadline,
    /// Dropping it ends the thread that watches the output.
    _watching: Sender<()>,
}

impl Supervisor {
    /// Starts the clock. From now on a signal ends the command as its time limit does.
    pub fn start(timeout: Duration) -> Self {
        let deadline = Deadline::new(timeout, interrupt_on_signal());
        let (watching, ended) = mpsc::channel();
        let clock = deadline.clone();
        // Without the thread, all that is lost is the way out of a stalled pipe.
        let _ = thread::Builder::new().spawn(move || {
            let mut stalled_ticks = 0;
            while ended.recv_timeout(TICK) == Err(RecvTimeoutError::Timeout) {
                let is_stalled =
                    console::is_writing() && overdue(&clock, timeout) >= grace::TO_PRINT;
                stalled_ticks = if is_stalled { stalled_ticks + 1 } else { 0 };
                if stalled_ticks > 3 {
                    std::process::exit(Verdict::Unknown.exit_code().into());
                }
            }
        });
        Self { timeout, deadline, _watching: watching }
    }

    /// `options` on this clock.
    pub fn timed(&self, options: Options) -> Options {
        let (timeout, running) = (self.timeout, Some(self.deadline.clone()));
        Options { timeout, running, interrupt: interrupt_on_signal(), ..options }
    }

    /// The result of `work`, or `None` if it was left behind.
    pub fn run<T: Send + 'static>(
        &self,
        grace: Duration,
        work: impl FnOnce() -> Result<T, Error> + Send + 'static,
    ) -> Result<Option<T>, Error> {
        self.wait(&Job::start(work)?, grace, || true)
    }

    /// The same for a job that has started. `is_wanted` is called often, and can end the wait.
    pub fn wait<T>(
        &self,
        job: &Job<T>,
        grace: Duration,
        mut is_wanted: impl FnMut() -> bool,
    ) -> Result<Option<T>, Error> {
        loop {
            match job.0.recv_timeout(TICK) {
                Ok(result) => return result.map(Some),
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(Error::Internal("the run panicked".into()));
                }
                Err(RecvTimeoutError::Timeout) => {}
            }
            if !is_wanted() || overdue(&self.deadline, self.timeout) >= grace {
                return Ok(None);
            }
        }
    }

    /// For a deadline that has passed.
    pub fn why_stopped(&self) -> &'static str {
        if self.deadline.interrupted() { "interrupted" } else { "out of time" }
    }

    /// Says that a command has ended with nothing to show, and returns its exit code. `json` is
    /// for `--json`, and has the fields that this command adds.
    pub fn give_up(&self, json: Option<Value>) -> Result<u8, Error> {
        let reason = self.why_stopped();
        console::error(reason);
        if let Some(Value::Object(fields)) = json {
            let mut all =
                json!({ "format": FORMAT, "verdict": Verdict::Unknown, "reason": reason });
            fields.into_iter().for_each(|(key, value)| all[key] = value);
            console::print_json(&all)?;
        }
        Ok(Verdict::Unknown.exit_code())
    }

    /// For a command that only prints what `work` returns.
    pub fn print(
        &self,
        json: bool,
        work: impl FnOnce() -> Result<String, Error> + Send + 'static,
    ) -> Result<u8, Error> {
        match self.run(grace::TO_STOP, work)? {
            Some(text) => console::print(&text).map(|()| 0),
            None => self.give_up(json.then(|| json!({}))),
        }
    }
}

/// The time since the limit was reached or a signal came, whichever was first.
fn overdue(deadline: &Deadline, timeout: Duration) -> Duration {
    let since_signal = SIGNALLED_AT.get().map_or(Duration::ZERO, Instant::elapsed);
    deadline.elapsed().saturating_sub(timeout).max(since_signal)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_step_that_ignores_its_deadline_is_left_behind() {
        let supervisor = Supervisor::start(Duration::from_millis(1));
        let stuck = || -> Result<(), Error> {
            loop {
                thread::park();
            }
        };
        assert!(matches!(supervisor.run(TICK, stuck), Ok(None)));
        assert_eq!(supervisor.why_stopped(), "out of time");
    }

    #[test]
    fn a_panic_is_an_error_and_not_a_verdict() {
        let broken = || -> Result<(), Error> { panic!("on purpose") };
        let result = Supervisor::start(Duration::MAX).run(TICK, broken);
        assert!(matches!(result, Err(Error::Internal(_))));
    }
}
