//! Random families of plants, each with a controller: as a problem's text, and as numbers.

use std::fmt::Display;

use fastrand::Rng;
use serde_json::Value;

use super::reference::{Controller, Loop, Matrix, Plant, beside, lqr, over};
use crate::verdicts::number;

/// The controller that comes with a family keeps every pole within this radius.
const SLOWEST_POLE: f64 = 0.95;

/// How an entry depends on the parameters p and q, which each run from −1 to 1.
#[derive(Clone, Copy)]
enum Shape {
    Linear,
    Product,
    Reciprocal,
    /// Least at this p.
    Bowl(f64),
    /// Nearly zero but around this p, where a search of the corners does not look.
    Spike(f64),
}

impl Shape {
    fn at(self, p: f64, q: f64) -> f64 {
        match self {
            Self::Linear => p,
            Self::Product => p * q,
            Self::Reciprocal => 1.0 / (q + 2.0),
            Self::Bowl(centre) => (p - centre).powi(2),
            Self::Spike(centre) => 1.0 / (1.0 + 30.0 * (p - centre).powi(2)),
        }
    }

    fn text(self) -> String {
        match self {
            Self::Linear => "*p".into(),
            Self::Product => "*p*q".into(),
            Self::Reciprocal => "/(q + 2)".into(),
            Self::Bowl(centre) => format!("*(p - ({centre}))^2"),
            Self::Spike(centre) => format!("/(1 + 30*(p - ({centre}))^2)"),
        }
    }
}

/// A margin or an uncertain gain is one more side of the box. To stay quick, q is then fixed, and
/// there is no spike.
#[derive(Clone, Copy, PartialEq)]
pub enum Uncertain {
    OnlyP,
    PAndQ,
}

/// An entry of `plants`: `constant`, plus each of `terms` times its shape.
struct Model {
    constant: Plant,
    terms: [(Shape, Plant); 2],
}

#[derive(Clone, Copy, Debug)]
pub struct Member {
    model: usize,
    p: f64,
    q: f64,
    /// A factor on every input.
    gain: f64,
}

pub const NOMINAL: Member = Member { model: 0, p: 0.0, q: 0.0, gain: 1.0 };

pub struct Family {
    models: Vec<Model>,
    /// How far q runs each way from zero.
    q_radius: f64,
    is_continuous: bool,
    is_observed: bool,
    period: f64,
    /// How many outputs are integrated, from the first on.
    pub integrated: usize,
    /// `k`, and for an observer `l`, as a problem states them.
    pub gains: String,
    pub controller: Controller,
}

/// Entries of two decimals, up to `size` hundredths.
pub fn random_matrix(rng: &mut Rng, rows: usize, columns: usize, size: i32) -> Matrix {
    Matrix::from_fn(rows, columns, |_, _| f64::from(rng.i32(-size..=size)) / 100.0)
}

pub fn list<T: Display>(items: impl IntoIterator<Item = T>) -> String {
    format!("[{}]", items.into_iter().map(|item| item.to_string()).collect::<Vec<_>>().join(", "))
}

pub fn matrix_text(matrix: &Matrix) -> String {
    list(matrix.row_iter().map(|row| list(row.iter())))
}

/// A matrix of a result, which may have no entries.
pub fn read_matrix(rows: &Value, shape: (usize, usize)) -> Matrix {
    Matrix::from_fn(shape.0, shape.1, |i, j| number(&rows[i][j]))
}

impl Family {
    /// The bits of `kind` choose a plant in s, an observer, integrators and a second input, so that
    /// sixteen kinds in a row have every combination.
    pub fn random(rng: &mut Rng, kind: usize, uncertain: Uncertain) -> Self {
        let has_finite_margins = |family: &Self| {
            let nominal = family.closed(&family.controller, NOMINAL);
            (3.0..15.0).contains(&nominal.gain_margin_db()) && nominal.phase_margin_deg() < 100.0
        };
        let is_fast =
            |family: &Self| family.worst(&family.controller, Loop::largest_pole).1 < SLOWEST_POLE;
        let candidates = std::iter::repeat_with(|| Self::candidate(rng, kind, uncertain));
        candidates.flatten().filter(has_finite_margins).find(is_fast).unwrap()
    }

