//! Draws panels of curves and points as SVG. It knows nothing about control.

use std::ops::Range;

use plotters::coord::Shift;
use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, ValueFormatter};
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use crate::Error;
use crate::report::quantity::{significant, superscript};

/// Plotters rounds to whole units, so figures are drawn at twice the size at which they are shown.
const WIDTH: u32 = 1720;
const LEGEND_HEIGHT: u32 = 56;
const FONT: (&str, u32) = ("sans-serif", 31);
/// Room around a panel's plotting area: above, to the right, below and to the left.
const BORDER: [u32; 4] = [16, 48, 84, 140];
const GRID: RGBColor = RGBColor(0xe4, 0xe7, 0xeb);
const INK: RGBColor = RGBColor(0x1f, 0x29, 0x33);

pub type Point = (f64, f64);
type Canvas<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;

/// What a curve stands for. Each has its own line and marker as well as its own colour.
/// Later ones are drawn on top.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Role {
    Guide,
    Boundary,
    Family,
    Designed,
    Nominal,
    Counterexample,
    Margin,
}

impl Role {
    fn style(self) -> ShapeStyle {
        match self {
            Self::Guide | Self::Boundary => RGBColor(0x52, 0x60, 0x6d).stroke_width(2),
            Self::Family => RGBColor(0x93, 0xaf, 0xcc).stroke_width(2),
            Self::Designed => RGBColor(0x00, 0x7a, 0x5a).stroke_width(5),
            Self::Nominal => RGBColor(0x0b, 0x3c, 0x7a).stroke_width(5),
            Self::Counterexample => RGBColor(0xc2, 0x41, 0x0c).stroke_width(5),
            Self::Margin => INK.stroke_width(7),
        }
    }

    /// The lengths of a dash and of a gap.
    fn dashes(self) -> Option<(u32, u32)> {
        match self {
            Self::Guide => Some((12, 10)),
            Self::Designed => Some((6, 9)),
            Self::Counterexample => Some((22, 9)),
            Self::Boundary | Self::Family | Self::Nominal | Self::Margin => None,
        }
    }

    fn legend(self) -> Option<&'static str> {
        match self {
            Self::Family => Some("other plants of the family"),
            Self::Designed => Some("nominal, before rounding"),
            Self::Nominal => Some("nominal plant"),
            Self::Counterexample => Some("counterexample"),
            Self::Guide | Self::Boundary | Self::Margin => None,
        }
    }
}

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

    fn holds(&self, value: f64) -> bool {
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
            Ticks::Decades if (-3.0..=4.0).contains(value) => significant(10f64.powf(*value), 1),
            Ticks::Decades => format!("10{}", superscript(*value as isize)),
            _ if value.abs() >= 1e6 => format!("{value:.1e}"),
            _ => significant(*value, 12),
        }
        .replace('-', "−")
    }
}

pub struct Panel {
    pub x: Axis,
    pub y: Axis,
    pub curves: Vec<(Role, Vec<Point>)>,
    pub markers: Vec<(Role, Point)>,
    pub labels: Vec<(Point, String)>,
}

impl Panel {
    pub fn new(x: Axis, y: Axis, curves: Vec<(Role, Vec<Point>)>) -> Self {
        Self { x, y, curves, markers: Vec::new(), labels: Vec::new() }
    }

    pub fn horizontal_guide(&mut self, y: f64) {
        self.curves.push((Role::Guide, vec![(self.x.range.start, y), (self.x.range.end, y)]));
    }

    fn holds(&self, &(x, y): &Point) -> bool {
        self.x.holds(x) && self.y.holds(y)
    }

    /// The stretches of `curve` that are in view. One that leaves ends at the edge.
    fn in_view(&self, curve: &[Point]) -> Vec<Vec<Point>> {
        let mut stretches = vec![Vec::new()];
        for pair in curve.windows(2) {
            let is_number = pair.iter().all(|(x, y)| !x.is_nan() && !y.is_nan());
            match stretches.last_mut() {
                Some(open) if is_number && pair.iter().any(|point| self.holds(point)) => {
                    open.extend(&pair[usize::from(!open.is_empty())..]);
                }
                Some(open) if open.is_empty() => {}
                _ => stretches.push(Vec::new()),
            }
        }
        stretches
    }

    fn draw(&self, canvas: &Canvas, y_ticks: usize) -> Drawn {
        let [above, right, below, left] = BORDER;
        let mut chart = ChartBuilder::on(canvas)
            .margin_top(above)
            .margin_right(right)
            .x_label_area_size(below)
            .y_label_area_size(left)
            .build_cartesian_2d(self.x.clone(), self.y.clone())?;
        chart
            .configure_mesh()
            .x_labels(if canvas.dim_in_pixel().0 < WIDTH { 6 } else { 10 })
            .y_labels(y_ticks)
            .max_light_lines(0)
            .bold_line_style(GRID.stroke_width(2))
            .axis_style(INK.stroke_width(2))
            .label_style(FONT.into_font().color(&INK))
            .x_desc(&self.x.label)
            .y_desc(&self.y.label)
            .draw()?;

        let (base_x, base_y) = canvas.get_base_pixel();
        let place = |point: &Point| {
            let (x, y) = chart.backend_coord(point);
            (x - base_x, y - base_y)
        };
        for (role, curve) in in_drawing_order(&self.curves) {
            for stretch in self.in_view(curve) {
                draw_line(canvas, *role, stretch.iter().map(place).collect())?;
            }
        }
        for (role, point) in in_drawing_order(&self.markers).filter(|(_, at)| self.holds(at)) {
            draw_marker(canvas, *role, place(point))?;
        }
        self.labels.iter().try_for_each(|(point, text)| draw_label(canvas, text, place(point)))
    }
}

