//! `experiment.tar.gz`: everything needed to inspect, confirm and repeat an experiment elsewhere.

use std::io;
use std::time::SystemTime;

use flate2::Compression;
use flate2::write::GzEncoder;
use serde_json::json;
use tar::{Builder, Header};

use super::{Case, Method, Results};
use crate::files::write_error;
use crate::report::{Files, json};
use crate::{Error, template};

pub const NAME: &str = "experiment.tar.gz";

/// The one folder that the archive unpacks into.
const ROOT: &str = "experiment";

const README: &str = include_str!("../../templates/experiment/README.md");
const RERUN: &str = include_str!("../../templates/experiment/rerun.sh.tera");
const CONFIRM: &str = include_str!("../../scripts/confirm.py");

impl Results {
    /// Packs `files` with the problems, the scripts and the folder of each finished run.
    pub fn archive(&self, mut files: Files) -> Result<Vec<u8>, Error> {
        let plan = &self.plan;
        files.extend(plan.cases.iter().map(|case| (case.file(), case.problem.to_yaml(None))));
        files.extend([
            ("README.md".into(), README.into()),
            ("confirm.py".into(), CONFIRM.into()),
            ("rerun.sh".into(), rerun_script(self)?),
            ("versions.json".into(), json::text(&json!(self.machine))),
        ]);
        pack(self, &files).map_err(write_error(&plan.folder.join(NAME)))
    }
}

fn rerun_script(results: &Results) -> Result<String, Error> {
    let plan = &results.plan;
    let data = json!({
        "engines": plan.methods.iter().map(Method::to_string).collect::<Vec<_>>(),
        "timeout": plan.options.timeout.as_secs_f64().to_string(),
        "jobs": plan.jobs,
        "problems": plan.cases.iter().map(Case::file).collect::<Vec<_>>(),
    });
    template::render(&[("rerun.sh", RERUN)], &data)
}

fn pack(results: &Results, files: &Files) -> io::Result<Vec<u8>> {
    let mut archive = Builder::new(GzEncoder::new(Vec::new(), Compression::default()));
    archive.follow_symlinks(false);
    let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs();
    for (name, content) in files {
        let mut header = Header::new_gnu();
        header.set_size(content.len() as u64);
        header.set_mode(if content.starts_with("#!") { 0o755 } else { 0o644 });
        header.set_mtime(now);
        header.set_uid(0);
        header.set_gid(0);
        archive.append_data(&mut header, format!("{ROOT}/{name}"), content.as_bytes())?;
    }
    for (case, method, _) in results.finished() {
        let folder = case.run_folder(method);
        archive.append_dir_all(format!("{ROOT}/{folder}"), results.plan.folder.join(&folder))?;
    }
    archive.into_inner()?.finish()
}