    fn candidate(rng: &mut Rng, kind: usize, uncertain: Uncertain) -> Option<Self> {
        let [is_continuous, is_observed, integrates, has_two_inputs] =
            [0, 1, 2, 3].map(|bit| kind >> bit & 1 == 1);
        let (n, m, p) = (rng.usize(2..=3), 1 + usize::from(has_two_inputs), rng.usize(1..=2));
        let speed = if is_continuous { 3 } else { 1 };
        let plant = |rng: &mut Rng, size: i32, output_size: i32| Plant {
            a: random_matrix(rng, n, n, speed * size),
            b: random_matrix(rng, n, m, speed * size),
            c: random_matrix(rng, p, n, output_size),
        };
        let mut constant = plant(rng, 90, 100);
        // The word must hold T·c exactly, or an integrator would sum another output.
        constant.c.apply(|x| *x = (*x * 16.0).round() / 16.0);
        let model = |rng: &mut Rng| {
            let centre = f64::from(rng.i32(-80..=80)) / 100.0;
            let of_p = [Shape::Linear, Shape::Bowl(centre), Shape::Spike(centre)];
            let of_q = [Shape::Reciprocal, Shape::Product];
            let more = usize::from(uncertain == Uncertain::PAndQ);
            let (of_p, of_q) = (of_p[rng.usize(..2 + more)], of_q[rng.usize(..1 + more)]);
            let terms =
                [of_p, of_q].map(|shape| (shape, plant(rng, 4, 4 * i32::from(is_observed))));
            Model { constant: constant.clone(), terms }
        };
        let none = Matrix::zeros(0, 0);
        let family = Self {
            models: (0..1 + usize::from(rng.u8(..4) == 0)).map(|_| model(rng)).collect(),
            q_radius: f64::from(uncertain == Uncertain::PAndQ),
            is_continuous,
            is_observed,
            period: [0.125, 0.25, 0.375][rng.usize(..3)],
            integrated: if integrates { rng.usize(1..=m.min(p)) } else { 0 },
            gains: String::new(),
            controller: Controller { a: none.clone(), b: none.clone(), c: none.clone(), d: none },
        };
        family.with_lqg_design(0.2 + 3.0 * rng.f64())
    }

    /// For the nominal plant: u = −k·[x; z] and z⁺ = z − T·y, where an observer estimates x.
    fn with_lqg_design(self, effort: f64) -> Option<Self> {
        let Plant { a, b, c } = self.sampled(NOMINAL);
        let ((n, m), p, q) = (b.shape(), c.nrows(), self.integrated);
        let short = |gain: Matrix| gain.map(|x| (x * 1e3).round() / 1e3);
        let (sums, kept) = (Matrix::identity(q, p) * -self.period, Matrix::identity(q, q));
        let with_sums = over(&beside(&a, &Matrix::zeros(n, q)), &beside(&(&sums * &c), &kept));
        let k = short(lqr(&with_sums, &over(&b, &Matrix::zeros(q, m)), effort)?);
        let l = short(lqr(&a.transpose(), &c.transpose(), effort)?.transpose());
        let mut gains = format!("k: {}", matrix_text(&k));
        let controller = if self.is_observed {
            gains += &format!(", l: {}", matrix_text(&l));
            let estimates = beside(&(a - &l * c), &Matrix::zeros(n, q)) - b * &k;
            let a = over(&estimates, &beside(&Matrix::zeros(q, n), &kept));
            Controller { a, b: over(&l, &sums), c: -&k, d: Matrix::zeros(m, p) }
        } else {
            Controller { a: kept, b: sums * c, c: -k.columns(n, q), d: -k.columns(0, n) }
        };
        (k.amax().max(l.amax()) < 20.0).then_some(Self { gains, controller, ..self })
    }

    /// The numbers of states and of inputs.
    pub fn sizes(&self) -> (usize, usize) {
        self.models[0].constant.b.shape()
    }

    fn stated(&self, Member { model, p, q, gain }: Member) -> Plant {
        let Model { constant, terms } = &self.models[model];
        let part = |of: fn(&Plant) -> &Matrix| {
            let add = |sum, (shape, term): &(Shape, Plant)| sum + of(term) * shape.at(p, q);
            terms.iter().fold(of(constant).clone(), add)
        };
        Plant { a: part(|x| &x.a), b: part(|x| &x.b) * gain, c: part(|x| &x.c) }
    }

    pub fn sampled(&self, member: Member) -> Plant {
        let stated = self.stated(member);
        if self.is_continuous { stated.held(self.period) } else { stated }
    }

    pub fn closed(&self, controller: &Controller, member: Member) -> Loop {
        let (plant, n) = (self.sampled(member), self.sizes().0);
        let c = if self.is_observed { plant.c } else { Matrix::identity(n, n) };
        Loop::new(Plant { c, ..plant }, controller)
    }

