//! The paper's table, with this machine's times beside the paper's.

use super::cases::Published;
use super::{Method, Record, Results};
use crate::Verdict;
use crate::report::document::{Block, Section};
use crate::report::quantity;

const ABOUT_THE_PAPER: [&str; 3] = [
    "Only the literal columns run the paper's algorithm, so only they compare with its times.",
    "The paper's times are from other hardware: a 12-core 2.40 GHz Xeon E5-2440 with 96 GB.",
    "Its time limits were 8 h (two-stage) and 24 h (one-stage).",
];

/// The times of one engine, row by row.
struct Column {
    title: String,
    had_design: bool,
    cells: Vec<String>,
    /// Seconds, for each row that was solved.
    solved: Vec<f64>,
    attempted: usize,
    show: fn(f64) -> String,
}

impl Column {
    /// The title, whether there was a design, the cells, and the three lines of the summary.
    fn lines(mut self) -> Vec<String> {
        self.solved.sort_by(f64::total_cmp);
        let (times, count) = (&self.solved, self.solved.len());
        let median = (count > 0).then(|| (times[(count - 1) / 2] + times[count / 2]) / 2.0);
        let shown = |time: Option<f64>| time.map_or("-".into(), self.show);
        let summary =
            [format!("{count} of {}", self.attempted), shown(median), shown(times.last().copied())];
        [
            vec![self.title, if self.had_design { "yes" } else { "no" }.into()],
            self.cells,
            summary.into(),
        ]
        .concat()
    }
}

impl Results {
    pub fn section(&self) -> Section {
        let cases = &self.plan.cases;
        let has_paper = cases.iter().any(|case| case.paper.is_some());
        let mut columns = self.own_columns();
        columns.extend(self.paper_columns().into_iter().filter(|_| has_paper));

        let mut rows = Vec::from(
            [["#", "problem", "format"], ["", "had a design to start from", ""]]
                .map(|row| row.map(String::from).to_vec()),
        );
        for (index, case) in cases.iter().enumerate() {
            let number =
                if has_paper { case.paper.map(|paper| paper.row) } else { Some(index + 1) };
            let number = number.map_or(String::new(), |number| number.to_string());
            rows.push(vec![
                number,
                case.name().into(),
                case.problem.implementation.word().to_string(),
            ]);
        }
        let summary = ["solved", "median of those", "slowest of those"];
        rows.extend(summary.map(|label| ["", label, ""].map(String::from).to_vec()));
        for column in columns {
            rows.iter_mut().zip(column.lines()).for_each(|(row, cell)| row.push(cell));
        }

        let header = rows.remove(0);
        let (limit, jobs) = (self.plan.options.timeout.as_secs_f64(), self.plan.jobs);
        let mut blocks = vec![
            Block::Table { header, rows },
            Block::text(""),
            Block::text(format!("Measured with {}.", self.machine.describe())),
            Block::text(format!("Each run had {limit} s, with {jobs} at a time.")),
        ];
        blocks.extend(ABOUT_THE_PAPER.into_iter().filter(|_| has_paper).map(Block::text));
        Section::new("Time to a proved controller", blocks)
    }

    fn own_columns(&self) -> Vec<Column> {
        let methods = &self.plan.methods;
        let column = |(index, method): (usize, &Method)| {
            let records = || self.records.iter().skip(index).step_by(methods.len());
            Column {
                title: method.to_string(),
                had_design: method.has_design(),
                cells: records().map(|record| self.cell(record.as_ref())).collect(),
                solved: records().flatten().filter_map(time_to_proof).collect(),
                attempted: records().flatten().count(),
                show: quantity::elapsed,
            }
        };
        methods.iter().enumerate().map(column).collect()
    }

    fn cell(&self, record: Option<&Record>) -> String {
        let Some(record) = record else { return "not run".into() };
        let used_its_time = record.seconds >= self.plan.options.timeout.as_secs_f64();
        match record.verdict {
            Some(Verdict::Proved) => quantity::elapsed(record.seconds),
            Some(Verdict::Unknown) if used_its_time => "time-out".into(),
            _ => record.word(),
        }
    }

    fn paper_columns(&self) -> [Column; 2] {
        let show: fn(f64) -> String = |seconds| format!("{seconds} s");
        let rows = || self.plan.cases.iter().map(|case| case.paper);
        Published::ENGINES.map(|engine| {
            let time = |paper: Published| paper.seconds(engine).map(f64::from);
            let cell = |paper| time(paper).map_or("time-out".into(), show);
            Column {
                title: format!("paper {engine}"),
                had_design: false,
                cells: rows().map(|paper| paper.map(cell).unwrap_or_default()).collect(),
                solved: rows().flatten().filter_map(time).collect(),
                attempted: rows().flatten().count(),
                show,
            }
        })
    }
}

fn time_to_proof(record: &Record) -> Option<f64> {
    (record.verdict == Some(Verdict::Proved)).then_some(record.seconds)
}
