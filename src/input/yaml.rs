//! YAML and JSON into a tree. No other module knows `serde_yaml`.
//!
//! Asked for any value, `serde_yaml` turns a number into a double; asked for a string, it gives the
//! number's own text, borrowed from the file, which also tells its place. So the file is read
//! twice: once for its shape, and once more for the text of each scalar.

use std::fmt;
use std::sync::LazyLock;

use regex::{Captures, Regex};
use serde::de::{self, DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};

use super::fault::{Fault, Parsed, Span};
use super::limits::{MAX_FILE_BYTES, MAX_NESTING, MAX_VALUES};
use super::tree::{Content, Node};
use super::values::too_long;
use crate::kernel::numeric::decimal::MAX_LENGTH;

/// The tree, and the text that its places and any fault refer to.
pub fn parse(text: &str) -> (String, Parsed<Node>) {
    let text = join_surrogates(text);
    let attempt = |tab_width| {
        let text = expand_tabs(&text, tab_width);
        let tree = check_cost(&text).and_then(|()| {
            read(&text)
                .or_else(|fault| without_statement_ends(&text).map_or(Err(fault), |t| read(&t)))
        });
        (text, tree)
    };
    // YAML forbids indenting with tabs. Take them at the width at which the file lines up.
    let first = attempt(2);
    let mixed = first.1.is_err() && text.contains("\n\t") && text.len() < MAX_FILE_BYTES / 16;
    let wider = [4, 8].into_iter().filter(|_| mixed).map(attempt).find(|(_, tree)| tree.is_ok());
    wider.unwrap_or(first)
}

/// `text` without the `;` that MATLAB and C put after a list, or the comment after that, if it has
/// any. Everything else keeps its place.
fn without_statement_ends(text: &str) -> Option<String> {
    static END: LazyLock<Regex> =
        LazyLock::new(|| Regex::new(r"(?m)([\]}])( *; *(?:(?:#|%|//|/\*).*)?)$").unwrap());
    let blanked = |found: &Captures| found[1].to_owned() + &" ".repeat(found[2].len());
    END.is_match(text).then(|| END.replace_all(text, blanked).into_owned())
}

fn expand_tabs(text: &str, width: usize) -> String {
    let (mut expanded, mut column) = (String::with_capacity(text.len()), 0);
    for character in text.chars() {
        let (shown, count) =
            if character == '\t' { (' ', width - column % width) } else { (character, 1) };
        expanded.extend(std::iter::repeat_n(shown, count));
        column = if character == '\n' { 0 } else { column + count };
    }
    expanded
}

/// JSON may escape a character as two UTF-16 halves, which YAML does not know.
fn join_surrogates(text: &str) -> String {
    static ESCAPE: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new(r"\\\\|\\u[dD][89abAB][0-9a-fA-F]{2}\\u[dD][c-fC-F][0-9a-fA-F]{2}").unwrap()
    });
    let joined = |found: &Captures| match &found[0] {
        r"\\" => r"\\".to_owned(),
        pair => serde_json::from_str(&format!("\"{pair}\"")).unwrap_or_default(),
    };
    if text.contains("\\u") { ESCAPE.replace_all(text, joined).into_owned() } else { text.into() }
}

/// Refuses what would be slow before our own limits are reached: for each token the YAML scanner
/// visits every open bracket, and it converts a long number again for each alias of it.
fn check_cost(text: &str) -> Parsed<()> {
    const MAX_VISITS: usize = 50_000_000;
    // A bracket after a quote, a comment or a tag may be mere text, so it closes none before them.
    let (mut open, mut closable, mut visits, mut digits) = (0, 0, 0, 0);
    for (at, byte) in text.bytes().enumerate() {
        match byte {
            b'[' | b'{' => (open, closable) = (open + 1, closable + 1),
            b']' | b'}' if closable > 0 => (open, closable) = (open - 1, closable - 1),
            b'"' | b'\'' | b'#' | b'!' => closable = 0,
            _ => {}
        }
        visits += if byte.is_ascii_punctuation() { open } else { 0 };
        if visits > MAX_VISITS {
            let message = "the file is past the limit on the number and nesting of brackets";
            return Err(Fault::new(message).at(&(at..at + 1)));
        }
        digits = if byte.is_ascii_digit() { digits + 1 } else { 0 };
        if digits > MAX_LENGTH {
            return Err(too_long().at(&(at - MAX_LENGTH..at)));
        }
    }
    Ok(())
}

