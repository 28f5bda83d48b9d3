//! The list, in an output folder, of the files that the last run wrote there.

use std::collections::BTreeMap;
use std::io::Read;
use std::path::{Component, Path};

pub const MANIFEST_FILE: &str = ".dssynth-files.json";

/// Far more than the list of any run.
const MAX_BYTES: u64 = 4 << 20;

/// The length and CRC-32 of a file. It shows an edit, but anyone can compute it anew.
pub type Fingerprint = (u64, u32);

/// By name; `/` separates a subfolder.
pub type Manifest = BTreeMap<String, Fingerprint>;

/// Empty if the list is missing or damaged.
pub fn read(folder: &Path) -> Manifest {
    let (path, mut text) = (folder.join(MANIFEST_FILE), Vec::new());
    if path.is_file() {
        let _ = std::fs::File::open(path).and_then(|f| f.take(MAX_BYTES).read_to_end(&mut text));
    }
    let mut manifest: Manifest = serde_json::from_slice(&text).unwrap_or_default();
    manifest.retain(|name, _| stays_inside(name));
    manifest
}

pub fn stays_inside(name: &str) -> bool {
    Path::new(name).components().all(|part| matches!(part, Component::Normal(_)))
}

pub fn fingerprint(content: impl AsRef<[u8]>) -> Fingerprint {
    let mut crc = flate2::Crc::new();
    crc.update(content.as_ref());
    (content.as_ref().len() as u64, crc.sum())
}
