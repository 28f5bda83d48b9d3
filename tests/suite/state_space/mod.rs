//! Problems with several inputs and outputs, observers and `safety`.

mod code;
mod engines;
mod soundness;
mod verdicts;

use std::path::PathBuf;

use serde_json::Value;
use tempfile::TempDir;

use crate::support::{project_path, read, run_json};

fn benchmark(name: &str) -> String {
    read(project_path(&format!("benchmarks/{name}.yaml")))
}

fn native(command: &str, problem: &str) -> Value {
    run_json(&[command, "--engine", "native"], problem).1
}

/// A plant in z, in ⟨8,8⟩, with `rest` for the other sections.
fn in_z(matrices: &str, rest: &str) -> String {
    format!(
        "plant: {{domain: z, {matrices}, sample_time: 1}}\n\
         implementation: {{int_bits: 8, frac_bits: 8}}\n{rest}\n"
    )
}

/// The output folder of a run that proved its controller.
struct Built {
    folder: TempDir,
    result: Value,
}

impl Built {
    fn new(command: &str, problem: &str) -> Self {
        let folder = TempDir::new().unwrap();
        let out = folder.path().to_str().unwrap();
        let (code, result) = run_json(&[command, "--engine", "native", "--out", out], problem);
        assert_eq!(code, 0, "{result:#}");
        Self { folder, result }
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }
}
