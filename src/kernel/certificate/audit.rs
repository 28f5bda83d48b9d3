//! What a check found.

use std::fmt;

use super::{StoredClaim, StoredCode, words};
use crate::kernel::deadline::Deadline;
use crate::kernel::model::Controller;
use crate::kernel::proof::signals::Guarantees;
use crate::kernel::proof::state_space::StateProof;
use crate::kernel::proof::{Flaw, Subject};
use crate::kernel::verdict::Verdict;

/// What `check` found. It displays as the command prints it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Audit {
    /// `Proved` if the certificate holds, `Refuted` if not, `Unknown` if time ran out.
    pub verdict: Verdict,
    /// The certificate's controller, if it is well formed.
    pub controller: Option<Controller>,
    /// The plant, its tolerances, the controller, the converters and the ranges as the checker read
    /// them, a line each.
    pub checked: Vec<String>,
    /// Each claim that was re-established, in words.
    pub claims: Vec<String>,
    /// What a folder states that does not follow from its certificate, in words.
    pub unconfirmed: Vec<String>,
    /// What the claims assume that no hardware does.
    pub warnings: Vec<String>,
    /// Why the verdict is not `Proved`.
    pub reason: Option<String>,
    /// The arithmetic, if the certificate has claims about it and they hold.
    pub(crate) guarantees: Option<Guarantees>,
    /// The same in state space.
    pub(crate) state_proof: Option<StateProof>,
}

impl Audit {
    /// A check that did not come to its end.
    #[doc(hidden)]
    pub fn unfinished(reason: &str) -> Self {
        Self {
            verdict: Verdict::Unknown,
            controller: None,
            checked: Vec::new(),
            claims: Vec::new(),
            unconfirmed: Vec::new(),
            warnings: Vec::new(),
            reason: Some(reason.into()),
            guarantees: None,
            state_proof: None,
        }
    }

    pub(super) fn of(
        check: impl FnOnce(&mut Self) -> Result<(), Flaw>,
        deadline: &Deadline,
    ) -> Self {
        let mut audit = Self::unfinished("time ran out before the check was finished");
        match check(&mut audit) {
            Ok(()) => (audit.verdict, audit.reason) = (Verdict::Proved, None),
            Err(_) if deadline.passed() => {}
            Err(Flaw(flaw)) => {
                // A flaw may quote the certificate, which must not get to steer the terminal.
                let reason = flaw.replace(char::is_control, " ");
                (audit.verdict, audit.reason) = (Verdict::Refuted, Some(reason));
            }
        }
        audit
    }

    pub(crate) fn enter_subject(&mut self, subject: &Subject) {
        self.controller = Some(subject.controller().clone());
        self.checked = words::describe(subject);
        self.warnings.extend(subject.timing_warning());
    }

    pub(crate) fn enter_claims(&mut self, claims: &[StoredClaim]) {
        self.claims.push("the loop is stable for every plant in the family".into());
        self.claims.extend(claims.iter().flat_map(StoredClaim::in_words));
    }

    pub(crate) fn enter_code(&mut self, guarantees: Guarantees, code: &StoredCode) {
        self.checked.extend(words::describe_signals(&guarantees));
        self.claims.extend(code.in_words());
        self.guarantees = Some(guarantees);
    }

    /// All that is printed after the verdict's word.
    pub(crate) fn explanation(&self) -> String {
        let is_replayed = self.guarantees.is_some() || self.state_proof.is_some();
        let mut text = match self.verdict {
            Verdict::Proved => "The certificate holds",
            Verdict::Refuted if is_replayed => "The folder does not hold",
            Verdict::Refuted => "The certificate does not hold",
            Verdict::Unknown if is_replayed => "The folder was not checked to the end",
            Verdict::Unknown => "The certificate was not checked to the end",
        }
        .to_owned();
        text.extend(self.reason.iter().map(|reason| format!(": {reason}")));
        text += ".\n";
        for (title, bullet, lines) in [
            ("Checked", "", &self.checked),
            ("Holds", "- ", &self.claims),
            ("Not confirmed", "- ", &self.unconfirmed),
            ("Warning", "- ", &self.warnings),
        ] {
            text.extend(lines.first().map(|_| format!("\n{title}\n")));
            text.extend(lines.iter().map(|line| format!("  {bullet}{line}\n")));
        }
        text
    }
}

impl fmt::Display for Audit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}  {}", self.verdict.to_string().to_uppercase(), self.explanation())
    }
}
