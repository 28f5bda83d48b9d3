//! CBMC's check of the emitted C, a second opinion on the range analysis and on the printer.

use std::time::Duration;

use crate::Error;
use crate::cbmc::{self, Answer, Cbmc, Query};
use crate::cegis::{Engine, Run, Stage};
use crate::codegen::{self, OverflowCheck};
use crate::kernel::proof::signals::Guarantees;

/// The range analysis has shown the same already, so CBMC is not waited for any longer.
const BUDGET: Duration = Duration::from_secs(10);

/// Signed overflow, shifts, division by zero and pointers are checked by default. A conversion that
/// changes a value is not undefined, but it is the very wrap that the code must not have.
const FLAGS: [&str; 3] = ["--conversion-check", "--float-overflow-check", "--c89"];

/// Asks CBMC where that is wanted and possible, and says who has shown that nothing overflows.
pub fn check(guarantees: &Guarantees, run: &mut Run) -> Result<OverflowCheck, Error> {
    let options = &run.options;
    let absent = options.engine == Engine::Auto && !cbmc::is_installed(options.cbmc.as_deref());
    if !options.check_code || options.engine == Engine::Native || absent {
        return Ok(OverflowCheck::RangeAnalysis);
    }
    match ask(guarantees, run)? {
        Answer::Holds => {
            run.record(Stage::Code, "no overflow in controller.c", None, None);
            Ok(OverflowCheck::Cbmc)
        }
        Answer::OutOfTime => {
            run.record(Stage::Code, "out of time", None, None);
            run.notes.push(
                "CBMC did not finish checking controller.c in time, so the range analysis alone \
                 shows that it cannot overflow"
                    .into(),
            );
            Ok(OverflowCheck::RangeAnalysis)
        }
        Answer::Fails(trace) => Err(Error::Cbmc(format!(
            "CBMC finds a fault in controller.c ({}) where the range analysis finds none, so no \
             code is written.\nRun `dssynth doctor`; if that passes, this is a bug in dssynth.",
            trace.description
        ))),
    }
}

fn ask(guarantees: &Guarantees, run: &mut Run) -> Result<Answer, Error> {
    let (options, deadline) = (&run.options, run.deadline.within(BUDGET));
    let cbmc = Cbmc::locate(options.cbmc.as_deref(), options.sat_solver.as_deref(), &deadline)?;
    let (source, includes) = codegen::harness(guarantees)?;
    let query = Query { name: "code", source, flags: FLAGS.map(String::from).into(), includes };
    cbmc.ask(&query, &deadline, &mut run.harnesses)
}