fn in_drawing_order<T>(items: &[(Role, T)]) -> impl Iterator<Item = &(Role, T)> {
    let mut sorted: Vec<_> = items.iter().collect();
    sorted.sort_by_key(|(role, _)| *role);
    sorted.into_iter()
}

#[derive(Clone, Copy)]
pub enum Layout {
    Stacked,
    /// Side by side; each plotting area is a square.
    Squares,
}

/// A complete SVG document, with a legend above the panels.
pub fn svg(panels: &[Panel], layout: Layout) -> Result<String, Error> {
    let [above, right, below, left] = BORDER;
    let (grid, height, y_ticks) = match layout {
        Layout::Stacked => ((panels.len(), 1), 430 * panels.len() as u32, 7),
        Layout::Squares => ((1, 2), WIDTH / 2 - left - right + above + below, 6),
    };
    let mut svg = String::new();
    let mut draw = || -> Drawn {
        let size = (WIDTH, LEGEND_HEIGHT + height);
        let canvas = SVGBackend::with_string(&mut svg, size).into_drawing_area();
        canvas.fill(&WHITE)?;
        let (legend, body) = canvas.split_vertically(LEGEND_HEIGHT);
        draw_legend(&legend, panels)?;
        for (panel, area) in panels.iter().zip(body.split_evenly(grid)) {
            panel.draw(&area, y_ticks)?;
        }
        canvas.present()
    };
    draw().map_err(|error| Error::Internal(error.to_string()))?;
    Ok(svg)
}

fn draw_legend(canvas: &Canvas, panels: &[Panel]) -> Drawn {
    let (mut x, y) = (BORDER[3] as i32, LEGEND_HEIGHT as i32 / 2);
    for role in [Role::Nominal, Role::Family, Role::Designed, Role::Counterexample] {
        let as_line = panels.iter().flat_map(|panel| &panel.curves).any(|(r, _)| *r == role);
        let as_marker = panels.iter().flat_map(|panel| &panel.markers).any(|(r, _)| *r == role);
        let Some(text) = role.legend().filter(|_| as_line || as_marker) else { continue };
        if as_line {
            draw_line(canvas, role, vec![(x, y), (x + 54, y)])?;
        } else {
            draw_marker(canvas, role, (x + 40, y))?;
        }
        canvas.draw_text(text, &text_style(HPos::Left), (x + 66, y))?;
        x += 110 + 12 * text.len() as i32;
    }
    Ok(())
}

fn draw_line(canvas: &Canvas, role: Role, mut pixels: Vec<(i32, i32)>) -> Drawn {
    pixels.dedup();
    match role.dashes() {
        _ if pixels.len() < 2 => Ok(()),
        None => canvas.draw(&PathElement::new(pixels, role.style())),
        Some((dash, gap)) => {
            canvas.draw(&plotters::element::DashedPathElement::new(pixels, dash, gap, role.style()))
        }
    }
}

fn draw_marker(canvas: &Canvas, role: Role, at: (i32, i32)) -> Drawn {
    let style = role.style();
    match role {
        Role::Nominal => canvas.draw(&Cross::new(at, 10, style)),
        Role::Designed => canvas.draw(&Circle::new(at, 15, style.stroke_width(3))),
        Role::Counterexample => canvas.draw(&TriangleMarker::new(at, 12, style.filled())),
        _ => canvas.draw(&Circle::new(at, 6, style.filled())),
    }
}

/// Beside `at`, on whichever side has room, and on white so that curves do not run through it.
fn draw_label(canvas: &Canvas, text: &str, (x, y): (i32, i32)) -> Drawn {
    let width = 13 * text.chars().count() as i32 + 12;
    let fits = x + 14 + width < (canvas.dim_in_pixel().0 - BORDER[1]) as i32;
    let left = if fits { x + 14 } else { x - 14 - width };
    canvas.draw(&Rectangle::new(
        [(left, y - 16), (left + width, y + 16)],
        WHITE.mix(0.85).filled(),
    ))?;
    canvas.draw_text(text, &text_style(HPos::Center), (left + width / 2, y))
}

fn text_style(anchor: HPos) -> TextStyle<'static> {
    FONT.into_font().color(&INK).pos(Pos::new(anchor, VPos::Center))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_curve_that_leaves_the_panel_is_not_drawn_along_its_edge() {
        let panel = Panel::new(Axis::new("x", 0.0..9.0), Axis::new("y", 0.0..1.0), Vec::new());
        let curve = [(0.0, 0.5), (1.0, 2.0), (2.0, 3.0), (3.0, 2.0), (4.0, 0.5), (5.0, f64::NAN)];
        assert_eq!(panel.in_view(&curve), [&curve[..2], &curve[3..5], &[]]);
    }

    #[test]
    fn an_axis_has_a_length_whatever_its_values() {
        for values in [vec![], vec![0.0], vec![1e30, 1e30], vec![f64::NAN, f64::INFINITY]] {
            let axis = Axis::around("x", values);
            assert!((1..=8).contains(&axis.key_points(7).len()), "{:?}", axis.range);
        }
    }
}