fn read(text: &str) -> Parsed<Node> {
    let document = || serde_yaml::Deserializer::from_str(text);
    let mut size = Size::default();
    let shape = Outline { size: &mut size, depth: 0 }.deserialize(document());
    let mut node = shape.map_err(|error| syntax_fault(&error, text))?;
    let filled = Fill { node: &mut node, text, last: &mut (0..0) }.deserialize(document());
    filled.map_err(|error| syntax_fault(&error, text))?;
    Ok(node)
}

fn syntax_fault(error: &serde_yaml::Error, text: &str) -> Fault {
    let message = error.to_string();
    let advice = [
        ("more than one document", "keep one problem to a file, and remove the second `---`"),
        ("mapping values are not", "indent this key like its neighbours, one key to a line"),
        ("expected ',' or ']'", "close the list with `]`; write a matrix as [[0, 1], [2, 3]]"),
        ("expected ',' or '}'", "separate the entries with commas, and close them with `}`"),
        ("expected ':'", "write `key: value`, with a space after the colon"),
        ("expected key", "check the indentation, and that nothing follows a closing bracket"),
        ("cannot start any token", "a comment begins with `#`; put other text in quotes"),
        ("quoted scalar", "close the quotation"),
    ];
    let mut fault = Fault::new(format!("not valid YAML: {message}"));
    if let Some(start) = [TOO_LARGE, TOO_DEEP].iter().find_map(|ours| message.find(ours)) {
        fault = Fault::new(message[start..].split(" at line").next().unwrap_or_default());
    } else if let Some((_, help)) = advice.iter().find(|(sign, _)| message.contains(sign)) {
        fault = fault.help(*help);
    }
    let Some(location) = error.location() else { return fault };
    let lines = text.split_inclusive('\n').take(location.line() - 1);
    let line: usize = lines.map(str::len).sum();
    if text.lines().any(|line| ["```", "//"].iter().any(|mark| line.trim().starts_with(mark))) {
        fault = fault.help("remove the lines that begin with ``` or //; a comment begins with `#`");
    }
    let column: usize = text[line..].chars().take(location.column() - 1).map(char::len_utf8).sum();
    fault.at(&(line + column..line + column + 1))
}

const TOO_LARGE: &str = "the file, with any aliases expanded, is past the limit of";
const TOO_DEEP: &str = "nesting is deeper than the limit of";

/// How much the file has expanded to so far.
#[derive(Default)]
struct Size {
    values: usize,
    bytes: usize,
}

/// The first pass: builds the tree, with no text in it.
struct Outline<'a> {
    size: &'a mut Size,
    depth: usize,
}

impl Outline<'_> {
    fn child(&mut self) -> Outline<'_> {
        Outline { size: self.size, depth: self.depth + 1 }
    }
}

impl<'de> DeserializeSeed<'de> for Outline<'_> {
    type Value = Node;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Node, D::Error> {
        self.size.values += 1;
        if self.size.values > MAX_VALUES || self.size.bytes > 2 * MAX_FILE_BYTES {
            return Err(de::Error::custom(format!("{TOO_LARGE} {MAX_VALUES} values or 2 MiB")));
        }
        if self.depth > MAX_NESTING {
            return Err(de::Error::custom(format!("{TOO_DEEP} {MAX_NESTING}")));
        }
        Ok(Node { span: 0..0, content: deserializer.deserialize_any(self)? })
    }
}

macro_rules! scalars {
    ($($visit:ident: $kind:ty),*) => {$(
        fn $visit<E>(self, _: $kind) -> Result<Content, E> {
            Ok(Content::Text(String::new()))
        }
    )*};
}

