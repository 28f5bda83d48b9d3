//! Whether the code in an output folder is the code that its certificate is about.

use std::io::ErrorKind;
use std::path::Path;

use serde_json::Value;

use super::{CMSIS_FILE, HEADER_FILE, OverflowCheck, RUST_FILE, SOURCE_FILE, files, header};
use crate::Error;
use crate::kernel::proof::signals::Guarantees;
use crate::kernel::proof::state_space::StateProof;

/// The files that are compared are far shorter than this.
const MAX_FILE_BYTES: u64 = 16 << 20;

/// Why a folder is not confirmed.
pub enum Objection {
    /// A file says something other than the certificate.
    Differs(String),
    /// The files cannot be compared with it.
    Undecided(&'static str),
    Failed(Error),
}

impl From<Error> for Objection {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

/// The code that was found to be as proved.
pub struct ConfirmedCode {
    pub names: Vec<&'static str>,
    /// Who the header says has checked for overflow.
    pub overflow_check: OverflowCheck,
}

/// Prints the code of one loop afresh, and compares it with that in `folder`.
pub fn confirm_code(guarantees: &Guarantees, folder: &Path) -> Result<ConfirmedCode, Objection> {
    // The certificate does not record who checked for overflow.
    let [by_ranges, by_cbmc] =
        [OverflowCheck::RangeAnalysis, OverflowCheck::Cbmc].map(|check| files(guarantees, check));
    let (by_ranges, by_cbmc) = (by_ranges?, by_cbmc?);
    let names = compare(&[&by_ranges[..], &by_cbmc].concat(), folder)?;
    let header = read(&folder.join(HEADER_FILE))?.unwrap_or_default();
    if by_ranges.iter().any(|(_, text)| header.lines().eq(text.lines())) {
        return Ok(ConfirmedCode { names, overflow_check: OverflowCheck::RangeAnalysis });
    }
    if !has_record_of_cbmc(guarantees, &folder.join("harnesses"))? {
        return Err(Objection::Differs(format!(
            "{HEADER_FILE} says that CBMC checked the code, but harnesses/ has no record that this \
             code passed"
        )));
    }
    Ok(ConfirmedCode { names, overflow_check: OverflowCheck::Cbmc })
}

/// The same in state space.
pub fn confirm_state_code(proof: &StateProof, folder: &Path) -> Result<ConfirmedCode, Objection> {
    let names = compare(&super::state_space::files(proof)?, folder)?;
    Ok(ConfirmedCode { names, overflow_check: OverflowCheck::RangeAnalysis })
}

/// The names of the files of code, if each is one of the `expected` ones of its name. Only the ends
/// of lines may differ.
fn compare(expected: &[(String, String)], folder: &Path) -> Result<Vec<&'static str>, Objection> {
    let mut compared = Vec::new();
    for name in [HEADER_FILE, SOURCE_FILE, RUST_FILE, CMSIS_FILE] {
        let found = match read(&folder.join(name))? {
            None if [HEADER_FILE, SOURCE_FILE].contains(&name) => {
                return Err(Objection::Differs(format!("the folder has no {name}")));
            }
            None => continue,
            Some(found) => found,
        };
        let versions = expected.iter().filter(|(known, _)| known == name).map(|(_, text)| text);
        match first_difference(&found, versions) {
            None => compared.push(name),
            Some(_) if name == HEADER_FILE && is_from_another_version(&found) => {
                return Err(Objection::Undecided(
                    "the certificate holds, but another version of dssynth printed the code, so it \
                     cannot be compared; `dssynth verify controller.yaml --out` writes it afresh",
                ));
            }
            Some(line) => {
                return Err(Objection::Differs(format!(
                    "{name} is not the code that was proved: it differs at line {line}"
                )));
            }
        }
    }
    Ok(compared)
}

/// Whether `harnesses` holds the question about this very code, and CBMC's answer that it passed.
fn has_record_of_cbmc(guarantees: &Guarantees, harnesses: &Path) -> Result<bool, Error> {
    let (question, includes) = super::harness(guarantees)?;
    let text = |path: &Path| read(path).ok().flatten().unwrap_or_default();
    let passed = |path: &Path| {
        let answer = serde_json::from_str::<Vec<Value>>(&text(&path.with_extension("json")));
        let is_success = |message: &Value| message["cProverStatus"] == "success";
        answer.is_ok_and(|messages| messages.iter().any(is_success))
    };
    let mut paths = harnesses.read_dir().into_iter().flatten().flatten().map(|entry| entry.path());
    Ok(includes.iter().all(|(name, content)| text(&harnesses.join(name)) == *content)
        && paths.any(|path| text(&path).ends_with(&question) && passed(&path)))
}

fn is_from_another_version(header: &str) -> bool {
    let words = header.split_whitespace().filter(|word| *word != "*").collect::<Vec<_>>().join(" ");
    words.contains(header::GENERATED_BY) && !words.contains(&header::signature())
}

/// The number of the last line up to which `found` agrees with a version. `None` if it is one.
fn first_difference<'a>(found: &str, versions: impl Iterator<Item = &'a String>) -> Option<usize> {
    let mut farthest = 1;
    for version in versions {
        if found.lines().eq(version.lines()) {
            return None;
        }
        let alike = found.lines().zip(version.lines()).take_while(|(a, b)| a == b).count();
        farthest = farthest.max(alike + 1);
    }
    Some(farthest)
}

/// The text of a file in an output folder, with `\n` at the end of each line. `None` if it is absent.
pub fn read(path: &Path) -> Result<Option<String>, Error> {
    let unreadable = |why: String| Error::Input(format!("cannot read {}: {why}", path.display()));
    match path.metadata() {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        Err(error) => Err(unreadable(error.to_string())),
        Ok(found) if !found.is_file() || found.len() > MAX_FILE_BYTES => {
            Err(unreadable("it is not a file, or is too large".into()))
        }
        Ok(_) => {
            let bytes = std::fs::read(path).map_err(|error| unreadable(error.to_string()))?;
            Ok(Some(String::from_utf8_lossy(&bytes).replace("\r\n", "\n")))
        }
    }
}
