//! The syntax that starts with `#`.
//!
//! An object that is no constant, such as a pathname, is read as a *made* form: an instance with the
//! tag `%made` and the code that makes it when the program is loaded.

use tlisp_isa::{Datum, Position, Shape, text};

use super::Session;
use super::read::{Cursor, ends_token};
use crate::syntax::diagnostic::{Diagnostic, Fallible};
use crate::syntax::limits::FORMS;
use crate::syntax::stack::recurse;
use crate::syntax::{Form, FormNode};

/// What `*features*` starts with.
pub const FEATURES: &[&str] = &[
    ":tlisp",
    ":common-lisp",
    ":ansi-cl",
    ":64-bit",
    ":ieee-floating-point",
    ":unix",
];

/// The tag of a made form.
pub const MADE: &str = "%made";

type Place = Option<Position>;

fn skip_comment(cursor: &mut Cursor, start: Place) -> Fallible<()> {
    let mut depth = 1;
    while depth > 0 {
        match cursor.advance() {
            Some('#') if cursor.eat('|') => depth += 1,
            Some('|') if cursor.eat('#') => depth -= 1,
            Some(_) => {}
            None => return Err(cursor.never_closed(start, "`#|` comment")),
        }
    }
    Ok(())
}

impl Session<'_> {
    /// What follows a `#`, or `None` if that is left out.
    pub(super) fn read_sharp(
        &mut self,
        cursor: &mut Cursor,
        start: Place,
    ) -> Fallible<Option<Form>> {
        let fail = |message: &str| Diagnostic::error(start, message);
        let opening = cursor.offset - 1;
        let digits = cursor.skip_while(|next| next.is_ascii_digit());
        let number = (!digits.is_empty()).then(|| digits.parse().unwrap_or(usize::MAX));
        let letter = cursor
            .advance()
            .ok_or_else(|| cursor.never_closed(start, "`#`"))?;
        let form = match (letter.to_ascii_lowercase(), number) {
            ('|', _) => return skip_comment(cursor, start).map(|()| None),
            ('+' | '-', _) => return self.read_conditional(letter == '+', cursor, start),
            ('\\', _) => self.read_character(cursor, start)?,
            ('\'', _) => self.read_marked("function", cursor, start)?,
            ('(', _) => {
                let list = self.read_list(cursor, start)?;
                let items = self.syntax.expect_list(list, "the items of a vector")?;
                let items = filled(&items, number.filter(|_| !cursor.is_skipping), start)?;
                self.syntax.add(FormNode::Vector(items.into()), start)
            }
            ('=', _) if cursor.is_skipping => return Ok(None),
            ('#' | '*' | ':', _) if cursor.is_skipping => {
                cursor.token()?;
                self.syntax.list(&[], start)
            }
            _ if cursor.is_skipping => self.read_after(cursor, start)?,
            (':', _) => self.uninterned(&cursor.token()?.text, start),
            ('*', _) => self.read_bits(cursor, number, start)?,
            ('.', _) => {
                let form = self.read_after(cursor, start)?;
                self.evaluate_now(form)?
            }
            ('b', _) => self.read_rational(2, cursor, start)?,
            ('o', _) => self.read_rational(8, cursor, start)?,
            ('x', _) => self.read_rational(16, cursor, start)?,
            ('r', Some(radix @ 2..=36)) => self.read_rational(radix as u32, cursor, start)?,
            ('a', Some(rank)) => {
                let contents = self.read_after(cursor, start)?;
                self.array(rank, contents, start)?
            }
            ('c', _) => {
                let parts = self.read_after(cursor, start)?;
                self.complex(parts, start)?
            }
            ('p', _) => {
                let name = self.read_after(cursor, start)?;
                self.made("(pathname '$0)", &[name], start)
            }
            ('s', _) => {
                let list = self.read_after(cursor, start)?;
                let template = "(%read-structure (car '$0) (cdr '$0))";
                self.made(template, &[list], start)
            }
            ('=', Some(label)) => self.read_labelled(label, opening, cursor, start)?,
            ('#', Some(label)) => match cursor.labels.get(&label) {
                Some(Some(form)) => *form,
                Some(None) => {
                    cursor.is_circular = true;
                    self.syntax.list(&[], start)
                }
                None => return Err(fail(&format!("no form has the label #{label}="))),
            },
            _ => return Err(fail(&format!("`#{digits}{letter}` has no meaning"))),
        };
        Ok(Some(form))
    }

    fn made(&mut self, template: &'static str, parts: &[Form], start: Place) -> Form {
        let tag = self.syntax.symbol(MADE, true, start);
        let code = self.fill(tag, template, parts);
        self.has_made_forms = true;
        self.syntax
            .add(FormNode::Object(Shape::Instance, [tag, code].into()), start)
    }

    /// A form cannot be a part of itself, so circular data is read again when the program is loaded.
    fn read_labelled(
        &mut self,
        label: usize,
        opening: usize,
        cursor: &mut Cursor,
        start: Place,
    ) -> Fallible<Form> {
        cursor.labels.insert(label, None);
        let mut form = self.read_after(cursor, start)?;
        let is_outermost = cursor.labels.values().filter(|it| it.is_none()).count() == 1;
        if is_outermost && std::mem::take(&mut cursor.is_circular) {
            let source = Datum::String(cursor.text[opening..cursor.offset].to_owned());
            let source = self.syntax.add(FormNode::Atom(source), start);
            form = self.made("(values (read-from-string $0))", &[source], start);
        }
        cursor.labels.insert(label, Some(form));
        Ok(form)
    }

    fn read_conditional(
        &mut self,
        wanted: bool,
        cursor: &mut Cursor,
        start: Place,
    ) -> Fallible<Option<Form>> {
        let was_skipping = std::mem::take(&mut cursor.is_skipping);
        let was_in_feature = std::mem::replace(&mut cursor.is_in_feature, true);
        let test = self.read_after(cursor, start)?;
        cursor.is_in_feature = was_in_feature;
        let is_kept = self.has_feature(test)? == wanted;
        cursor.is_skipping = was_skipping || !is_kept;
        let form = self.read_after(cursor, start)?;
        cursor.is_skipping = was_skipping;
        if wanted && !is_kept && !was_skipping {
            self.warn_if_only_for_sbcl(test, cursor, start);
        }
        Ok(is_kept.then_some(form))
    }

    /// Leaving out a form that SBCL would read can silently change an answer. The first in a text gets
    /// a warning, unless its author has thought of other systems, with a `#-` after it, or of this one.
    fn warn_if_only_for_sbcl(&mut self, test: Form, cursor: &mut Cursor, start: Place) {
        let is_sbcl = |part: &Form| self.syntax.word(*part) == Some(":sbcl");
        let has_alternative = cursor.text[cursor.offset..].trim_start().starts_with("#-");
        if has_alternative
            || cursor.has_noted_sbcl
            || !self.syntax.parts_of(test).iter().any(is_sbcl)
        {
            return;
        }
        cursor.has_noted_sbcl = true;
        if !cursor.text.to_ascii_lowercase().contains("tlisp") {
            let message =
                "this form is left out, since `*features*` does not have `:sbcl`".to_owned();
            let help = "write `#+(or sbcl tlisp)` to keep it".to_owned();
            self.report(Diagnostic::warning(start, message).with_help(help));
        }
    }

    fn has_feature(&self, test: Form) -> Fallible<bool> {
        if let Some(name) = self.syntax.name(test) {
            return Ok(self.features.contains(self.syntax.text(name.spelling)));
        }
        let items = self.syntax.expect_list(test, "a test of features")?;
        let mut outcomes = Vec::new();
        for part in items.iter().skip(1) {
            outcomes.push(recurse(|| self.has_feature(*part))?);
        }
        let head = self
            .syntax
            .head_word(test)
            .map(|word| word.trim_start_matches(':'));
        match (head, &outcomes[..]) {
            (None, []) => Ok(false),
            (Some("and"), _) => Ok(!outcomes.contains(&false)),
            (Some("or"), _) => Ok(outcomes.contains(&true)),
            (Some("not"), [only]) => Ok(!only),
            _ => Err(self.syntax.expected("a test of features", test)),
        }
    }

    fn read_character(&mut self, cursor: &mut Cursor, start: Place) -> Fallible<Form> {
        let first = cursor
            .advance()
            .ok_or_else(|| cursor.never_closed(start, "`#\\`"))?;
        let rest = if ends_token(first) {
            ""
        } else {
            cursor.skip_while(|next| !ends_token(next))
        };
        let name = format!("{first}{rest}");
        let named = text::named_character(&name).or(cursor.is_skipping.then_some(first));
        let character = named
            .ok_or_else(|| Diagnostic::error(start, format!("no character is named `{name}`")))?;
        Ok(self
            .syntax
            .add(FormNode::Atom(Datum::Char(character)), start))
    }

    fn read_bits(
        &mut self,
        cursor: &mut Cursor,
        length: Option<usize>,
        start: Place,
    ) -> Fallible<Form> {
        let [zero, one] = [0, 1].map(|bit| self.syntax.add(FormNode::Atom(Datum::Int(bit)), start));
        let bit = |digit| match digit {
            '0' => Ok(zero),
            '1' => Ok(one),
            other => Err(Diagnostic::error(start, format!("`{other}` is not a bit"))),
        };
        let bits: Vec<Form> = cursor
            .token()?
            .text
            .chars()
            .map(bit)
            .collect::<Fallible<_>>()?;
        let bits = filled(&bits, length, start)?;
        Ok(self
            .syntax
            .add(FormNode::Object(Shape::Bits, bits.into()), start))
    }

    fn read_rational(&mut self, radix: u32, cursor: &mut Cursor, start: Place) -> Fallible<Form> {
        let token = cursor.token()?.text;
        let number = self.read_number(&token, radix, cursor, start)?;
        number.ok_or_else(|| {
            Diagnostic::error(start, format!("`{token}` is no number in base {radix}"))
        })
    }

    fn complex(&mut self, parts: Form, start: Place) -> Fallible<Form> {
        let Some(&[real, imaginary]) = self.syntax.items(parts).as_deref() else {
            return Err(self
                .syntax
                .expected("the two parts of a complex number", parts));
        };
        // Other parts need converting, or make a real number.
        let is_canonical = match [real, imaginary].map(|part| self.syntax.node(part)) {
            [FormNode::Atom(real), FormNode::Atom(imaginary)] => matches!(
                (real, imaginary),
                (Datum::Int(_), Datum::Int(..=-1 | 1..))
                    | (Datum::Single(_), Datum::Single(_))
                    | (Datum::Float(_), Datum::Float(_))
            ),
            _ => false,
        };
        Ok(if is_canonical {
            self.syntax.add(
                FormNode::Object(Shape::Complex, [real, imaginary].into()),
                start,
            )
        } else {
            self.made("(complex '$0 '$1)", &[real, imaginary], start)
        })
    }

    /// The array of some nested sequences.
    fn array(&mut self, rank: usize, contents: Form, start: Place) -> Fallible<Form> {
        const HIGHEST_RANK: usize = 128;
        let misfit = || {
            Diagnostic::error(
                start,
                format!("these are not the rows of an array of rank {rank}"),
            )
        };
        if rank > HIGHEST_RANK {
            return Err(misfit());
        }
        let mut items = vec![contents];
        let mut dimensions = Vec::new();
        for _ in 0..rank {
            let rows: Option<Vec<Vec<Form>>> =
                items.iter().map(|row| self.elements(*row)).collect();
            let rows = rows.ok_or_else(misfit)?;
            let length = rows.first().map_or(0, Vec::len);
            if rows.iter().any(|row| row.len() != length) {
                return Err(misfit());
            }
            dimensions.push(
                self.syntax
                    .add(FormNode::Atom(Datum::Int(length as i64)), start),
            );
            items = rows.concat();
        }
        let data = self.syntax.add(FormNode::Vector(items.into()), start);
        if rank == 1 {
            return Ok(data);
        }
        dimensions.insert(0, data);
        Ok(self
            .syntax
            .add(FormNode::Object(Shape::Grid, dimensions.into()), start))
    }

    fn elements(&mut self, sequence: Form) -> Option<Vec<Form>> {
        match self.syntax.node(sequence).clone() {
            FormNode::List(items, None)
            | FormNode::Vector(items)
            | FormNode::Object(Shape::Bits, items) => Some(items.to_vec()),
            FormNode::Atom(Datum::String(text)) => {
                let add = |character| {
                    self.syntax
                        .add(FormNode::Atom(Datum::Char(character)), None)
                };
                Some(text.chars().map(add).collect())
            }
            _ => None,
        }
    }
}

/// The items, with the last one repeated up to a length.
fn filled(items: &[Form], length: Option<usize>, start: Place) -> Fallible<Vec<Form>> {
    let mut all = items.to_vec();
    match (length, items.last()) {
        (None, _) | (Some(0), None) => {}
        (Some(length), Some(last)) if (items.len()..FORMS).contains(&length) => {
            all.resize(length, *last)
        }
        _ => {
            return Err(Diagnostic::error(
                start,
                "these items do not make a vector of that length",
            ));
        }
    }
    Ok(all)
}
