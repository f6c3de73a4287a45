//! How the pretty printer lays out a list. One that starts with an operator is taken for code. The
//! layouts are those that SBCL's output shows.

use tlisp_isa::symbol;

use crate::runtime::layout::{Break, Mark};

/// What a list is taken for.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    /// Whatever its first item suggests.
    Form,
    /// As many items on a line as fit.
    Fill,
    /// All on one line, or each on its own.
    Linear,
    Call,
    /// A macro with so many arguments before its body.
    Macro(usize),
    /// One argument, and a body.
    Block,
    /// Two arguments, and a body.
    Prog2,
    Progv,
    DestructuringBind,
    Let,
    Bindings,
    Flet,
    Definitions,
    Definition,
    Defun,
    /// A `defmethod` with a qualifier.
    Qualified,
    Lambda,
    /// A lambda list, while its parameters may be patterns.
    Required,
    /// The rest of a lambda list.
    Optional,
    If,
    Case,
    CaseClause,
    Typecase,
    Setq,
    Psetq,
    Do,
    Steppers,
    /// A name, with the other items lined up after it.
    Headed,
    Dolist,
    Prog,
    Tagbody,
    Loop,
    SimpleLoop,
    Defpackage,
    Declare,
}

/// What is written between two items.
#[derive(Clone, Copy)]
pub enum Move {
    Blank,
    Mark(Mark),
}

const BLANK: Move = Move::Blank;
const FILL: Move = Move::Mark(Mark::Newline(Break::Fill));
const LINEAR: Move = Move::Mark(Mark::Newline(Break::Linear));
const MISER: Move = Move::Mark(Mark::Newline(Break::Miser));
const FORCED: Move = Move::Mark(Mark::Newline(Break::Mandatory));

/// Later lines start in the current column.
const HERE: Move = Move::Mark(Mark::Indent {
    is_from_here: true,
    amount: 0,
});

const fn indent(amount: i64) -> Move {
    Move::Mark(Mark::Indent {
        is_from_here: false,
        amount,
    })
}

pub type Gap = &'static [Move];

pub const FILLED: Gap = &[BLANK, FILL];
pub const STACKED: Gap = &[BLANK, LINEAR];
pub const CLOSE: Gap = &[BLANK, MISER];
const OWN_LINE: Gap = &[BLANK, FORCED];
const ALIGNED: Gap = &[BLANK, FILL, HERE];
const CLOSE_ALIGNED: Gap = &[BLANK, MISER, HERE];
const HEADER: Gap = &[indent(3), BLANK, FILL];
const STACKED_HEADER: Gap = &[indent(3), BLANK, LINEAR];
const FORCED_HEADER: Gap = &[indent(3), BLANK, FORCED];
const BODY: Gap = &[indent(1), BLANK, LINEAR];
const FORCED_BODY: Gap = &[indent(1), BLANK, FORCED];
/// With no blank, so the item in front may reach the margin.
const BARE_LINE: Gap = &[FORCED];
const BARE_BODY: Gap = &[indent(1), FORCED];
const TAG: Gap = &[indent(0), BLANK, LINEAR];
/// Before the places and the values of `setq`, whose name has four letters, and of `psetq`.
const PLACES: [Gap; 2] = [&[indent(5), BLANK, FORCED], &[indent(6), BLANK, FORCED]];
const VALUES: [Gap; 2] = [&[indent(7), BLANK, FILL], &[indent(8), BLANK, FILL]];

/// The words of `loop` that start a line.
const CLAUSES: &str = "AND WITH FOR INITIALLY FINALLY DO DOING COLLECT COLLECTING APPEND APPENDING \
    NCONC NCONCING COUNT COUNTING SUM SUMMING MAXIMIZE MAXIMIZING MINIMIZE MINIMIZING IF WHEN \
    UNLESS END WHILE UNTIL REPEAT ALWAYS NEVER THEREIS";

