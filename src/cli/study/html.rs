//! Text and numbers as the report shows them.

use std::fmt::{self, Display, Write};

/// Text that stays text, in an element or in a quoted attribute.
pub struct Text<'a>(pub &'a str);

impl Display for Text<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        for character in self.0.chars() {
            match character {
                '&' | '<' | '>' | '"' | '\'' => write!(out, "&#{};", u32::from(character))?,
                _ if character.is_control() && character != '\t' => out.write_char(' ')?,
                _ => out.write_char(character)?,
            }
        }
        Ok(())
    }
}

/// A number with commas between its thousands.
pub fn grouped(number: u64) -> String {
    if number < 1000 {
        number.to_string()
    } else {
        format!("{},{:03}", grouped(number / 1000), number % 1000)
    }
}