impl<'de> Visitor<'de> for Outline<'_> {
    type Value = Content;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a value without a `!` tag")
    }

    scalars!(visit_bool: bool, visit_f64: f64);
    scalars!(visit_i64: i64, visit_u64: u64, visit_i128: i128, visit_u128: u128);

    fn visit_str<E>(self, text: &str) -> Result<Content, E> {
        self.size.bytes += text.len();
        Ok(Content::Text(String::new()))
    }

    fn visit_unit<E>(self) -> Result<Content, E> {
        Ok(Content::Empty)
    }

    fn visit_none<E>(self) -> Result<Content, E> {
        Ok(Content::Empty)
    }

    fn visit_seq<A: SeqAccess<'de>>(mut self, mut access: A) -> Result<Content, A::Error> {
        let mut items = Vec::new();
        while let Some(item) = access.next_element_seed(self.child())? {
            items.push(item);
        }
        Ok(Content::List(items))
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut access: A) -> Result<Content, A::Error> {
        let mut entries = Vec::new();
        while let Some(key) = access.next_key_seed(self.child())? {
            entries.push((key, access.next_value_seed(self.child())?));
        }
        Ok(Content::Map(entries))
    }
}

/// The place of a scalar of several lines, which YAML has joined, if it begins soon after `from`.
/// The lines matter where they are the rows of a matrix.
fn unfolded(text: &str, from: usize, scalar: &str) -> Option<Span> {
    const MAX_DISTANCE: usize = 1000;
    const MAX_TRIES: usize = 8;
    let first = scalar.split_whitespace().next()?;
    let end_of = |start: usize| {
        let skip = |rest: &'_ str, word| rest.trim_start().strip_prefix(word).map(str::len);
        let left = scalar
            .split_whitespace()
            .try_fold(text.len() - start, |left, word| skip(&text[text.len() - left..], word))?;
        Some(start..text.len() - left)
    };
    let is_start = |&at: &usize| text.get(at..).is_some_and(|rest| rest.starts_with(first));
    // What stands between the last scalar and this one may be a comment.
    let is_comment =
        |at: usize| text[from..at].rsplit('\n').next().is_some_and(|l| l.contains('#'));
    let starts = (from..from + MAX_DISTANCE).filter(is_start).take(MAX_TRIES);
    starts.filter(|&at| !is_comment(at)).find_map(end_of)
}

/// The second pass: gives each node its text and its place.
struct Fill<'a> {
    node: &'a mut Node,
    text: &'a str,
    /// The latest place known, which stands in for a node that has none of its own.
    last: &'a mut Span,
}

impl<'de> DeserializeSeed<'de> for Fill<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        self.node.span = self.last.clone();
        match self.node.content {
            Content::Empty => deserializer.deserialize_ignored_any(de::IgnoredAny).map(drop),
            Content::Text(_) => deserializer.deserialize_str(self),
            Content::List(_) | Content::Map(_) => deserializer.deserialize_any(self),
        }
    }
}

impl<'de> Visitor<'de> for Fill<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("what the first pass found")
    }

    fn visit_str<E>(self, scalar: &str) -> Result<(), E> {
        let mut scalar = scalar;
        let start = scalar.as_ptr().addr().wrapping_sub(self.text.as_ptr().addr());
        if start < self.text.len() {
            *self.last = start..start + scalar.len();
        } else if let Some(span) = unfolded(self.text, self.last.end, scalar) {
            (scalar, *self.last) = (&self.text[span.clone()], span);
        }
        // An escape can bring back a space of the kinds that tidying removed.
        let plain = scalar.replace(|c: char| c.is_whitespace() && c != '\n', " ");
        *self.node = Node::from_text(plain, self.last);
        Ok(())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut access: A) -> Result<(), A::Error> {
        let Content::List(items) = &mut self.node.content else { return Ok(()) };
        for node in items.iter_mut() {
            access.next_element_seed(Fill { node, text: self.text, last: self.last })?;
            if let Content::Map(entries) = &node.content {
                node.span = entries.first().map_or(&node.span, |(key, _)| &key.span).clone();
            }
        }
        if let Some(first) = items.first() {
            self.node.span = first.span.start..self.last.end.max(first.span.end);
        }
        Ok(())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut access: A) -> Result<(), A::Error> {
        let Content::Map(entries) = &mut self.node.content else { return Ok(()) };
        for (key, node) in entries {
            access.next_key_seed(Fill { node: key, text: self.text, last: self.last })?;
            access.next_value_seed(Fill { node, text: self.text, last: self.last })?;
        }
        Ok(())
    }
}
