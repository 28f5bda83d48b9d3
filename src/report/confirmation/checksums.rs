//! The folder's files against the checksums that its run left.

use std::fs;
use std::path::Path;

use crate::codegen::folder::Objection;
use crate::report::folder::DISPLACED;
use crate::report::manifest::{self, Fingerprint, MANIFEST_FILE, Manifest, fingerprint};
use crate::report::{CERTIFICATE_FILE, PAGE_FILE, PROBLEM_FILE, RESULT_FILE, json};

/// These speak for the proof. The scripts and the harnesses are there to be played with.
const STATEMENTS: [&str; 3] = [RESULT_FILE, PROBLEM_FILE, PAGE_FILE];

/// How much longer other line ends and indents can make a file.
const MOST_GROWTH: u64 = 8;

pub struct Checksums<'a> {
    folder: &'a Path,
    /// Empty unless it is the list of the run that wrote the folder's certificate.
    manifest: Manifest,
}

impl<'a> Checksums<'a> {
    pub fn of(folder: &'a Path) -> Self {
        let mut manifest = manifest::read(folder);
        let certificate = folder.join(CERTIFICATE_FILE);
        if manifest.remove(CERTIFICATE_FILE).is_none_or(|was| has_changed(&certificate, was)) {
            manifest.clear();
        }
        Self { folder, manifest }
    }

    /// The name under which the run wrote `name`. It is another if its input had that one.
    pub fn name_for(&self, name: &'static str) -> &str {
        let displaced = format!("{name}.{DISPLACED}");
        self.manifest.keys().find(|key| key.starts_with(&displaced)).map_or(name, String::as_str)
    }

    /// The files that have changed, apart from those already `confirmed`, if none is a statement.
    pub fn edited(&self, confirmed: &[&str]) -> Result<Vec<&str>, Objection> {
        let is_input = |name: &str| STATEMENTS.iter().any(|&s| s == name && self.name_for(s) != s);
        let listed = self.manifest.iter().map(|(name, was)| (name.as_str(), *was));
        let edited: Vec<_> = listed
            .filter(|(name, _)| !confirmed.contains(name) && !is_input(name))
            .filter(|(name, _)| !name.contains(char::is_control))
            .filter_map(|(name, was)| has_changed(&self.folder.join(name), was).then_some(name))
            .collect();
        match STATEMENTS.map(|name| self.name_for(name)).iter().find(|name| edited.contains(name)) {
            Some(name) => Err(Objection::Differs(format!(
                "{name} has been edited since it was written: it no longer has the checksum that \
                 {MANIFEST_FILE} lists"
            ))),
            None => Ok(edited),
        }
    }

    /// What is known of all that was not derived afresh.
    pub fn caveat(&self) -> String {
        let list = if self.manifest.is_empty() {
            format!("there is no {MANIFEST_FILE} of this run, so an edit would go unnoticed")
        } else {
            format!("an edit would show only by the checksums in {MANIFEST_FILE}")
        };
        format!(
            "{PAGE_FILE}, the exported scripts and the harnesses, which were not compared with the \
             certificate; in them, and in the rest of the result, {list}"
        )
    }
}

/// A file that is gone has not changed. The ends of lines do not count, nor does the layout of JSON.
fn has_changed(path: &Path, was: Fingerprint) -> bool {
    let Ok(found) = path.metadata() else { return false };
    if !found.is_file() || found.len() > was.0.saturating_mul(MOST_GROWTH) {
        return true;
    }
    let Ok(text) = fs::read_to_string(path) else { return true };
    let laid_out = || serde_json::from_str(&text).ok().map(|value| json::text(&value));
    fingerprint(&text) != was
        && fingerprint(text.replace("\r\n", "\n")) != was
        && laid_out().is_none_or(|text| fingerprint(text) != was)
}
