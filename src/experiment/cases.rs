//! The problems of an experiment: the paper's table, or the user's files.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::Method;
use crate::input::Reading;
use crate::{Engine, Error, Problem};

macro_rules! embedded {
    ($($name:literal),* $(,)?) => {
        [$(($name, include_str!(concat!("../../benchmarks/paper/", $name, ".yaml")))),*]
    };
}

const PROBLEMS: [(&str, &str); 23] = embedded![
    "01_CruiseControl02",
    "02_CruiseControl02_uncertain",
    "03_SpgMsDamper",
    "04_SpgMsDamper_uncertain",
    "05_SatelliteB2",
    "06_SatelliteB2_uncertain",
    "07_SatelliteC2",
    "08_SatelliteC2_uncertain",
    "09_Cruise",
    "10_DCMotor",
    "11_DCServomotor",
    "12_Doyleetal",
    "13_Helicopter",
    "14_Pendulum",
    "15_Suspension",
    "16_Tapedriver",
    "17_a_ST1_IMPL1",
    "18_a_ST1_IMPL2",
    "19_a_ST1_IMPL3",
    "20_a_ST2_IMPL1",
    "21_a_ST2_IMPL2",
    "22_a_ST2_IMPL3",
    "23_a_ST3_IMPL1",
];

const TABLE: &str = include_str!("../../benchmarks/paper/table.csv");

const MAX_ID_LENGTH: usize = 64;

pub struct Case {
    /// Unique in its experiment, and safe as a file name and as a word in a shell.
    pub id: String,
    pub problem: Problem,
    pub paper: Option<Published>,
}

/// A row of the paper's table. A time of `None` is a time-out.
#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
pub struct Published {
    pub row: usize,
    #[serde(alias = "paper_two_stage_s", deserialize_with = "csv::invalid_option")]
    two_stage_seconds: Option<u32>,
    #[serde(alias = "paper_one_stage_s", deserialize_with = "csv::invalid_option")]
    one_stage_seconds: Option<u32>,
}

impl Published {
    /// The engines that the paper measured.
    pub const ENGINES: [Engine; 2] = [Engine::TwoStage, Engine::OneStage];

    pub fn seconds(&self, engine: Engine) -> Option<u32> {
        match engine {
            Engine::TwoStage => self.two_stage_seconds,
            Engine::OneStage => self.one_stage_seconds,
            Engine::Auto | Engine::Native => None,
        }
    }
}

impl Case {
    /// The paper's benchmarks, in the order of its table.
    pub fn built_in() -> Result<Vec<Self>, Error> {
        let rows = csv::Reader::from_reader(TABLE.as_bytes()).into_deserialize::<Published>();
        let case = |((id, text), row): ((&str, &str), csv::Result<Published>)| {
            let paper = Some(row.map_err(|error| Error::Internal(error.to_string()))?);
            Ok(Self { id: id.into(), problem: Reading::default().text(id, text)?, paper })
        };
        PROBLEMS.into_iter().zip(rows).map(case).collect()
    }

    /// One case for each problem, named after its file. An exact copy of a built-in problem, as in
    /// a rerun from the archive, has the paper's times shown beside it; it is solved like any other.
    pub fn from_files(problems: Vec<(&Path, Problem)>) -> Result<Vec<Self>, Error> {
        let (built_in, mut cases) = (Self::built_in()?, Vec::<Self>::new());
        for (path, problem) in problems {
            let stem = safe_stem(path);
            let (mut id, mut number) = (stem.clone(), 1);
            while cases.iter().any(|case| case.id.eq_ignore_ascii_case(&id)) {
                number += 1;
                id = format!("{stem}-{number}");
            }
            let original = built_in.iter().find(|case| case.problem.document == problem.document);
            cases.push(Self { id, problem, paper: original.and_then(|case| case.paper) });
        }
        Ok(cases)
    }

    pub fn name(&self) -> &str {
        self.problem.name().unwrap_or(&self.id)
    }

    /// Where the problem lies in the archive.
    pub(super) fn file(&self) -> String {
        format!("problems/{}.yaml", self.id)
    }

    /// Where the files of one run lie, in the experiment's folder and in the archive.
    pub(super) fn run_folder(&self, method: Method) -> String {
        format!("runs/{}/{method}", self.id)
    }
}

fn safe_stem(path: &Path) -> String {
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    let safe = |c: char| if c.is_ascii_alphanumeric() || c == '-' { c } else { '_' };
    let stem: String = stem.chars().map(safe).take(MAX_ID_LENGTH).collect();
    Some(stem.trim_matches(['-', '_'])).filter(|stem| !stem.is_empty()).unwrap_or("problem").into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_built_in_problem_has_its_own_row_of_the_paper_s_table() {
        let cases = Case::built_in().unwrap();
        assert_eq!(cases.len(), TABLE.lines().count() - 1);
        for (case, line) in cases.iter().zip(TABLE.lines().skip(1)) {
            let (row, format) = (case.paper.unwrap().row, case.problem.format());
            let start = format!("{row},{},{},{},", case.name(), format.int_bits, format.frac_bits);
            assert!(line.starts_with(&start), "{line}");
        }
        let solved = |engine| cases.iter().filter_map(|case| case.paper?.seconds(engine)).count();
        assert_eq!(Published::ENGINES.map(solved), [19, 11]);
    }

    #[test]
    fn any_file_name_becomes_a_safe_and_unique_id() {
        let problem = Case::built_in().unwrap().remove(0).problem;
        let paths = ["a/motor.yaml", "b/Motor.c", "-$(x) y.yaml", "...", "-"].map(Path::new);
        let cases = Case::from_files(paths.map(|path| (path, problem.clone())).into()).unwrap();
        let ids: Vec<_> = cases.iter().map(|case| case.id.as_str()).collect();
        assert_eq!(ids, ["motor", "Motor-2", "x__y", "problem", "problem-2"]);
    }
}
