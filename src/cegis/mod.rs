//! The paper's loop and the choice of engine.

mod certificate;
mod code_check;
mod engines;
mod given;
mod given_state_space;
mod migration;
mod optimum;
mod options;
mod outcome;
mod progress;
mod proved_bounds;
mod run;
mod shortest_word;
mod stages;
mod without_plant;

pub use certificate::{check, check_folder};
use code_check::CodeCheck;
pub use engines::c_model;
pub use given::Rounded;
pub use options::{Engine, Options};
pub use outcome::{Answer, Conclusion, Finding, Outcome, RoundedCoefficient, Status, WordSearch};
pub use progress::Progress;
pub use proved_bounds::{Bound, ProvedBounds};
pub use run::{Observer, Record, Run, Stage};
pub use stages::{Inputs, Searcher};

use crate::Error;
use crate::kernel::model::Problem;
pub use crate::kernel::proof::Counterexample;
use crate::kernel::proof::Subject;
pub use crate::kernel::verdict::Verdict;
use crate::prover::judgement::Judgement;

/// Finds a controller for `problem` and proves it.
pub fn synthesize(problem: &Problem, options: &Options) -> Result<Outcome, Error> {
    let options = options.started();
    find(problem, &options)?.deployed(&options)
}

/// Rounds the controller that `problem` gives to its format, and judges it.
pub fn verify(problem: &Problem, options: &Options) -> Result<Outcome, Error> {
    let options = options.started();
    judge_given(problem, &options)?.deployed(&options)
}

/// `synthesize` as far as its verdict. `Outcome::deployed` does the rest.
pub fn find(problem: &Problem, options: &Options) -> Result<Outcome, Error> {
    let mut run = Run::new(options, problem.format());
    if options.min_word {
        return shortest_word::synthesize(problem, run);
    }
    let answer = engines::solve(problem, &mut run)?;
    Ok(Outcome::new(problem.clone(), answer, run))
}

/// The same for `verify`.
pub fn judge_given(problem: &Problem, options: &Options) -> Result<Outcome, Error> {
    let rounded = given::Rounded::new(problem)?;
    let subject = Subject::new(problem, &rounded.controller);
    let mut run = Run::new(options, problem.format());
    if !problem.has_plant() {
        return Ok(rounded.without_plant(problem, run));
    }
    run.iteration = 1;
    let mut searcher = engines::searcher(problem, &mut run)?;
    let mut found = None;
    // PRECISION finds its own counterexamples, so only CBMC's hunt adds anything.
    if run.engine != Engine::Native {
        let hunt = |run: &mut Run| stages::uncertainty(&subject, &mut *searcher, run);
        found = run.charged_to(&mut engines::allowance(&run), hunt)?;
    }
    let judgement = match found.filter(|found| found.breaks.is_none()) {
        Some(unstable) => Judgement::refuted(&subject, unstable),
        None => optimum::judge_with_bound(&subject, true, &mut run),
    };
    Ok(rounded.added_to(Outcome::new(problem.clone(), judgement.into_answer(&run), run)))
}
