//! Vectors and matrices, written as YAML lists or as in MATLAB.

use super::fault::{Fault, Parsed, quoted};
use super::limits::{MAX_ORDER, check_order};
use super::text::{ascii_operator, ascii_operators};
use super::tree::{Content, Node};
use super::units;
use super::values::is_grouped;

/// What stands between an entry and the one before it.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Gap {
    /// A comma and nothing else, which could be a decimal comma.
    Comma,
    CommaAndSpace,
    Space,
    Semicolon,
    /// The end of a line, and no comma.
    Line,
    /// The start of the list, or a comma at the end of a line.
    Other,
}

impl Gap {
    fn is_spaced(self) -> bool {
        matches!(self, Self::CommaAndSpace | Self::Space | Self::Line)
    }
}

struct Entry {
    gap: Gap,
    text: String,
    node: Node,
}

impl Entry {
    /// Whether it begins with a needless zero, as only the tail of a longer number would.
    fn is_padded(&self) -> bool {
        matches!(self.text.as_bytes(), [b'0', b'0'..=b'9', ..])
    }
}

/// The entries of a list, or a single one without brackets. There is at least one.
pub fn vector(node: &Node) -> Parsed<Vec<Node>> {
    checked(split(node)?, node)
}

/// As `vector`, where a unit after a space belongs to the number before it.
pub fn with_units(node: &Node) -> Parsed<Vec<Node>> {
    let mut entries: Vec<Entry> = Vec::new();
    for entry in split(node)? {
        match entries.last_mut().filter(|_| entry.gap == Gap::Space && units::is_unit(&entry.text))
        {
            Some(number) => {
                number.text = format!("{} {}", number.text, entry.text);
                let span = number.node.span.start..entry.node.span.end;
                number.node = Node::from_text(&number.text, &span);
            }
            None => entries.push(entry),
        }
    }
    checked(entries, node)
}

fn checked(mut entries: Vec<Entry>, node: &Node) -> Parsed<Vec<Node>> {
    for entry in entries.iter_mut().filter(|entry| entry.gap == Gap::Semicolon) {
        // Those who write decimal commas separate entries with semicolons.
        entry.gap = Gap::CommaAndSpace;
    }
    check_order(entries.len() - 1)?;
    check_commas(&entries, node)?;
    check_spaces(&entries)?;
    Ok(entries.into_iter().map(|entry| entry.node).collect())
}

/// The rows of `[[0, 1], [2, 3]]` or `[0 1; 2 3]`, all equally long. A plain list is one row.
///
/// Where there are no semicolons, each line is a row, as in MATLAB. But lines that together have
/// one of the `row_lengths` are one row that was wrapped.
pub fn matrix(node: &Node, row_lengths: &[usize]) -> Parsed<Vec<Vec<Node>>> {
    let rows: Vec<Vec<Node>> = match &node.content {
        Content::List(rows) if rows.iter().any(|row| matches!(row.content, Content::List(_))) => {
            check_order(rows.len())?;
            rows.iter().map(vector).collect::<Parsed<_>>()?
        }
        _ => {
            let entries = split(node)?;
            let row = |row: &[Entry]| {
                check_commas(row, node)?;
                check_spaces(row)?;
                Ok(row.iter().map(|entry| entry.node.clone()).collect())
            };
            let by_lines = entries.iter().all(|entry| entry.gap != Gap::Semicolon)
                && !row_lengths.contains(&entries.len());
            let end = if by_lines { Gap::Line } else { Gap::Semicolon };
            entries.chunk_by(|_, next| next.gap != end).map(row).collect::<Parsed<_>>()?
        }
    };
    check_order(rows.len().max(rows[0].len()))?;
    match rows.iter().find(|row| row.len() != rows[0].len()) {
        None => Ok(rows),
        Some(row) => Err(row[0].fault(format!(
            "this row has {} entries, but the first has {}",
            row.len(),
            rows[0].len()
        ))),
    }
}

/// Whether `node` is a list such as `[0,5]`, which may have been meant as one number.
pub fn is_tight_pair(node: &Node) -> bool {
    matches!(split(node).as_deref(), Ok([left, right]) if could_be_one_number(left, right))
}

/// Whether `node` is a list with spaces between its entries.
pub fn is_spaced(node: &Node) -> bool {
    split(node).is_ok_and(|entries| entries.iter().any(|entry| entry.gap.is_spaced()))
}

fn split(node: &Node) -> Parsed<Vec<Entry>> {
    let mut entries = Vec::new();
    match &node.content {
        Content::Text(_) => split_text(node, Gap::Other, &mut entries)?,
        Content::List(items) => {
            let mut end = None;
            for item in items {
                let gap = match end.and_then(|end| item.span.start.checked_sub(end)) {
                    Some(1) => Gap::Comma,
                    Some(2) => Gap::CommaAndSpace,
                    _ => Gap::Other,
                };
                split_text(item, gap, &mut entries)?;
                end = Some(item.span.end);
            }
        }
        // To YAML, the braces of a C array make keys without values.
        Content::Map(items) if items.iter().all(|(_, v)| matches!(v.content, Content::Empty)) => {
            let keys = items.iter().map(|(key, _)| key.clone()).collect();
            return split(&Node::from_items(keys, &node.span));
        }
        _ => return Err(node.unexpected("a list such as [1, -0.5]")),
    }
    if entries.is_empty() {
        return Err(node.fault("the list is empty").help("give at least one number, as in [1]"));
    }
    Ok(entries)
}

