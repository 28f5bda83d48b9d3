//! The views of a problem and an outcome that a program can ask for.

use std::collections::BTreeMap;
use std::path::Path;

use super::survey::{Performance, Survey};
use super::{Folder, Report, SampledPlants, json};
use crate::files::Inputs;
use crate::kernel::model::Transfer;
use crate::kernel::numeric::to_f64;
use crate::{Error, Options, Outcome, Problem};

/// Figures of a stable loop, measured in floating point. `None` is an infinite margin.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Margins {
    /// The largest magnitude of a closed-loop pole.
    pub largest_pole: f64,
    /// The ratio above 1 by which the gain may rise.
    pub gain_margin: Option<f64>,
    /// The ratio below 1 to which the gain may fall.
    pub lower_gain_margin: Option<f64>,
    /// Lead or lag, whichever is less.
    pub phase_margin_deg: Option<f64>,
    /// The crossover frequency that has this phase margin.
    pub phase_margin_rad_s: Option<f64>,
    /// The largest |1 / (1 + L)|.
    pub sensitivity_peak: f64,
}

/// A nominal plant behind a zero-order hold, with its whole delay.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct SampledPlant {
    /// In descending powers of z.
    pub num: Vec<f64>,
    /// Likewise.
    pub den: Vec<f64>,
    /// Seconds.
    pub sample_time: f64,
}

impl Problem {
    /// What `dssynth discretize` prints: one plant for each entry of `plants`.
    pub fn discretize(&self) -> Result<Vec<SampledPlant>, Error> {
        let in_doubles = |plant: &Transfer| {
            let Transfer { num, den } = plant.map(to_f64);
            SampledPlant { num, den, sample_time: to_f64(self.sample_time()) }
        };
        Ok(SampledPlants::new(self)?.plants.iter().map(in_doubles).collect())
    }
}

impl Outcome {
    /// The result as JSON: what `--json` prints.
    pub fn to_json(&self) -> String {
        json::text(&Report::new(self).json())
    }

    /// With the nominal plant. `None` without a controller, or if that loop is unstable.
    pub fn margins(&self) -> Option<Margins> {
        Margins::of(Survey::new(self, None)?.nominal())
    }

    /// The worst of each figure over a sample of the family, which proves nothing.
    pub fn worst_margins(&self) -> Option<Margins> {
        Margins::of(Survey::new(self, None)?.worst())
    }

    /// The files of `--out`, by name. As there, CBMC first checks the emitted C, unless the engine
    /// was `Native`, or `Auto` without CBMC installed.
    pub fn files(&self) -> Result<BTreeMap<String, String>, Error> {
        Report::new(&*self.with_code_checked()?).files()
    }

    /// Writes `files` to `folder`, as `write_files` does.
    pub fn write_to(&self, folder: impl AsRef<Path>) -> Result<Vec<String>, Error> {
        write_files(folder, &self.files()?)
    }
}

/// Writes the `files` of an outcome to `folder`, in place of an earlier run's. Returns a warning
/// for each file of someone else's that was in the way; none is lost.
pub fn write_files(
    folder: impl AsRef<Path>,
    files: &BTreeMap<String, String>,
) -> Result<Vec<String>, Error> {
    if let Some(name) = files.keys().find(|name| !super::manifest::stays_inside(name)) {
        return Err(Error::Input(format!("{name:?} is not a name inside the folder")));
    }
    Folder::open(folder.as_ref(), Inputs::default())?.replace(files, &Options::default().deadline())
}

impl Margins {
    fn of(performance: Performance) -> Option<Self> {
        let margins = performance.margins?;
        Some(Self {
            largest_pole: performance.largest_pole,
            gain_margin: margins.gain_up.map(|at| at.value),
            lower_gain_margin: margins.gain_down.map(|at| at.value),
            phase_margin_deg: margins.phase.map(|at| at.value),
            phase_margin_rad_s: margins.phase.map(|at| at.frequency),
            sensitivity_peak: margins.sensitivity_peak.value,
        })
    }
}
