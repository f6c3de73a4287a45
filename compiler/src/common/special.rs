//! The table of Common Lisp's special forms: those that `resolve` turns into nodes itself. A row is
//! its description, its variant, its names and its usage. A name that is not the standard's is the
//! library's.

use crate::expand::special::special_forms;

special_forms! {
    /// The datum, unevaluated.
    Quote "quote" "(quote datum)";
    /// As `quote`, for a symbol that is not meant to be called.
    Name "%name" "(%name symbol)";
    /// One of two forms.
    If "if" "(if test then [otherwise])";
    /// The body of the first clause whose test is true.
    Cond "cond" "(cond (test form...)...)";
    /// The last value, or `()` as soon as one is `()`.
    And "and" "(and form...)";
    /// The first value that is not `()`.
    Or "or" "(or form...)";
    /// Repeats the body while the test is true.
    While "while" "(while test form...)";
    /// The forms in turn.
    Progn "progn" | "begin" "(progn form...)";
    /// Assigns variables.
    Setq "setq" | "%step" "(setq name value...)";
    /// Evaluates all values, then binds the names.
    Let "let" "(let ((name value)...) form...)";
    /// Binds each name before it evaluates the next value.
    LetStar "let*" "(let* ((name value)...) form...)";
    /// A function by its name, or a closure.
    Function "function" "(function name)";
    /// A closure.
    Lambda "lambda" "(lambda (parameters) form...)";
    /// A closure whose body is a block of its name, which traces show.
    NamedLambda "%named-lambda" "(%named-lambda name (parameters) form...)";
    /// Binds local functions.
    Flet "flet" "(flet ((name (parameters) form...)...) form...)";
    /// Binds local functions that can call each other.
    Labels "labels" "(labels ((name (parameters) form...)...) form...)";
    /// Binds local macros.
    Macrolet "macrolet" "(macrolet ((name (pattern) form...)...) form...)";
    /// Binds symbols to forms.
    SymbolMacrolet "symbol-macrolet" "(symbol-macrolet ((name form)...) form...)";
    /// A body that may start with declarations.
    Locally "locally" "(locally form...)";
    /// The form; its type is not checked.
    The "the" "(the type form)";
    /// The body, if the situations have `:execute`.
    EvalWhen "eval-when" "(eval-when (situation...) form...)";
    /// The value that a form has when the code around it is loaded.
    LoadTimeValue "load-time-value" "(load-time-value form [read-only])";
    /// A body that `return-from` can leave.
    Block "block" "(block name form...)";
    /// Leaves a block.
    ReturnFrom "return-from" "(return-from name [value])";
    /// Statements, and the tags that `go` can jump to.
    Tagbody "tagbody" "(tagbody tag-or-form...)";
    /// Jumps to a tag.
    Go "go" "(go tag)";
    /// Binds names to the values of a form.
    BindValues "multiple-value-bind" "(multiple-value-bind (name...) form body...)";
    /// Calls a function with all values of some forms.
    CallWithValues "multiple-value-call" "(multiple-value-call function form...)";
    /// The values of the first form.
    KeepValues "multiple-value-prog1" "(multiple-value-prog1 form more...)";
    /// Only at the head of a body.
    Declare "declare" "(declare declaration...)";
    /// As `values`, where all but the first are evaluated only if they are taken.
    LazyValues "%values" "(%values first more...)";
    /// The one value of a form, or the instance that holds its values.
    AllValues "%all-values" "(%all-values form)";
    /// The reverse of `%all-values`.
    AsValues "%as-values" "(%as-values all)";
    /// As `%all-values`, but only the first unless a `catch` passes on more.
    ValuesToThrow "%values-to-throw" "(%values-to-throw form)";
    /// The reverse of `%values-to-throw`.
    ThrownValues "%thrown-values" "(%thrown-values all)";
    /// The marker of an argument that was left out.
    Unsupplied "%unsupplied" "(%unsupplied)";
    /// Calls a function with a list of arguments, in tail position.
    Apply "%apply" "(%apply function arguments)";
    /// The value of the form, or the signal that left it, which no handler has seen.
    Outcome "%outcome" "(%outcome form)";
    /// The values of the form or, after a signal, of the handler.
    Try "%try" "(%try form (name) handler...)";
    /// `unwind-protect`.
    Protect "%protect" "(%protect form clean-up...)";
    /// One of two forms, chosen when the program is linked.
    IfUses "%if-uses" "(%if-uses name then otherwise)";
    /// Whether a global variable has a value.
    IsBound "%bound?" "(%bound? name)";
    /// Records a constant or a function for a name.
    Define "%define" "(%define kind name form)";
    /// What `%define` has recorded.
    Lookup "%lookup" "(%lookup 'kind name)";
    /// Makes a value the global function of a name.
    SetFunction "%set-function" "(%set-function name function)";
    /// The global function of a name, or `()`.
    FunctionOrNil "%function-or-nil" "(%function-or-nil name)";
}
