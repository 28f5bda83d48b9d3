//! Results laid out as text.

use std::path::Path;

use super::console::{BOLD, DIM, verdict_style};
use crate::report::Report;
use crate::report::document::{Block, Section, sentence};
use crate::{Audit, Verdict};

/// A fraction wider than this would wrap, so it is written on two labelled lines.
const MAX_FRACTION_WIDTH: usize = 88;

/// The verdict, then everything else that the run found.
pub fn summary(report: &Report) -> String {
    let outcome = report.outcome();
    let mut text = verdict_line(outcome.verdict(), &report.headline());
    text += &format!("{DIM}{}{DIM:#}\n", report.provenance());
    for note in &outcome.notes {
        text += &format!("{}\n", sentence(note));
    }
    let body = sections(&report.sections());
    if body.is_empty() { text } else { format!("{text}\n{body}") }
}

pub fn audit(audit: &Audit) -> String {
    verdict_line(audit.verdict, audit.explanation().trim_end())
}

/// What `--out` wrote, with a subfolder named once.
pub fn listing<'a>(folder: &Path, files: impl IntoIterator<Item = &'a String>) -> String {
    let mut names: Vec<_> =
        files.into_iter().filter_map(|name| name.split_inclusive('/').next()).collect();
    names.dedup();
    format!("\n{BOLD}Written to {}{BOLD:#}\n  {}\n", folder.display(), names.join("  "))
}

pub fn sections(sections: &[Section]) -> String {
    let lay_out = |section: &Section| {
        let mut body = String::new();
        for block in &section.blocks {
            // Without a gap, a table's header would read as a row of the one before.
            if matches!(block, Block::Table { header, .. } if !header.is_empty())
                && !body.is_empty()
            {
                body.push('\n');
            }
            body.extend(lines(block).iter().map(|line| format!("  {line}\n")));
        }
        format!("{BOLD}{}{BOLD:#}\n{body}", section.title)
    };
    sections.iter().map(lay_out).collect::<Vec<_>>().join("\n")
}

pub fn verdict_line(verdict: Verdict, headline: &str) -> String {
    let style = verdict_style(verdict);
    format!("{style}{}{style:#}  {headline}\n", verdict.to_string().to_uppercase())
}

fn lines(block: &Block) -> Vec<String> {
    match block {
        Block::Text { text } => vec![text.clone()],
        Block::List { items } => items.iter().map(|item| format!("- {item}")).collect(),
        Block::Fraction { label, num, den } => fraction(label, num, den),
        Block::Table { header, rows } => table(header, rows),
    }
}

fn fraction(label: &str, num: &str, den: &str) -> Vec<String> {
    let (indent, bar) = (width(label), width(num).max(width(den)));
    if den == "1" {
        return vec![format!("{label} {num}")];
    }
    if bar > MAX_FRACTION_WIDTH {
        return vec![format!("{label} ({num})"), format!("{:>indent$} ({den})", "/")];
    }
    let centred = |side: &str| format!("{:indent$} {side:^bar$}", "").trim_end().to_owned();
    vec![centred(num), format!("{label} {}", "─".repeat(bar)), centred(den)]
}

fn table(header: &[String], rows: &[Vec<String>]) -> Vec<String> {
    let all = || rows.iter().map(Vec::as_slice).chain([header]);
    let column = |i: usize| all().filter_map(|row| row.get(i)).map(|cell| width(cell)).max();
    let widths: Vec<usize> = (0..).map_while(column).collect();
    let line = |row: &[String]| {
        let cells = row.iter().zip(&widths).map(|(cell, &width)| format!("{cell:width$}   "));
        cells.collect::<String>().trim_end().to_owned()
    };
    let header = (!header.is_empty()).then(|| format!("{DIM}{}{DIM:#}", line(header)));
    header.into_iter().chain(rows.iter().map(|row| line(row))).collect()
}

fn width(text: &str) -> usize {
    text.chars().count()
}