/// The standard's names that are no operators, but for those that `is_operator` tells by their form.
const NO_OPERATORS: &str = "T NIL PI ARRAY BASE-CHAR BIGNUM BIT-VECTOR BOOLEAN CALL-NEXT-METHOD \
    CLASS COMPILATION-SPEED COMPILED-FUNCTION COMPILER-MACRO CONDITION DEBUG DECLARATION \
    DOUBLE-FLOAT DYNAMIC-EXTENT END-OF-FILE ERROR-OUTPUT FIXNUM FTYPE GENERIC-FUNCTION HASH-TABLE \
    IGNORABLE IGNORE INLINE INTEGER KEYWORD LONG-FLOAT METHOD NOTINLINE NUMBER OPTIMIZE OTHERWISE \
    PACKAGE RANDOM-STATE RATIO READTABLE REAL RESTART SAFETY SATISFIES SEQUENCE SHORT-FLOAT \
    SIGNED-BYTE SIMPLE-ARRAY SIMPLE-STRING SIMPLE-VECTOR SINGLE-FLOAT SPACE SPECIAL SPEED STANDARD \
    STANDARD-CHAR STREAM STRUCTURE SYMBOL TYPE UNSIGNED-BYTE VARIABLE WARNING";

fn is_among(name: &str, names: &str) -> bool {
    names.split(' ').any(|known| known == name)
}

fn is_operator(standard_name: &str) -> bool {
    let is_variable = standard_name.len() > 1 && standard_name.starts_with(['*', '&']);
    !is_variable && !is_among(standard_name, NO_OPERATORS)
}

/// What a layout needs to know of an item.
#[derive(Clone, Copy, PartialEq)]
pub enum Item<'a> {
    /// With its spelling.
    Symbol(&'a str),
    Integer,
    List,
    Other,
}

impl Role {
    /// The role of a list that starts with one of the standard's symbols. `is_list` says whether
    /// the item at an index is a pair.
    pub fn of_standard(name: &str, is_list: impl Fn(usize) -> bool) -> Self {
        match name {
            "BLOCK"
            | "CATCH"
            | "DEFCONSTANT"
            | "DEFPARAMETER"
            | "DEFSTRUCT"
            | "DEFVAR"
            | "EVAL-WHEN"
            | "MULTIPLE-VALUE-CALL"
            | "MULTIPLE-VALUE-PROG1"
            | "MULTIPLE-VALUE-SETQ"
            | "PPRINT-LOGICAL-BLOCK"
            | "PRINT-UNREADABLE-OBJECT"
            | "PROG1"
            | "RETURN-FROM"
            | "THROW"
            | "UNLESS"
            | "UNWIND-PROTECT"
            | "WHEN"
            | "WITH-COMPILATION-UNIT"
            | "WITH-HASH-TABLE-ITERATOR"
            | "WITH-INPUT-FROM-STRING"
            | "WITH-OPEN-FILE"
            | "WITH-OPEN-STREAM"
            | "WITH-OUTPUT-TO-STRING"
            | "WITH-PACKAGE-ITERATOR"
            | "WITH-SIMPLE-RESTART" => Self::Block,
            "PROGN" | "LOCALLY" | "STEP" | "TIME" | "WITH-STANDARD-IO-SYNTAX" => Self::Linear,
            "PROG2" | "MULTIPLE-VALUE-BIND" => Self::Prog2,
            "PROGV" => Self::Progv,
            "DESTRUCTURING-BIND" => Self::DestructuringBind,
            "LET" | "LET*" | "SYMBOL-MACROLET" => Self::Let,
            "FLET" | "LABELS" | "MACROLET" => Self::Flet,
            "DEFMETHOD" if !is_list(2) => Self::Qualified,
            "DEFUN"
            | "DEFMACRO"
            | "DEFMETHOD"
            | "DEFTYPE"
            | "DEFSETF"
            | "DEFINE-MODIFY-MACRO"
            | "DEFINE-SETF-EXPANDER" => Self::Defun,
            "LAMBDA" => Self::Lambda,
            "IF" => Self::If,
            "CASE" | "CCASE" | "ECASE" => Self::Case,
            "TYPECASE" | "CTYPECASE" | "ETYPECASE" => Self::Typecase,
            "SETQ" | "SETF" => Self::Setq,
            "PSETQ" | "PSETF" => Self::Psetq,
            "DO" | "DO*" => Self::Do,
            "DOLIST" | "DOTIMES" | "DO-SYMBOLS" | "DO-ALL-SYMBOLS" | "DO-EXTERNAL-SYMBOLS" => {
                Self::Dolist
            }
            "PROG" | "PROG*" => Self::Prog,
            "TAGBODY" => Self::Tagbody,
            "LOOP" if is_list(1) => Self::SimpleLoop,
            "LOOP" => Self::Loop,
            "DEFPACKAGE" => Self::Defpackage,
            "DECLARE" | "DECLAIM" => Self::Declare,
            "HANDLER-BIND" | "RESTART-BIND" | "RESTART-CASE" => Self::Macro(1),
            "DEFGENERIC"
            | "DEFINE-COMPILER-MACRO"
            | "WITH-ACCESSORS"
            | "WITH-SLOTS"
            | "WITH-CONDITION-RESTARTS" => Self::Macro(2),
            "DEFINE-CONDITION" => Self::Macro(3),
            "QUOTE" | "FUNCTION" => Self::Fill,
            _ if is_operator(name) => Self::Call,
            _ => Self::Fill,
        }
    }

