//! The `controller` section in state space: what is measured and integrated, and a given law.

use serde_json::Value;

use crate::input::fault::{Fault, Parsed};
use crate::input::lists;
use crate::input::section::{Read, Section};
use crate::input::tree::{Content, Node};
use crate::input::values::{choice, number, whole};
use crate::kernel::model::Domain;
use crate::kernel::model::sampling::Region;
use crate::kernel::model::state_space::{
    Feedback, Law, MAX_CONTROLLER_ORDER, StateController, StateSpace,
};
use crate::kernel::numeric::matrix::{Matrix, TaylorMatrix};
use crate::kernel::numeric::{Rational, decimal, from_f64};

type Exact = Matrix<Rational>;

pub const KEYS: &[&str] = &["structure", "integrate", "k", "l", "a", "b", "c", "d", "b_command"];
pub const STRUCTURES: &[(&str, Feedback)] =
    &[("state_feedback", Feedback::State), ("observer", Feedback::Observer)];
pub const WHICH_STRUCTURE: &str = "under `controller`, write `structure: state_feedback` if every state is measured, or `structure: observer`";

pub fn read(
    node: &Node,
    space: &mut StateSpace,
    has_outputs: bool,
    warnings: &mut Vec<String>,
) -> Read<()> {
    let foreign = crate::input::controller::KEYS.iter().filter(|key| !KEYS.contains(key));
    let mut section =
        Section::open(node, &KEYS.iter().chain(foreign.clone()).copied().collect::<Vec<_>>())?;
    if let Some(key) = foreign.into_iter().find(|key| section.has(key)) {
        let help = "give a gain as `k`, or a controller as the matrices `a`, `b`, `c` and `d`";
        return Err(section.blame(key, Fault::new("has no meaning in state space").help(help)));
    }
    section.exclude("k", &["a", "b", "c", "d", "b_command"], "give the gain, or the matrices")?;
    space.feedback = match section.optional("structure", |node| choice(node, STRUCTURES))? {
        Some(stated) => stated,
        None if section.has("k") || !has_outputs => Feedback::State,
        None => return Err(section.missing("structure").help(WHICH_STRUCTURE)),
    };
    if space.feedback == Feedback::Observer && !has_outputs {
        let fault =
            Fault::new("an observer needs the plant's `c`").help("give a row for each measurement");
        return Err(section.blame("structure", fault));
    }
    let outputs = space.plants[0].matrices.c.rows();
    space.integrate =
        section.optional("integrate", |node| indices(node, outputs))?.unwrap_or_default();
    let sums = integrated(space, warnings).map_err(|fault| section.blame("integrate", fault))?;
    if section.has("l") && (space.feedback == Feedback::State || !section.has("k")) {
        let fault =
            Fault::new("is an observer's gain").help("give it with `k` and `structure: observer`");
        return Err(section.blame("l", fault));
    }
    if section.has("k") {
        space.given = Some(from_gains(&mut section, space, &sums)?);
    } else if ["a", "b", "c", "d", "b_command"].iter().any(|key| section.has(key)) {
        space.given = Some(from_matrices(&mut section, space)?);
    }
    section.finish(())
}

fn is_empty(node: &Node) -> bool {
    matches!(&node.content, Content::List(items) if items.iter().all(is_empty))
}

fn indices(node: &Node, outputs: usize) -> Read<Vec<usize>> {
    let mut all = Vec::new();
    for item in if is_empty(node) { Vec::new() } else { lists::vector(node)? } {
        let (index, _) = whole(&item, 0, outputs - 1)
            .map_err(|f| f.help("outputs are the rows of `c`, counted from 0"))?;
        if all.contains(&index) {
            return Err(item.fault(format!("output {index} is listed twice")));
        }
        all.push(index);
    }
    Ok((all.clone(), all.into()))
}

fn integrated(space: &StateSpace, warnings: &mut Vec<String>) -> Parsed<Exact> {
    let rows = space.integrated_rows().ok_or_else(|| {
        Fault::new("an output that mixes states by uncertain factors cannot be computed from them")
            .help("measure it, with `structure: observer`")
    })?;
    if rows.rank() < rows.rows() {
        return Err(Fault::new("one of these outputs is zero, or a combination of the others")
            .help("leave it out"));
    }
    let stated = space.plants.iter().map(|plant| plant.matrices.c.chosen_rows(&space.integrate));
    if space.feedback == Feedback::State
        && stated.into_iter().any(|c| c.entries().iter().any(|x| x.as_constant().is_none()))
    {
        warnings.push("an integrated output has an uncertain scale, so it is its state that follows the reference".into());
    }
    Ok(rows)
}

/// A matrix of one of `shapes`. A vector may be written either way.
fn matrix(node: &Node, shapes: &[(usize, usize)], why: &str) -> Read<Exact> {
    let (rows, columns) = shapes[0];
    if rows * columns == 0 && is_empty(node) {
        return Ok((Matrix::zeros(rows, columns), Value::Array(Vec::new())));
    }
    let vectors = shapes.iter().filter(|(rows, columns)| *rows.min(columns) == 1);
    let lengths: Vec<_> = vectors.map(|(rows, columns)| rows * columns).collect();
    let nodes = lists::matrix(node, &lengths)?;
    let read = nodes.iter().map(|row| row.iter().map(number).collect::<Parsed<(Vec<_>, Vec<_>)>>());
    let (values, clean): (Vec<_>, Vec<_>) = read.collect::<Parsed<_>>()?;
    let given = Matrix::from_fn(nodes.len(), nodes[0].len(), |i, j| values[i][j].clone());
    let turned = (given.rows().min(given.columns()) == 1).then(|| given.transposed());
    let (high, wide) = given.shape();
    let fitting = [given].into_iter().chain(turned).find(|matrix| shapes.contains(&matrix.shape()));
    let fault =
        || node.fault(format!("must be {rows} by {columns}, not {high} by {wide}")).help(why);
    Ok((fitting.ok_or_else(fault)?, clean.into()))
}

