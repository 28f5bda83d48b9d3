//! Bytes as editors save them, into plain text.

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::fault::{Fault, Parsed};

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark, and anything else as Windows-1252.
pub fn decode(bytes: &[u8]) -> String {
    let (encoding, bytes) = match (Encoding::for_bom(bytes), bytes) {
        (Some((encoding, mark)), _) => (encoding, &bytes[mark..]),
        // A file begins with an ASCII character, half of which is zero in UTF-16.
        (None, [1..=255, 0, ..]) => (UTF_16LE, bytes),
        (None, [0, 1..=255, ..]) => (UTF_16BE, bytes),
        (None, _) => (encoding_rs::UTF_8, bytes),
    };
    if encoding != encoding_rs::UTF_8 {
        return encoding.decode_without_bom_handling(bytes).0.into_owned();
    }
    // Piece by piece, so that one pasted legacy comment leaves the rest of the file alone.
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text += chunk.valid();
        text += &WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0;
    }
    text
}

/// Whether `decode` has to guess a code page. UTF-16 has zero bytes, and no code page does.
pub fn is_legacy(bytes: &[u8]) -> bool {
    !bytes.contains(&0) && str::from_utf8(bytes).is_err()
}

/// Makes every line end `\n` and every unusual space plain, and drops what is invisible.
pub fn tidy(text: &str) -> Parsed<String> {
    // DOS ends a file with Ctrl-Z, and some tools pad one with zeros.
    let text = text.trim_end_matches(['\u{1a}', '\0']);
    if text.contains('\0') {
        return Err(Fault::new("this is not a text file").help("save it as plain text in UTF-8"));
    }
    Ok(text.replace("\r\n", "\n").chars().filter_map(plain).collect())
}

fn plain(character: char) -> Option<char> {
    match character {
        '\n' | '\r' => Some('\n'),
        '\t' => Some('\t'),
        '\u{feff}' | '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{2060}' => None,
        '\u{fffe}' | '\u{ffff}' => Some(char::REPLACEMENT_CHARACTER),
        _ if character.is_whitespace() => Some(' '),
        _ if character.is_control() => Some(char::REPLACEMENT_CHARACTER),
        _ => Some(character),
    }
}

/// `text` on one line, with single spaces.
pub fn one_line(text: &str) -> String {
    let text: String = text.chars().filter_map(plain).collect();
    text.split_whitespace().collect::<Vec<_>>().join(" ")
}

pub fn ascii_operators(text: &str) -> String {
    text.chars().map(ascii_operator).collect()
}

/// The ASCII operator for one pasted from a typeset page.
pub fn ascii_operator(character: char) -> char {
    match character {
        '−' | '–' | '—' | '‐' | '‑' | '‒' | '－' => '-',
        '×' | '·' | '⋅' | '∙' | '∗' => '*',
        '÷' | '⁄' | '∕' => '/',
        _ => character,
    }
}
