//! `dssynth bench`: many problems with several engines, resumable, and packed for a rerun.

mod archive;
mod cases;
mod machine;
mod method;
mod record;
mod results;
mod table;

pub use cases::Case;
pub use method::{Method, Start};
pub use record::Record;
pub use results::Results;

use std::path::PathBuf;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::thread;
use std::time::Instant;

use serde_json::Value;

use crate::files::Inputs;
use crate::report::Files;
use crate::{Error, Options, Problem};
use machine::Machine;
use record::Slot;

/// Every case with every method.
pub struct Plan {
    pub cases: Vec<Case>,
    pub methods: Vec<Method>,
    /// What all runs share; the timeout is for each.
    pub options: Options,
    pub jobs: usize,
    pub folder: PathBuf,
    /// The files that the cases were read from.
    pub inputs: Inputs,
    /// Repeat runs that are already in the folder.
    pub fresh: bool,
}

/// Synthesizes a controller. `None` if the run overstayed its time and was left behind.
pub type Solver<'a> = dyn Fn(&Problem, Options) -> Result<Option<Solved>, Error> + Sync + 'a;

/// What one run gave.
pub struct Solved {
    /// From the problem to the verdict.
    pub seconds: f64,
    pub result: Value,
    pub files: Files,
}

/// What the experiment has just done.
pub enum Progress<'a> {
    Resumed { kept: usize, total: usize },
    Finished { case: &'a Case, method: Method, record: &'a Record, done: usize, total: usize },
}

impl Plan {
    /// Makes the runs that the folder lacks, until all are done or the options' interrupt is set.
    pub fn run(self, solve: &Solver, show: &(dyn Fn(Progress) + Sync)) -> Result<Results, Error> {
        let machine = Machine::probe(&self)?;
        let slots: Vec<Slot> =
            self.runs().map(|(case, method)| Slot::new(&self, &machine, case, method)).collect();
        let tables = results::FILES.map(|name| self.folder.join(name));
        for path in slots.iter().map(Slot::record_path).chain(tables) {
            self.inputs.protect_from("--out", &path)?;
        }
        let kept =
            |slot: &Slot| if self.fresh { slot.clear().map(|()| None) } else { Ok(slot.load()) };
        let records: Vec<Option<Record>> = slots.iter().map(kept).collect::<Result<_, _>>()?;
        let pending: Vec<usize> = (0..slots.len()).filter(|&i| records[i].is_none()).collect();
        let total = slots.len();
        if pending.len() < total {
            show(Progress::Resumed { kept: total - pending.len(), total });
        }

        let records = Mutex::new(records);
        in_parallel(self.jobs, &pending, |&index| {
            let slot = &slots[index];
            let Some(record) = self.attempt(slot, solve)? else { return Ok(()) };
            let mut records = records.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
            let done = records.iter().flatten().count() + 1;
            let record = records[index].insert(record);
            show(Progress::Finished { case: slot.case, method: slot.method, record, done, total });
            Ok(())
        })?;
        let records = records.into_inner().unwrap_or_else(|poisoned| poisoned.into_inner());
        Ok(Results { plan: self, machine, records })
    }

    /// Row by row.
    fn runs(&self) -> impl Iterator<Item = (&Case, Method)> {
        self.cases.iter().flat_map(|case| self.methods.iter().map(move |&method| (case, method)))
    }

    /// `None` if the run was interrupted, since it then says nothing about the engine.
    fn attempt(&self, slot: &Slot, solve: &Solver) -> Result<Option<Record>, Error> {
        let interrupted = || self.options.interrupt.load(Ordering::Relaxed);
        if interrupted() {
            return Ok(None);
        }
        let folder = slot.open(self.inputs.clone())?;
        let start = Instant::now();
        let solved = solve(&slot.case.problem, slot.method.options(&self.options));
        let seconds = start.elapsed().as_secs_f64();
        if interrupted() {
            return Ok(None);
        }
        let (record, files) = match solved {
            Ok(Some(solved)) => (Record::of(&solved.result, solved.seconds)?, solved.files),
            Ok(None) => (Record::out_of_time(seconds), Files::new()),
            Err(error) => (Record::failed(&error, seconds), Files::new()),
        };
        folder.replace(&files, &self.options.deadline())?;
        slot.store(&record)?;
        Ok(Some(record))
    }
}

/// Works through `items` in order on `jobs` threads, and starts no more after a failure.
///
/// These are plain threads because each run uses the shared `rayon` pool itself.
fn in_parallel<T: Sync>(
    jobs: usize,
    items: &[T],
    work: impl Fn(&T) -> Result<(), Error> + Sync,
) -> Result<(), Error> {
    let (next, failed) = (AtomicUsize::new(0), AtomicBool::new(false));
    let worker = || {
        while !failed.load(Ordering::Relaxed)
            && let Some(item) = items.get(next.fetch_add(1, Ordering::Relaxed))
        {
            work(item).inspect_err(|_| failed.store(true, Ordering::Relaxed))?;
        }
        Ok(())
    };
    thread::scope(|scope| {
        let workers: Vec<_> = (0..jobs.min(items.len())).map(|_| scope.spawn(worker)).collect();
        workers.into_iter().try_for_each(|worker| {
            worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        })
    })
}