    /// Where `figure` is greatest, and its value there: from a grid, and climbs from its best points.
    pub fn worst(&self, controller: &Controller, figure: impl Fn(&Loop) -> f64) -> (Member, f64) {
        let rated = |member| (member, figure(&self.closed(controller, member)));
        let by_value = |a: &(Member, f64), b: &(Member, f64)| a.1.total_cmp(&b.1);
        let climb = |mut best: (Member, f64)| {
            let mut step = 0.125;
            while step > 1e-3 {
                let from = best.0;
                let moves = [(step, 0.0), (-step, 0.0), (0.0, step), (0.0, -step)];
                let near = moves.into_iter().map(|(p, q)| (from.p + p, from.q + q));
                let inside =
                    near.filter(|(p, q): &(f64, f64)| p.abs() <= 1.0 && q.abs() <= self.q_radius);
                match inside.map(|(p, q)| rated(Member { p, q, ..from })).max_by(by_value) {
                    Some(next) if next.1 > best.1 + 1e-8 => best = next,
                    _ => step /= 2.0,
                }
            }
            best
        };
        let mut grid = Vec::new();
        for (model, p) in (0..self.models.len()).flat_map(|m| (-8..=8).map(move |p| (m, p))) {
            let p = f64::from(p) / 8.0;
            let qs = [-1.0f64, 0.0, 1.0].into_iter().filter(|q| q.abs() <= self.q_radius);
            grid.extend(qs.map(|q| rated(Member { model, p, q, ..NOMINAL })));
        }
        grid.sort_by(by_value);
        grid.into_iter().rev().take(3).map(climb).max_by(by_value).unwrap()
    }

    /// The problem, with more keys under `controller`, and `rest` for the other sections.
    pub fn text(&self, controller: &str, rest: &str) -> String {
        let structure = if self.is_observed { "observer" } else { "state_feedback" };
        let plants: String = self.models.iter().map(|model| self.model_text(model)).collect();
        format!(
            "plants:\n{plants}controller: {{structure: {structure}, integrate: {}, {controller}}}\n\
             implementation: {{word_bits: 26}}\n{rest}\n",
            list(0..self.integrated)
        )
    }

    /// As `text`, but with a factor g on every input, from 1 to `most`.
    pub fn text_with_gain(&self, most: &str) -> String {
        let declared = format!("parameters: {{g: {{value: 1, min: 1, max: {most}}}, ");
        self.text(&self.gains, "").replace("1*(", "g*(").replace("parameters: {", &declared)
    }

    fn model_text(&self, Model { constant, terms }: &Model) -> String {
        let part = |factor: &str, of: fn(&Plant) -> &Matrix| {
            let entry = |i, j| {
                let used = terms.iter().filter(|(_, term)| of(term)[(i, j)] != 0.0);
                let varying: String = used
                    .map(|(shape, term)| format!(" + ({}){}", of(term)[(i, j)], shape.text()))
                    .collect();
                format!("{factor}({}{varying})", of(constant)[(i, j)])
            };
            let (rows, columns) = of(constant).shape();
            list((0..rows).map(|i| list((0..columns).map(|j| entry(i, j)))))
        };
        let range = "{value: 0, min: -1, max: 1}";
        let q = if self.q_radius > 0.0 { range } else { "0" };
        format!(
            "  - domain: {}\n    sample_time: {}\n    parameters: {{p: {range}, q: {q}}}\n    \
             a: {}\n    b: {}\n    c: {}\n",
            if self.is_continuous { "s" } else { "z" },
            self.period,
            part("", |x| &x.a),
            part("1*", |x| &x.b),
            part("", |x| &x.c),
        )
    }

    /// The plant of a counterexample, which must be in the family and have the matrices it shows.
    pub fn member(&self, found: &Value, most_gain: f64) -> Member {
        let values = &found["parameters"];
        let member = Member {
            model: found["plant"].as_u64().unwrap() as usize,
            p: number(&values["p"]),
            q: values.get("q").map_or(0.0, number),
            gain: values.get("g").map_or(1.0, number),
        };
        assert!(member.p.abs() <= 1.0 && member.q.abs() <= self.q_radius, "{found}");
        assert!((1.0..=most_gain).contains(&member.gain), "{found}");
        let Plant { a, b, c } = self.stated(member);
        for (key, matrix) in [("a", a), ("b", b), ("c", c)] {
            assert!((read_matrix(&found[key], matrix.shape()) - matrix).amax() < 1e-9, "{found}");
        }
        member
    }
}
