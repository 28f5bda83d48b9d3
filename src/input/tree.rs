//! A file as lists, mappings and text, each knowing its place.

use super::fault::{Fault, Parsed, Span};

#[derive(Clone, Debug)]
pub struct Node {
    /// For a mapping or an empty value, the place of the key that it stands under.
    pub span: Span,
    pub content: Content,
}

#[derive(Clone, Debug)]
pub enum Content {
    Empty,
    /// Every scalar, numbers included, exactly as written.
    Text(String),
    List(Vec<Node>),
    Map(Vec<(Node, Node)>),
}

impl Node {
    pub fn from_text(text: impl Into<String>, span: &Span) -> Self {
        Self { span: span.clone(), content: Content::Text(text.into()) }
    }

    pub fn from_items(items: Vec<Self>, span: &Span) -> Self {
        Self { span: span.clone(), content: Content::List(items) }
    }

    pub fn from_entries(entries: Vec<(&str, Self)>, span: &Span) -> Self {
        let keyed = |(key, value): (&str, Self)| (Self::from_text(key, &value.span), value);
        Self { span: span.clone(), content: Content::Map(entries.into_iter().map(keyed).collect()) }
    }

    pub fn fault(&self, message: impl Into<String>) -> Fault {
        Fault::new(message).at(&self.span)
    }

    /// The text of a scalar. `wanted` describes it for the message, as in "a number".
    pub fn text(&self, wanted: &str) -> Parsed<&str> {
        match &self.content {
            Content::Text(text) => Ok(text),
            _ => Err(self.unexpected(wanted)),
        }
    }

    pub fn unexpected(&self, wanted: &str) -> Fault {
        let found = match &self.content {
            Content::Empty => "nothing".into(),
            Content::Text(text) => super::fault::quoted(text),
            Content::List(_) => "a list".into(),
            Content::Map(_) => "keys and values".into(),
        };
        self.fault(format!("expected {wanted}, found {found}"))
    }

    /// The place of `part` of a scalar's text, or of all of it if the file spells it otherwise.
    pub fn place_of(&self, part: Span) -> Span {
        match &self.content {
            Content::Text(text) if text.len() == self.span.len() => {
                self.span.start + part.start..self.span.start + part.end
            }
            _ => self.span.clone(),
        }
    }

    pub fn is_map(&self) -> bool {
        matches!(self.content, Content::Map(_))
    }
}
