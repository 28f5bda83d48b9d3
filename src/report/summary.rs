//! The result in words and tables.

use super::document::{Block, Section, sentence};
use super::quantity::{self, decibels, significant};
use super::{Report, plant};
use crate::Verdict;
use crate::analysis::{Crossing, Margins};
use crate::model::{Domain, Requirement};
use crate::numeric::{Rational, decimal, to_f64};
use crate::synthesis::{Conclusion, Finding, RoundedCoefficient, Status};

impl Report<'_> {
    /// What the verdict means, in a sentence or two.
    pub fn headline(&self) -> String {
        let outcome = self.outcome;
        let Some(reason) = outcome.reason() else {
            let plants = &outcome.problem.plants;
            let single = plants.len() == 1 && plants[0].parameters.is_empty();
            let scope = if single { "the plant as given" } else { "every plant in the family" };
            return match outcome.problem.requirements.len() {
                0 => format!("The loop is stable for {scope}."),
                1 => format!("The loop is stable and meets its requirement for {scope}."),
                _ => format!("The loop is stable and meets every requirement for {scope}."),
            };
        };
        let meaning = match (outcome.verdict(), outcome.given) {
            (Verdict::Refuted, true) => "This controller fails.",
            (Verdict::Refuted, false) => "No such controller exists.",
            (_, true) => "This controller is neither proved nor refuted.",
            (_, false) => "No controller was proved, though one may exist.",
        };
        format!("{meaning} {}", sentence(reason))
    }

    /// Which engine answered, and how quickly.
    pub fn provenance(&self) -> String {
        let outcome = self.outcome;
        format!("Engine {}, {}.", outcome.engine, quantity::elapsed(outcome.seconds))
    }

    /// Everything after the verdict, most important first.
    pub fn sections(&self) -> Vec<Section> {
        let sections = [
            self.counterexample(),
            self.controller(),
            self.rounding(),
            self.word_search(),
            self.requirements(),
            self.margins(),
            self.advice(),
        ];
        sections.into_iter().flatten().collect()
    }

    fn counterexample(&self) -> Option<Section> {
        let found = self.outcome.counterexample()?;
        let title = match (self.outcome.given, found.breaks) {
            (true, None) => "a plant in the family that makes the loop unstable".into(),
            (true, Some(broken)) => format!("a plant in the family that breaks {}", broken.key()),
            (false, _) => "a plant in the family that no such controller serves".into(),
        };
        let blocks = plant::describe(&self.outcome.problem, &found.member);
        Some(Section::new(format!("Counterexample: {title}"), blocks))
    }

    fn controller(&self) -> Option<Section> {
        let outcome = self.outcome;
        let controller = outcome.judged_controller()?;
        let title = match (outcome.verdict(), outcome.given) {
            (Verdict::Proved, _) => "Controller",
            (Verdict::Refuted, _) => "Controller, as rounded (REFUTED)",
            (Verdict::Unknown, true) => "Controller, as rounded (UNPROVED)",
            (Verdict::Unknown, false) => "Best controller found (UNPROVED)",
        };
        let format = controller.format();
        let (bits, scale) = (format.bits(), quantity::superscript(format.frac_bits as isize));
        let facts = [
            ("format", format!("{format}: {bits}-bit words that store value × 2{scale}")),
            ("stored num", quantity::list(controller.num())),
            ("stored den", quantity::list(controller.den())),
            ("sample time", quantity::time(to_f64(outcome.problem.sample_time()))),
        ];
        let fraction = quantity::fraction("C", Domain::Z, &controller.values());
        Some(Section::new(title, vec![fraction, Block::facts(facts)]))
    }

    fn rounding(&self) -> Option<Section> {
        let (all, format) = (&self.outcome.rounding, self.outcome.problem.format());
        let changed = |c: &RoundedCoefficient| {
            let rounded = format.value(c.stored);
            (rounded != c.given).then(|| {
                let values = [&c.given, &rounded].map(quantity::coefficient);
                [&[c.name.clone()], &values[..], &[change(&c.given, &rounded)]].concat()
            })
        };
        let rows: Vec<_> = all.iter().filter_map(changed).collect();
        let block = if rows.is_empty() {
            Block::text("Nothing: the format holds every coefficient exactly.")
        } else {
            Block::table(&["coefficient", "as designed", "as rounded", "change"], rows)
        };
        (!all.is_empty()).then(|| Section::new("What rounding changed", vec![block]))
    }

    fn word_search(&self) -> Option<Section> {
        let search = self.outcome.word_search.as_ref()?;
        let bits = self.outcome.problem.format().bits();
        let fewer = if search.shorter_is_impossible {
            "One bit fewer is shown impossible."
        } else {
            "With one bit fewer, no controller was found; that is not shown impossible."
        };
        let blocks = [format!("{bits} bits. {fewer}"), sentence(&search.reason)];
        Some(Section::new("Shortest word", blocks.map(Block::text).into()))
    }

    fn requirements(&self) -> Option<Section> {
        let row = |finding: &Finding| {
            let Finding { requirement, limit, worst, .. } = finding;
            let (value, place) = worst.as_ref().map_or_else(Default::default, |(member, value)| {
                let place = plant::brief(&self.outcome.problem, member);
                (quantity::measured(*requirement, *value), place)
            });
            vec![
                requirement.key().into(),
                bound(*requirement, limit),
                status(finding),
                value,
                place,
            ]
        };
        let rows: Vec<_> = self.outcome.findings.iter().map(row).collect();
        let header = ["requirement", "limit", "result", "worst found", "at plant"];
        (!rows.is_empty()).then(|| Section::new("Requirements", vec![Block::table(&header, rows)]))
    }

    fn margins(&self) -> Option<Section> {
        let survey = self.survey.as_ref()?;
        let proved = self.outcome.verdict() == Verdict::Proved;
        let nominal = survey.nominal();
        let name = plant::entry_name(&self.outcome.problem, 0).unwrap_or("nominal plant".into());
        let mut columns = vec![(name, margin_cells(nominal.largest_pole, nominal.margins, proved))];
        if survey.loops().len() > 1 {
            let cells = margin_cells(survey.largest_pole(), survey.worst_margins(), proved);
            columns.push((format!("worst of {} plants", survey.loops().len()), cells));
        }
        let has_lower =
            survey.loops().iter().any(|one| one.margins.is_some_and(|m| m.gain_down.is_some()));
        let names = [
            "largest pole",
            "gain margin",
            "lower gain margin",
            "phase margin",
            "sensitivity peak",
        ];
        let row = |(i, name): (usize, &str)| {
            [name.into()]
                .into_iter()
                .chain(columns.iter().map(|(_, cells)| cells[i].clone()))
                .collect()
        };
        let shown = |(_, name): &(usize, &str)| has_lower || *name != "lower gain margin";
        let rows = names.into_iter().enumerate().filter(shown).map(row).collect();
        let header: Vec<_> =
            [""].into_iter().chain(columns.iter().map(|(name, _)| name.as_str())).collect();
        Some(Section::new("Margins, measured in floating point", vec![Block::table(&header, rows)]))
    }

    fn advice(&self) -> Option<Section> {
        let Conclusion::Unknown { advice, .. } = &self.outcome.conclusion else { return None };
        let items: Vec<_> = advice.iter().map(|text| sentence(text)).collect();
        (!items.is_empty()).then(|| Section::new("What would help", vec![Block::List { items }]))
    }
}

