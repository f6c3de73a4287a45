//! What Common Lisp and Scheme have and tlisp lacks, with what to write in its place. These names
//! are consulted only when a program uses one without defining it.

/// Names, separated by spaces, and the advice for them.
pub const MISSING: &[(&str, &str)] = &[
    (
        "rplaca rplacd set-car! set-cdr!",
        "pairs never change; make a new one with `cons`",
    ),
    ("nconc", "lists never change; write `(setq a (append a b))`"),
    (
        "fill replace map-into vector-set! vector-fill!",
        "vectors never change; write `(setq v (vset v i x))`",
    ),
    (
        "vector-push vector-push-extend vector-pop adjust-array",
        "vectors have a fixed length; `push` onto a list",
    ),
    (
        "make-array",
        "write `(make-vector length item)`, and a vector of vectors for more dimensions",
    ),
    ("make-hash-table clrhash", "write `(make-table)`"),
    (
        "gethash",
        "write `(table-get table key)`, and `(setq table (table-put table key value))` to store",
    ),
    ("remhash", "write `(setq table (table-remove table key))`"),
    (
        "maphash hash-table-count",
        "loop over `(table-keys table)`, or use `table-count`",
    ),
    (
        "get putprop remprop symbol-plist",
        "symbols have no properties; keep a table in a variable",
    ),
    (
        "values values-list multiple-value-bind multiple-value-list multiple-value-call multiple-value-setq \
         multiple-value-prog1 nth-value call-with-values",
        "there are no multiple values; return a list, and take it apart with `destructuring-bind`",
    ),
    (
        "numerator denominator rational rationalize",
        "there are no ratios; use doubles, or a pair of integers",
    ),
    (
        "complex realpart imagpart",
        "there are no complex numbers; use a pair of doubles",
    ),
    (
        "defpackage in-package use-package export import provide require",
        "there are no packages; remove it, and join files with `(load \"name\")`",
    ),
    (
        "defclass defmethod defgeneric make-instance slot-value with-slots defstruct deftype",
        "there are no classes or structures; use a list, vector or table, with functions that read it",
    ),
    (
        "eval compile symbol-value symbol-function fboundp",
        "there is no evaluator at run time; use `funcall` or a macro",
    ),
    (
        "tagbody go prog prog*",
        "write the loop with `loop`, `do` or `labels`",
    ),
    (
        "handler-bind restart-case invoke-restart define-condition make-condition signal cerror",
        "there are no restarts or condition types; use `error` with `handler-case`, or `catch` with `throw`",
    ),
    (
        "open close with-open-file",
        "read a whole file with `read-file`, and write to standard output",
    ),
    (
        "with-output-to-string with-input-from-string",
        "use `(format nil ...)`, `concatenate` or `read-from-string`",
    ),
    (
        "read-char peek-char unread-char",
        "use `read-line` and `char`",
    ),
    (
        "macrolet symbol-macrolet define-syntax define-modify-macro defsetf",
        "write a top-level `defmacro`",
    ),
    (
        "eval-when",
        "write the forms at top level: macros can call the functions above them",
    ),
    (
        "typep type-of check-type",
        "use a predicate such as `integerp`, or `typecase`",
    ),
    ("trace untrace", "add a `print`"),
];

/// The message for a name that tlisp lacks, if it is one.
pub fn message(lower_case_name: &str) -> Option<String> {
    let (_, advice) = MISSING
        .iter()
        .find(|(names, _)| names.split(' ').any(|name| name == lower_case_name))?;
    Some(format!("tlisp has no `{lower_case_name}`: {advice}"))
}

/// Whether a message of the classic dialect is about something that Common Lisp has.
pub fn is_about_common_lisp(message: &str) -> bool {
    let is_standard = |name: &str| tlisp_isa::symbol::is_standard(&name.to_uppercase());
    match message.split('`').collect::<Vec<_>>()[..] {
        [
            "tlisp has no " | "undefined function " | "undefined variable ",
            name,
            ..,
        ] => is_standard(name) || name.starts_with("sb-ext:") || name.starts_with("uiop:"),
        [start, ..] => start.starts_with("tlisp has no ") || start == "tlisp does not read ",
        [] => false,
    }
}
