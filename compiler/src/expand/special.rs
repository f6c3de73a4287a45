//! The table of special forms: those that `resolve` turns into IR itself. All other built-in forms
//! are derived from them.
//!
//! A row is its description for the manual, its variant, its names and its usage. A name that
//! starts with `%` is for the library and the derived forms.

macro_rules! special_forms {
    ($(
        $(#[doc = $doc:literal])+
        $variant:ident $name:literal $(| $alias:literal)* $usage:literal;
    )*) => {
        #[derive(Clone, Copy, PartialEq)]
        pub enum Special {
            $($variant,)*
        }

        impl Special {
            /// Each name, with its usage and description.
            #[allow(dead_code, reason = "only the classic manual lists the forms")]
            pub const TABLE: &[(&str, &str, &str)] = &[$(
                ($name, $usage, concat!($($doc),+).trim_ascii()),
                $(($alias, $alias, concat!("The same as `", $name, "`.")),)*
            )*];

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

pub(crate) use special_forms;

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
