//! Fixed-point digital controllers, proved for every plant in a family.
//!
//! ```
#![doc = include_str!("../examples/library.rs")]
//! ```

#![warn(missing_docs)]
#![forbid(unsafe_code)]

mod analysis;
mod cbmc;
mod cli;
mod codegen;
mod deadline;
mod error;
mod experiment;
mod files;
mod input;
mod model;
mod numeric;
mod proof;
mod report;
mod simulation;
mod synthesis;
mod template;

#[doc(hidden)]
pub use cli::main as command_line;
pub use error::Error;
pub use model::{Controller, Problem};
pub use numeric::fixed::Format;
pub use synthesis::{Audit, Engine, Options, Outcome, Verdict, check, synthesize, verify};
