//! Choosing among plans: the narrowest arithmetic whose noise is worth it.

use super::block_plan::BlockForm;
use super::direct_plan::DirectForm;
use super::estimate::Estimate;
use super::formats::{Sizes, coarser, full_scale, step};
use super::windup::Filter;
use crate::Error;
use crate::kernel::model::datapath::{Datapath, Plan, Recursion, blocks_of, lowest_terms};
use crate::kernel::model::{Controller, Problem, Scaling};
use crate::kernel::numeric::decimal::rounded;
use crate::kernel::numeric::{from_f64, to_f64};
use crate::kernel::proof::signals::{Linear, Noise, Norms, Ranges, dead_band};

/// Without a stated ADC, a direct form's error resolves this many bits of the reference. A later
/// entry is taken only if that lets the arithmetic fit narrower types.
const RESOLUTIONS: [i32; 3] = [16, 14, 12];

/// The most fraction bits that a signal gives up so that the sums fit.
const MAX_COARSENING: u32 = 12;

/// Narrower sums are worth a noise bound this many times as large.
const TOLERATED_GROWTH: f64 = 2.0;

/// Without a stated ADC they are also worth a noise bound of this share of the reference.
pub const NEGLIGIBLE_SHARE: f64 = 1e-3;

/// A stated accumulator is refused if it takes the noise bound beyond both.
const REFUSED_GROWTH: f64 = 4.0;
const REFUSED_SHARE: f64 = 0.02;

/// The arithmetic for a controller.
pub struct Choice {
    pub datapath: Datapath,
    /// The form has no anti-windup that works for this controller.
    pub winds_up: bool,
    /// Why the sums have their length, where that was a choice.
    pub reason: Option<String>,
    /// What keeping to `accumulator_bits` costs, where that is much.
    pub warning: Option<String>,
}

struct Candidate {
    datapath: Datapath,
    bits: u32,
    winds_up: bool,
}

struct Planner<'a> {
    problem: &'a Problem,
    controller: &'a Controller,
    norms: Option<&'a Norms>,
    sizes: &'a Sizes<'a>,
}

/// `norms` are absent if the loop is not proved, or its gains could not be bounded.
pub fn choose(
    problem: &Problem,
    controller: &Controller,
    norms: Option<&Norms>,
) -> Result<Choice, Error> {
    let implementation = &problem.implementation;
    let outline = Datapath::outline(controller, implementation)
        .map_err(|reason| Error::Internal(reason.into()))?;
    let linear = Linear::new(&outline, controller)
        .ok_or_else(|| Error::Internal("the code does not compute the controller".into()))?;
    let filter = Filter::new(&lowest_terms(controller));
    let gains = norms.and_then(|norms| Estimate::new(&outline, &linear, norms));
    let gains =
        gains.unwrap_or_else(|| Estimate::guess(problem, controller, &outline, &linear, &filter));
    let sizes = Sizes { signals: &implementation.signals, filter, gains };
    let planner = Planner { problem, controller, norms, sizes: &sizes };
    match blocks_of(controller, implementation) {
        None => planner.direct(),
        Some(network) => {
            let is_float = implementation.scaling == Scaling::Float32;
            planner.blocks(&BlockForm::new(&sizes, &network, is_float, &outline, &linear))
        }
    }
}