    /// Whether `place` looks at the item.
    pub fn looks_at_items(self) -> bool {
        !matches!(self, Self::Fill | Self::Call | Self::Linear)
    }

    /// What stands before the item at an index, and the role of that item.
    pub fn place(&mut self, index: usize, item: Item) -> (Gap, Self) {
        use Role::*;

        let is_tag = matches!(item, Item::Symbol(_) | Item::Integer);
        let is_lambda_keyword = matches!(item, Item::Symbol(name) if name.starts_with('&') && symbol::is_standard(name));
        let starts_clause =
            || matches!(item, Item::Symbol(name) if is_among(symbol::parts(name).1, CLAUSES));
        let (gap, role): (Gap, _) = match (*self, index) {
            (Required | Optional, _) if is_lambda_keyword => {
                let has_patterns = matches!(item, Item::Symbol("&REST" | "&BODY" | "&WHOLE"));
                *self = if has_patterns { Required } else { Optional };
                (STACKED, Form)
            }
            (Required, _) => (FILLED, Required),
            (Optional, _) if item == Item::List => (FILLED, Fill),
            (Optional, _) => (FILLED, Form),
            (Bindings, _) => (STACKED, Linear),
            (Definitions, _) => (STACKED, Definition),
            (Steppers, _) => (BARE_LINE, Headed),
            (CaseClause, 0) => (&[], Fill),
            (_, 0) => (&[], Form),

            (Call | SimpleLoop, 1) => (ALIGNED, Form),
            (Headed | Defun | Qualified | Setq | Psetq, 1) => (CLOSE_ALIGNED, Form),
            (Block | Prog2 | Case | Typecase | Defpackage, 1) => (HEADER, Form),
            (Lambda | Definition, 1) => (HEADER, Required),
            (Dolist, 1) => (HEADER, Call),
            (Progv, 1) => (STACKED_HEADER, Form),
            (DestructuringBind, 1) => (STACKED_HEADER, Required),
            (Let | Prog, 1) => (CLOSE, Bindings),
            (Flet, 1) => (CLOSE, Definitions),
            (If | Loop | Macro(_), 1) => (&[BLANK, HERE], Form),
            (Do, 1) => (&[BLANK, HERE], Steppers),
            (Declare, 1) => (ALIGNED, Call),

            (Prog2 | Progv | DestructuringBind, 2) => (STACKED, Form),
            (Let | Flet | Definition, 2) => (FORCED_BODY, Form),
            (Defun, 2) | (Qualified, 3) => (FILLED, Required),
            (Qualified, 2) => (FILLED, Form),
            (Do, 2) => (STACKED, Linear),

            (Form | Fill | Call | Headed, _) => (FILLED, Form),
            (Linear | CaseClause, _) => (STACKED, Form),
            (If | SimpleLoop, _) => (OWN_LINE, Form),
            (Declare, _) => (OWN_LINE, Call),
            (Macro(arguments), _) if index <= arguments => (FORCED_HEADER, Form),
            (Macro(_), _) => (FORCED_BODY, Form),
            (Defpackage, _) => (BARE_BODY, Headed),
            (Case, _) => (BODY, CaseClause),
            (Typecase, _) => (BODY, Linear),
            (Setq | Psetq, _) => {
                let gaps = if index % 2 == 1 { PLACES } else { VALUES };
                (gaps[usize::from(*self == Psetq)], Form)
            }
            (Loop, _) if starts_clause() => (OWN_LINE, Form),
            (Loop, _) => (&[BLANK], Form),
            (Do | Dolist | Prog | Tagbody, _) if is_tag => (TAG, Form),
            (Do | Dolist | Prog | Tagbody | Block | Prog2 | Progv | DestructuringBind, _)
            | (Let | Flet | Definition | Defun | Qualified | Lambda, _) => (BODY, Form),
        };
        match (*self, index) {
            // Even the first parameter may start a new line.
            (Required | Optional, 0) => (&gap[1..], role),
            (_, 0) => (&[], role),
            _ => (gap, role),
        }
    }
}
