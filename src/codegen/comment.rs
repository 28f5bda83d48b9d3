//! Text inside C comments.

/// The longest line, without the comment's own margin.
const WIDTH: usize = 96;

/// `text` with nothing that could end the comment, join lines, form a trigraph or mislead a reader.
pub fn harmless(text: &str) -> String {
    let mut safe = String::new();
    for c in text.chars() {
        let c = if c != '\\' && (c.is_ascii_graphic() || c.is_alphanumeric()) { c } else { ' ' };
        if matches!(
            (safe.chars().next_back(), c),
            (Some('*'), '/') | (Some('/'), '*') | (Some('?'), '?')
        ) {
            safe.push(' ');
        }
        safe.push(c);
    }
    safe
}

/// `text` in lines, the first after `lead` and the others indented to match.
pub fn paragraph(lead: &str, text: &str) -> Vec<String> {
    wrap(lead, harmless(text).split_whitespace())
}

/// The same for `pieces` of our own, none of which is split.
pub fn wrap(lead: &str, pieces: impl IntoIterator<Item = impl AsRef<str>>) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for piece in pieces {
        let piece = piece.as_ref();
        match lines.last_mut() {
            None => lines.push(format!("{lead}{piece}")),
            Some(line) if line.len() + piece.len() < WIDTH => line.extend([" ", piece]),
            Some(_) => lines.push(format!("{:indent$}{piece}", "", indent = lead.len())),
        }
    }
    lines
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_cannot_leave_its_comment() {
        assert_eq!(harmless("a*/b/*/c"), "a* /b/ * /c");
        assert_eq!(harmless("x??/\n\\\r\u{202e}y"), "x? ?/    y");
        assert_eq!(harmless("Moteur à 3 µs"), "Moteur à 3 µs");
    }
}
