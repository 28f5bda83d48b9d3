//! The only code that prints, handles signals or exits.

/// Runs the command line.
pub fn main() -> std::process::ExitCode {
    todo!()
}
