//! The CBMC engines with the real CBMC, and with fakes that misbehave.

mod engines;
#[cfg(unix)]
mod faults;

use std::path::PathBuf;

use crate::support::{project_path, read};

/// One of the paper's rows, by its number.
fn row(number: usize) -> String {
    read(&crate::support::problems_in("benchmarks/paper")[number - 1])
}

fn case(name: &str) -> String {
    read(project_path(&format!("tests/cases/{name}.yaml")))
}

/// The CBMC that the tool itself finds.
fn real_cbmc() -> PathBuf {
    let output = crate::support::dssynth().args(["doctor", "--json"]).output().unwrap();
    let report: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(
        report["ok"], true,
        "these tests need CBMC; run scripts/install-cbmc.sh\n{report:#}"
    );
    report["cbmc"]["path"].as_str().unwrap().into()
}
