//! DSVerifier's `.ss` files, translated into the tree of the same problem in YAML.

use std::sync::LazyLock;

use regex::Regex;

use super::value_of;
use crate::input::fault::{Fault, Parsed, Span, listed, quoted};
use crate::input::section::repeated_key;
use crate::input::tree::{Content, Node};
use crate::input::values::{number, whole};
use crate::kernel::numeric::{Rational, decimal, magnitude};

/// The second `inputs` holds the limits of the commands.
const NAMES: &[&str] = &[
    "implementation",
    "range",
    "states",
    "inputs",
    "outputs",
    "A",
    "B",
    "C",
    "D",
    "K",
    "x0",
    "Ts",
    "tsr",
    "ts",
    "p",
];
const LIMITS: &str = "limits";

/// More than any matrix within the limits has.
const MAX_ENTRIES: usize = 4096;

/// The keys of `safety`, from options. Each is one radius for all, or one for each between commas.
#[derive(Clone, Debug, Default)]
pub struct Boxes {
    pub initial: Option<String>,
    pub states: Option<String>,
    pub inputs: Option<String>,
}

pub fn recognizes(text: &str) -> bool {
    static ITEM: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new(r"(?m)^[ \t]*(implementation[ \t]*=?[ \t]*<|states[ \t]*=[ \t]*[0-9])").unwrap()
    });
    ITEM.is_match(text)
}

struct Item {
    name: &'static str,
    span: Span,
    rows: Vec<Vec<Node>>,
}

impl Item {
    fn matrix(&self) -> Node {
        let row =
            |row: &Vec<Node>| Node::from_items(row.iter().map(unspaced).collect(), &self.span);
        Node::from_items(self.rows.iter().map(row).collect(), &self.span)
    }

    fn exactly<const N: usize>(&self) -> Parsed<[Node; N]> {
        let fault = |_| Fault::new(format!("`{}` takes {N} value(s)", self.name)).at(&self.span);
        self.rows.concat().try_into().map_err(fault)
    }
}

/// An entry whose place runs on to the next, since no comma of these files is a decimal one.
fn unspaced(node: &Node) -> Node {
    Node { span: node.span.start..node.span.end + 1, ..node.clone() }
}

fn items(text: &str) -> Parsed<Vec<Item>> {
    static ITEM: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new(
            r"\A([A-Za-z][A-Za-z0-9_]*)[ \t]*=?[ \t]*(?:\[([^\[\]=]*)\]|<([^<>\n]*)>|([^\s;\[<]+))",
        )
        .unwrap()
    });
    static GAP: LazyLock<Regex> =
        LazyLock::new(|| Regex::new(r"\A(?:[\s;]+|(?://|%|#)[^\n]*)*").unwrap());
    static TOKEN: LazyLock<Regex> = LazyLock::new(|| Regex::new(r";|\n|[^\s,;]+").unwrap());
    let (mut all, mut at) = (Vec::<Item>::new(), 0);
    loop {
        at += GAP.find(&text[at..]).map_or(0, |gap| gap.end());
        if at == text.len() {
            return Ok(all);
        }
        let line = at..text[at..].find('\n').map_or(text.len(), |end| at + end);
        let malformed = || Fault::new("expected an item such as `A = [0.9,0.1;0,0.8]`").at(&line);
        let found = ITEM.captures(&text[at..]).ok_or_else(malformed)?;
        let value = (2..=4).find_map(|group| found.get(group)).ok_or_else(malformed)?;
        let span = at..at + found[0].len();
        let unknown = || {
            Fault::new(format!("unknown item {}", quoted(&found[1])))
                .at(&span)
                .help(format!("the items are {}", listed(NAMES.iter().copied())))
        };
        let exact = NAMES.iter().find(|name| **name == &found[1]);
        let mut name = *exact
            .or(NAMES.iter().find(|name| name.eq_ignore_ascii_case(&found[1])))
            .ok_or_else(unknown)?;
        let is_known = |name: &str| all.iter().any(|item| item.name == name);
        if name == "inputs" && (is_known(name) || found.get(2).is_some()) {
            name = LIMITS;
        }
        if is_known(name) {
            return Err(repeated_key(&found[1]).at(&span));
        }
        let (mut rows, start) = (vec![Vec::new()], at + value.start());
        // Without semicolons each line is a row, unless the lines are one wrapped vector.
        let states = all.iter().find(|item| item.name == "A").map(|a| a.rows.len());
        let entries = TOKEN.find_iter(value.as_str()).filter(|t| t.as_str() != "\n").count();
        let by_lines = !value.as_str().contains(';')
            && (name == "A"
                || ["B", "C", "D", "K"].contains(&name) && states.is_some_and(|n| n != entries));
        let tokens = TOKEN.find_iter(value.as_str()).filter(|t| by_lines || t.as_str() != "\n");
        for (count, token) in tokens.enumerate() {
            let node =
                Node::from_text(token.as_str(), &(start + token.start()..start + token.end()));
            match rows.last_mut() {
                _ if count == MAX_ENTRIES => {
                    return Err(Fault::new("the matrix is past the limit on its size").at(&line));
                }
                Some(row) if !matches!(token.as_str(), ";" | "\n") => row.push(Node::from_text(
                    decimal::exact(&number(&node).map_err(|f| f.at(&node.span))?.0),
                    &node.span,
                )),
                _ => rows.push(Vec::new()),
            }
        }
        rows.retain(|row| !row.is_empty());
        at = span.end;
        all.extend((!rows.is_empty()).then_some(Item { name, span, rows }));
    }
}

