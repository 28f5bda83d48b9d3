//! What a run found.

use super::{CodeCheck, Engine, Options, Record, Run, Verdict};
use crate::Error;
use crate::cbmc::Harness;
use crate::codegen::deployment::Deployment;
use crate::codegen::state_space;
use crate::kernel::model::{Coefficient, Controller, Member, Problem, Requirement};
use crate::kernel::numeric::Rational;
use crate::kernel::proof::{Counterexample, Proof, Refutation, Subject};

/// The result of `synthesize` or `verify`.
#[derive(Clone, Debug)]
pub struct Outcome {
    /// With the format that `--min-word` settled on.
    pub(crate) problem: Problem,
    pub(crate) engine: Engine,
    pub(crate) conclusion: Conclusion,
    /// Whether the controller was given (`verify`) rather than sought.
    pub(crate) given: bool,
    /// For `verify`: every coefficient before and after rounding.
    pub(crate) rounding: Vec<RoundedCoefficient>,
    /// One for each requirement in the file, where there is a controller to judge.
    pub(crate) findings: Vec<Finding>,
    /// For a proved controller: its arithmetic, and what is proved of that.
    pub(crate) deployment: Option<Deployment>,
    pub(crate) word_search: Option<WordSearch>,
    pub(crate) history: Vec<Record>,
    pub(crate) harnesses: Vec<Harness>,
    /// The problem's own warnings first.
    pub(crate) warnings: Vec<String>,
    pub(crate) notes: Vec<String>,
    pub(crate) seconds: f64,
    /// How to have CBMC check the C, if the run has left that until it is written out.
    pub(crate) code_check: Option<CodeCheck>,
}

#[derive(Clone, Debug)]
pub enum Conclusion {
    Proved(Proof),
    Refuted(Refutation),
    Unknown {
        reason: String,
        /// The given controller or the best one found. It is not proved.
        unproved: Option<Controller>,
        /// What would help, a sentence each.
        advice: Vec<String>,
    },
}

impl Conclusion {
    /// The controller that this is about, proved or not.
    pub fn controller(&self) -> Option<&Controller> {
        match self {
            Self::Proved(proof) => Some(proof.subject().controller()),
            Self::Refuted(refutation) => refutation.controller(),
            Self::Unknown { unproved, .. } => unproved.as_ref(),
        }
    }
}

#[derive(Clone, Debug)]
pub struct RoundedCoefficient {
    /// Such as `num[1]`.
    pub name: String,
    pub given: Rational,
    pub stored: i64,
    pub frac_bits: i32,
}

impl RoundedCoefficient {
    pub fn rounded(&self) -> Rational {
        Coefficient { stored: self.stored, frac_bits: self.frac_bits }.value()
    }
}

/// How one requirement fared.
#[derive(Clone, Debug)]
pub struct Finding {
    pub requirement: Requirement,
    pub limit: Rational,
    pub status: Status,
    /// The worst plant that a floating-point search found, and the value there.
    pub worst: Option<(Member, f64)>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Status {
    /// With the bound that holds for the whole family, which is at least as good as the limit.
    Proved(Rational),
    /// Held on every sampled plant, which proves nothing.
    SampledOnly,
    /// The worst plant found misses the limit.
    Missed,
}

/// What `--min-word` learnt about the word that is one bit shorter than the answer.
#[derive(Clone, Debug)]
pub struct WordSearch {
    /// Otherwise a controller was only not found.
    pub shorter_is_impossible: bool,
    pub reason: String,
}

/// A conclusion, with how each requirement fared under its controller.
#[derive(Clone, Debug)]
pub struct Answer {
    pub conclusion: Conclusion,
    pub findings: Vec<Finding>,
}

impl From<Refutation> for Answer {
    fn from(refutation: Refutation) -> Self {
        Self { conclusion: Conclusion::Refuted(refutation), findings: Vec::new() }
    }
}

impl Outcome {
    /// Ends a run. A proved controller has no arithmetic yet.
    pub(crate) fn new(problem: Problem, answer: Answer, run: Run) -> Self {
        let mut warnings = problem.warnings.clone();
        let subject = answer.conclusion.controller().map(|c| Subject::new(&problem, c));
        warnings.extend(subject.and_then(|subject| subject.timing_warning()));
        if let Some(space) = &problem.state_space {
            let proof = match &answer.conclusion {
                Conclusion::Proved(proof) => proof.state_space(),
                _ => None,
            };
            warnings.extend(state_space::warnings(space, proof));
        }
        Self {
            problem,
            engine: run.engine,
            conclusion: answer.conclusion,
            given: false,
            rounding: Vec::new(),
            findings: answer.findings,
            deployment: None,
            word_search: None,
            history: run.history,
            harnesses: run.harnesses,
            warnings,
            notes: run.notes,
            code_check: CodeCheck::deferred(&run.options),
            seconds: run.deadline.elapsed().as_secs_f64(),
        }
        .with_findings_corrected()
    }

    /// Gives a proved controller its arithmetic. `options` have the run's clock; once its deadline
    /// has passed, this leaves out all that may take long.
    pub(crate) fn deployed(mut self, options: &Options) -> Result<Self, Error> {
        let Some(proof) = self.proof().filter(|proof| proof.state_space().is_none()) else {
            return Ok(self);
        };
        let mut run = Run::resuming(options, &self);
        let deployment = Deployment::new(proof, &mut run)?;
        self.warnings.extend(deployment.warnings());
        let Run { history, harnesses, notes, deadline, .. } = run;
        let seconds = deadline.elapsed().as_secs_f64();
        Ok(Self { deployment: Some(deployment), history, harnesses, notes, seconds, ..self })
    }

    /// The answer in one word.
    pub fn verdict(&self) -> Verdict {
        match self.conclusion {
            Conclusion::Proved(_) => Verdict::Proved,
            Conclusion::Refuted(_) => Verdict::Refuted,
            Conclusion::Unknown { .. } => Verdict::Unknown,
        }
    }

    /// The engine that gave the answer.
    pub fn engine(&self) -> Engine {
        self.engine
    }

    /// The controller, only if it is proved.
    pub fn controller(&self) -> Option<&Controller> {
        self.proof().map(|proof| proof.subject().controller())
    }

    /// Why the verdict is not `Proved`.
    pub fn reason(&self) -> Option<&str> {
        match &self.conclusion {
            Conclusion::Proved(_) => None,
            Conclusion::Refuted(refutation) => Some(refutation.reason()),
            Conclusion::Unknown { reason, .. } => Some(reason),
        }
    }

    pub(crate) fn proof(&self) -> Option<&Proof> {
        match &self.conclusion {
            Conclusion::Proved(proof) => Some(proof),
            _ => None,
        }
    }

    /// The controller that the result is about, whatever the verdict.
    pub(crate) fn judged_controller(&self) -> Option<&Controller> {
        self.conclusion.controller()
    }

    pub(crate) fn counterexample(&self) -> Option<&Counterexample> {
        match &self.conclusion {
            Conclusion::Refuted(refutation) => refutation.counterexample(),
            _ => None,
        }
    }
}
