//! The table of derived forms. A row is its description for the manual, its name, its usage, how
//! many operands it takes, and what expands it: a `template!`, or a function.

use super::{Deriver, control, iteration, loops, patterns, places, quasiquote};
use crate::syntax::Form;
use crate::syntax::diagnostic::Fallible;

pub struct Derived {
    pub name: &'static str,
    pub usage: &'static str,
    pub doc: &'static str,
    /// The fewest and the most operands.
    pub(super) operands: std::ops::RangeInclusive<usize>,
    pub(super) expand: fn(&mut Deriver, &[Form]) -> Fallible<Form>,
}

const ANY: usize = usize::MAX;

macro_rules! derived_forms {
    ($(
        $(#[doc = $doc:literal])+
        $name:literal $usage:literal $operands:expr => $expand:expr;
    )*) => {
        &[$(Derived {
            name: $name,
            usage: $usage,
            doc: concat!($($doc),+).trim_ascii(),
            operands: $operands,
            expand: $expand,
        }),*]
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
        "case" "(case key ((keys...) body...)...)" 1..=ANY => control::case;
        /// As `case`, but no match is an error.
        "ecase" "(ecase key ((keys...) body...)...)" 1..=ANY => control::ecase;
        /// The body of the first clause that names the value's type, such as `integer`, `list` or
        /// `string`.
        "typecase" "(typecase value (type body...)...)" 1..=ANY => control::typecase;
        /// As `typecase`, but no match is an error.
        "etypecase" "(etypecase value (type body...)...)" 1..=ANY => control::etypecase;
        /// Evaluates a body that may start with declarations.
        "locally" "(locally body...)" 0..=ANY => template!(0, "(let () $0)");
        /// Evaluates the body, which a `throw` with an equal tag can leave.
        "catch" "(catch tag body...)" 1..=ANY =>
            template!(1, "(let ((%tag $0))
                            (let ((%catchers (cons %tag %catchers)))
                              (%caught %tag (%try (begin $1)))))");
        /// Evaluates the clean-up forms however the first one ends, except through a continuation.
        "unwind-protect" "(unwind-protect form clean-up...)" 1..=ANY =>
            template!(1, "(let ((%outcome (%try $0))) $1 (%pass %outcome))");
        /// The value of the body, or `()` after an error.
        "ignore-errors" "(ignore-errors body...)" 0..=ANY =>
            template!(0, "(handler-case (begin $0) (error ()))");
        /// The value of the form or, after an error, of the handler, with `name` bound to the
        /// message.
        "handler-case" "(handler-case form (error ([name]) body...))" 1..=ANY =>
            control::handler_case;
        /// Fails unless the test is true.
        "assert" "(assert test [places control argument...])" 1..=ANY => control::assert;
        /// The value of the form; writes how long it took to standard error.
        "time" "(time form)" 1..=1 =>
            template!(1, "(let* ((%start (%clock)) (%value $0)) (%report-time %start) %value)");
        /// Binds the names of a nested parameter list to the parts of a list.
        "destructuring-bind" "(destructuring-bind pattern list body...)" 2..=ANY =>
            patterns::destructuring_bind;
        /// Evaluates the body for each item of a list.
        "dolist" "(dolist (name list [result]) body...)" 1..=ANY => iteration::dolist;
        /// Evaluates the body for each integer from 0 below a count.
        "dotimes" "(dotimes (name count [result]) body...)" 1..=ANY => iteration::dotimes;
        /// Steps variables together until a test is true.
        "do" "(do ((name first [next])...) (test result...) body...)" 2..=ANY =>
            iteration::parallel_do;
        /// As `do`, but binds and steps the variables in turn.
        "do*" "(do* ((name first [next])...) (test result...) body...)" 2..=ANY =>
            iteration::sequential_do;
        /// Common Lisp's `loop`; [its page](loop.md) lists the clauses.
        "loop" "(loop clause...)" 0..=ANY => loops::expand;
        /// Ends the nearest `loop` that has clauses as if it had run out, so that `finally` and its
        /// result follow.
        "loop-finish" "(loop-finish)" 0..=0 => template!(0, "(return-from %finish)");
        /// Assigns variables.
        "setf" "(setf name value...)" 2..=ANY => places::setf;
        /// Evaluates all values, then assigns the variables.
        "psetq" "(psetq name value...)" 0..=ANY => places::psetq;
        /// As `psetq`, with `%step`.
        "%step-together" "(%step-together name value...)" 0..=ANY => places::step_together;
        /// Moves the values of variables one place to the left, and the first to the last.
        "rotatef" "(rotatef name...)" 0..=ANY => places::rotatef;
        /// Adds to a variable, 1 by default.
        "incf" "(incf name [amount])" 1..=2 => places::incf;
        /// Subtracts from a variable, 1 by default.
        "decf" "(decf name [amount])" 1..=2 => places::decf;
        /// Puts an item in front of the list in a variable.
        "push" "(push item name)" 2..=2 => places::push;
        /// As `push`, unless the item is in the list already.
        "pushnew" "(pushnew item name &key test key)" 2..=ANY => places::pushnew;
        /// Takes the first item off the list in a variable, and returns it.
        "pop" "(pop name)" 1..=1 => places::pop;
        /// Builds the datum, with the values of the forms after `,` and the items of those after
        /// `,@`.
        "quasiquote" "(quasiquote datum)" 1..=1 => quasiquote::expand;
        /// `,form` inside a backquote.
        "unquote" "(unquote form)" 0..=ANY => quasiquote::stray_comma;
        /// `,@form` inside a backquote.
        "unquote-splicing" "(unquote-splicing form)" 0..=ANY => quasiquote::stray_comma;
    };

    /// The forms that only Common Lisp has.
    const ONLY_COMMON: &[Self] = derived_forms! {
        /// The function of a macro.
        "%macro-lambda" "(%macro-lambda name pattern form...)" 2..=ANY => patterns::macro_lambda;
    };

    /// The names of the classic forms that Common Lisp has too.
    const SHARED: &[&str] = &[
        "when",
        "unless",
        "prog1",
        "prog2",
        "return",
        "case",
        "ecase",
        "destructuring-bind",
        "dolist",
        "dotimes",
        "do",
        "do*",
        "loop",
        "loop-finish",
        "psetq",
        "%step-together",
        "quasiquote",
        "unquote",
        "unquote-splicing",
    ];

    pub fn in_common_lisp(name: &str) -> Option<&'static Self> {
        let own = Self::ONLY_COMMON
            .iter()
            .find(|derived| derived.name == name);
        own.or_else(|| Self::SHARED.contains(&name).then(|| Self::named(name))?)
    }

    pub fn named(name: &str) -> Option<&'static Self> {
        Self::TABLE.iter().find(|derived| derived.name == name)
    }
}
