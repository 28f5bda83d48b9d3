//! Numerical design and rounding to the lattice: the native engine, and the guide for CBMC.

use super::Run;
use super::cegis::{Inputs, Searcher};
use crate::Error;
use crate::model::{Controller, Member, Problem};

pub struct Designer<'a> {
    problem: &'a Problem,
}

impl<'a> Designer<'a> {
    pub fn new(problem: &'a Problem) -> Self {
        Self { problem }
    }
}

impl Searcher for Designer<'_> {
    fn synthesize(
        &mut self,
        _inputs: &Inputs,
        _run: &mut Run,
    ) -> Result<Option<Controller>, Error> {
        todo!()
    }

    fn uncertainty(
        &mut self,
        _candidate: &Controller,
        _run: &mut Run,
    ) -> Result<Option<Member>, Error> {
        Ok(None)
    }
}