/// u = −k·[x; z], where z⁺ = z + T·(r − y). With `l`, x is an observer's estimate.
fn from_gains(section: &mut Section, space: &StateSpace, sums: &Exact) -> Parsed<Law<Rational>> {
    let (n, m, p) = (space.states(), space.inputs(), space.measurements());
    let why =
        "it has a row for each input, and a column for each state and then each integrated output";
    let k = section.required("k", "", |node| matrix(node, &[(m, n + sums.rows()), (m, n)], why))?;
    let q = k.columns() - n;
    let sums = sums.block(0..q, 0..p).scaled(&-space.sample_time());
    if space.feedback == Feedback::State {
        return Ok(Law { k, f: sums.beside(&Matrix::zeros(q, q + m)) });
    }
    let why = "it has a row for each state and a column for each output";
    let l = section.required("l", "[[0.5], [2]]", |node| matrix(node, &[(n, p)], why))?;
    let [a, b, c] = nominal(space).ok_or_else(|| {
        section.blame("l", Fault::new("the plant grows too much within one sample"))
    })?;
    let own = a.minus(&Matrix::identity(n)).minus(&l.times(&c));
    let estimates = l.beside(&own).beside(&Matrix::zeros(n, q)).beside(&b);
    Ok(Law {
        k: Matrix::zeros(m, p).beside(&k),
        f: estimates.over(&sums.beside(&Matrix::zeros(q, n + q + m))),
    })
}

/// The first nominal plant, sampled.
fn nominal(space: &StateSpace) -> Option<[Exact; 3]> {
    let (plant, values) = (&space.plants[0], space.plants[0].nominal_values());
    let stated = plant.at(&values)?;
    if plant.domain != Domain::S {
        return Some([stated.a, stated.b, stated.c]);
    }
    let sampled = plant.enclose(&Region::point(&values), Feedback::State)?.plant;
    let centre = |matrix: &TaylorMatrix| matrix.layer(0).try_map(|&x| from_f64(x));
    Some([centre(&sampled.a)?, centre(&sampled.b)?, stated.c])
}

/// w⁺ = a·w + b·m + b_command·u and u = c·w + d·m.
fn from_matrices(section: &mut Section, space: &StateSpace) -> Parsed<Law<Rational>> {
    let (m, p) = (space.inputs(), space.measurements());
    let rows = section
        .node("a")
        .filter(|node| !is_empty(node))
        .map(|node| lists::matrix(node, &[]))
        .transpose();
    let order = rows.map_err(|fault| section.blame("a", fault))?.map_or(0, |rows| rows.len());
    if order > MAX_CONTROLLER_ORDER {
        return Err(section.blame(
            "a",
            Fault::new(format!("order {order} is above the limit of {MAX_CONTROLLER_ORDER}")),
        ));
    }
    let why = format!(
        "w⁺ = a·w + b·m and u = c·w + d·m, with {order} states, {p} measurements and {m} commands"
    );
    let mut part = |key, shape: (usize, usize), is_needed: bool| {
        if is_needed && !section.has(key) {
            return Err(section.missing(key).help(&why));
        }
        let stated = section.optional(key, |node| matrix(node, &[shape], &why))?;
        Ok(stated.unwrap_or_else(|| Matrix::zeros(shape.0, shape.1)))
    };
    let (a, b, c) = (
        part("a", (order, order), false)?,
        part("b", (order, p), order > 0)?,
        part("c", (m, order), order > 0)?,
    );
    let (d, on_commands) = (part("d", (m, p), order == 0)?, part("b_command", (order, m), false)?);
    Ok(Law {
        k: d.beside(&c).negated(),
        f: b.beside(&a.minus(&Matrix::identity(order))).beside(&on_commands),
    })
}

/// Puts `controller` in the section, so that reading and rounding it gives the same values.
pub fn write(section: &mut Value, space: &StateSpace, controller: &StateController) {
    let spelt = |matrix: &Exact| -> Value {
        matrix.each_row().map(|row| row.iter().map(decimal::exact).collect::<Value>()).collect()
    };
    let law = controller.values();
    let (p, order, width) = (law.measurements(), law.order(), law.k.columns());
    let structure =
        STRUCTURES.iter().find(|(_, feedback)| *feedback == space.feedback).map(|(name, _)| *name);
    *section = serde_json::json!({ "structure": structure });
    if !space.integrate.is_empty() {
        section["integrate"] = space.integrate.clone().into();
    }
    if order == 0 && space.feedback == Feedback::State {
        section["k"] = spelt(&law.k);
        return;
    }
    if order > 0 {
        section["a"] = spelt(&law.f.block(0..order, p..width).plus(&Matrix::identity(order)));
        section["b"] = spelt(&law.f.block(0..order, 0..p));
        if !law.on_commands().is_zero() {
            section["b_command"] = spelt(&law.on_commands());
        }
        section["c"] = spelt(&law.k.block(0..law.inputs(), p..width).negated());
    }
    section["d"] = spelt(&law.k.block(0..law.inputs(), 0..p).negated());
}
