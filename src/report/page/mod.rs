//! `report.html`: one page that needs nothing else.

mod axis;
mod bode;
mod chart;
mod claims;
mod clock;
mod frequencies;
mod gains;
mod poles;
mod response;
mod saturation;
mod state_space;

use std::ops::Range;

use serde::Serialize;
use serde_json::{Value, json};

use super::document::sentence;
use super::survey::{Measured, Survey};
use super::{Detail, Report, controller, plant, quantity};
use crate::cegis::Record;
use crate::kernel::model::{Problem, Transfer};
use crate::kernel::numeric::{Rational, to_f64};
use crate::{Error, Verdict, template};
use chart::Role;

const TEMPLATE: &str = include_str!("../../../templates/report.html.tera");

/// Beyond these, in seconds, an axis of time or frequency may not fit in a double.
const DRAWABLE_PERIODS: Range<f64> = 1e-100..1e100;

#[derive(Serialize)]
struct Figure {
    id: &'static str,
    title: &'static str,
    caption: String,
    svg: String,
}

/// The loops that each figure shows.
struct Loops<'a> {
    problem: &'a Problem,
    /// Seconds.
    period: f64,
    nominal: &'a Measured,
    all: Vec<(Role, &'a Measured)>,
}

impl Loops<'_> {
    /// For a figure that is not in time.
    fn curves<T>(&self, trace: impl Fn(&Measured) -> T) -> Vec<(Role, T)> {
        let plain = |role| if role == Role::Excess { Role::Family } else { role };
        self.all.iter().map(|(role, one)| (plain(*role), trace(one))).collect()
    }

    fn stable(&self) -> impl Iterator<Item = &Measured> {
        self.all.iter().map(|(_, one)| *one).filter(|one| one.margins.is_some())
    }
}

/// The page of a run that has nothing to show but why it stopped.
pub fn unfinished(headline: &str) -> Result<String, Error> {
    render(&json!({
        "name": null, "verdict": Verdict::Unknown, "headline": headline, "warnings": [],
        "claims": [], "sections": [], "divergence": null, "figures": [], "notes": [], "history": [],
        "provenance": "", "version": env!("CARGO_PKG_VERSION"),
    }))
}

fn render(context: &Value) -> Result<String, Error> {
    // The name's suffix has Tera escape every value.
    template::render(&[("report.html", TEMPLATE)], context)
}

impl Report<'_> {
    pub(super) fn page(&self) -> Result<String, Error> {
        let outcome = self.outcome;
        let sentences = |texts: &[String]| texts.iter().map(|t| sentence(t)).collect::<Vec<_>>();
        let mut sections = self.sections();
        sections.extend(plant::family(&outcome.problem));
        let drawable = self.detail == Detail::Full
            && DRAWABLE_PERIODS.contains(&to_f64(outcome.problem.sample_time()));
        let context = json!({
            "name": outcome.problem.name(),
            "verdict": outcome.verdict(),
            "headline": self.headline(),
            "warnings": sentences(&self.warnings()),
            "claims": claims::sections(outcome),
            "sections": sections,
            "divergence": drawable.then(|| self.divergence()).flatten().transpose()?,
            "figures": if drawable { self.figures()? } else { Vec::new() },
            "notes": sentences(&outcome.notes),
            "history": outcome.history.iter().map(|record| self.step(record)).collect::<Value>(),
            "provenance": self.provenance(),
            "version": env!("CARGO_PKG_VERSION"),
        });
        render(&context)
    }

    fn figures(&self) -> Result<Vec<Figure>, Error> {
        if let Some(survey) = &self.state_survey {
            return state_space::figures(self.outcome, survey);
        }
        // A loop that is not well posed has no response to draw.
        let posed = self.survey.as_ref().filter(|s| s.loops[0].largest_pole.is_finite());
        let Some(loops) = posed.map(|survey| self.loops(survey)) else { return Ok(Vec::new()) };
        let figures = [
            Some(response::step_figure(&loops)),
            saturation::figure(self.outcome, &loops),
            response::disturbance_figure(&loops),
            response::ramp_figure(&loops),
            Some(bode::figure(&loops)),
            gains::figure(&loops),
            Some(poles::figure(&loops)),
        ];
        figures.into_iter().flatten().collect()
    }

    fn loops<'s>(&'s self, survey: &'s Survey) -> Loops<'s> {
        let problem = &self.outcome.problem;
        let broken = self.outcome.counterexample().map(|found| &found.member);
        let role = |one: &Measured| {
            if Some(&one.member) == broken {
                Role::Counterexample
            } else if self.excesses.iter().any(|excess| excess.member == one.member) {
                Role::Excess
            } else {
                Role::Family
            }
        };
        let mut all = vec![(Role::Nominal, &survey.loops[0])];
        all.extend(survey.loops[1..].iter().map(|one| (role(one), one)));
        all.extend(survey.before_rounding.as_ref().map(|one| (Role::Designed, one)));
        // A long response leaves out the last of them.
        all.sort_by_key(|(role, _)| *role == Role::Family);
        all.retain(|(_, one)| one.largest_pole.is_finite());
        Loops { problem, period: to_f64(problem.sample_time()), nominal: &survey.loops[0], all }
    }

    /// For a counterexample to stability. Where there is no controller, the plant is shown alone.
    fn divergence(&self) -> Option<Result<Figure, Error>> {
        let problem = Some(&self.outcome.problem).filter(|p| p.state_space.is_none())?;
        let found = self.outcome.counterexample().filter(|found| found.breaks.is_none())?;
        let controller = self.outcome.judged_controller().map(|controller| controller.values());
        let none = Transfer { num: vec![Rational::ZERO], den: vec![Rational::ONE] };
        let broken = Measured::new(problem, controller.as_ref().unwrap_or(&none), &found.member)?;
        let period = to_f64(problem.sample_time());
        let broken = if controller.is_some() { broken.known_unstable() } else { broken };
        (broken.largest_pole.is_finite() && broken.margins.is_none())
            .then(|| response::divergence_figure(&broken, period, controller.is_some()))
    }

    fn step(&self, record: &Record) -> Value {
        let candidate =
            record.candidate.iter().map(|found| format!("candidate: {}", controller::brief(found)));
        let plant = record
            .counterexample
            .iter()
            .map(|member| format!("plant: {}", plant::brief(&self.outcome.problem, member)));
        json!({
            "iteration": record.iteration,
            "stage": record.stage.to_string(),
            "precision": record.precision.to_string(),
            "time": quantity::elapsed(record.seconds),
            "result": record.result,
            "details": candidate.chain(plant).collect::<Vec<_>>(),
            "harnesses": record.harnesses,
        })
    }
}
