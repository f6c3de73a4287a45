//! The built-in macros. Each rewrites its form into simpler ones by filling in a template. Every
//! name in a template is the library's, so a derived form keeps its meaning whatever the program
//! defines, and captures nothing. Its variables start with `%`, which keeps them apart from those
//! of the library's own code.
//!
//! They are written in Rust because a macro in LISP would start the VM for each compilation.

mod control;
mod iteration;
mod loops;
mod patterns;
mod places;
mod quasiquote;
mod types;

use std::rc::Rc;

use hashbrown::HashMap;
use tlisp_isa::{Datum, Prim};

pub use self::loops::Reading;
use crate::builtin::Entry;
use crate::diagnostic::{Diagnostic, Fallible};
use crate::read::Reader;
use crate::syntax::{Form, Node, Syntax};

pub struct Derived {
    pub name: &'static str,
    pub usage: &'static str,
    pub doc: &'static str,
    /// The fewest and the most operands.
    operands: std::ops::RangeInclusive<usize>,
    expand: fn(&mut Deriver, &[Form]) -> Fallible<Form>,
}

const ANY: usize = usize::MAX;

macro_rules! derived_forms {
    ($($(#[doc = $doc:literal])+ $name:literal $usage:literal $operands:expr => $expand:expr;)*) => {
        &[$(Derived { name: $name, usage: $usage, doc: concat!($($doc),+).trim_ascii(), operands: $operands, expand: $expand }),*]
    };
}

/// A form whose first `FIXED` operands are `$0`, `$1`..., and whose others are spliced in as the
/// next number.
macro_rules! template {
    ($fixed:literal, $text:literal) => {
        |deriver, operands| {
            let parts: Vec<&[Form]> = operands[..$fixed]
                .chunks(1)
                .chain([&operands[$fixed..]])
                .collect();
            Ok(deriver.fill($text, &parts))
        }
    };
}

impl Derived {
    pub const TABLE: &[Self] = derived_forms! {
        /// The body if the test is true, else `()`.
        "when" "(when test body...)" 1..=ANY => template!(1, "(if $0 (begin $1))");
        /// The body if the test is false, else `()`.
        "unless" "(unless test body...)" 1..=ANY => template!(1, "(if $0 () (begin $1))");
        /// Evaluates all forms, and returns the value of the first.
        "prog1" "(prog1 first form...)" 1..=ANY => template!(1, "(let ((%value $0)) $1 %value)");
        /// Evaluates all forms, and returns the value of the second.
        "prog2" "(prog2 first second form...)" 2..=ANY => template!(2, "(begin $0 (prog1 $1 $2))");
        /// The value of the form; the type is ignored.
        "the" "(the type form)" 2..=2 => template!(1, "(begin $1)");
        /// Leaves the nearest loop or `(block nil ...)`.
        "return" "(return [value])" 0..=1 => template!(0, "(return-from () $0)");
        /// Binds names to functions that can call each other, as in Scheme.
        "letrec" "(letrec ((name value)...) body...)" 1..=ANY => control::letrec;
        /// The body of the first clause that lists the key. `T`, `otherwise` and `else` match any.
        "case" "(case key ((keys...) body...)...)" 1..=ANY => |d, operands| control::case(d, operands, false);
        /// As `case`, but no match is an error.
        "ecase" "(ecase key ((keys...) body...)...)" 1..=ANY => |d, operands| control::case(d, operands, true);
        /// The body of the first clause that names the value's type, such as `integer`, `list` or
        /// `string`.
        "typecase" "(typecase value (type body...)...)" 1..=ANY => |d, operands| control::typecase(d, operands, false);
        /// As `typecase`, but no match is an error.
        "etypecase" "(etypecase value (type body...)...)" 1..=ANY => |d, operands| control::typecase(d, operands, true);
        /// Evaluates a body that may start with declarations.
        "locally" "(locally body...)" 0..=ANY => template!(0, "(let () $0)");
        /// Evaluates the body, which a `throw` with an equal tag can leave.
        "catch" "(catch tag body...)" 1..=ANY =>
            template!(1, "(let ((%tag $0)) (let ((%catchers (cons %tag %catchers))) (%caught %tag (%try (begin $1)))))");
        /// Evaluates the clean-up forms however the first one ends, except through a continuation.
        "unwind-protect" "(unwind-protect form clean-up...)" 1..=ANY =>
            template!(1, "(let ((%outcome (%try $0))) $1 (%pass %outcome))");
        /// The value of the body, or `()` after an error.
        "ignore-errors" "(ignore-errors body...)" 0..=ANY => template!(0, "(handler-case (begin $0) (error ()))");
        /// The value of the form or, after an error, of the handler, with `name` bound to the
        /// message.
        "handler-case" "(handler-case form (error ([name]) body...))" 1..=ANY => control::handler_case;
        /// Fails unless the test is true.
        "assert" "(assert test [places control argument...])" 1..=ANY => control::assert;
        /// The value of the form; writes how long it took to standard error.
        "time" "(time form)" 1..=1 => template!(1, "(let* ((%start (%clock)) (%value $0)) (%report-time %start) %value)");
        /// Binds the names of a nested parameter list to the parts of a list.
        "destructuring-bind" "(destructuring-bind pattern list body...)" 2..=ANY => patterns::destructuring_bind;
        /// Evaluates the body for each item of a list.
        "dolist" "(dolist (name list [result]) body...)" 1..=ANY => iteration::dolist;
        /// Evaluates the body for each integer from 0 below a count.
        "dotimes" "(dotimes (name count [result]) body...)" 1..=ANY => iteration::dotimes;
        /// Steps variables together until a test is true.
        "do" "(do ((name first [next])...) (test result...) body...)" 2..=ANY =>
            |d, operands| iteration::step_until(d, operands, "let", "%step-together");
        /// As `do`, but binds and steps the variables in turn.
        "do*" "(do* ((name first [next])...) (test result...) body...)" 2..=ANY =>
            |d, operands| iteration::step_until(d, operands, "let*", "%step");
        /// Common Lisp's `loop`; [its page](loop.md) lists the clauses.
        "loop" "(loop clause...)" 0..=ANY => loops::expand;
        /// Ends the nearest `loop` that has clauses as if it had run out, so that `finally` and its
        /// result follow.
        "loop-finish" "(loop-finish)" 0..=0 => template!(0, "(return-from %finish)");
        /// Assigns variables.
        "setf" "(setf name value...)" 2..=ANY => places::setf;
        /// Evaluates all values, then assigns the variables.
        "psetq" "(psetq name value...)" 0..=ANY => |d, operands| places::assign_together(d, operands, "(setq $0)");
        /// As `psetq`, with `%step`.
        "%step-together" "(%step-together name value...)" 0..=ANY =>
            |d, operands| places::assign_together(d, operands, "(%step $0)");
        /// Moves the values of variables one place to the left, and the first to the last.
        "rotatef" "(rotatef name...)" 0..=ANY => places::rotatef;
        /// Adds to a variable, 1 by default.
        "incf" "(incf name [amount])" 1..=2 => |d, operands| places::adjust(d, operands, "+");
        /// Subtracts from a variable, 1 by default.
        "decf" "(decf name [amount])" 1..=2 => |d, operands| places::adjust(d, operands, "-");
        /// Puts an item in front of the list in a variable.
        "push" "(push item name)" 2..=2 => |d, o| Ok(places::update(d, o[1], "(setq $0 (cons $1 $0))", &o[..1], &[]));
        /// As `push`, unless the item is in the list already.
        "pushnew" "(pushnew item name &key test key)" 2..=ANY =>
            |d, o| Ok(places::update(d, o[1], "(setq $0 (adjoin $1 $0 $2))", &o[..1], &o[2..]));
        /// Takes the first item off the list in a variable, and returns it.
        "pop" "(pop name)" 1..=1 => |d, o| Ok(places::update(d, o[0], "(prog1 (car $0) (setq $0 (cdr $0)))", &[], &[]));
        /// Builds the datum, with the values of the forms after `,` and the items of those after
        /// `,@`.
        "quasiquote" "(quasiquote datum)" 1..=1 => |d, operands| quasiquote::expand(d, operands[0], 0);
        /// `,form` inside a backquote.
        "unquote" "(unquote form)" 0..=ANY => quasiquote::stray_comma;
        /// `,@form` inside a backquote.
        "unquote-splicing" "(unquote-splicing form)" 0..=ANY => quasiquote::stray_comma;
    };

    pub fn named(name: &str) -> Option<&'static Self> {
        Self::TABLE.iter().find(|derived| derived.name == name)
    }
}

/// The library's text that has been read so far.
#[derive(Default)]
pub struct Templates {
    templates: HashMap<&'static str, Form>,
    entries: HashMap<(&'static str, bool), Rc<[Form]>>,
}

fn read_template(syntax: &mut Syntax, text: &str) -> Form {
    Reader::for_library(text)
        .next(syntax)
        .ok()
        .flatten()
        .expect("a template is one form")
}

impl Templates {
    pub fn library_entry(&mut self, syntax: &mut Syntax, entry: Entry) -> Rc<[Form]> {
        self.entries
            .entry((entry.name, entry.is_variable()))
            .or_insert_with(|| entry.read(syntax))
            .clone()
    }

    /// The parameter list and the body of a function that applies a primitive.
    pub fn primitive_function(&mut self, syntax: &mut Syntax, prim: Prim) -> Rc<[Form]> {
        let parameters = prim.parameters().join(" ");
        let text = [
            format!("({parameters})"),
            format!("({} {parameters})", prim.name()),
        ];
        text.iter()
            .map(|text| read_template(syntax, text))
            .collect()
    }
}

/// Makes the forms that stand for one form of the program. They all take its position.
pub struct Deriver<'a> {
    syntax: &'a mut Syntax,
    templates: &'a mut Templates,
    form: Form,
    usage: &'static str,
    remarks: Remarks,
}

/// What an expansion leaves for the resolver to report.
#[derive(Default)]
pub struct Remarks {
    pub warnings: Vec<Diagnostic>,
    /// The program's forms that are taken as data, though it has not quoted them.
    pub data: Vec<Form>,
}

impl<'a> Deriver<'a> {
    pub fn new(syntax: &'a mut Syntax, templates: &'a mut Templates, form: Form) -> Self {
        Self {
            syntax,
            templates,
            form,
            usage: "",
            remarks: Remarks::default(),
        }
    }

    pub fn expand(mut self, derived: &Derived, operands: &[Form]) -> Fallible<(Form, Remarks)> {
        self.usage = derived.usage;
        if derived.operands.contains(&operands.len()) {
            Ok(((derived.expand)(&mut self, operands)?, self.remarks))
        } else {
            Err(self.malformed())
        }
    }

    pub fn assignment(&mut self, name: Form, value: Form) -> Form {
        self.fill("(%step $0)", &[&[name, value]])
    }

    fn warn(&mut self, place: Form, message: String, help: &str) {
        self.remarks.warnings.push(
            Diagnostic::warning(self.syntax.position(place), message).with_help(help.to_owned()),
        );
    }

    fn malformed(&self) -> Diagnostic {
        self.syntax.malformed(self.form, self.usage)
    }

    /// The template with the forms of `parts[n]` spliced in for each `$n`.
    fn fill(&mut self, template: &'static str, parts: &[&[Form]]) -> Form {
        let template = *self
            .templates
            .templates
            .entry(template)
            .or_insert_with(|| read_template(self.syntax, template));
        self.substitute(template, parts)
    }

    fn substitute(&mut self, template: Form, parts: &[&[Form]]) -> Form {
        let Some(items) = self.syntax.items(template) else {
            return template;
        };
        let mut filled = Vec::new();
        for &item in items.iter() {
            match self
                .syntax
                .word(item)
                .and_then(|word| word.strip_prefix('$')?.parse::<usize>().ok())
            {
                Some(number) => filled.extend(parts[number]),
                None => filled.push(self.substitute(item, parts)),
            }
        }
        self.list(&filled)
    }

    fn list(&mut self, items: &[Form]) -> Form {
        self.syntax.list(items, self.syntax.position(self.form))
    }

    fn symbol(&mut self, name: &str) -> Form {
        self.syntax
            .symbol(name, true, self.syntax.position(self.form))
    }

    fn atom(&mut self, datum: Datum) -> Form {
        self.syntax
            .add(Node::Atom(datum), self.syntax.position(self.form))
    }

    /// A form that warns of something that tlisp lacks, and fails when reached.
    fn missing(&mut self, message: String) -> Form {
        let message = self.atom(Datum::String(message));
        self.fill("(%missing $0)", &[&[message]])
    }
}
