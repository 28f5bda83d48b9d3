//! The result in words and tables.

use super::document::{Block, Section, sentence};
use super::quantity::{self, bound};
use super::{Report, code, controller, performance, plant};
use crate::Verdict;
use crate::cegis::{Conclusion, Finding, RoundedCoefficient, Status};
use crate::kernel::model::Objective;
use crate::kernel::numeric::{Rational, decimal, to_f64};

impl Report<'_> {
    /// What the verdict means, in a sentence or two.
    pub fn headline(&self) -> String {
        let outcome = self.outcome;
        let Some(reason) = outcome.reason() else {
            let single = plant::is_single(&outcome.problem);
            let scope = if single { "the plant as given" } else { "every plant in the family" };
            if outcome.problem.state_space.as_ref().is_some_and(|space| space.safety.is_some()) {
                return format!(
                    "The loop is stable and keeps every limit, for all time, for {scope}."
                );
            }
            return match outcome.problem.requirements.len() {
                0 => format!("The loop is stable for {scope}."),
                1 => format!("The loop is stable and meets its requirement for {scope}."),
                _ => format!("The loop is stable and meets every requirement for {scope}."),
            };
        };
        let meaning = match (outcome.verdict(), outcome.given) {
            (Verdict::Refuted, true) => "This controller fails.",
            (Verdict::Refuted, false) => return sentence(reason),
            (_, true) if !outcome.problem.has_plant() => return sentence(reason),
            (_, true) => "This controller is neither proved nor refuted.",
            (_, false) => "No controller was proved.",
        };
        format!("{meaning} {}", sentence(reason))
    }

    /// Which engine answered, and how quickly.
    pub fn provenance(&self) -> String {
        let outcome = self.outcome;
        format!("Engine {}, {}.", outcome.engine, quantity::elapsed(outcome.seconds))
    }

    /// The run's own, then what measuring its controller has shown.
    pub fn warnings(&self) -> Vec<String> {
        let outcome = self.outcome;
        let mut warnings = outcome.warnings.clone();
        warnings.extend(self.rounding.warnings());
        warnings.extend(self.misreadings.iter().cloned());
        warnings.extend(self.excesses.iter().map(|excess| excess.warning(&outcome.problem)));
        warnings.extend(self.omission());
        warnings
    }

    /// Everything after the verdict, most important first.
    pub fn sections(&self) -> Vec<Section> {
        let sections = [
            self.counterexample(),
            self.controller(),
            self.rounding(),
            self.word_search(),
            self.requirements(),
            self.safety(),
            self.input_margins(),
            self.survey.as_ref().map(|survey| performance::section(self.outcome, survey)),
            self.code().or_else(|| self.state_space_code()),
            self.advice(),
        ];
        sections.into_iter().flatten().collect()
    }

    fn counterexample(&self) -> Option<Section> {
        let found = self.outcome.counterexample()?;
        let mut blocks = plant::describe(&self.outcome.problem, &found.member);
        let escape = found.failure.as_ref().and_then(|failure| failure.escape.as_ref());
        blocks.extend(escape.map(super::state_space::escape_facts));
        Some(Section::new("Counterexample", blocks))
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
        Some(Section::new(title, controller::blocks(&outcome.problem, controller)))
    }

    fn rounding(&self) -> Option<Section> {
        let all = &self.outcome.rounding;
        let changed = |c: &RoundedCoefficient| {
            let rounded = c.rounded();
            (rounded != c.given).then(|| {
                let [before, after] = [&c.given, &rounded].map(quantity::coefficient);
                vec![c.name.clone(), before, after, change(&c.given, &rounded)]
            })
        };
        let rows: Vec<_> = all.iter().filter_map(changed).collect();
        let block = if rows.is_empty() {
            Block::text("Nothing: the format holds every coefficient exactly.")
        } else {
            Block::table(&["coefficient", "as designed", "as rounded", "change"], rows)
        };
        let effect = self.survey.as_ref().and_then(|survey| {
            let designed = quantity::radius(survey.before_rounding.as_ref()?.largest_pole);
            let rounded =
                quantity::largest_pole(survey.nominal_pole(), &self.outcome.proved_bounds());
            Some(Block::text(format!(
                "Largest nominal pole: {designed} as designed, {rounded} as rounded."
            )))
        });
        let blocks = self.rounding.table().into_iter().chain([block]).chain(effect).collect();
        (!all.is_empty()).then(|| Section::new("What rounding changed", blocks))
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
            let Finding { requirement, limit, .. } = finding;
            let [value, place] = self.worst_case(finding).unwrap_or_default();
            let optimized =
                self.outcome.problem.optimize.map(Objective::requirement) == Some(*requirement);
            let name = format!("{requirement}{}", if optimized { " (optimized)" } else { "" });
            [name, quantity::limit(*requirement, limit), status(finding), value, place]
        };
        let columns = if plant::is_single(&self.outcome.problem) { 4 } else { 5 };
        let rows: Vec<_> =
            self.outcome.findings.iter().map(|f| row(f)[..columns].to_vec()).collect();
        let header = &["requirement", "limit", "result", "worst found", "at plant"][..columns];
        (!rows.is_empty()).then(|| Section::new("Requirements", vec![Block::table(header, rows)]))
    }

    /// The worst value found, and the plant that has it.
    fn worst_case(&self, finding: &Finding) -> Option<[String; 2]> {
        let (member, value) = finding.worst.as_ref()?;
        let unstable = self.survey.as_ref().is_some_and(|survey| survey.is_unstable(member));
        let value = if unstable && !value.is_finite() {
            "unstable".into()
        } else {
            let proved = self.outcome.proved_bounds().of(finding.requirement);
            quantity::measured(finding.requirement, *value, proved)
        };
        Some([value, plant::brief(&self.outcome.problem, member)])
    }

    fn code(&self) -> Option<Section> {
        Some(code::section(self.outcome.deployment.as_ref()?.summary(), self.outcome.controller()?))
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

fn status(finding: &Finding) -> String {
    match (&finding.status, &finding.worst) {
        (Status::Proved(proved), _) => format!("proved {}", bound(finding.requirement, proved)),
        (Status::SampledOnly, _) => "NOT PROVED: held on sampled plants only".into(),
        (Status::Missed, Some((_, value))) if value.is_finite() => {
            let gap = (value - to_f64(&finding.limit)).abs();
            format!("MISSED by {}", quantity::difference(finding.requirement, gap))
        }
        (Status::Missed, _) => "MISSED".into(),
    }
}
