//! `dssynth doctor`.

use std::path::Path;
use std::time::Duration;

use clap::Args;
use serde::Serialize;
use serde_json::json;

use super::arguments::ToolArgs;
use super::console::{self, BAD, GOOD};
use super::supervisor::Supervisor;
use crate::Error;
use crate::cbmc::{Answer, Cbmc, HOW_TO_INSTALL, Query};
use crate::kernel::deadline::Deadline;
use crate::report::json::FORMAT;

const TIME_LIMIT: Duration = Duration::from_secs(20);

/// What CBMC starts to preprocess a C file.
const PREPROCESSOR: &str = if cfg!(target_os = "macos") { "clang" } else { "gcc" };

const HOW_TO_GET_A_PREPROCESSOR: &str = "CBMC needs it to read C files. Install it:
  Debian, Ubuntu  sudo apt install gcc
  macOS           xcode-select --install";

const HOW_TO_GET_A_SOLVER: &str = "\
It must read a DIMACS file and print `s SATISFIABLE` and `v` lines, as CaDiCaL and Kissat do:
  Debian, Ubuntu  sudo apt install cadical
  macOS           brew install cadical
Or leave out --sat-solver, which is optional.";

#[derive(Args)]
#[group(skip)]
#[command(after_help = "Examples:\n  dssynth doctor\n  dssynth doctor --sat-solver cadical --json")]
pub struct Arguments {
    #[command(flatten)]
    tools: ToolArgs,
    /// Print one JSON object on standard output, and nothing else there
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Check {
    name: &'static str,
    ok: bool,
    /// What was found; or what is wrong, and how to mend it.
    detail: String,
}

impl Check {
    fn new(name: &'static str, finding: Result<String, String>) -> Self {
        Self { name, ok: finding.is_ok(), detail: finding.unwrap_or_else(|fault| fault) }
    }
}

pub fn run(arguments: &Arguments) -> Result<u8, Error> {
    let supervisor = Supervisor::start(Duration::MAX);
    let deadline = supervisor.deadline.within(TIME_LIMIT);
    let cbmc = Cbmc::locate(arguments.tools.cbmc.as_deref(), None, &deadline);
    let found = cbmc
        .as_ref()
        .ok()
        .map(|cbmc| json!({ "path": cbmc.path.to_string_lossy(), "version": cbmc.version }));
    let checks = examine(cbmc.map_err(|error| error.to_string()), &arguments.tools, &deadline);
    if deadline.interrupted() {
        let fields = json!({ "ok": false, "cbmc": null, "checks": [] });
        return supervisor.give_up(arguments.json.then_some(fields));
    }
    let ok = checks.iter().all(|check| check.ok);
    if arguments.json {
        let report = json!({ "format": FORMAT, "ok": ok, "cbmc": found, "checks": checks });
        console::print_json(&report)?;
    } else {
        console::print(&text(&checks, ok))?;
    }
    Ok(if ok { 0 } else { Error::FAILURE_CODE })
}

fn examine(cbmc: Result<Cbmc, String>, tools: &ToolArgs, deadline: &Deadline) -> Vec<Check> {
    let preprocessor = which::which(PREPROCESSOR)
        .map(|path| path.display().to_string())
        .map_err(|_| format!("{PREPROCESSOR} is not on PATH.\n{HOW_TO_GET_A_PREPROCESSOR}"));
    let mut checks = vec![
        Check::new("CBMC", cbmc.as_ref().map_err(String::clone).and_then(describe)),
        Check::new("C preprocessor", preprocessor),
    ];
    let Some(cbmc) = cbmc.ok().filter(|_| checks.iter().all(|check| check.ok)) else {
        return checks;
    };
    let own_solver = try_out(&cbmc, deadline).map_err(|fault| format!("{fault}\n{HOW_TO_INSTALL}"));
    checks.push(Check::new("test queries", own_solver.map(|()| "answered correctly".into())));
    let solver = match &tools.sat_solver {
        Some(solver) => try_solver(&cbmc, solver, deadline),
        None => Ok("the one built into CBMC; --sat-solver names another".into()),
    };
    checks.push(Check::new("SAT solver", solver));
    checks
}

fn describe(cbmc: &Cbmc) -> Result<String, String> {
    let path = cbmc.path.display();
    match &cbmc.version {
        Some(version) => Ok(format!("{version} at {path}")),
        None => Err(format!("{path} does not answer --version.\n{HOW_TO_INSTALL}")),
    }
}

fn try_solver(cbmc: &Cbmc, solver: &Path, deadline: &Deadline) -> Result<String, String> {
    Cbmc::locate(Some(&cbmc.path), Some(solver), deadline)
        .map_err(|error| error.to_string())
        .and_then(|cbmc| try_out(&cbmc, deadline))
        .map(|()| format!("{}, which answered correctly", solver.display()))
        .map_err(|fault| format!("{fault}\n{HOW_TO_GET_A_SOLVER}"))
}

/// Asks for the square root of a square, and of a number that is none.
fn try_out(cbmc: &Cbmc, deadline: &Deadline) -> Result<(), String> {
    for (square, root) in [(1369, Some(37)), (1370, None)] {
        let source = format!(
            "#define SQUARE {square}\n\
             unsigned char nondet_root(void), root;\n\
             int main(void) {{\n    \
                 root = nondet_root();\n    \
                 __CPROVER_assert(root * root != SQUARE, \"there is no root\");\n\
             }}\n"
        );
        let query = Query { name: "doctor", source, ..Query::default() };
        // The advice to run this very command is the error's last line.
        let answer = cbmc.ask(&query, deadline, &mut Vec::new()).map_err(|error| {
            let lines = error.to_string();
            lines
                .lines()
                .filter(|line| !line.contains("dssynth doctor"))
                .collect::<Vec<_>>()
                .join("\n")
        })?;
        match (answer, root) {
            (Answer::Holds, None) => {}
            (Answer::Fails(trace), Some(root)) if trace.value("root") == Some(&root.into()) => {}
            (Answer::OutOfTime, _) => {
                return Err("CBMC did not answer a small query in time.".into());
            }
            _ => return Err(format!("CBMC is wrong about the square root of {square}.")),
        }
    }
    Ok(())
}

fn text(checks: &[Check], ok: bool) -> String {
    let line = |check: &Check| {
        let (style, mark) = if check.ok { (GOOD, "ok") } else { (BAD, "FAILED") };
        let detail = check.detail.replace('\n', "\n        ");
        format!("{style}{mark:<6}{style:#}  {:<14}  {detail}\n", check.name)
    };
    let conclusion = if ok {
        "Every engine is ready."
    } else {
        "Until this is mended, use --engine native, which needs none of these."
    };
    format!("{}\n{conclusion}\n", checks.iter().map(line).collect::<String>())
}
