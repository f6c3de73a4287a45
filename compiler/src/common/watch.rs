//! Watches the top-level forms for those that change how later ones are read or compiled: packages,
//! the reader's variables, features, reader macros and `proclaim`. The forms are also run as any other.

use tlisp_isa::{Datum, symbol};

use super::Session;
use super::packages::PackageId;
use crate::syntax::diagnostic::Fallible;
use crate::syntax::{Form, FormNode, Name};

/// The forms inside which those that matter here are most likely run.
const TRANSPARENT: &[&str] = &[
    "when",
    "unless",
    "if",
    "or",
    "and",
    "let",
    "ignore-errors",
    "handler-bind",
];

impl Session<'_> {
    pub(super) fn is_assignment(word: &str) -> bool {
        matches!(word, "setf" | "incf" | "decf" | "push" | "pop")
    }

    pub(super) fn watch(&mut self, head: Name, operands: &[Form]) -> Fallible<()> {
        let word = self.standard_word(head).unwrap_or_default().to_owned();
        match (word.as_str(), operands) {
            ("in-package", &[name]) => self.reader.package = self.package_named(name)?,
            ("defpackage" | "uiop::define-package", [name, options @ ..]) => {
                self.define_package(*name, options)?
            }
            ("make-package", [name, options @ ..]) => self.make_package(*name, options)?,
            (
                "export" | "import" | "shadowing-import" | "shadow" | "use-package",
                &[items, ref package @ ..],
            ) => {
                let package = match package.first() {
                    Some(form) if self.syntax.word(*form) != Some("*package*") => {
                        self.evaluated_package(*form)?
                    }
                    _ => self.reader.package,
                };
                let items = self.evaluate_now(items)?;
                for item in self
                    .syntax
                    .items(items)
                    .unwrap_or_else(|| [items].into())
                    .iter()
                {
                    self.change_package(&word, package, *item)?;
                }
            }
            ("setf" | "setq" | "defparameter", _) => {
                for &[variable, value] in operands.as_chunks().0 {
                    self.watch_assignment(variable, value)?;
                }
            }
            ("push" | "pushnew", &[feature, list, ..])
                if self.syntax.word(list) == Some("*features*") =>
            {
                let feature = self.evaluate_now(feature)?;
                let name = self
                    .syntax
                    .name(feature)
                    .map(|name| self.text(name).to_owned());
                self.features.extend(name);
            }
            ("proclaim", &[specifier]) if self.syntax.head_word(specifier) == Some("quote") => {
                let specifier = self.evaluate_now(specifier)?;
                let declaration = self.fill(specifier, "(declaim $0)", &[specifier]);
                self.expr(declaration);
            }
            (
                "set-macro-character" | "make-dispatch-macro-character" | "set-syntax-from-char",
                [mark, ..],
            ) => {
                self.note_reader_macro(&[*mark]);
            }
            ("set-dispatch-macro-character", [first, second, ..]) => {
                self.note_reader_macro(&[*first, *second])
            }
            _ if TRANSPARENT.contains(&word.as_str()) => {
                for items in operands
                    .iter()
                    .filter_map(|it| self.syntax.items(*it))
                    .collect::<Vec<_>>()
                {
                    let head = items.first().and_then(|it| self.syntax.name(*it));
                    // It may need variables that only the run has, or never be reached.
                    if let Some(head) = head.filter(|head| self.text(*head) != "in-package") {
                        _ = self.watch(head, &items[1..]);
                    }
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn note_reader_macro(&mut self, characters: &[Form]) {
        let character = |form: &Form| match self.syntax.node(*form) {
            FormNode::Atom(Datum::Char(character)) => Some(character.to_ascii_uppercase()),
            _ => None,
        };
        let mark: Option<String> = characters.iter().map(character).collect();
        // The empty mark stands for any character.
        self.reader_macros.push(mark.unwrap_or_default());
    }

    fn watch_assignment(&mut self, place: Form, value: Form) -> Fallible<()> {
        match self.syntax.word(place).or(self.syntax.head_word(place)) {
            Some("*read-default-float-format*") => {
                let format = self.evaluate_now(value)?;
                self.reader.prefers_double = matches!(
                    self.syntax.word(format),
                    Some("double-float" | "long-float")
                );
            }
            Some("*read-base*") => {
                let value = self.evaluate_now(value)?;
                if let FormNode::Atom(Datum::Int(radix @ 2..=36)) = *self.syntax.node(value) {
                    self.reader.radix = radix as u32;
                }
            }
            Some("readtable-case") => self.reader_macros.push(String::new()),
            _ => {}
        }
        Ok(())
    }

    /// The text of a string, a symbol or a character.
    fn designated(&self, form: Form) -> Fallible<String> {
        match self.syntax.node(form) {
            FormNode::Atom(Datum::String(text)) => Ok(text.clone()),
            FormNode::Atom(Datum::Char(character)) => Ok(character.to_string()),
            FormNode::Symbol(name) => Ok(symbol::parts(&self.syntax.spelling_at_run_time(*name))
                .1
                .to_owned()),
            _ if self.syntax.is_nil(form) => Ok("NIL".to_owned()),
            _ => Err(self.syntax.expected("a string or a symbol", form)),
        }
    }

    fn package_named(&mut self, designator: Form) -> Fallible<PackageId> {
        let name = self.designated(designator)?;
        let current = self.reader.package;
        let found = self.packages.find(&name, current);
        found.ok_or_else(|| {
            self.syntax
                .error(designator, format!("there is no package named {name}"))
        })
    }

    fn evaluated_package(&mut self, form: Form) -> Fallible<PackageId> {
        let inner = self
            .syntax
            .items(form)
            .filter(|_| self.syntax.head_word(form) == Some("find-package"));
        let designator =
            self.evaluate_now(inner.and_then(|it| it.get(1).copied()).unwrap_or(form))?;
        self.package_named(designator)
    }

    /// Does what a function such as `export` does with one item.
    fn change_package(&mut self, function: &str, package: PackageId, item: Form) -> Fallible<()> {
        let name = self.designated(item)?;
        let used = (function == "use-package")
            .then(|| self.package_named(item))
            .transpose()?;
        let symbol = self.syntax.name(item);
        let super::Image {
            packages, syntax, ..
        } = self.image;
        match (function, symbol, used) {
            (_, _, Some(used)) => packages.add_use(package, used),
            ("shadow", ..) => _ = packages.shadow(package, &name, syntax),
            ("export", Some(symbol), _) => packages.export(package, symbol, syntax),
            (_, Some(symbol), _) => _ = packages.import(package, symbol, syntax),
            _ => {}
        }
        Ok(())
    }

    fn make_package(&mut self, name: Form, options: &[Form]) -> Fallible<()> {
        let mut clauses = Vec::new();
        for &[keyword, value] in options.as_chunks().0 {
            let value = self.evaluate_now(value)?;
            clauses.push(self.syntax.dotted(vec![keyword], Some(value), None));
        }
        let name = self.evaluate_now(name)?;
        self.define_package(name, &clauses)
    }

    fn define_package(&mut self, name: Form, options: &[Form]) -> Fallible<()> {
        const IN_ORDER: &[&str] = &[
            ":nicknames",
            ":local-nicknames",
            ":shadow",
            ":shadowing-import-from",
            ":use",
            ":import-from",
            ":export",
        ];
        let name = self.designated(name)?;
        let package = self.packages.ensure(&name);
        for &kind in IN_ORDER {
            for &option in options {
                if self.syntax.head_word(option) == Some(kind) {
                    let items = self.syntax.expect_list(option, "an option")?;
                    self.apply_option(package, kind, &items[1..])?;
                }
            }
        }
        Ok(())
    }

    fn apply_option(&mut self, package: PackageId, kind: &str, mut items: &[Form]) -> Fallible<()> {
        let mut source = package;
        if let (":import-from" | ":shadowing-import-from", [from, names @ ..]) = (kind, items) {
            source = self.package_named(*from)?;
            items = names;
        }
        for &item in items {
            match (kind, self.syntax.items(item).as_deref()) {
                (":local-nicknames", Some(&[nickname, meant])) => {
                    let (nickname, meant) =
                        (self.designated(nickname)?, self.package_named(meant)?);
                    self.packages.add_local_nickname(package, &nickname, meant);
                }
                (":nicknames", _) => {
                    let nickname = self.designated(item)?;
                    self.packages.add_nickname(package, &nickname);
                }
                (":shadow", _) => self.change_package("shadow", package, item)?,
                (":use", _) => self.change_package("use-package", package, item)?,
                _ => {
                    let name = self.designated(item)?;
                    let super::Image {
                        packages, syntax, ..
                    } = self.image;
                    let symbol = packages.intern(source, &name, syntax);
                    let symbol = syntax.named(symbol, None);
                    self.change_package(&kind[1..], package, symbol)?;
                }
            }
        }
        Ok(())
    }
}
