//! An outcome as text, JSON and files, in as much detail as there is time for.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::time::Duration;

use serde_json::Value;

use super::supervisor::{Job, Supervisor, grace};
use super::terminal;
use crate::kernel::deadline::Deadline;
use crate::report::document::sentence;
use crate::report::{Detail, Files, Report, unfinished};
use crate::{Engine, Error, Outcome, Verdict};

pub struct Rendering {
    pub verdict: Verdict,
    pub text: String,
    pub json: Value,
    pub warnings: Vec<String>,
    /// Empty unless they were asked for.
    pub files: Files,
}

impl Rendering {
    /// Drafts are made one after another, each with more detail. This is the last that was ready in
    /// time, so slow plots cost no verdict. `None` if there was none.
    pub fn of(
        supervisor: &Supervisor,
        outcome: Outcome,
        with_files: bool,
    ) -> Result<Option<Self>, Error> {
        let (sender, drafts) = mpsc::channel();
        let left_behind = Arc::<AtomicBool>::default();
        let wanted_until = Deadline::new(Duration::MAX, left_behind.clone());
        let job = Job::start(move || {
            let essential = with_files.then(|| outcome.essential_files()).transpose()?;
            let publish = |report: &Report| {
                if !wanted_until.passed() {
                    let _ = sender.send(Self::draft(report, essential.clone())?);
                }
                Ok(())
            };
            publish(&Report::bare(&outcome))?;
            let mut report = Report::within(&outcome, &wanted_until);
            if with_files {
                report.show(Detail::Measured);
                publish(&report)?;
                report.show(Detail::Full);
            }
            publish(&report)
        })?;

        let is_finished = supervisor.wait(&job, grace::FOR_EXTRAS, || true)?.is_some();
        let mut latest = drafts.try_iter().last();
        if !is_finished && latest.is_none() {
            supervisor.wait(&job, grace::TO_ANSWER, || {
                latest = drafts.try_recv().ok();
                latest.is_none()
            })?;
        }
        let latest = drafts.try_iter().last().or(latest);
        left_behind.store(true, Ordering::Relaxed);
        Ok(latest)
    }

    fn draft(report: &Report, essential: Option<Files>) -> Result<Self, Error> {
        let mut files = Files::new();
        if let Some(essential) = essential {
            files.extend(essential.into_iter().chain(report.views()?));
        }
        Ok(Self {
            verdict: report.outcome().verdict(),
            text: terminal::summary(report),
            json: report.json(),
            warnings: report.warnings(),
            files,
        })
    }

    /// For a run that has no outcome to show. `when` says how far it came.
    pub fn unfinished(supervisor: &Supervisor, when: &str, engine: Engine) -> Result<Self, Error> {
        let reason = format!("{} {when}", supervisor.why_stopped());
        let json = unfinished::result(&reason, engine, supervisor.deadline.elapsed().as_secs_f64());
        Ok(Self {
            verdict: Verdict::Unknown,
            text: terminal::verdict_line(Verdict::Unknown, &sentence(&reason)),
            files: unfinished::files(&reason, &json)?,
            warnings: Vec::new(),
            json,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Options, Problem, cegis, check_folder, write_files};

    #[test]
    fn a_proof_outlives_its_deadline_and_says_what_is_missing() {
        let one_loop = "plant: {domain: z, num: [1], den: [1, -1], sample_time: 1}\n\
                        controller: {num: [0.5], den: [1]}";
        let state_space = "plant: {domain: z, a: [[1]], b: [[1]], sample_time: 1}\n\
                           controller: {structure: state_feedback, k: [[0.5]]}\n\
                           safety: {initial: [1], states: [2]}";
        for (text, warnings) in [
            (one_loop, &["the noise bound ran out of time", "no margins, plots"][..]),
            (state_space, &["no margins, plots"]),
        ] {
            let text = format!("{text}\nimplementation: {{int_bits: 4, frac_bits: 8}}");
            let options = Options { engine: Engine::Native, ..Options::default() }.started();
            let proved = cegis::judge_given(&Problem::parse(&text).unwrap(), &options).unwrap();
            options.interrupt.store(true, Ordering::Relaxed);
            let outcome = proved.deployed(&options).unwrap();
            let files = Some(outcome.essential_files().unwrap());
            let draft = Rendering::draft(&Report::bare(&outcome), files).unwrap();
            let given = draft.json["warnings"].to_string();
            assert!(warnings.iter().all(|warning| given.contains(warning)), "{given}");
            assert!(draft.json["signals"].is_object());

            let folder = tempfile::tempdir().unwrap();
            write_files(&folder, &draft.files).unwrap();
            let audit = check_folder(&folder, &Options::default()).unwrap();
            assert_eq!(audit.verdict, Verdict::Proved, "{audit}");
        }
    }
}