fn change(given: &Rational, rounded: &Rational) -> String {
    if rounded.is_zero() {
        return "became zero".into();
    }
    let percent = (rounded - given) / given * Rational::from(100);
    let sign = if percent > Rational::ZERO { "+" } else { "" };
    format!("{sign}{}%", decimal::rounded(&percent, 2))
}

/// `≤ 2` or `≥ 6 dB`. A long value is rounded so that the statement stays true.
pub fn bound(requirement: Requirement, value: &Rational) -> String {
    const DIGITS: usize = 10;
    let (relation, shown) = match requirement {
        Requirement::PoleRadius => ('<', decimal::round_up(value, 2 * DIGITS)),
        _ if requirement.is_minimum() => ('≥', decimal::round_down(value, DIGITS)),
        _ => ('≤', decimal::round_up(value, DIGITS)),
    };
    format!("{relation} {}", quantity::with_unit(requirement, &decimal::exact(&shown)))
}

fn status(finding: &Finding) -> String {
    match (&finding.status, &finding.worst) {
        (Status::Proved(proved), _) => format!("proved {}", bound(finding.requirement, proved)),
        (Status::SampledOnly, _) => "NOT PROVED: held on sampled plants only".into(),
        (Status::Missed, Some((_, value))) if value.is_finite() => {
            let gap = (value - to_f64(&finding.limit)).abs();
            format!("MISSED by {}", quantity::with_unit(finding.requirement, &significant(gap, 3)))
        }
        (Status::Missed, _) => "MISSED".into(),
    }
}

/// The largest pole, the gain margins up and down, the phase margin and the sensitivity peak.
fn margin_cells(largest_pole: f64, margins: Option<Margins>, proved: bool) -> [String; 5] {
    let pole = quantity::radius(largest_pole);
    let Some(margins) = margins else {
        let absent = if proved { "too small to measure" } else { "none: unstable" };
        return [pole.as_str(), absent, absent, absent, absent].map(String::from);
    };
    let at = |value: String, crossing: Crossing| {
        format!("{value} at {}", quantity::frequency(crossing.frequency))
    };
    let gain = |crossing: Crossing| {
        let (db, ratio) =
            (significant(decibels(crossing.value), 4), significant(crossing.value, 4));
        at(format!("{db} dB (×{ratio})"), crossing)
    };
    let phase = |crossing: Crossing| at(format!("{}°", significant(crossing.value, 4)), crossing);
    let infinite = || "infinite".to_owned();
    [
        pole,
        margins.gain_up.map_or_else(infinite, gain),
        margins.gain_down.map_or_else(infinite, gain),
        margins.phase.map_or_else(infinite, phase),
        at(significant(margins.sensitivity_peak.value, 4), margins.sensitivity_peak),
    ]
}
