//! The certificate of an outcome, and its check with the prover at hand for older formats.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::{Options, Outcome, migration};
use crate::codegen::deployment::Deployment;
use crate::kernel::certificate::{self, Audit, MAX_CERTIFICATE_BYTES};
use crate::{Error, input, report};

impl Outcome {
    /// The text of `certificate.json`, for a proved controller.
    pub fn certificate(&self) -> Option<String> {
        certificate::write(self.proof()?, self.deployment.as_ref().map(Deployment::certificate))
    }
}

/// Re-establishes every claim in the text of a certificate, without CBMC. There is no search either,
/// except where the evidence of an older format no longer serves.
///
/// Text that is no certificate, or one of a later format, is `Error::Input`.
pub fn check(certificate: &str, options: &Options) -> Result<Audit, Error> {
    certificate::check(certificate, Some(migration::check_format_1), &options.deadline())
}

/// Checks the certificate in a folder that `--out` wrote, and that the code, the problem and the
/// result beside it are those that were proved.
pub fn check_folder(folder: impl AsRef<Path>, options: &Options) -> Result<Audit, Error> {
    let (path, mut bytes) = (folder.as_ref().join(report::CERTIFICATE_FILE), Vec::new());
    // A longer one is cut short, and so is no JSON.
    (File::open(&path).and_then(|file| file.take(MAX_CERTIFICATE_BYTES).read_to_end(&mut bytes)))
        .map_err(|error| Error::Input(format!("cannot read {}: {error}", path.display())))?;
    report::confirm_folder(check(&input::decode(&bytes), options)?, folder.as_ref())
}
