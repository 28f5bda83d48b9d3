//! Text with structure but no layout, so that the terminal and the page say the same thing.

use serde::Serialize;

#[derive(Serialize)]
pub struct Section {
    pub title: String,
    pub blocks: Vec<Block>,
}

#[derive(Serialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
pub enum Block {
    Text {
        text: String,
    },
    List {
        items: Vec<String>,
    },
    Fraction {
        /// With its sign, such as `C(z) =`.
        label: String,
        num: String,
        den: String,
    },
    /// The first cell of each row names it. The header may be empty.
    Table {
        header: Vec<String>,
        rows: Vec<Vec<String>>,
    },
}

impl Section {
    pub fn new(title: impl Into<String>, blocks: Vec<Block>) -> Self {
        Self { title: title.into(), blocks }
    }
}

impl Block {
    pub fn text(text: impl Into<String>) -> Self {
        Self::Text { text: text.into() }
    }

    pub fn table(header: &[&str], rows: Vec<Vec<String>>) -> Self {
        Self::Table { header: header.iter().map(|&cell| cell.into()).collect(), rows }
    }

    /// A table of names and values.
    pub fn facts<N: Into<String>>(facts: impl IntoIterator<Item = (N, String)>) -> Self {
        Self::table(&[], facts.into_iter().map(|(name, value)| vec![name.into(), value]).collect())
    }
}

/// `text` with a capital and a full stop. A first word that is a name, like `int_bits`, is kept.
pub fn sentence(text: &str) -> String {
    let mut text = text.trim().to_owned();
    let first_word = text.split([' ', ',', ':', ';']).next().unwrap_or_default();
    let is_name = first_word.len() == 1 && first_word != "a";
    if !is_name && !first_word.is_empty() && first_word.bytes().all(|b| b.is_ascii_lowercase()) {
        text[..1].make_ascii_uppercase();
    }
    if !text.ends_with(['.', '!', '?']) {
        text.push('.');
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sentence_keeps_the_spelling_of_names() {
        assert_eq!(sentence("out of time"), "Out of time.");
        assert_eq!(sentence("a pole is outside."), "A pole is outside.");
        assert_eq!(sentence("int_bits is too small"), "int_bits is too small.");
        assert_eq!(sentence("z = 1 is a pole"), "z = 1 is a pole.");
    }
}
