//! The engines in which CBMC searches.

use super::cegis::Searcher;
use super::{Engine, Options};
use crate::Error;
use crate::deadline::Deadline;
use crate::model::Problem;

/// The searcher for `TwoStage` or `OneStage`. `Error::Cbmc` if CBMC is missing or too old.
pub fn searcher<'a>(
    _engine: Engine,
    _problem: &'a Problem,
    _options: &Options,
    _deadline: &Deadline,
) -> Result<Box<dyn Searcher + 'a>, Error> {
    todo!()
}

/// Whether a CBMC was named or can be found, working or not.
pub fn is_installed(_options: &Options) -> bool {
    false
}
