//! From a proved controller to arithmetic that can be flashed, and the proofs about it.

mod block_plan;
mod choice;
mod direct_plan;
mod estimate;
mod formats;
mod overflow;
mod summary;
#[cfg(test)]
mod tests;
mod windup;

pub use summary::{Noise, Summary};

use crate::Error;
use crate::cegis::{Outcome, Run};
use crate::codegen::{self, OverflowCheck, saturation};
use crate::kernel::certificate::StoredCode;
use crate::kernel::model::datapath::Datapath;
use crate::kernel::model::{Range, Signals};
use crate::kernel::numeric::decimal::{exact, round_up};
use crate::kernel::numeric::{Rational, from_f64};
use crate::kernel::proof::signals::{Guarantees, Norms};
use crate::kernel::proof::{Gains, Proof};
use crate::prover::bound_gains;

#[derive(Clone, Debug)]
pub struct Deployment {
    guarantees: Guarantees,
    gains: Option<Gains>,
    overflow_check: OverflowCheck,
    /// About how the bounds and the arithmetic were found.
    warnings: Vec<String>,
}

impl Deployment {
    /// Chooses the signal formats and bounds noise and saturation. With `run.options.check_code`,
    /// CBMC also checks the emitted C, unless the native engine was asked for.
    pub fn new(proof: &Proof, run: &mut Run) -> Result<Self, Error> {
        let (problem, controller) = (proof.subject().problem(), proof.subject().controller());
        let paths = Norms::paths(problem, controller);
        let gains = bound_gains(proof, &paths, &run.deadline, &run.options.reporter);
        let out_of_time = (gains.is_none() && run.deadline.passed()).then(|| {
            format!(
                "the loop is proved, but the noise bound ran out of time ({}), so there is no bound \
                 on the quantization noise or on the largest reference; allow more time with --timeout",
                run.stop_reason()
            )
        });
        let norms = gains.as_ref().and_then(|gains| Norms::new(proof, gains).ok());
        let choice = choice::choose(problem, controller, norms.as_ref())?;
        let guarantees = Guarantees::new(proof, choice.datapath.plan, gains.as_ref())
            .map_err(|flaw| Error::Internal(flaw.0))?;
        run.notes.extend(choice.reason);
        let windup = choice.winds_up.then(|| {
            "this form has no anti-windup that works for an unstable controller like this one, so \
             its state is only clamped; in fixed point, df1 and tdf2 have one"
                .into()
        });
        Ok(Self {
            overflow_check: overflow::check(&guarantees, run)?,
            warnings: [out_of_time, choice.warning, windup].into_iter().flatten().collect(),
            guarantees,
            gains,
        })
    }

    /// As far as a certificate tells: without the gains, and without how the arithmetic was chosen.
    pub fn certified(guarantees: Guarantees, overflow_check: OverflowCheck) -> Self {
        Self { guarantees, gains: None, overflow_check, warnings: Vec::new() }
    }

    /// Has CBMC check the emitted C after all, as `run.options` say.
    pub fn check_overflow(&mut self, run: &mut Run) -> Result<(), Error> {
        self.overflow_check = overflow::check(&self.guarantees, run)?;
        Ok(())
    }

    pub fn datapath(&self) -> &Datapath {
        self.guarantees.datapath()
    }

    /// The files of code, as name and content.
    pub fn files(&self) -> Result<Vec<(String, String)>, Error> {
        codegen::files(&self.guarantees, self.overflow_check)
    }

    /// The `code` section of the certificate.
    pub fn certificate(&self) -> StoredCode {
        StoredCode::new(&self.guarantees, self.gains.as_ref())
    }

    /// What is proved of the code, a sentence each.
    pub fn statements(&self) -> Vec<String> {
        codegen::statements(&self.guarantees, self.overflow_check)
    }

    /// What those statements take for granted.
    pub fn assumptions(&self) -> Vec<String> {
        codegen::assumptions(&self.guarantees)
    }

    /// What the user must be told prominently.
    pub fn warnings(&self) -> Vec<String> {
        let about_bounds = match (self.saturated_at_rest(), self.is_loose()) {
            (at_rest, true) => [at_rest, self.looseness()],
            (at_rest, false) => [at_rest.or_else(|| self.saturation_warning()), None],
        };
        let own = about_bounds.into_iter().chain([self.dead_band_warning()]);
        own.flatten().chain(self.warnings.clone()).collect()
    }

    fn saturated_at_rest(&self) -> Option<String> {
        let signals = self.signals();
        let ranges = [
            ("actuator", &signals.actuator),
            ("dac", &signals.dac_range),
            ("adc", &signals.adc_range),
        ];
        ranges.into_iter().find_map(|(key, range)| {
            let Range { min, max } = range.as_ref()?;
            saturation::excludes_zero(key, [min, max], None)
        })
    }

    /// For one that the stated ADC can show, or else that is not negligible beside the reference.
    fn dead_band_warning(&self) -> Option<String> {
        let (band, datapath) = (self.guarantees.dead_band()?, self.datapath());
        let reference = self.stated_reference().unwrap_or(Rational::ONE);
        let negligible = from_f64(choice::NEGLIGIBLE_SHARE)? * reference;
        let remedy = match datapath.program.is_float {
            true => "use `word_bits`, whose integrator keeps every fraction",
            false => "allow more `accumulator_bits`, or state a narrower `reference`",
        };
        (band > self.signals().adc_step.as_ref().unwrap_or(&negligible)).then(|| {
            format!(
                "the integrator has a dead band: rounding can leave a lasting error of up to {}; {remedy}",
                exact(&round_up(band, codegen::DIGITS))
            )
        })
    }

    fn signals(&self) -> &Signals {
        &self.guarantees.proof().subject().problem().implementation.signals
    }

    /// Whether a gain's bound is several times what the worst plant seems to reach.
    fn is_loose(&self) -> bool {
        self.gains.as_ref().is_some_and(Gains::is_loose)
    }

    fn looseness(&self) -> Option<String> {
        let cause = "the prover bounded the loop's gains only to more than 3 times those of the \
                     worst plant that it met";
        let largest = &self.guarantees.bounds()?.largest_reference;
        Some(saturation::loose_bounds(cause, largest, self.stated_reference()))
    }

    fn saturation_warning(&self) -> Option<String> {
        let Some(bounds) = self.guarantees.bounds() else {
            let warning = "the effect of rounding on the loop is not bounded, nor is it known which \
                           reference saturates it; try the code with `dssynth simulate`";
            return Some(warning.into());
        };
        saturation::may_saturate(
            &bounds.largest_reference,
            bounds.limited_by,
            self.stated_reference(),
        )
    }

    /// The amplitude of the file's reference range.
    fn stated_reference(&self) -> Option<Rational> {
        self.guarantees.proof().subject().problem().stated_reference()
    }
}

impl Outcome {
    /// The arithmetic of the emitted C or, for a controller that is not proved, the like of it.
    pub(crate) fn datapath(&self) -> Result<Option<Datapath>, Error> {
        if let Some(deployment) = &self.deployment {
            return Ok(Some(deployment.datapath().clone()));
        }
        let choose = |controller| Ok(choice::choose(&self.problem, controller, None)?.datapath);
        self.judged_controller().map(choose).transpose()
    }
}
