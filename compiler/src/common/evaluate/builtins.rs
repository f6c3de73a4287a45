//! The library functions that need state when a program runs, and for which the compiler's evaluator
//! uses the compiler's own: its symbols, its packages and its macros.

use tlisp_isa::symbol::{self, KEYWORD, UNINTERNED};

use super::{Outcome, Stop, Val};
use crate::common::Session;
use crate::common::node::FunctionName;
use crate::common::resolve::Operator;

const KNOWN: &[&str] = &[
    "gensym",
    "make-symbol",
    "intern",
    "macroexpand",
    "macroexpand-1",
    "error",
    "format",
    "values-list",
];

/// How many times `macroexpand` expands a form before it leaves that to a VM.
const MOST_EXPANSIONS: usize = 1000;

/// Whether the evaluator must see the calls of this function as they are written.
pub fn knows(name: &str) -> bool {
    KNOWN.contains(&name)
}

impl Session<'_> {
    /// All values of a call, if its function is one of these.
    pub(super) fn call_builtin(
        &mut self,
        name: FunctionName,
        arguments: &[Val],
    ) -> Option<Outcome> {
        let text = self.text(name.symbol);
        let base = text.split('/').next().filter(|_| !name.is_setf)?;
        let mut all = KNOWN.iter().chain(&["%list-of-values"]);
        let known = *all.find(|known| **known == base)?;
        Some(self.apply_builtin(known, arguments))
    }

    fn apply_builtin(&mut self, name: &str, arguments: &[Val]) -> Outcome {
        Ok(match (name, arguments) {
            ("gensym", [] | [_]) => {
                let prefix = arguments
                    .first()
                    .map_or(Ok("G"), |prefix| self.string(*prefix))?;
                let name = format!("{prefix}{}", self.uninterned_count + 1);
                let form = self.uninterned(&name, None);
                self.val_of(form)
            }
            ("make-symbol", &[name]) => {
                let name = self.string(name)?.to_owned();
                let form = self.uninterned(&name, None);
                self.val_of(form)
            }
            ("intern", &[name, ref package @ ..]) if package.len() <= 1 => {
                self.intern(name, package.first())?
            }
            ("macroexpand-1", &[form, ref scope @ ..]) => self.macroexpand(form, scope, 1)?,
            ("macroexpand", &[form, ref scope @ ..]) => {
                self.macroexpand(form, scope, MOST_EXPANSIONS)?
            }
            ("error", &[control, ref rest @ ..]) => {
                return Err(Stop::Error(self.message(control, rest)?));
            }
            ("format", &[Val::Nil, control, ref rest @ ..]) => {
                let text = self.format(control, rest, true)?;
                self.make_string(text)
            }
            ("values-list", &[list]) => {
                let values = self.list_items(list)?;
                self.values(values)
            }
            ("%list-of-values", &[Val::Values(row)]) => {
                self.list_of(&self.machine.rows[row].clone(), Val::Nil)
            }
            ("%list-of-values", &[only]) => self.cons(only, Val::Nil),
            _ => return Err(Stop::Beyond),
        })
    }

    fn intern(&mut self, name: Val, package: Option<&Val>) -> Outcome {
        let current = self.reader.package;
        let package = match package {
            None if self.context.is_library => Some(crate::common::packages::PackageId::LIBRARY),
            None => Some(current),
            Some(designator) => {
                let spelling = self.spelling_of(*designator);
                let named = spelling.map(|it| symbol::parts(&it).1.to_owned());
                let named = named.or_else(|_| self.string(*designator).map(str::to_owned))?;
                self.packages.find(&named, current)
            }
        };
        let name = self.string(name)?.to_owned();
        let crate::common::Image {
            packages, syntax, ..
        } = self.image;
        let name = packages.intern(package.ok_or(Stop::Beyond)?, &name, syntax);
        Ok(self.symbol_val(name))
    }

    /// A form after at most so many expansions, and whether there was any.
    fn macroexpand(&mut self, form: Val, scope: &[Val], most: usize) -> Outcome {
        let is_local = scope.first() == Some(&Val::Environment);
        let mut current = form;
        let mut count = 0;
        while count < most {
            let Some(expansion) = self.expand_once(current, is_local)? else {
                break;
            };
            current = expansion;
            count += 1;
        }
        if count == MOST_EXPANSIONS {
            return Err(Stop::Beyond);
        }
        let was_expanded = self.boolean(count > 0);
        Ok(self.values(vec![current, was_expanded]))
    }

    fn expand_once(&mut self, form: Val, is_local: bool) -> Result<Option<Val>, Stop> {
        if let Val::Symbol(name) = form {
            let expansion = if is_local {
                self.symbol_macro(name)
            } else {
                self.global_symbol_macro(name)
            };
            return Ok(expansion.map(|it| self.val_of(it)));
        }
        let Some((Val::Symbol(head), _)) = self.parts(form) else {
            return Ok(None);
        };
        let expansion = match if is_local {
            self.operator(head)
        } else {
            self.global_operator(head)
        } {
            Operator::Macro(expander) => {
                let call = self.form_of(form)?;
                self.expand(expander, call)
            }
            Operator::Derived(derived) => {
                let call = self.form_of(form)?;
                self.derive(derived, call)
            }
            Operator::Special(_) | Operator::Prim(_) | Operator::Local | Operator::Global => {
                return Ok(None);
            }
        };
        let expansion = expansion.map_err(|error| Stop::Error(error.message))?;
        Ok(Some(self.val_of(expansion)))
    }

    /// The text of an error, which need not be just what the printer would write.
    pub(super) fn message(&mut self, control: Val, arguments: &[Val]) -> Result<String, Stop> {
        self.format(control, arguments, false)
    }

    fn format(&mut self, control: Val, arguments: &[Val], is_exact: bool) -> Result<String, Stop> {
        let control = self.string(control)?.to_owned();
        let mut arguments = arguments.iter();
        let mut characters = control.chars();
        let mut text = String::new();
        while let Some(character) = characters.next() {
            let directive = (character == '~').then(|| characters.next()).flatten();
            match directive.map(|it| it.to_ascii_lowercase()) {
                None => text.push(character),
                Some('~') => text.push('~'),
                Some('%') => text.push('\n'),
                Some(letter @ ('a' | 's' | 'd')) => {
                    let argument = *arguments.next().ok_or(Stop::Beyond)?;
                    text += &self.printed(argument, letter == 's', is_exact)?;
                }
                Some(_) => return Err(Stop::Beyond),
            }
        }
        Ok(text)
    }

    fn printed(&mut self, value: Val, escapes: bool, is_exact: bool) -> Result<String, Stop> {
        match (value, self.spelling_of(value), self.string(value)) {
            (Val::Int(number), ..) => Ok(number.to_string()),
            (Val::Char(character), ..) if !escapes => Ok(character.to_string()),
            (_, _, Ok(text)) if !escapes => Ok(text.to_owned()),
            (_, Ok(spelling), _) if !escapes => Ok(symbol::parts(&spelling).1.to_owned()),
            (_, Ok(spelling), _) if !is_exact => Ok(match symbol::parts(&spelling) {
                (home, name) if home.starts_with(UNINTERNED) => format!("#:{name}"),
                (KEYWORD, _) => spelling,
                (_, name) => name.to_owned(),
            }),
            _ if is_exact => Err(Stop::Beyond),
            _ => self.form_of(value).map(|form| self.syntax.show(form)),
        }
    }
}
