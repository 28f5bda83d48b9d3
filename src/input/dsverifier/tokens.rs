//! C text as logical lines of tokens, without comments.

use crate::input::fault::{Fault, Parsed, Span, quoted};
use crate::input::text::ascii_operator;

const PAIRS: [&str; 8] = ["==", "!=", "<=", ">=", "&&", "||", "<<", ">>"];

#[derive(Clone, Debug)]
pub struct Token<'a> {
    pub text: &'a str,
    /// For a token that a macro produced, the place where the macro is used.
    pub span: Span,
}

impl Token<'_> {
    pub fn is_name(&self) -> bool {
        self.text.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
    }

    pub fn is_number(&self) -> bool {
        starts_number(self.text)
    }

    pub fn fault(&self, message: impl Into<String>) -> Fault {
        Fault::new(message).at(&self.span)
    }
}

fn starts_number(text: &str) -> bool {
    matches!(text.as_bytes(), [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..])
}

/// The lines of `text` that hold a token. A backslash or a comment can carry a line on.
pub fn lines(text: &str) -> Parsed<Vec<Vec<Token<'_>>>> {
    let (mut lines, mut line, mut at) = (Vec::new(), Vec::new(), 0);
    while let Some(first) = text[at..].chars().next() {
        let rest = &text[at..];
        at += if rest.starts_with("\\\n") {
            2
        } else if rest.starts_with("//") {
            let mut ends = rest.match_indices('\n').map(|(end, _)| end);
            ends.find(|&end| !rest[..end].ends_with('\\')).unwrap_or(rest.len())
        } else if let Some(comment) = rest.strip_prefix("/*") {
            let open = || Fault::new("this comment is never closed").at(&(at..at + 2));
            comment.find("*/").ok_or_else(open)? + 4
        } else if first.is_whitespace() {
            if first == '\n' && !line.is_empty() {
                lines.push(std::mem::take(&mut line));
            }
            first.len_utf8()
        } else {
            let length = token_length(rest, first);
            let text = if ascii_operator(first) == '-' { "-" } else { &rest[..length] };
            line.push(Token { text, span: at..at + length });
            length
        };
    }
    lines.extend((!line.is_empty()).then_some(line));
    Ok(lines)
}

fn token_length(text: &str, first: char) -> usize {
    let mut previous = first;
    let mut run = |belongs: &dyn Fn(char, char) -> bool| {
        let mut rest = text.char_indices().skip(1);
        let end = rest.find(|&(_, c)| !belongs(std::mem::replace(&mut previous, c), c));
        end.map_or(text.len(), |(end, _)| end)
    };
    if starts_number(text) {
        run(&|before, c| {
            let sign = "eE".contains(before) && "+-".contains(ascii_operator(c));
            c.is_ascii_alphanumeric() || c == '.' || sign
        })
    } else if first.is_ascii_alphabetic() || first == '_' {
        run(&|_, c| c.is_ascii_alphanumeric() || c == '_')
    } else if first == '"' || first == '\'' {
        let end = run(&|before, c| c != '\n' && (c != first || before == '\\'));
        end + usize::from(text[end..].starts_with(first))
    } else if PAIRS.iter().any(|pair| text.starts_with(pair)) {
        2
    } else {
        first.len_utf8()
    }
}

/// A place in a list of tokens.
pub struct Cursor<'t, 'a> {
    tokens: &'t [Token<'a>],
    next: usize,
}

impl<'t, 'a> Cursor<'t, 'a> {
    pub fn new(tokens: &'t [Token<'a>]) -> Self {
        Self { tokens, next: 0 }
    }

    /// The text of the token `ahead` places on; empty past the end.
    pub fn peek(&self, ahead: usize) -> &'a str {
        self.tokens.get(self.next + ahead).map_or("", |token| token.text)
    }

    pub fn advance(&mut self) -> Option<&'t Token<'a>> {
        self.advance_if(|_| true)
    }

    pub fn advance_if(&mut self, wanted: impl Fn(&Token<'a>) -> bool) -> Option<&'t Token<'a>> {
        let token = self.tokens.get(self.next).filter(|token| wanted(token))?;
        self.next += 1;
        Some(token)
    }

    pub fn eat(&mut self, text: &str) -> bool {
        self.advance_if(|token| token.text == text).is_some()
    }

    pub fn expect(&mut self, text: &str) -> Parsed<()> {
        if self.eat(text) { Ok(()) } else { Err(self.unexpected(&quoted(text))) }
    }

    pub fn name(&mut self) -> Parsed<&'t Token<'a>> {
        self.advance_if(Token::is_name).ok_or_else(|| self.unexpected("a name"))
    }

    /// The place of the next token, or of the last one at the end.
    pub fn here(&self) -> Span {
        self.tokens.get(self.next).or(self.tokens.last()).map_or(0..0, |token| token.span.clone())
    }

    /// From `start` to the end of the latest token read.
    pub fn since(&self, start: &Span) -> Span {
        let end = self.tokens[..self.next].last().map_or(0, |token| token.span.end);
        start.start..end.max(start.end)
    }

    pub fn unexpected(&self, wanted: &str) -> Fault {
        let found = self.tokens.get(self.next).map_or("the end".into(), |next| quoted(next.text));
        Fault::new(format!("expected {wanted}, found {found}")).at(&self.here())
    }
}