impl Planner<'_> {
    fn direct(&self) -> Result<Choice, Error> {
        let realization = self.controller.realization(self.problem.implementation.realization);
        let (sizes, recursion) = (self.sizes, Recursion::of(self.controller, realization));
        let form = |input, coarsening| {
            let (_, output) = sizes.output(step(input), full_scale(input));
            DirectForm { sizes, recursion, input, output: coarser(output, coarsening) }
        };
        let attempt = |resolution| {
            let form = form(sizes.input_format(resolution), 0);
            self.candidate(form.plan(form.guard_bits()))
        };
        let mut best = attempt(RESOLUTIONS[0])?;
        for &resolution in &RESOLUTIONS[1..] {
            if best.long_words() == (false, false) {
                break;
            }
            let Ok(other) = attempt(resolution) else { break };
            if other.long_words() < best.long_words() {
                best = other;
            }
        }
        let Some(limit) = self.limit().filter(|&limit| limit < best.bits) else {
            return Ok(best.chosen(None, None));
        };
        let coarsenings =
            (0..=MAX_COARSENING).flat_map(|input| [0, 2, 4].map(|output| (input, output)));
        let fitting = coarsenings.filter_map(|(input, output)| {
            let form = form(coarser(sizes.input_format(RESOLUTIONS[0]), input), output);
            let fits =
                |guard_bits| self.candidate(form.plan(guard_bits)).ok().filter(|c| c.bits <= limit);
            let roughest = fits(form.least_guard_bits())?;
            let spare = (form.least_guard_bits() + limit - roughest.bits).min(form.guard_bits());
            (form.least_guard_bits()..=spare + 1).rev().find_map(fits)
        });
        self.within(limit, fitting.collect(), &best)
    }

    fn blocks(&self, form: &BlockForm) -> Result<Choice, Error> {
        let attempt = |sum_bits: u32| {
            let attempt =
                |coarsening| self.candidate((form.plan(sum_bits, coarsening), form.winds_up));
            let fitting =
                (0..=MAX_COARSENING).map_while(|c| attempt(c).ok()).find(|c| c.bits <= sum_bits);
            fitting.map_or_else(|| attempt(0), Ok)
        };
        let lengths = form.sum_lengths();
        let widest = attempt(lengths[lengths.len() - 1])?;
        if widest.datapath.program.is_float {
            return Ok(widest.chosen(None, None));
        }
        let limit = self.limit().unwrap_or(u32::MAX);
        let narrow = attempt(lengths[0]).ok().filter(|c| c.bits <= lengths[0].min(limit));
        let noises = narrow.as_ref().and_then(|narrow| self.noise(narrow).zip(self.noise(&widest)));
        let comparison = noises.map(|(narrow, wide)| {
            let [narrow, wide] = [narrow, wide].map(number);
            format!(
                "the noise bound is {narrow} with {}-bit sums and {wide} with {}",
                lengths[0], lengths[1]
            )
        });
        let is_negligible = |noise: f64| {
            self.sizes.signals.adc_step.is_none()
                && noise <= NEGLIGIBLE_SHARE * self.sizes.references().0
        };
        let suffices = noises.is_some_and(|(narrow, wide)| {
            narrow <= TOLERATED_GROWTH * wide || is_negligible(narrow)
        });
        // A dead band matters only for sums that would otherwise do, and that longer ones would mend.
        let stall = (narrow.as_ref().filter(|_| suffices))
            .and_then(|narrow| self.dead_band(narrow))
            .filter(|&band| band > TOLERATED_GROWTH * self.dead_band(&widest).unwrap_or(0.0));
        let why = stall.map(|band| {
            format!("{} would give the integrator a dead band of {}", lengths[0], number(band))
        });
        let reason =
            |bits: u32| why.or(comparison).map(|why| format!("sums have {bits} bits, since {why}"));
        match narrow {
            Some(narrow) if suffices && stall.is_none() => {
                Ok(narrow.chosen(reason(lengths[0]), None))
            }
            _ if widest.bits <= limit => Ok(widest.chosen(reason(lengths[1]), None)),
            narrow => {
                let fitting = attempt(limit).ok().filter(|c| c.bits <= limit);
                self.within(limit, fitting.into_iter().chain(narrow).collect(), &widest)
            }
        }
    }

    /// The quietest of `fitting`, unless it is far noisier than `unlimited`.
    fn within(
        &self,
        limit: u32,
        fitting: Vec<Candidate>,
        unlimited: &Candidate,
    ) -> Result<Choice, Error> {
        let implementation = &self.problem.implementation;
        let remedy = match blocks_of(self.controller, implementation) {
            None => {
                "use `word_bits` and leave out `realization`, so that each coefficient and signal has its own scale"
            }
            Some(_) => "state a shorter word, or a narrower `reference`",
        };
        let refusal = |cost: String| {
            let needed = unlimited.bits;
            Error::Input(format!(
                "implementation.accumulator_bits: {cost}\nhelp: allow {needed} bits, or {remedy}"
            ))
        };
        let rated = fitting.into_iter().map(|candidate| (self.noise(&candidate), candidate));
        let rank = |noise: &Option<f64>| noise.unwrap_or(f64::INFINITY);
        let free = self.noise(unlimited);
        let Some((noise, quietest)) = rated.min_by(|a, b| rank(&a.0).total_cmp(&rank(&b.0))) else {
            let bound = free
                .map_or(String::new(), |noise| format!(", for a noise bound of {}", number(noise)));
            return Err(refusal(format!(
                "{limit} bits leave the signals too few beside these coefficients, whatever the \
                 noise; the sums need {} bits{bound}",
                unlimited.bits
            )));
        };
        let Some((noise, free)) = noise.zip(free) else { return Ok(quietest.chosen(None, None)) };
        let cost = format!(
            "keeping to {limit} bits takes the noise bound from {} to {}",
            number(free),
            number(noise)
        );
        if noise > (REFUSED_GROWTH * free).max(REFUSED_SHARE * self.sizes.references().1) {
            Err(refusal(cost))
        } else if noise > TOLERATED_GROWTH * free && self.sizes.signals.adc_step.is_some() {
            Ok(quietest.chosen(None, Some(cost)))
        } else {
            Ok(quietest.chosen(Some(cost), None))
        }
    }

    fn limit(&self) -> Option<u32> {
        self.problem.implementation.accumulator_bits
    }

    fn candidate(&self, (plan, winds_up): (Plan, bool)) -> Result<Candidate, Error> {
        let refused = |reason: &str| Error::Input(format!("implementation: {reason}"));
        let datapath =
            Datapath::new(self.controller, &self.problem.implementation, plan).map_err(refused)?;
        let ranges = Ranges::of(&datapath.program);
        if !ranges.stays_finite(&datapath.program) {
            return Err(refused("the signals are too large for float32; choose larger units"));
        }
        Ok(Candidate { bits: ranges.accumulator_bits(&datapath.program), datapath, winds_up })
    }

    fn noise(&self, Candidate { datapath, .. }: &Candidate) -> Option<f64> {
        let (norms, ranges) = (self.norms?, Ranges::of(&datapath.program));
        let noise = Noise::new(datapath, &Linear::new(datapath, self.controller)?, &ranges, norms)?;
        Some(to_f64(&noise.total()))
    }

    /// The integrator's, if it is wide enough for the ADC to show.
    fn dead_band(&self, Candidate { datapath, .. }: &Candidate) -> Option<f64> {
        let linear = Linear::new(datapath, self.controller)?;
        let band = dead_band(datapath, &linear, &Ranges::of(&datapath.program))?;
        (band >= datapath.adc_step).then(|| to_f64(&band))
    }
}

impl Candidate {
    /// Whether the arithmetic needs more than 64 bits, and whether a signal needs more than 32.
    fn long_words(&self) -> (bool, bool) {
        let Plan { input, output, .. } = &self.datapath.plan;
        (self.bits > 64, input.bits().max(output.bits()) > 32)
    }

    fn chosen(self, reason: Option<String>, warning: Option<String>) -> Choice {
        Choice { datapath: self.datapath, winds_up: self.winds_up, reason, warning }
    }
}

fn number(noise: f64) -> String {
    from_f64(noise).map_or("infinite".into(), |noise| rounded(&noise, 3))
}
