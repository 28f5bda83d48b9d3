//! `safety`, and the converters and actuators, of which each signal may have its own.

use serde_json::{Map, Value};

use super::plant::ADD_STATES;
use crate::input::fault::{Fault, Parsed};
use crate::input::implementation::{self, converter};
use crate::input::lists;
use crate::input::section::{Read, Section, entries, folded};
use crate::input::signals::{is_range, level, level_by, range};
use crate::input::tree::{Content, Node};
use crate::input::values::not_negative;
use crate::kernel::model::state_space::{Converter, Interval, Safety, StateSpace};
use crate::kernel::model::{Implementation, Range, Scaling};

pub const SAFETY_KEYS: &[&str] = &["initial", "states", "inputs"];

const PER_SIGNAL: [&str; 3] = ["adc", "dac", "actuator"];

fn interval(Range { min, max }: Range) -> Interval {
    Interval { min, max }
}

/// What the two share, if both are given; `Err` if that is nothing.
fn common(a: Option<Interval>, b: &Option<Interval>) -> Result<Option<Interval>, ()> {
    let (Some(a), Some(b)) = (&a, b) else { return Ok(a.or(b.clone())) };
    let (min, max) = (a.min.clone().max(b.min.clone()), a.max.clone().min(b.max.clone()));
    if min < max { Ok(Some(Interval { min, max })) } else { Err(()) }
}

pub fn implementation(
    root: &mut Section,
    space: &mut StateSpace,
    word_optional: bool,
) -> Parsed<Implementation> {
    if word_optional && !root.has("implementation") {
        return Ok(hardware(&Node { span: 0..0, content: Content::Empty }, space, true)?.0);
    }
    root.required("implementation", "{word_bits: 16}", |node| hardware(node, space, word_optional))
}

fn hardware(node: &Node, space: &mut StateSpace, word_optional: bool) -> Read<Implementation> {
    let mut section = Section::open(node, implementation::KEYS)?;
    if let Some(key) = ["realization", "setpoint_weights"].into_iter().find(|key| section.has(key))
    {
        return Err(
            section.blame(key, Fault::new("has no meaning in state space").help("remove it"))
        );
    }
    let is_shared = |(key, _): &&(Node, Node)| {
        !key.text("").is_ok_and(|key| PER_SIGNAL.contains(&folded(key).as_str()))
    };
    let shared = Content::Map(entries(node)?.iter().filter(is_shared).cloned().collect());
    let (read, mut clean) =
        implementation::read(&Node { span: node.span.clone(), content: shared }, word_optional)?;
    if read.scaling == Scaling::Float32 {
        return Err(section.blame(
            "format",
            Fault::new("state space is in fixed point only").help("use `word_bits: 24`"),
        ));
    }
    if !read.computation_delay.is_zero() {
        return Err(section.blame(
            "computation_delay",
            Fault::new("is not taken in state space").help(ADD_STATES),
        ));
    }
    let one = |node: &Node| {
        converter(node)
            .map(|((step, range), clean)| (Converter { step, range: range.map(interval) }, clean))
    };
    let (p, m) = (space.measurements(), space.inputs());
    space.adc = section
        .optional("adc", |node| each(node, p, "measurement", one))?
        .unwrap_or(vec![Converter::default(); p]);
    space.dac = section
        .optional("dac", |node| each(node, m, "command", one))?
        .unwrap_or(vec![Converter::default(); m]);
    let limit = |node: &Node| range(node).map(|(range, clean)| (Some(interval(range)), clean));
    let actuators = section
        .optional("actuator", |node| each(node, m, "command", limit))?
        .unwrap_or(vec![None; m]);
    let saturation = |(actuator, dac): (Option<Interval>, &Converter)| {
        // A converter's highest code is one step below the top of its range.
        let codes = dac
            .range
            .clone()
            .map(|r| Interval { max: r.max - dac.step.clone().unwrap_or_default(), ..r });
        common(actuator, &codes)
            .map_err(|()| section.blame("actuator", Fault::new("lies outside the range of `dac`")))
    };
    space.saturation =
        actuators.into_iter().zip(&space.dac).map(saturation).collect::<Parsed<_>>()?;
    let ((), own) = section.finish(())?;
    if let (Value::Object(all), Value::Object(own)) = (&mut clean, own) {
        Map::extend(all, own);
    }
    Ok((read, clean))
}

