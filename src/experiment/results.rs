//! The results of an experiment as CSV and JSON.

use serde_json::{Value, json};

use super::cases::Published;
use super::machine::Machine;
use super::{Case, Method, Plan, Record, archive};
use crate::files::{Transaction, write_error};
use crate::kernel::model::{Domain, Member};
use crate::kernel::numeric::decimal;
use crate::report::{Files, json, members_json, quantity};
use crate::{Error, Verdict, analysis};

/// How many plants of each family the confirmation script is given.
const CONFIRMED_PLANTS: usize = 100;

const CSV_FILE: &str = "results.csv";
const JSON_FILE: &str = "results.json";

/// What is written beside the runs.
pub const FILES: [&str; 3] = [CSV_FILE, JSON_FILE, archive::NAME];

const CSV_HEADER: [&str; 12] = [
    "problem",
    "name",
    "int_bits",
    "frac_bits",
    "engine",
    "verdict",
    "seconds",
    "paper_seconds",
    "largest_pole",
    "num",
    "den",
    "reason",
];

pub struct Results {
    pub(super) plan: Plan,
    pub(super) machine: Machine,
    /// In the order of `Plan::runs`; `None` for a run that an interruption left undone.
    pub(super) records: Vec<Option<Record>>,
}

impl Results {
    pub(super) fn finished(&self) -> impl Iterator<Item = (&Case, Method, &Record)> {
        let runs = self.plan.runs().zip(&self.records);
        runs.filter_map(|((case, method), record)| Some((case, method, record.as_ref()?)))
    }

    pub fn is_complete(&self) -> bool {
        self.records.iter().all(Option::is_some)
    }

    /// That of the worst run. One that is undone counts as unknown.
    pub fn exit_code(&self) -> u8 {
        let code = |record: &Option<Record>| match record {
            Some(record) => record.verdict.map_or(Error::FAILURE_CODE, Verdict::exit_code),
            None => Verdict::Unknown.exit_code(),
        };
        self.records.iter().map(code).max().unwrap_or(0)
    }

    /// The results as JSON, and as the files that hold them.
    pub fn tables(&self) -> Result<(Value, Files), Error> {
        let json = self.json();
        let csv = self.csv().map_err(|error| Error::Internal(error.to_string()))?;
        let files = Files::from([(CSV_FILE.into(), csv), (JSON_FILE.into(), json::text(&json))]);
        Ok((json, files))
    }

    /// Replaces all of `FILES` or none, and returns the folder's names. Without a new `archive`, an
    /// old one is removed, since it would hold other results.
    pub fn write(&self, tables: &Files, archive: Option<&[u8]>) -> Result<Vec<String>, Error> {
        let folder = &self.plan.folder;
        std::fs::create_dir_all(folder).map_err(write_error(folder))?;
        let mut changes = Transaction::begin(folder)?;
        changes.remove(&folder.join(archive::NAME))?;
        let tables = tables.iter().map(|(name, text)| (name.as_str(), text.as_bytes()));
        let mut names = Vec::new();
        for (name, content) in tables.chain(archive.map(|bytes| (archive::NAME, bytes))) {
            let path = folder.join(name);
            let staged = changes.stage(&path, content)?;
            changes.place(&staged, &path)?;
            names.push(name.into());
        }
        changes.commit();
        names.push("runs/".into());
        Ok(names)
    }

    fn json(&self) -> Value {
        let run = |(case, method, record): (&Case, Method, &Record)| {
            let mut run = json!(record);
            run["problem"] = case.id.as_str().into();
            run["method"] = method.to_string().into();
            run["had_design"] = method.has_design().into();
            run["folder"] = case.run_folder(method).into();
            run
        };
        json!({
            "format": json::FORMAT,
            "complete": self.is_complete(),
            "timeout_seconds": self.plan.options.timeout.as_secs_f64(),
            "jobs": self.plan.jobs,
            "versions": self.machine,
            "runs": self.finished().map(run).collect::<Value>(),
            "problems": self.plan.cases.iter().map(problem).collect::<Value>(),
        })
    }

    fn csv(&self) -> csv::Result<String> {
        let mut bytes = Vec::new();
        let mut writer = csv::Writer::from_writer(&mut bytes);
        writer.write_record(CSV_HEADER)?;
        for (case, method, record) in self.finished() {
            writer.write_record(csv_row(case, method, record).map(as_text))?;
        }
        writer.flush()?;
        drop(writer);
        Ok(String::from_utf8_lossy(&bytes).into_owned())
    }
}

fn problem(case: &Case) -> Value {
    let problem = &case.problem;
    let member = |member: &Member| {
        let model = &problem.plants[member.model];
        let plant = model.descending().map(|c| decimal::exact(&c.at(&member.values)));
        // Feedthrough without a delay is seen one sample late, but the states are not.
        let delay = model.delay_at(&member.values);
        json!({
            "late_feedthrough": delay.is_zero() && model.lag() > 0,
            "continuous": model.domain == Domain::S,
            "num": plant.num,
            "den": plant.den,
            "delay_samples": decimal::exact(&delay),
        })
    };
    let members: Value = match &problem.state_space {
        Some(space) => members_json(space),
        None => analysis::spread(problem, CONFIRMED_PLANTS).iter().map(member).collect(),
    };
    json!({
        "id": case.id,
        "name": case.name(),
        "paper": case.paper,
        "document": problem.document_with(None),
        "pole_radius": decimal::exact(&problem.pole_radius()),
        "sample_time": decimal::exact(problem.sample_time()),
        "members": members,
    })
}

fn csv_row(case: &Case, method: Method, record: &Record) -> [String; CSV_HEADER.len()] {
    let (format, controller) = (case.problem.format(), record.controller.as_ref());
    let paper = case.paper.filter(|_| Published::ENGINES.contains(&method.engine));
    let paper_time = |paper: Published| {
        paper.seconds(method.engine).map_or("timeout".into(), |seconds| seconds.to_string())
    };
    let stored = |side: &str| Some(quantity::list(controller?[side].as_array()?));
    let shared = |bits: u32| case.problem.implementation.is_direct().then(|| bits.to_string());
    [
        Some(case.id.clone()),
        Some(case.name().into()),
        shared(format.int_bits),
        shared(format.frac_bits),
        Some(method.to_string()),
        Some(record.word()),
        Some(format!("{:.4}", record.seconds)),
        paper.map(paper_time),
        record.largest_pole.map(quantity::radius),
        stored("num"),
        stored("den"),
        record.reason.clone(),
    ]
    .map(Option::unwrap_or_default)
}

/// A spreadsheet runs a cell that begins like a formula, unless an apostrophe comes first.
fn as_text(cell: String) -> String {
    if cell.trim_start().starts_with(['=', '+', '-', '@']) { format!("'{cell}") } else { cell }
}
