//! Render a harness, run CBMC, read its trace.

/// One question put to CBMC, as kept under `harnesses/`.
#[derive(Clone, Debug)]
pub struct Harness {
    /// Numbered in order, such as `001_synthesize.c`.
    pub file_name: String,
    pub source: String,
    /// CBMC's output, kept beside the harness.
    pub answer: String,
}

/// Every file of the `harnesses/` folder, as name and content, runtime headers included.
pub fn harness_files(_harnesses: &[Harness]) -> Vec<(String, String)> {
    todo!()
}
