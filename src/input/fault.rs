//! What is wrong with a file, where, and how to mend it.

use std::ops::Range;

use annotate_snippets::{AnnotationKind, Level, Renderer, Snippet};

use crate::Error;

/// Byte offsets into the tidied text of the file.
pub type Span = Range<usize>;

pub type Parsed<T> = Result<T, Fault>;

/// The help for a comma that splits a number.
pub const DECIMAL_COMMA: &str = "for a decimal comma, write a point, as in `1.5`; write thousands with no separator, as in `1000`";

/// Characters of a long line to show on each side of the fault's start.
const CONTEXT: usize = 60;

#[derive(Clone, Debug)]
pub struct Fault {
    message: String,
    help: Option<String>,
    span: Option<Span>,
    /// The keys that lead to the fault, such as `plant.num`.
    path: String,
}

impl Fault {
    pub fn new(message: impl Into<String>) -> Self {
        Self { message: message.into(), help: None, span: None, path: String::new() }
    }

    /// Places the fault, unless it already has a place, which is then the more exact one.
    pub fn at(mut self, span: &Span) -> Self {
        self.span.get_or_insert_with(|| span.clone());
        self
    }

    /// For a tree that came from no text.
    pub fn without_place(self) -> Self {
        Self { span: None, ..self }
    }

    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.help = Some(help.into());
        self
    }

    /// Notes that the fault lies in the value of `key`.
    pub fn under(mut self, key: &str) -> Self {
        let dot = if self.path.is_empty() || self.path.starts_with('[') { "" } else { "." };
        self.path = format!("{key}{dot}{}", self.path);
        self
    }

    /// The message for a file called `name` that holds `text`.
    pub fn into_error(self, name: &str, text: &str) -> Error {
        let path = if self.path.is_empty() { String::new() } else { format!("{}: ", self.path) };
        let excerpt = self.span.as_ref().and_then(|span| Excerpt::new(text, span));
        let place = excerpt.as_ref().map_or(String::new(), |e| format!(":{}:{}", e.line, e.column));
        let title = format!("{name}{place}: {path}{}", self.message);
        let snippet = excerpt.map(|excerpt| {
            Snippet::source(excerpt.text)
                .line_start(excerpt.line)
                .annotation(AnnotationKind::Primary.span(excerpt.marked))
        });
        let report = Level::ERROR
            .no_name()
            .primary_title(title)
            .elements(snippet)
            .elements(self.help.map(|help| Level::HELP.message(help)));
        Error::Input(Renderer::plain().render(&[report]))
    }
}

/// The part of one line around a span.
struct Excerpt<'a> {
    line: usize,
    column: usize,
    text: &'a str,
    marked: Span,
}

impl<'a> Excerpt<'a> {
    fn new(text: &'a str, span: &Span) -> Option<Self> {
        // A fault at the very end of the file is shown on its last line.
        let start = span.start.min(text.trim_end().len());
        let (before, after) = text.split_at_checked(start)?;
        let (left, right) = (before.rsplit('\n').next()?, after.split('\n').next()?);
        let kept: usize = left.chars().rev().take(CONTEXT).map(char::len_utf8).sum();
        let right = first_characters(right, CONTEXT);
        let marked = right.get(..span.len()).unwrap_or(right);
        Some(Self {
            line: before.matches('\n').count() + 1,
            column: left.chars().count() + 1,
            text: &text[start - kept..start + right.len()],
            marked: kept..kept + marked.len(),
        })
    }
}

fn first_characters(text: &str, count: usize) -> &str {
    text.char_indices().nth(count).map_or(text, |(end, _)| &text[..end])
}

/// The user's text in backquotes, cut short if it is long.
pub fn quoted(text: &str) -> String {
    let shown = first_characters(text, 40);
    let more = if shown.len() < text.len() { "…" } else { "" };
    format!("`{}{more}`", shown.replace(char::is_control, " "))
}

/// Names in backquotes, separated by commas.
pub fn listed<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    names.into_iter().map(quoted).collect::<Vec<_>>().join(", ")
}

/// The one of `names` that `word` is most likely a misspelling of.
pub fn nearest<'a>(word: &str, names: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let word = first_characters(word, 40).to_lowercase();
    let likeness = |name: &str| strsim::jaro_winkler(&word, first_characters(name, 40));
    let best = names.into_iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b)))?;
    let one_slip = word.len() > 2 && strsim::damerau_levenshtein(&word, best) == 1;
    (one_slip || likeness(best) > 0.8).then_some(best)
}
