//! An axis of a chart: its range, its ticks and their labels.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};
use plotters::coord::types::RangedCoordf64;

use crate::report::quantity::{significant, superscript};

#[derive(Clone, Copy)]
pub enum Ticks {
    Round,
    /// The values are logarithms to base ten.
    Decades,
    Degrees,
}

#[derive(Clone)]
pub struct Axis {
    /// With the unit.
    pub label: String,
    pub range: Range<f64>,
    pub ticks: Ticks,
}

impl Axis {
    pub fn new(label: impl Into<String>, range: Range<f64>) -> Self {
        Self { label: label.into(), range, ticks: Ticks::Round }
    }

    /// An axis that holds every finite one of `values`, with a little room at each end.
    pub fn around(label: impl Into<String>, values: impl IntoIterator<Item = f64>) -> Self {
        let finite = values.into_iter().filter(|x| x.abs() < 1e100).map(|x| (x, x));
        let (low, high) = finite.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or_default();
        let room =
            if high - low > 1e-9 * high.abs() { 0.08 * (high - low) } else { 1.0 + high.abs() };
        Self::new(label, low - room..high + room)
    }

    pub fn with_ticks(self, ticks: Ticks) -> Self {
        Self { ticks, ..self }
    }

    pub fn holds(&self, value: f64) -> bool {
        (self.range.start..=self.range.end).contains(&value)
    }

    fn multiples_of(&self, step: f64) -> Vec<f64> {
        let (first, last) = ((self.range.start / step).ceil(), (self.range.end / step).floor());
        (first as i64..=last as i64).map(|i| i as f64 * step).collect()
    }
}

impl Ranged for Axis {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, limit: (i32, i32)) -> i32 {
        RangedCoordf64::from(self.range())
            .map(&value.clamp(self.range.start, self.range.end), limit)
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        if hint.max_num_points() == 0 {
            return Vec::new();
        }
        let least = (self.range.end - self.range.start) / hint.max_num_points() as f64;
        let decade = 10f64.powf(least.log10().floor());
        let first_of = |steps: [f64; 3], otherwise| {
            steps.into_iter().find(|&s| s >= least).unwrap_or(otherwise)
        };
        self.multiples_of(match self.ticks {
            Ticks::Round => first_of([decade, 2.0 * decade, 5.0 * decade], 10.0 * decade),
            Ticks::Decades => (least / 2.0).ceil(),
            Ticks::Degrees => first_of([15.0, 45.0, 90.0], 180.0 * (least / 180.0).ceil()),
        })
    }

    fn range(&self) -> Range<f64> {
        self.range.clone()
    }
}

impl ValueFormatter<f64> for Axis {
    fn format_ext(&self, value: &f64) -> String {
        match self.ticks {
            Ticks::Decades if self.range.start > -4.0 && self.range.end < 5.0 => {
                significant(10f64.powf(*value), 1)
            }
            Ticks::Decades => format!("10{}", superscript(*value as isize)),
            _ if value.abs() >= 1e6 => format!("{value:.1e}"),
            _ => significant(*value, 12),
        }
        .replace('-', "−")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_axis_has_a_length_whatever_its_values() {
        for values in [vec![], vec![0.0], vec![1e30, 1e30], vec![f64::NAN, f64::INFINITY]] {
            let axis = Axis::around("x", values);
            assert!((1..=8).contains(&axis.key_points(7).len()), "{:?}", axis.range);
        }
    }
}