pub fn parse(text: &str, boxes: &Boxes, warnings: &mut Vec<String>) -> Parsed<Node> {
    let items = items(text)?;
    let item = |name: &str| items.iter().find(|item| item.name == name);
    let needed =
        |name: &str| item(name).ok_or_else(|| Fault::new(format!("the file has no `{name}`")));
    let (word, a, b) = (needed("implementation")?, needed("A")?, needed("B")?);
    let n = a.rows.len();
    let count = |item: &Item| item.rows.iter().map(Vec::len).sum::<usize>().div_ceil(n);
    for (name, actual) in
        [("states", Some(n)), ("inputs", Some(count(b))), ("outputs", item("C").map(count))]
    {
        let (Some(stated), Some(actual)) = (item(name), actual) else { continue };
        let [node] = stated.exactly()?;
        if whole(&node, 0, MAX_ENTRIES).map_err(|fault| fault.at(&node.span))?.0 != actual {
            return Err(node.fault(format!("the matrices have {actual} {name}")));
        }
    }
    let (span, [int_bits, frac_bits]) = (&word.span, word.exactly()?);
    let sample_time = item("Ts")
        .map(Item::exactly)
        .transpose()?
        .map_or(Node::from_text("1", span), |[node]| node);
    let matrices = [("a", "A"), ("b", "B"), ("c", "C"), ("d", "D")].into_iter();
    let mut plant = vec![("domain", Node::from_text("z", span)), ("sample_time", sample_time)];
    plant.extend(matrices.filter_map(|(key, name)| Some((key, item(name)?.matrix()))));
    let mut controller = vec![("structure", Node::from_text("state_feedback", span))];
    controller.extend(item("K").map(|gain| ("k", gain.matrix())));
    let mut implementation = vec![("int_bits", int_bits), ("frac_bits", frac_bits)];
    let limits = item(LIMITS).map(|limits| command_limits(limits, count(b))).transpose()?.flatten();

    let mut safety = Vec::new();
    if boxes.initial.is_some() || boxes.states.is_some() {
        let point = |x: &Node| Node::from_items(vec![x.clone(), x.clone()], &x.span);
        safety.extend(item("x0").map(|x0| {
            ("initial", Node::from_items(x0.rows.iter().flatten().map(point).collect(), &x0.span))
        }));
        safety.extend(limits.map(|limits| ("inputs", limits)));
    } else {
        implementation.extend(limits.map(|limits| ("actuator", limits)));
        warnings.push(
            "the file has no bounds on the states; add them with --initial-box and --state-box"
                .into(),
        );
    }
    if ["tsr", "ts", "p"].iter().any(|name| item(name).is_some()) {
        warnings.push("the settling time (`tsr`, `ts` and `p`) is not checked; convert the file, and add `pole_radius`".into());
    }
    let sections = [
        ("plant", plant),
        ("controller", controller),
        ("implementation", implementation),
        ("safety", safety),
    ];
    let stated = sections.into_iter().filter(|(_, keys)| !keys.is_empty());
    Ok(Node::from_entries(
        stated.map(|(name, keys)| (name, Node::from_entries(keys, span))).collect(),
        span,
    ))
}