/// Splits one scalar where MATLAB would: `1 -2` is two entries, but `1 - 2` and `(1 -2)` are one.
fn split_text(node: &Node, mut gap: Gap, entries: &mut Vec<Entry>) -> Parsed<()> {
    // MATLAB's `...` continues a line.
    let text = &node.text("a number")?.replace("...\n", "    ");
    let inner = text.trim().strip_prefix('[').and_then(|rest| rest.strip_suffix(']'));
    let mut start = inner.and_then(|_| text.find('[')).map_or(0, |bracket| bracket + 1);
    let text = &text[..start + inner.unwrap_or(text).len()];
    let before = entries.len();
    loop {
        start = text.len() - text[start..].trim_start().len();
        let length = entry_length(&text[start..]);
        let (entry, rest) = text[start..].split_at(length);
        let entry = entry.trim_end();
        if entry.is_empty() && rest.is_empty() && entries.len() > before {
            return Ok(());
        }
        let place = node.place_of(start..start + entry.len());
        if entry.is_empty() {
            return Err(Fault::new("an entry of the list is empty").at(&place));
        }
        if entries.len() > MAX_ORDER * MAX_ORDER {
            return Err(node.fault(format!("the list is past the limit of order {MAX_ORDER}")));
        }
        entries.push(Entry { gap, text: entry.into(), node: Node::from_text(entry, &place) });
        gap = match rest.as_bytes() {
            [] => return Ok(()),
            [b';', ..] => Gap::Semicolon,
            [b',', next, ..] if !next.is_ascii_whitespace() => Gap::Comma,
            [b',', ..] => Gap::CommaAndSpace,
            _ if rest.trim_start_matches(' ').starts_with('\n') => Gap::Line,
            _ => Gap::Space,
        };
        start += length + 1;
    }
}

/// The length of the first entry of `text`, up to the character that ends it.
fn entry_length(text: &str) -> usize {
    let (mut depth, mut previous) = (0_usize, ' ');
    for (at, character) in text.char_indices() {
        match character {
            '(' => depth += 1,
            ')' => depth = depth.saturating_sub(1),
            ',' | ';' if depth == 0 => return at,
            ' ' | '\n' if depth == 0 && ends_value(previous) && starts_value(&text[at..]) => {
                return at;
            }
            _ => {}
        }
        previous = character;
    }
    text.len()
}

fn ends_value(character: char) -> bool {
    character.is_alphanumeric() || "_.)%".contains(character)
}

fn starts_value(text: &str) -> bool {
    let mut characters = text.trim_start().chars().map(ascii_operator);
    match characters.next() {
        Some('+' | '-' | '±') => characters.next().is_some_and(|next| !next.is_whitespace()),
        next => next.is_some_and(|next| next.is_alphanumeric() || "_.(".contains(next)),
    }
}

fn could_be_one_number(left: &Entry, right: &Entry) -> bool {
    let unsigned = left.text.trim_start_matches(|c| "+-".contains(ascii_operator(c)));
    right.gap == Gap::Comma
        && unsigned.bytes().all(|byte| byte.is_ascii_digit())
        && right.text.starts_with(|c: char| c.is_ascii_digit())
        && !right.text.contains(['.', '/'])
}

/// Refuses `[1, -0,9998]` and `[0,0264]`, and accepts `[1,-2,1]`.
fn check_commas(entries: &[Entry], list: &Node) -> Parsed<()> {
    let unbracketed = matches!(&list.content, Content::Text(text) if !text.contains('['));
    let spaced = unbracketed || entries.iter().any(|entry| entry.gap.is_spaced());
    for (left, right) in entries.iter().zip(&entries[1..]) {
        let minus_zero = ascii_operators(&left.text) == "-0";
        if could_be_one_number(left, right) && (spaced || minus_zero || right.is_padded()) {
            let joined = |mark| quoted(&format!("{}{mark}{}", left.text, right.text));
            let has_thousands =
                is_grouped(&ascii_operators(&format!("{},{}", left.text, right.text)));
            let (what, one) = if has_thousands {
                (
                    "a thousands separator or a decimal comma",
                    format!("{} or {}", joined(""), joined(".")),
                )
            } else {
                ("a decimal comma", joined("."))
            };
            return Err(Fault::new(format!("{} is probably {what}", joined(",")))
                .at(&(left.node.span.start..right.node.span.end))
                .help(format!("write {one} for one number, or {} for two", joined(", "))));
        }
    }
    Ok(())
}

/// Refuses `[1 000]`, `[1, 2 k]` and `[1, k -2]`, where the space may lie within one entry.
fn check_spaces(entries: &[Entry]) -> Parsed<()> {
    let is_blank = |entry: &Entry| matches!(entry.gap, Gap::Space | Gap::Line);
    let mixed = !entries[1..].iter().all(is_blank);
    for (left, right) in entries.iter().zip(&entries[1..]) {
        if is_blank(right) && (mixed || right.is_padded()) {
            let both = quoted(&format!("{} {}", left.text, right.text));
            return Err(Fault::new(format!("it is unclear whether {both} is one entry or two"))
                .at(&(left.node.span.start..right.node.span.end))
                .help(
                    "write a comma between two entries; within one, write `a*b`, `a - b` or `1000`",
                ));
        }
    }
    Ok(())
}
