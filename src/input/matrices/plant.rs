//! A plant as matrices, whose entries may be expressions in its parameters.

use serde_json::Value;

use crate::input::algebra::Fraction;
use crate::input::fault::{Fault, Parsed};
use crate::input::limits::{Budget, MAX_PLANTS};
use crate::input::model::{self, Entries, check_sizes};
use crate::input::parameters::Names;
use crate::input::section::{Read, Section};
use crate::input::tree::{Content, Node};
use crate::input::values::{self, SECONDS};
use crate::input::{frequency, lists, plant};
use crate::kernel::model::state_space::{
    Entry, MAX_INPUTS, MAX_OUTPUTS, MAX_STATES, Matrices, StatePlant,
};
use crate::kernel::model::{Domain, Parameter, Transfer};
use crate::kernel::numeric::matrix::Matrix;
use crate::kernel::numeric::{Rational, to_f64};

pub const ADD_STATES: &str = "model it with states of its own, in `a`, `b` and `c`";

pub struct Stated {
    pub plants: Vec<StatePlant>,
    /// Whether `c` is given. Otherwise the outputs are the states.
    pub has_outputs: bool,
    /// What to say if `d` is not zero and the outputs are used.
    pub feedthrough: Option<Fault>,
}

/// Reads `plant` or `plants`.
pub fn read_all(
    root: &mut Section,
    budget: &mut Budget,
    warnings: &mut Vec<String>,
) -> Parsed<Stated> {
    if !root.has("plants") {
        return root
            .required("plant", "{domain: s, a: ..., b: ...}", |node| read(node, budget, warnings));
    }
    root.required("plants", "[{domain: s, a: ..., b: ...}]", |node| {
        let items = match &node.content {
            Content::List(items) if (1..=MAX_PLANTS).contains(&items.len()) => items,
            _ => return Err(node.unexpected(&format!("a list of 1 to {MAX_PLANTS} plants"))),
        };
        let mut all = Stated { plants: Vec::new(), has_outputs: false, feedthrough: None };
        let mut clean = Vec::new();
        for (index, item) in items.iter().enumerate() {
            let place = |fault: Fault| fault.at(&item.span).under(&format!("[{index}]"));
            let (one, spelt) = read(item, budget, warnings).map_err(place)?;
            all.plants.extend(one.plants);
            if !all.plants[0].is_like(&all.plants[index]) {
                let fault =
                    Fault::new("differs from the first plant in its sizes or its sample time");
                return Err(place(fault.help("one controller serves them all")));
            }
            all.has_outputs |= one.has_outputs;
            all.feedthrough = all.feedthrough.or(one.feedthrough);
            clean.push(spelt);
        }
        Ok((all, clean.into()))
    })
}

fn read(node: &Node, budget: &mut Budget, warnings: &mut Vec<String>) -> Read<Stated> {
    let mut section = Section::open(node, plant::KEYS)?;
    for (keys, help) in [
        (
            &["num", "den", "tf", "zeros", "poles", "gain"][..],
            "give the matrices `a` and `b`, and `c` for an observer",
        ),
        (
            &["uncertainty"],
            "name the uncertain values under `parameters`, and use them in the matrices",
        ),
        (&["sensor", "disturbance"], ADD_STATES),
    ] {
        if let Some(key) = keys.iter().find(|key| section.has(key)) {
            return Err(section.blame(key, Fault::new("has no meaning in state space").help(help)));
        }
    }
    let domain = section.required("domain", "s", model::domain)?;
    let domain = if domain == Domain::S { Domain::S } else { Domain::Z };
    let sample_time = frequency::sample_time(&mut section)?.ok_or_else(|| {
        section.missing("sample_time").help("add `sample_time: 0.01` or `sample_rate: 100 Hz`")
    })?;
    if section
        .optional("delay", |node| values::not_negative(node, SECONDS))?
        .is_some_and(|delay| !delay.is_zero())
    {
        return Err(
            section.blame("delay", Fault::new("is not taken in state space").help(ADD_STATES))
        );
    }
    let mut names = Names::new(Some(&sample_time));
    section.optional("parameters", |node| names.declare(node, budget))?;
    let mut entries = Entries { names: &mut names, budget };

    let a = section.required("a", "[[0, 1], [-2, -3]]", |node| {
        matrix(node, &[], &mut entries, |rows, columns| {
            if rows != columns {
                return Err(Fault::new(format!("must be square, not {rows} by {columns}")));
            }
            within("states", rows, MAX_STATES).map(|()| false)
        })
    })?;
    let n = a.rows();
    let mut beside_states = |node: &Node, is_b: bool| {
        matrix(node, &[n], &mut entries, |rows, columns| {
            let (along, across) = if is_b { (rows, columns) } else { (columns, rows) };
            let (what, each, most) = if is_b {
                ("inputs", "row", MAX_INPUTS)
            } else {
                ("outputs", "column", MAX_OUTPUTS)
            };
            if along == n {
                within(what, across, most).map(|()| false)
            } else if (along, across) == (1, n) {
                Ok(true)
            } else {
                Err(Fault::new(format!(
                    "is {rows} by {columns}, but needs a {each} for each of the {n} states"
                )))
            }
        })
    };
    let b = section.required("b", "[[0], [1]]", |node| beside_states(node, true))?;
    let c = section.optional("c", |node| beside_states(node, false))?;
    let d = section.optional("d", |node| matrix(node, &[], &mut entries, |_, _| Ok(false)))?;
    let is_zero = |x: &Fraction| x.as_constant().is_some_and(Rational::is_zero);
    let feedthrough = d.filter(|d| !d.entries().iter().all(is_zero)).map(|_| {
        let help = "the sample is taken before the new command acts: hold that command in a state";
        section.blame("d", Fault::new("must be zero in state space").help(help))
    });
    let has_outputs = c.is_some();
    let c =
        c.unwrap_or_else(|| Matrix::<Rational>::identity(n).map(|x| Fraction::constant(x.clone())));

    warnings.extend(names.warnings());
    let (matrices, parameters) =
        multiplied_out(&Matrices { a, b, c }, &names, budget).map_err(|f| section.blame("a", f))?;
    let plant = StatePlant { domain, matrices, parameters, sample_time };
    for (key, matrix) in
        [("a", &plant.matrices.a), ("b", &plant.matrices.b), ("c", &plant.matrices.c)]
    {
        for (at, entry) in matrix.entries().iter().enumerate() {
            check_entry(entry, &plant.parameters).map_err(|what| {
                let (row, column) = (at / matrix.columns(), at % matrix.columns());
                section.blame(key, Fault::new(format!("entry [{row}][{column}] {what}")))
            })?;
        }
    }
    section.finish(Stated { plants: vec![plant], has_outputs, feedthrough })
}