/// A range for each command, from its two ends in either order, or from one value for both.
fn command_limits(item: &Item, inputs: usize) -> Parsed<Option<Node>> {
    let is_flat = item.rows.len() == 1 && item.rows[0].len() == inputs && inputs > 2;
    let rows: Vec<&[Node]> = if is_flat {
        item.rows[0].chunks(1).collect()
    } else {
        item.rows.iter().map(Vec::as_slice).collect()
    };
    let mut ranges = Vec::new();
    for row in rows {
        let mut ends =
            row.iter().map(|node| Ok(number(node)?.0)).collect::<Parsed<Vec<Rational>>>()?;
        ends.sort();
        ends.dedup();
        let ends = match &ends[..] {
            [only] if only.is_zero() => return Ok(None),
            [only] => [-magnitude(only), magnitude(only)],
            [min, max] => [min.clone(), max.clone()],
            _ => {
                return Err(
                    Fault::new("the limits of a command are one value or two").at(&item.span)
                );
            }
        };
        let ends = ends.iter().map(|end| Node::from_text(decimal::exact(end), &item.span));
        ranges.push(Node::from_items(ends.collect(), &item.span));
    }
    if let [only] = &ranges[..] {
        ranges = vec![only.clone(); inputs];
    }
    Ok(Some(Node::from_items(ranges, &item.span)))
}

impl Boxes {
    /// `root` with these in place of its own keys under `safety`.
    pub fn applied_to(&self, mut root: Node) -> Node {
        let nowhere = 0..0;
        let entry = |text: &str| match text.split_once(':') {
            Some(ends) => Node::from_items(
                [ends.0, ends.1].map(|end| Node::from_text(end, &nowhere)).into(),
                &nowhere,
            ),
            None => Node::from_text(text, &nowhere),
        };
        let stated =
            [("initial", &self.initial), ("states", &self.states), ("inputs", &self.inputs)];
        let mut keys = Vec::new();
        for (key, option) in stated {
            let from_option = option.as_ref().map(|text| {
                match &text.split(',').map(entry).collect::<Vec<_>>()[..] {
                    [Node { content: Content::List(ends), .. }] => Node::from_entries(
                        vec![("min", ends[0].clone()), ("max", ends[1].clone())],
                        &nowhere,
                    ),
                    [radius] => radius.clone(),
                    each => Node::from_items(each.to_vec(), &nowhere),
                }
            });
            let own = value_of(&root, "safety").and_then(|safety| value_of(safety, key)).cloned();
            keys.extend(from_option.or(own).map(|value| (key, value)));
        }
        if let Content::Map(entries) = &mut root.content
            && stated.iter().any(|(_, option)| option.is_some())
        {
            entries.retain(|(key, _)| {
                !key.text("").is_ok_and(|key| key.eq_ignore_ascii_case("safety"))
            });
            entries.push((Node::from_text("safety", &nowhere), Node::from_entries(keys, &nowhere)));
        }
        root
    }
}
