//! A run from its problem to its outcome, with its progress shown and its time limit kept.

use std::sync::{Arc, mpsc};

use super::progress::Display;
use super::supervisor::{Job, Supervisor, grace};
use crate::cegis::{self, Answer, Conclusion, Record, Run};
use crate::prover::progress::{Progress, Reporter};
use crate::{Error, Options, Outcome, Problem};

enum Event {
    Stage(Box<Record>),
    Proving(Progress),
    /// The verdict is in. The bounds on the arithmetic, which may take longer, are still to come.
    Concluded(Box<Outcome>),
}

/// `verify` if the controller is `given`, and otherwise `synthesize`. `None` if there was not even
/// time to choose the arithmetic of a proved controller.
pub fn conclude(
    supervisor: &Supervisor,
    problem: Problem,
    given: bool,
    options: Options,
    quiet: bool,
) -> Result<Option<Outcome>, Error> {
    let options = supervisor.timed(options);
    let (sender, events) = mpsc::channel();
    let (stages, proofs) = (sender.clone(), sender.clone());
    let observed = Options {
        observer: Some(Arc::new(move |record| {
            let _ = stages.send(Event::Stage(Box::new(record.clone())));
        })),
        reporter: Reporter(Some(Arc::new(move |progress| {
            let _ = proofs.send(Event::Proving(progress.clone()));
        }))),
        ..options.clone()
    };
    let (decide, copy) = (if given { cegis::judge_given } else { cegis::find }, problem.clone());
    let job = Job::start(move || {
        let outcome = decide(&copy, &observed)?;
        let _ = sender.send(Event::Concluded(Box::new(outcome.clone())));
        // With no time left there is nothing to overrun, and so no reason to be left behind.
        (!observed.deadline().passed()).then(|| outcome.deployed(&observed)).transpose()
    })?;

    let (mut display, mut concluded) = (Display::new(quiet), None);
    let mut follow = || {
        for event in events.try_iter() {
            match event {
                Event::Stage(record) => display.add(*record),
                Event::Proving(proving) => display.update(proving),
                Event::Concluded(outcome) => concluded = Some(*outcome),
            }
        }
        display.tick(supervisor.deadline.elapsed());
        true
    };
    let finished = supervisor.wait(&job, grace::TO_STOP, &mut follow);
    follow();
    match (finished?.flatten(), concluded) {
        (Some(outcome), _) => Ok(Some(outcome)),
        (None, Some(outcome)) => {
            supervisor.run(grace::TO_ANSWER, move || outcome.deployed(&options))
        }
        (None, None) => {
            let history = std::mem::take(&mut display.history);
            Ok(Some(Outcome { given, ..abandoned(problem, history, &options) }))
        }
    }
}

/// The outcome of a run that was left behind after the stages of `history`.
fn abandoned(problem: Problem, mut history: Vec<Record>, options: &Options) -> Outcome {
    // The harnesses themselves stayed with the run.
    history.iter_mut().for_each(|record| record.harnesses.clear());
    let unproved = history.iter().rev().find_map(|record| record.candidate.clone());
    let mut run = Run::new(options, problem.format());
    run.engine = history.last().map_or(run.engine, |record| record.engine);
    run.history = history;
    let advice = vec!["allow more time with --timeout".into()];
    let conclusion = Conclusion::Unknown { reason: run.stop_reason(), unproved, advice };
    Outcome::new(problem, Answer { conclusion, findings: Vec::new() }, run)
}
