//! The special forms: those that the resolver turns into IR itself. All other built-in forms are
//! derived from them.

use tlisp_isa::Datum;

use super::Resolver;
use super::names::Local;
use crate::diagnostic::Fallible;
use crate::ir::{Expr, Exprs, Kind};
use crate::syntax::{Form, Node};
use crate::toplevel::parse_definition;

macro_rules! special_forms {
    ($($(#[doc = $doc:literal])+ $variant:ident $name:literal $(| $alias:literal)* $usage:literal;)*) => {
        #[derive(Clone, Copy, PartialEq)]
        pub enum Special {
            $($variant,)*
        }

        impl Special {
            /// Each name, with its usage and description.
            pub const TABLE: &[(&str, &str, &str)] = &[
                $(($name, $usage, concat!($($doc),+).trim_ascii()), $(($alias, $alias, concat!("The same as `", $name, "`.")),)*)*
            ];

            pub fn named(name: &str) -> Option<Self> {
                match name {
                    $($name $(| $alias)* => Some(Self::$variant),)*
                    _ => None,
                }
            }

            pub fn usage(self) -> &'static str {
                match self {
                    $(Self::$variant => $usage,)*
                }
            }
        }
    };
}

special_forms! {
    /// The datum, unevaluated. `'x` is short for it.
    Quote "quote" "(quote datum)";
    /// `then` unless the test is `()`, else `otherwise` or `()`.
    If "if" "(if test then [otherwise])";
    /// The body of the first clause whose test is true, or `()`. The test `else` is always true.
    Cond "cond" "(cond (test body...)...)";
    /// The last value, or `()` as soon as one is `()`.
    And "and" "(and form...)";
    /// The first value that is not `()`.
    Or "or" "(or form...)";
    /// Repeats the body while the test is true, and returns `()`.
    While "while" "(while test body...)";
    /// Evaluates the forms in turn, and returns the value of the last.
    Begin "begin" | "progn" "(begin form...)";
    /// Assigns the local of that name, or else the global, and returns the last value.
    Setq "setq" | "set" | "set!" "(setq name value...)";
    /// Evaluates all values, then binds the names. With a name, it is a loop that calls itself by
    /// that name.
    Let "let" "(let [name] ((name value)...) body...)";
    /// Binds each name before it evaluates the next value.
    LetStar "let*" "(let* ((name value)...) body...)";
    /// Defines a function, and returns its name.
    Defun "defun" "(defun name (parameters) body...)";
    /// As `defun`; or, as in Scheme, `(define (name parameters) body...)` and `(define name
    /// value)`.
    Define "define" "(define name (parameters) body...)";
    /// Defines a macro, at top level.
    Defmacro "defmacro" "(defmacro name (pattern) body...)";
    /// Declares a dynamic variable, and assigns it if it has no value.
    Defvar "defvar" "(defvar name [value])";
    /// Declares a dynamic variable, and assigns it.
    Defparameter "defparameter" "(defparameter name value)";
    /// Declares a global that cannot be assigned.
    Defconstant "defconstant" "(defconstant name value)";
    /// Whether a global has a value.
    Boundp "boundp" "(boundp 'name)";
    /// Includes a file at compile time, found beside the file that names it.
    Load "load" "(load \"name\")";
    /// A closure.
    Lambda "lambda" "(lambda (parameters) body...)";
    /// The function of that name, as a value. `#'f` is short for it.
    Function "function" "(function name)";
    /// Binds local functions.
    Flet "flet" "(flet ((name (parameters) body...)...) body...)";
    /// Binds local functions that can call each other.
    Labels "labels" "(labels ((name (parameters) body...)...) body...)";
    /// Evaluates the body, which `return-from` can leave. A function's body is a block of its name.
    Block "block" "(block name body...)";
    /// Leaves a block with a value.
    ReturnFrom "return-from" "(return-from name [value])";
    /// At the head of a body, `(special name...)` makes those variables dynamic there. Other
    /// declarations do nothing.
    Declare "declare" "(declare declaration...)";
    /// `(special name...)` makes those variables dynamic from here on. Other declarations do
    /// nothing.
    Declaim "declaim" "(declaim declaration...)";
    /// As `declaim`, for a quoted declaration.
    Proclaim "proclaim" "(proclaim 'declaration)";
    /// As `setq`, for the variables of a loop: a continuation keeps the value that they had when it
    /// was captured.
    Step "%step" "(%step name value...)";
    /// The value of the form, or the signal that left it.
    Try "%try" "(%try form)";
    /// Calls a function with a list of arguments, in tail position.
    Apply "%apply" "(%apply function arguments)";
    /// The continuation of the running function.
    Continuation "%continuation" "(%continuation)";
    /// Returns a value to a continuation, in tail position.
    Resume "%resume" "(%resume continuation value)";
    /// The marker of an argument that was left out.
    Unsupplied "%unsupplied" "(%unsupplied)";
    /// The value of a global, or that marker if it has none.
    Current "%current" "(%current name)";
    /// Starts or ends a dynamic binding.
    Rebind "%rebind" "(%rebind name value)";
    /// Makes a name read a list that a `loop` is gathering.
    Gathering "%gathering" "(%gathering name list body)";
    /// One of two forms, chosen at compile time by whether a binding of the name would be dynamic.
    IfDynamic "%if-dynamic" "(%if-dynamic name then otherwise)";
    /// The variable, if there is one of that name, or else the form.
    VariableOr "%variable-or" "(%variable-or name form)";
    /// Warns of something that tlisp lacks, and fails when reached.
    Missing "%missing" "(%missing message)";
    /// The program's macros, as a list of names and functions.
    Macros "%macros" "(%macros)";
}

impl Resolver<'_> {
    pub(super) fn special(
        &mut self,
        special: Special,
        form: Form,
        operands: &[Form],
    ) -> Fallible<Expr> {
        let kind = match (special, operands) {
            (Special::Quote, &[datum]) => {
                self.check_quotation(form, datum);
                return Ok(self.quote(datum));
            }
            (Special::If, &[test, then, ref otherwise @ ..]) if otherwise.len() <= 1 => {
                Kind::If(self.test(test), self.expr(then), self.statements(otherwise))
            }
            (Special::Cond, clauses) => return self.cond(clauses),
            (Special::And, _) => {
                let (guards, last) = operands.split_at(operands.len().saturating_sub(1));
                let mut tests: Exprs = guards.iter().map(|guard| self.test(*guard)).collect();
                tests.extend(self.exprs(last));
                return Ok(self.conjunction(&tests));
            }
            (Special::Or, _) => {
                let choices = self.exprs(operands);
                return Ok(self.disjunction(&choices));
            }
            (Special::While, &[test, ref body @ ..]) => {
                if let Some(last) = body.last() {
                    self.warn_if_result_is_needed(*last);
                }
                Kind::While(self.test(test), self.statements(body))
            }
            (Special::Begin, _) => return Ok(self.statements(operands)),
            (Special::Setq | Special::Step, [_, ..]) if operands.len().is_multiple_of(2) => {
                let steps = operands
                    .chunks(2)
                    .map(|pair| self.assign(self.unquoted(pair[0]), pair[1], special));
                let steps = steps.collect::<Fallible<_>>()?;
                return Ok(self.sequence(steps));
            }
            (Special::Let, &[name, bindings, ref body @ ..])
                if self.syntax().name(name).is_some() =>
            {
                return self.named_let(name, bindings, body);
            }
            (Special::Let, &[bindings, ref body @ ..]) => {
                return self.parallel_let(&self.parse_bindings(bindings)?, body);
            }
            (Special::LetStar, &[bindings, ref body @ ..]) => {
                return self.let_star(&self.parse_bindings(bindings)?, body);
            }
            (
                Special::Defun
                | Special::Define
                | Special::Defvar
                | Special::Defparameter
                | Special::Defconstant,
                _,
            ) => {
                return match parse_definition(
                    &mut self.compiler.syntax,
                    special,
                    form,
                    self.state.here.order,
                )? {
                    Some(definition) => self.define_inside(&definition),
                    None => self.declaration(special, form),
                };
            }
            (Special::Defmacro | Special::Load, _) => {
                let name = self.syntax().head_word(form).unwrap_or_default();
                return Err(self.syntax().error(
                    form,
                    format!("`{name}` acts at compile time, so it must stand at top level"),
                ));
            }
            (Special::Boundp, &[name]) if self.unquoted(name) != name => {
                Kind::Bound(self.named_global(self.unquoted(name))?)
            }
            (Special::Lambda, &[parameters, ref body @ ..]) => {
                return Ok(self.lambda(parameters, body));
            }
            (Special::Function, &[function]) => return self.function(function),
            (Special::Flet | Special::Labels, &[functions, ref body @ ..]) => {
                return self.flet(functions, body, special == Special::Labels);
            }
            (Special::Block, &[name, ref body @ ..]) => {
                return self.block(name, |this| Ok(this.statements(body)));
            }
            (Special::ReturnFrom, &[name, ref value @ ..]) if value.len() <= 1 => {
                return self.return_from(name, value.first().copied());
            }
            (Special::Declare, _) => return self.stray_declaration(operands),
            (Special::Declaim | Special::Proclaim, _) => {
                return self.proclamation(special, operands);
            }
            _ => return self.internal(special, form, operands),
        };
        Ok(self.add(kind))
    }

    /// The special forms that only the library and the derived forms can write.
    fn internal(&mut self, special: Special, form: Form, operands: &[Form]) -> Fallible<Expr> {
        let kind = match (special, operands) {
            (Special::Try, &[body]) => {
                let first_exit = self.state.exits.len();
                let body = self.expr(body);
                return Ok(self.protect(body, first_exit));
            }
            (Special::Apply, &[function, arguments]) => {
                Kind::Apply(self.expr(function), self.expr(arguments))
            }
            (Special::Resume, &[continuation, value]) => {
                Kind::Resume(self.expr(continuation), self.expr(value))
            }
            (Special::Continuation, []) => {
                self.compiler.definitions.note_continuations();
                Kind::Continuation
            }
            (Special::Unsupplied, []) => Kind::Unsupplied,
            (Special::Current, &[name]) => {
                let global = self.named_global(name)?;
                Kind::If(
                    self.add(Kind::Bound(global)),
                    self.add(Kind::Global(global)),
                    self.add(Kind::Unsupplied),
                )
            }
            (Special::Rebind, &[name, value]) => {
                Kind::Rebind(self.named_global(name)?, self.expr(value))
            }
            (Special::Gathering, &[name, list, body]) => {
                self.bind(self.expect_name(name)?, Local::Gathered(list));
                self.state.here.is_gathering = true;
                return Ok(self.expr(body));
            }
            (Special::IfDynamic, &[name, then, otherwise]) => {
                return Ok(self.expr(if self.is_special(name) {
                    then
                } else {
                    otherwise
                }));
            }
            (Special::VariableOr, &[name, otherwise]) => {
                let is_variable = self.variable(self.expect_name(name)?, name)?.is_some();
                return Ok(self.expr(if is_variable { name } else { otherwise }));
            }
            (Special::Missing, &[message])
                if let Node::Atom(Datum::String(message)) = self.syntax().node(message) =>
            {
                return Ok(self.fail(Exprs::new(), message.clone(), None));
            }
            (Special::Macros, []) => return self.macro_table(),
            _ => return Err(self.syntax().malformed(form, special.usage())),
        };
        Ok(self.add(kind))
    }

    /// `x` for `'x`, as Common Lisp's `set` takes it.
    fn unquoted(&self, form: Form) -> Form {
        match self.syntax().items(form).as_deref() {
            Some(&[_, name]) if self.syntax().head_word(form) == Some("quote") => name,
            _ => form,
        }
    }

    fn function(&mut self, function: Form) -> Fallible<Expr> {
        if self.syntax().head_word(function) == Some("lambda") {
            return Ok(self.expr(function));
        }
        let name = self.expect_name(function)?;
        if let Some(value) = self.function_value(name, function)? {
            return Ok(value);
        }
        Ok(
            match (
                self.operator(name, function)?,
                self.variable(name, function)?,
            ) {
                (Some(_), _) => {
                    let message = format!(
                        "`{}` is a macro or a special form, not a function",
                        self.spelt(function)
                    );
                    self.fail(
                        Exprs::new(),
                        message,
                        Some("wrap it in a `lambda`".to_owned()),
                    )
                }
                (None, Some(_)) => self.expr(function),
                (None, None) => self.call_undefined(name, &[]),
            },
        )
    }

    pub(super) fn conjunction(&mut self, tests: &[Expr]) -> Expr {
        let all = tests.iter().copied().rev().reduce(|later, first| {
            let nil = self.add(Kind::Nil);
            self.add(Kind::If(first, later, nil))
        });
        all.unwrap_or_else(|| self.truth())
    }

    pub(super) fn disjunction(&mut self, choices: &[Expr]) -> Expr {
        let either = choices
            .iter()
            .copied()
            .rev()
            .reduce(|later, first| self.add(Kind::Or(first, later)));
        either.unwrap_or_else(|| self.add(Kind::Nil))
    }

    fn cond(&mut self, clauses: &[Form]) -> Fallible<Expr> {
        let mut resolved = Vec::new();
        for &clause in clauses {
            let items = self
                .syntax()
                .items(clause)
                .filter(|items| !items.is_empty());
            let items = items
                .ok_or_else(|| self.syntax().expected("a clause, `(test body...)`", clause))?;
            let is_else = self.syntax().word(items[0]) == Some("else")
                && self
                    .variable_as_spelt(self.expect_name(items[0])?)
                    .is_none();
            let test = match items[..] {
                _ if is_else => self.truth(),
                [value] => self.expr(value),
                _ => self.test(items[0]),
            };
            resolved.push((
                test,
                (items.len() > 1).then(|| self.statements(&items[1..])),
            ));
        }
        let nil = self.add(Kind::Nil);
        Ok(resolved
            .into_iter()
            .rev()
            .fold(nil, |otherwise, (test, body)| match body {
                Some(body) if matches!(self.state.program.kind(test), Kind::Const(_)) => body,
                Some(body) => self.add(Kind::If(test, body, otherwise)),
                None => self.add(Kind::Or(test, otherwise)),
            }))
    }
}
