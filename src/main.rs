//! The `dssynth` command.

fn main() -> std::process::ExitCode {
    dssynth::command_line()
}
