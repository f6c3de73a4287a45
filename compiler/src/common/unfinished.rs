//! Tells a prompt whether an entry is whole. The reader itself cannot be asked, since reading makes
//! symbols and evaluates `#.`.

use std::str::Chars;

/// Whether a text of Common Lisp ends inside a list, a string or a comment, or after a quote.
pub fn ends_inside_form(text: &str) -> bool {
    let mut rest = text.chars();
    let mut depth = 0_usize;
    let mut awaits_form = false;
    while let Some(character) = rest.next() {
        let is_closed = match character {
            ';' => {
                rest.find(|next| *next == '\n');
                continue;
            }
            '#' if rest.as_str().starts_with('|') => {
                rest.next();
                if skip_comment(&mut rest) {
                    continue;
                }
                false
            }
            _ if character.is_whitespace() => continue,
            '\\' => rest.next().is_some(),
            '"' | '|' => skip_delimited(&mut rest, character),
            '(' => {
                depth += 1;
                true
            }
            ')' => {
                depth = depth.saturating_sub(1);
                true
            }
            _ => true,
        };
        if !is_closed {
            return true;
        }
        awaits_form = matches!(character, '\'' | '`');
    }
    depth > 0 || awaits_form
}

/// Passes over the rest of a string or of a name between bars. False if it has no end.
fn skip_delimited(rest: &mut Chars, delimiter: char) -> bool {
    while let Some(character) = rest.next() {
        if character == delimiter {
            return true;
        }
        if character == '\\' {
            rest.next();
        }
    }
    false
}

/// Likewise for a `#|` comment, which may hold others.
fn skip_comment(rest: &mut Chars) -> bool {
    let mut depth = 1;
    while depth > 0 {
        let Some(character) = rest.next() else {
            return false;
        };
        match (character, rest.clone().next()) {
            ('#', Some('|')) => depth += 1,
            ('|', Some('#')) => depth -= 1,
            _ => continue,
        }
        rest.next();
    }
    true
}
