//! The folder of `--out`: one run's files replace the last run's, and nobody else's are lost.

use std::collections::BTreeMap;
use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::manifest::{self, MANIFEST_FILE, Manifest, fingerprint};
use super::{CERTIFICATE_FILE, RESULT_FILE};
use crate::Error;
use crate::codegen::SOURCE_FILE;
use crate::files::{Inputs, Transaction, write_error};
use crate::kernel::deadline::Deadline;

/// Content by name; `/` separates a subfolder.
pub type Files = BTreeMap<String, String>;

/// Someone who finds one of these beside a result will take it to be proved.
const PROOF_FILES: [&str; 2] = [SOURCE_FILE, CERTIFICATE_FILE];

/// Ends the name of an output whose own name is taken by the problem file.
pub const DISPLACED: &str = "new";

/// Even when time is up, another run gets this long to finish writing.
const LEAST_WAIT: Duration = Duration::from_millis(200);

pub struct Folder {
    path: PathBuf,
    /// These are never moved or changed.
    inputs: Inputs,
}

impl Folder {
    /// Creates the folder if need be, and makes sure that it can be written.
    pub fn open(path: &Path, inputs: Inputs) -> Result<Self, Error> {
        inputs.protect_from("--out", path)?;
        inputs.protect_from("--out", &path.join(MANIFEST_FILE))?;
        fs::create_dir_all(path).map_err(write_error(path))?;
        Transaction::begin(path)?;
        Ok(Self { path: path.into(), inputs })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Puts `files` in place of the last run's, and returns warnings about any that were in the way.
    /// After a failure the folder is as it was. `deadline` only ends a wait for another run.
    pub fn replace(&self, files: &Files, deadline: &Deadline) -> Result<Vec<String>, Error> {
        let _lock = self.lock(deadline)?;
        let mut changes = Transaction::begin(&self.path)?;
        let mut staged = Vec::new();
        for (name, content) in files {
            let path = self.path.join(name);
            if path.is_dir() {
                return Err(write_error(&path)(ErrorKind::IsADirectory.into()));
            }
            staged.push((name, content, changes.stage(&path, content)?));
        }
        // The result goes last and comes first, so that even a kill leaves no code without it.
        staged.sort_by_key(|(name, ..)| *name != RESULT_FILE);

        let last_run = manifest::read(&self.path);
        let mut warnings = self.remove(&last_run, &mut changes)?;
        // A file of the last run that is now the problem stays, and is still ours.
        let mut manifest = last_run.clone();
        manifest.retain(|name, _| self.inputs.include(&self.path.join(name)));
        let mut moves = Vec::new();
        for (name, content, from) in staged {
            let written = fingerprint(content);
            if let Some(name) = self.make_room(name, content, &mut changes, &mut warnings)? {
                moves.push((from, self.path.join(&name)));
                manifest.insert(name, written);
            } else if let Some(entry) = manifest.get_mut(name) {
                *entry = written;
            }
        }
        let list = self.path.join(MANIFEST_FILE);
        let first = (changes.stage(&list, serde_json::json!(manifest).to_string())?, list);
        for (from, to) in [first].iter().chain(&moves) {
            changes.place(from, to)?;
        }
        changes.commit();

        for (subfolder, _) in last_run.keys().filter_map(|name| name.rsplit_once('/')) {
            // Fails, as it should, unless the subfolder is empty.
            let _ = fs::remove_dir(self.path.join(subfolder));
        }
        let foreign = |name: &&str| !files.contains_key(*name) && self.path.join(name).exists();
        warnings.extend(PROOF_FILES.into_iter().filter(foreign).map(|name| {
            format!("{} is not from this run, and was left alone", self.path.join(name).display())
        }));
        Ok(warnings)
    }

    /// Two runs take turns, where the file system can lock a folder.
    fn lock(&self, deadline: &Deadline) -> Result<Option<File>, Error> {
        let Ok(folder) = File::open(&self.path) else { return Ok(None) };
        let start = Instant::now();
        while let Err(TryLockError::WouldBlock) = folder.try_lock() {
            if deadline.passed() && start.elapsed() > LEAST_WAIT {
                let cause = io::Error::other("another program has locked the folder");
                return Err(write_error(&self.path)(cause));
            }
            std::thread::sleep(LEAST_WAIT / 20);
        }
        Ok(Some(folder))
    }

    /// Deletes what the last run wrote, but sets aside what has been edited since.
    fn remove(&self, manifest: &Manifest, changes: &mut Transaction) -> Result<Vec<String>, Error> {
        let (mut warnings, mut entries) = (Vec::new(), Vec::from_iter(manifest));
        entries.sort_by_key(|(name, _)| *name == RESULT_FILE);
        for (name, written) in entries {
            let path = self.path.join(name);
            if !path.is_file() || self.inputs.include(&path) {
                continue;
            }
            if fs::read(&path).is_ok_and(|content| fingerprint(content) == *written) {
                changes.remove(&path)?;
            } else {
                warnings.push(self.set_aside(name, "has been edited", changes)?);
            }
        }
        Ok(warnings)
    }

    /// The free name under which to write `content`; `None` if the problem file already holds it.
    fn make_room(
        &self,
        name: &str,
        content: &str,
        changes: &mut Transaction,
        warnings: &mut Vec<String>,
    ) -> Result<Option<String>, Error> {
        let path = self.path.join(name);
        let same = || path.is_file() && fs::read(&path).is_ok_and(|old| old == content.as_bytes());
        if self.inputs.include(&path) {
            let other = (!same()).then(|| self.free_name(name, DISPLACED));
            warnings.extend(other.iter().map(|other| {
                format!("{} is the problem file, so this run's is {other}", path.display())
            }));
            return Ok(other);
        }

        if path.symlink_metadata().is_ok() && !same() {
            warnings.push(self.set_aside(name, "was not written by dssynth", changes)?);
        }
        Ok(Some(name.into()))
    }

    fn set_aside(&self, name: &str, why: &str, changes: &mut Transaction) -> Result<String, Error> {
        let (path, kept) = (self.path.join(name), self.free_name(name, "bak"));
        changes.place(&path, &self.path.join(&kept))?;
        Ok(format!("{} {why}, so it is kept as {kept}", path.display()))
    }

    /// `name.suffix`, or `name.suffix2` and so on if that is taken.
    fn free_name(&self, name: &str, suffix: &str) -> String {
        let (mut candidate, mut number) = (format!("{name}.{suffix}"), 1);
        while self.path.join(&candidate).symlink_metadata().is_ok() {
            number += 1;
            candidate = format!("{name}.{suffix}{number}");
        }
        candidate
    }
}