fn within(what: &str, count: usize, most: usize) -> Parsed<()> {
    if count > most {
        return Err(Fault::new(format!("{count} {what} are more than the limit of {most}"))
            .help("reduce the model"));
    }
    Ok(())
}

/// `check` takes the numbers of rows and columns, and says whether to transpose.
fn matrix(
    node: &Node,
    row_lengths: &[usize],
    entries: &mut Entries,
    check: impl Fn(usize, usize) -> Parsed<bool>,
) -> Read<Matrix<Fraction>> {
    let nodes = lists::matrix(node, row_lengths)?;
    let is_turned = check(nodes.len(), nodes[0].len())?;
    let rows = nodes.iter().map(|row| entries.read_all(row)).collect::<Parsed<Vec<_>>>()?;
    let (values, clean): (Vec<_>, Vec<Value>) = rows.into_iter().unzip();
    let matrix = Matrix::from_fn(nodes.len(), nodes[0].len(), |i, j| values[i][j].clone());
    Ok((if is_turned { matrix.transposed() } else { matrix }, clean.into()))
}

fn multiplied_out(
    stated: &Matrices<Matrix<Fraction>>,
    names: &Names,
    budget: &mut Budget,
) -> Parsed<(Matrices<Matrix<Entry>>, Vec<Parameter>)> {
    let mut sides = Transfer { num: Vec::new(), den: Vec::new() };
    for fraction in [&stated.a, &stated.b, &stated.c].into_iter().flat_map(Matrix::entries) {
        let (num, den) = budget.sides(fraction)?;
        sides.num.push(num);
        sides.den.push(den);
    }
    let parameters = names.to_box(&mut [&mut sides])?;
    check_sizes(&sides.num).and(check_sizes(&sides.den))?;
    let mut pairs = sides.num.into_iter().zip(sides.den);
    let next = |m: &Matrix<Fraction>| {
        m.map(|_| pairs.next().map(|(num, den)| Entry { num, den }).expect("one for each entry"))
    };
    Ok((stated.map(next), parameters))
}

fn check_entry(entry: &Entry, parameters: &[Parameter]) -> Result<(), &'static str> {
    let mut point: Vec<_> = parameters.iter().map(|p| p.nominal.clone()).collect();
    let vanishes = "can divide by zero within the tolerances";
    if to_f64(&entry.at(&point).ok_or(vanishes)?).abs() > 1e60 {
        return Err("is above the limit of 1e60");
    }
    // Walks to the corner at which the divisor is least.
    let nominal = entry.den.at(&point);
    let mut least = nominal.sqr();
    for i in (0..point.len()).filter(|_| entry.den.degree() > 0) {
        for end in [&parameters[i].min, &parameters[i].max] {
            let before = std::mem::replace(&mut point[i], end.clone());
            let value = entry.den.at(&point) * &nominal;
            if value < least { least = value } else { point[i] = before }
        }
    }
    if least > Rational::ZERO { Ok(()) } else { Err(vanishes) }
}
