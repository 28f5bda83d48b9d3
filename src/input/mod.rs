//! Files and expressions into a problem, with diagnostics.

use std::path::Path;

use crate::Error;
use crate::model::{Controller, Problem};

impl Problem {
    /// Reads a problem file: YAML, JSON or DSVerifier's C.
    pub fn read(_path: impl AsRef<Path>) -> Result<Self, Error> {
        todo!()
    }

    /// Reads a problem from the text of a YAML or JSON file.
    pub fn parse(_text: &str) -> Result<Self, Error> {
        todo!()
    }

    /// The document with this problem's format, and `controller` filled in if there is one.
    pub(crate) fn document_with(&self, _controller: Option<&Controller>) -> serde_json::Value {
        todo!()
    }

    /// `document_with` as YAML that `verify` accepts.
    pub(crate) fn to_yaml(&self, _controller: Option<&Controller>) -> String {
        todo!()
    }
}
