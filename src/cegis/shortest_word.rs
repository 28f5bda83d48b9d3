//! The search for the shortest word: numerical design finds the length, and the engine proves it.

use super::stages::{End, Inputs};
use super::{Answer, Conclusion, Engine, Outcome, Run, Stage, WordSearch, engines};
use crate::Error;
use crate::design::Designer;
use crate::design::state_space::StateDesigner;
use crate::design::word::{fewest_bits, quick_solution, with_bits};
use crate::kernel::model::Problem;
use crate::kernel::numeric::fixed::LONGEST_WORD;
use crate::kernel::proof::Subject;
use crate::prover::impossibility::{Exhaustion, exhaust, fatal_member};
use crate::prover::judgement::judge;

/// A proved controller, and the length of its word.
struct Proved {
    bits: u32,
    answer: Answer,
}

/// The outcome for the shortest word found to work, or for the longest word if none does.
pub fn synthesize(problem: &Problem, mut run: Run) -> Result<Outcome, Error> {
    // A missing CBMC is reported before any time is spent.
    engines::synthesizer(problem, &mut run)?;
    if let Some(refutation) = fatal_member(problem, &run.deadline) {
        return Ok(Outcome::new(problem.clone(), refutation.into(), run));
    }
    // Half the time is kept for the proof.
    let mut allowance = run.deadline.remaining() / 2;
    let designed = run.charged_to(&mut allowance, |run| shortest_design(problem, run));
    let attempt = designed.map_or(Ok(None), |bits| prove_from(problem, bits, &mut run))?;
    let proved = match attempt {
        Some(proved) => proved,
        None => {
            let longest = with_bits(problem, LONGEST_WORD);
            let answer = engines::solve(&longest, &mut run)?;
            if !matches!(answer.conclusion, Conclusion::Proved(_)) {
                return Ok(Outcome::new(longest, answer, run));
            }
            shorten(problem, 1, Proved { bits: LONGEST_WORD, answer }, &mut run)?
        }
    };
    let (Proved { bits, answer }, word_search) = examine_shorter(problem, proved, &mut run);
    let outcome = Outcome::new(with_bits(problem, bits), answer, run);
    Ok(Outcome { word_search: Some(word_search), ..outcome })
}

/// The shortest word for which a controller meets everything in floating point.
fn shortest_design(problem: &Problem, run: &mut Run) -> Option<u32> {
    let mut works = |bits: u32, thorough: bool| {
        let resized = with_bits(problem, bits);
        let found = if let Some(space) = &resized.state_space {
            StateDesigner::new(&resized, space).candidate(&Inputs::default(), &run.deadline)
        } else if thorough {
            Designer::new(&resized).propose(&Inputs::default(), &run.deadline)
        } else {
            quick_solution(&resized, &run.deadline)
        };
        let result = if found.is_some() { "found a design" } else { "found no design" };
        run.iteration += 1;
        run.record(Stage::Synthesize, format!("{result} in {}", resized.format()), None, None);
        found.is_some()
    };
    let stated = problem.format().bits();
    let (least, enough) =
        if works(stated, true) { (1, stated) } else { (stated + 1, LONGEST_WORD) };
    if least > 1 && (least > enough || !works(enough, true)) {
        return None;
    }
    let mut bits = fewest_bits(least, enough, |bits| works(bits, false));
    while bits > least && works(bits - 1, true) {
        bits -= 1;
    }
    Some(bits)
}

/// Tries `least` bits, then longer and longer words short of the longest.
fn prove_from(problem: &Problem, mut least: u32, run: &mut Run) -> Result<Option<Proved>, Error> {
    let mut skipped = 0;
    while least + skipped < LONGEST_WORD && !run.deadline.passed() {
        if let Some(proved) = prove(problem, least + skipped, run)? {
            return shorten(problem, least, proved, run).map(Some);
        }
        (least, skipped) = (least + skipped + 1, 2 * skipped + 1);
    }
    Ok(None)
}

/// Looks for a proof between `least` bits and the word of `best`.
fn shorten(
    problem: &Problem,
    least: u32,
    mut best: Proved,
    run: &mut Run,
) -> Result<Proved, Error> {
    let mut failure = None;
    fewest_bits(least, best.bits, |bits| {
        if failure.is_some() || run.deadline.passed() {
            return false;
        }
        let proved = prove(problem, bits, run).map_err(|error| failure = Some(error));
        proved.ok().flatten().map(|proved| best = proved).is_some()
    });
    failure.map_or(Ok(best), Err)
}

fn prove(problem: &Problem, bits: u32, run: &mut Run) -> Result<Option<Proved>, Error> {
    let resized = with_bits(problem, bits);
    let mut searcher = engines::searcher(&resized, run)?;
    // A word that is too short for the engine must leave time for a longer one.
    let mut allowance = run.deadline.remaining() / 2;
    match run.charged_to(&mut allowance, |run| engines::search(&resized, &mut searcher, run))? {
        End::Proved(judgement) => Ok(Some(Proved { bits, answer: judgement.into_answer(run) })),
        End::GaveUp(_) | End::TooSlow => Ok(None),
    }
}

/// Goes through the format that is one bit shorter, and takes a controller that turns up there.
fn examine_shorter(problem: &Problem, mut best: Proved, run: &mut Run) -> (Proved, WordSearch) {
    let (shorter_is_impossible, reason) = loop {
        if best.bits == 1 {
            break (true, "no word is shorter than one bit".into());
        }
        let shorter = with_bits(problem, best.bits - 1);
        let unsettled = |why: &str| (false, format!("in {}, {why}", shorter.format()));
        match recorded_exhaustion(&shorter, run) {
            // In state space, the same word with its point elsewhere may still do.
            Exhaustion::Impossible(refutation) => {
                let is_whole = problem.state_space.is_none() || !problem.implementation.is_direct();
                break (is_whole, refutation.reason().to_owned());
            }
            // An engine that is named returns only what it found itself.
            Exhaustion::Survivor(controller)
                if run.engine == Engine::Native && shorter.allows(&controller) =>
            {
                let judgement = judge(&Subject::new(&shorter, &controller), false, run);
                if judgement.result.is_err() {
                    break unsettled("a controller could be neither proved nor refuted");
                }
                best = Proved { bits: best.bits - 1, answer: judgement.into_answer(run) };
            }
            Exhaustion::Survivor(_) => break unsettled("a controller could not be ruled out"),
            Exhaustion::Undecided if run.deadline.passed() => break (false, run.stop_reason()),
            Exhaustion::Undecided => break unsettled("there are too many controllers to try all"),
        }
    };
    (best, WordSearch { shorter_is_impossible, reason })
}

fn recorded_exhaustion(problem: &Problem, run: &mut Run) -> Exhaustion {
    let exhaustion = exhaust(problem, &run.deadline);
    let result = match exhaustion {
        Exhaustion::Impossible(_) => "ruled out every controller",
        Exhaustion::Survivor(_) | Exhaustion::Undecided => "could not rule out every controller",
    };
    run.iteration += 1;
    run.record(Stage::Synthesize, format!("{result} in {}", problem.format()), None, None);
    exhaustion
}