/// One value for all `count` signals, or a list with one for each.
fn each<T: Clone>(
    node: &Node,
    count: usize,
    signal: &str,
    read: impl Fn(&Node) -> Read<T>,
) -> Read<Vec<T>> {
    let is_whole = |item: &Node| item.text("").map_or(true, is_range);
    match &node.content {
        Content::List(items) if items.iter().all(is_whole) => {
            listed(node, items, count, signal, read)
        }
        _ => read(node).map(|(value, clean)| (vec![value; count], clean)),
    }
}

fn listed<T>(
    node: &Node,
    items: &[Node],
    count: usize,
    signal: &str,
    read: impl Fn(&Node) -> Read<T>,
) -> Read<Vec<T>> {
    if items.len() != count {
        let fault = node.fault(format!("has {} entries, but needs {count}", items.len()));
        return Err(fault
            .help(format!("give one for each {signal}, or one value without brackets for all")));
    }
    let read = |item: &Node| read(item).map_err(|fault| fault.at(&item.span));
    let (values, clean): (_, Vec<Value>) = items.iter().map(read).collect::<Parsed<_>>()?;
    Ok((values, clean.into()))
}

/// A radius about zero, a range, or `inf` for no bound.
fn bound(node: &Node) -> Read<Option<Interval>> {
    let ends = match &node.content {
        Content::Text(text)
            if ["inf", ".inf", "none"].contains(&text.trim().to_lowercase().as_str()) =>
        {
            return Ok((None, "inf".into()));
        }
        Content::Text(text) if !is_range(text) && !text.contains('[') => {
            let help =
                "give a radius about zero, or a range in brackets of its own, as in [[-1, 2], 0.5]";
            let (radius, clean) = level_by(node, not_negative).map_err(|fault| fault.help(help))?;
            return Ok((Some(Interval::around_zero(radius)), clean));
        }
        Content::List(items) if items.len() == 2 => {
            items.iter().map(level).collect::<Parsed<Vec<_>>>()?
        }
        _ => Vec::new(),
    };
    match &ends[..] {
        [(min, clean), (max, _)] if min == max => Ok((
            Some(Interval { min: min.clone(), max: max.clone() }),
            vec![clean.clone(); 2].into(),
        )),
        _ => range(node).map(|(range, clean)| (Some(interval(range)), clean)),
    }
}

fn bounds(node: &Node, count: usize, signal: &str) -> Read<Vec<Option<Interval>>> {
    let is_text = |item: &Node| matches!(item.content, Content::Text(_));
    let items = match &node.content {
        Content::List(items) if !items.iter().all(is_text) => items.clone(),
        Content::List(_) => lists::with_units(node)?,
        Content::Text(text) if text.contains('[') => lists::with_units(node)?,
        _ => vec![node.clone(); count],
    };
    let is_one_range =
        count == 1 && items.len() == 2 && level(&items[0]).is_ok_and(|(min, _)| min < 0.into());
    listed(node, &if is_one_range { vec![node.clone()] } else { items }, count, signal, bound)
}

pub fn safety(node: &Node, space: &mut StateSpace, warnings: &mut Vec<String>) -> Read<()> {
    let mut section = Section::open(node, SAFETY_KEYS)?;
    let (n, m) = (space.states(), space.inputs());
    let initial = section.required("initial", "[0.1, 0.1]", |node| bounds(node, n, "state"))?;
    let initial = initial
        .into_iter()
        .collect::<Option<_>>()
        .ok_or_else(|| section.blame("initial", Fault::new("must be finite")))?;
    let states =
        section.optional("states", |node| bounds(node, n, "state"))?.unwrap_or(vec![None; n]);
    let mut inputs =
        section.optional("inputs", |node| bounds(node, m, "input"))?.unwrap_or(vec![None; m]);
    for (i, (bound, saturation)) in inputs.iter_mut().zip(&mut space.saturation).enumerate() {
        let outside = |()| {
            section.blame(
                "inputs",
                Fault::new(format!("u[{i}] is outside what `actuator` and `dac` allow")),
            )
        };
        let narrowed = common(bound.clone(), saturation).map_err(outside)?;
        if bound.is_some() && *bound != narrowed {
            warnings.push(format!("u[{i}] must also stay within `actuator` and `dac`, which are narrower than its bound"));
        }
        *saturation = saturation.take().or(narrowed.clone());
        *bound = narrowed;
    }
    space.safety = Some(Safety { initial, states, inputs });
    section.finish(())
}
