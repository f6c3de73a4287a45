//! Writes Common Lisp programs that store into objects with many aliases, from a grammar.
//!
//! A rule is a template. A capital letter after `$` is a hole for a form of that sort, and `$@` is
//! one for the name of an earlier function. Each form is in the scope of the variables in
//! `PARAMETERS`, has its meaning defined by the standard, and ends.

use crate::support::Dice;

const PRELUDE: &str = include_str!("prelude.lisp");
const PARAMETERS: &str = "pair vector node table any n";

const FUNCTIONS: usize = 3;
const TRIALS: usize = 4;
/// How deeply rules with holes are nested.
const DEPTH: usize = 3;

/// What a program may do without. The compiler treats one that lacks any of these differently.
#[derive(Clone, Copy, PartialEq)]
enum Feature {
    Always,
    PairStores,
    ArrayStores,
    SlotStores,
    TableStores,
    Assignments,
    Exits,
    Handlers,
}

use Feature::{
    Always, ArrayStores, Assignments, Exits, Handlers, PairStores, SlotStores, TableStores,
};

const OPTIONAL: &[Feature] = &[
    PairStores,
    ArrayStores,
    SlotStores,
    TableStores,
    Assignments,
    Exits,
    Handlers,
];

type Rules = &'static [(Feature, &'static str)];

/// `$K`: an index that every vector has.
const INDEX: Rules = &[
    (Always, "0"),
    (Always, "1"),
    (Always, "2"),
    (Always, "(mod n 3)"),
];

/// `$X`: an index of the long vectors. Some lie beside the edge of a page.
const LONG_INDEX: Rules = &[
    (Always, "(mod n 1100)"),
    (Always, "(+ 508 (mod n 8))"),
    (Always, "(mod (* n 131) 1100)"),
    (Always, "511"),
    (Always, "1099"),
    (Always, "(mod (* 37 $I) 1100)"),
];

/// `$W`: pure work, during which other tasks can move.
const WORK: Rules = &[
    (Always, "(spin 4)"),
    (Always, "(spin 8)"),
    (Always, "(spin 11)"),
];

/// `$I`: an integer.
const INTEGER: Rules = &[
    (Always, "n"),
    (Always, "*count*"),
    (Always, "*depth*"),
    (Always, "(digest any)"),
    (Always, "(digest pair)"),
    (Always, "(digest vector)"),
    (Always, "(digest node)"),
    (Always, "(digest table)"),
    (Always, "(aref *bytes* (mod n 3))"),
    (Always, "(aref *bits* (+ 508 (mod n 8)))"),
    (Always, "(digest (aref *long* (+ 508 (mod n 8))))"),
    (Always, "(digest (gethash *text* *names*))"),
    (Always, "(if (equal *text* \"a1a\") 1 2)"),
    (Always, "(if (string< *text* \"5\") 3 4)"),
    (Always, "(if (equalp *bytes* *scratch*) 5 6)"),
    (Always, "(length (format nil \"~a\" (list *bytes*)))"),
    (Always, "(hash-table-count *names*)"),
    (Always, "(round (aref *reals* $X))"),
    (Always, "(aref *bits* $X)"),
    (Always, "(count 1 (subseq *bits* 500 520))"),
    (Always, "(loop for n below 9 sum (progn $W $E $I))"),
    (Always, "(reduce #'+ $V :key (lambda (any) $W $I))"),
    (Always, "(count-if (lambda (any) $W (oddp $I)) $V)"),
    (
        ArrayStores,
        "(loop for n below 6 sum (let ((old (aref vector 1))) (setf (aref vector 1) n) \
         (prog1 $C (setf (aref vector 1) old))))",
    ),
    (
        ArrayStores,
        "(loop for n below 6 sum (progn (setf (aref *scratch* 0) n) $W (+ (aref *scratch* 0) $I)))",
    ),
    (Always, "(digest $O)"),
    (Always, "(+ $I $I)"),
    (Always, "(+ $C $C)"),
    (Always, "(- $C $I)"),
    (Always, "(progn $W $I)"),
    (Always, "(+ $I $W)"),
    (Always, "(progn $E $I)"),
    (Always, "(if (eq $O $O) $I $I)"),
    (Always, "(loop for n below 3 sum (+ $W $I))"),
    (Always, "(let ((*depth* $I)) $C)"),
    (Always, "(multiple-value-bind (n any) (values $I $O) $I)"),
    (Exits, "(catch 'out (+ $C $I))"),
    (
        Exits,
        "(block early (+ $C (if (oddp $I) (return-from early n) $C)))",
    ),
    (Exits, "(unwind-protect $C $E)"),
    (Handlers, "(handler-case (+ $C $I) (error () $I))"),
    (
        Handlers,
        "(handler-bind ((error (lambda (c) $E (use-value n c)))) (+ $C $I))",
    ),
    (
        Handlers,
        "(restart-case (if (oddp $I) (error \"odd\") n) (use-value (n) $I))",
    ),
];

/// `$C`: a call that is worth a task.
const CALL: Rules = &[
    (Always, "(f0 pair vector node table any n)"),
    (Always, "($@ pair vector node table any n)"),
    (Always, "($@ $P $V $N $T $O $I)"),
];

/// `$O`: any object.
const OBJECT: Rules = &[
    (Always, "any"),
    (Always, "pair"),
    (Always, "vector"),
    (Always, "node"),
    (Always, "n"),
    (Always, "(car pair)"),
    (Always, "(cdr pair)"),
    (Always, "(node-left node)"),
    (Always, "(list n)"),
    (Always, "$P"),
    (Always, "$V"),
    (Always, "$N"),
    (Always, "$T"),
    (Always, "(car $P)"),
    (Always, "(cdr $P)"),
    (Always, "(aref $V $K)"),
    (Always, "(aref *grid* $K $K)"),
    (Always, "(aref *long* $X)"),
    (Always, "(coerce (subseq *long* 510 514) 'list)"),
    (
        Always,
        "(let ((old (node-left node))) $C (list old (node-left node)))",
    ),
    (
        Always,
        "(let ((old (cdr pair))) $C (if (consp old) (car old) old))",
    ),
    (Always, "(node-right $N)"),
    (Always, "(values (gethash $K $T))"),
    (Always, "(values (gethash $P $T))"),
    (Always, "(let ((held $O)) (lambda () held))"),
    (Always, "(let ((old $O)) $E $W old)"),
    (Always, "(let ((old (car pair))) $E (cons old (car pair)))"),
    (Always, "(list (slowly $O) (slowly $O))"),
    (Always, "(mapcar (lambda (any) $W $O) (list $O $O pair))"),
    (
        Assignments,
        "(let* ((held $O) (f (lambda () held))) $C (setq held (cons f $O)) f)",
    ),
];

/// `$P`: a cons.
const PAIR: Rules = &[
    (Always, "pair"),
    (Always, "*pair*"),
    (Always, "*row*"),
    (Always, "(let ((x (cdr *row*))) (if (consp x) x pair))"),
    (Always, "(cons any pair)"),
    (Always, "(cons $O $O)"),
    (Always, "(slowly $P)"),
    (Always, "(let ((x $O)) (if (consp x) x pair))"),
    (
        PairStores,
        "(let ((ring (list $O n))) (setf (cddr ring) ring))",
    ),
];

/// `$V`: a vector of three objects.
const VECTOR: Rules = &[
    (Always, "vector"),
    (Always, "*vector*"),
    (Always, "*alias*"),
    (Always, "*literal*"),
    (Always, "(map 'vector (lambda (any) $W $O) $V)"),
    (ArrayStores, "(map-into $V (lambda (any) $W $O) $V)"),
    (Always, "(vector $O $O n)"),
    (Always, "(copy-seq $V)"),
    (Always, "(slowly $V)"),
    (Always, "(let ((x $O)) (if (vectorp x) x vector))"),
    (
        ArrayStores,
        "(let ((new (make-array 3))) (dotimes (n 3 new) $W (setf (aref new n) $O)))",
    ),
];

/// `$N`: a structure.
const NODE: Rules = &[
    (Always, "node"),
    (Always, "*node*"),
    (Always, "(make-node :left $O :right $O)"),
    (Always, "(copy-node $N)"),
    (Always, "(let ((x $O)) (if (node-p x) x node))"),
];

/// `$T`: a hash table.
const TABLE: Rules = &[
    (Always, "table"),
    (Always, "*table*"),
    (Always, "(make-hash-table)"),
    (Always, "(let ((x $O)) (if (hash-table-p x) x table))"),
];

/// `$E`: a form that is there for its effect.
const EFFECT: Rules = &[
    (Always, "(spin 6)"),
    (Always, "(format t \"~d \" $I)"),
    (Always, "(dotimes (n 3) $W $E)"),
    (Always, "(let ((pair $P) (vector $V) (node $N)) $E $C $E)"),
    (Always, "(when (oddp $I) $E)"),
    (Always, "(format t \"~a ~a \" *text* *bytes*)"),
    (Always, "(dotimes (n 8) (when (= (mod n 3) $K) $E) $W)"),
    (
        Always,
        "(do ((pair $P (cdr pair)) (n 0 (1+ n))) ((or (atom pair) (> n 7))) $W (when (evenp n) $E))",
    ),
    (
        PairStores,
        "(let ((own (list 3 n 1))) $C (setq any (nreverse own)))",
    ),
    (ArrayStores, "(setf (aref *long* (+ 508 (mod n 8))) any)"),
    (
        ArrayStores,
        "(setf (aref *bits* (+ 508 (mod n 8))) (mod n 2))",
    ),
    (ArrayStores, "(setf (char *text* 1) (digit-char (mod n 2)))"),
    (
        ArrayStores,
        "(dotimes (n 10) $W (setf (aref *long* $X) $O))",
    ),
    (
        ArrayStores,
        "(dotimes (n 10) $W (incf (aref *reals* $X) 1d0))",
    ),
    (ArrayStores, "(setf (aref *bits* $X) (mod $I 2))"),
    (ArrayStores, "(replace *long* $V :start1 510)"),
    (ArrayStores, "(replace *bits* *bits* :start1 509 :end2 6)"),
    (
        SlotStores,
        "(dolist (node (list $N $N $N $N)) $W (setf (node-right node) $O))",
    ),
    (TableStores, "(setf (gethash (copy-seq *text*) *names*) n)"),
    (
        TableStores,
        "(dotimes (n 8) $W (setf (gethash (list n $K) *names*) $I))",
    ),
    (TableStores, "(dotimes (n 8) $W (setf (gethash n $T) $O))"),
    (PairStores, "(setf (car pair) (list n))"),
    (PairStores, "(setf (car $P) $O)"),
    (PairStores, "(setf (cdr $P) $O)"),
    (PairStores, "(push $O (car pair))"),
    (PairStores, "(rotatef (car $P) (cdr $P))"),
    (ArrayStores, "(setf (aref vector (mod n 3)) (list n))"),
    (ArrayStores, "(setf (aref $V $K) $O)"),
    (ArrayStores, "(setf (aref *grid* $K $K) $O)"),
    (ArrayStores, "(setf (aref *bytes* $K) (mod $I 256))"),
    (
        ArrayStores,
        "(setf (char *text* $K) (digit-char (mod $I 10)))",
    ),
    (ArrayStores, "(vector-push-extend $O *stack*)"),
    (
        ArrayStores,
        "(when (> (length *stack*) 1) (vector-pop *stack*))",
    ),
    (ArrayStores, "(fill $V $O :start $K)"),
    (ArrayStores, "(replace $V $V)"),
    (SlotStores, "(setf (node-left node) (list n))"),
    (SlotStores, "(setf (node-left $N) $O)"),
    (SlotStores, "(setf (node-right $N) $O)"),
    (TableStores, "(setf (gethash (mod n 3) table) any)"),
    (TableStores, "(setf (gethash $K $T) $O)"),
    (TableStores, "(setf (gethash $P $T) $O)"),
    (TableStores, "(remhash $K $T)"),
    (Assignments, "(incf *count*)"),
    (Assignments, "(setq *pair* $P)"),
    (Assignments, "(setq any $O)"),
    (Exits, "(when (zerop (mod $I 5)) (throw 'out n))"),
    (Handlers, "(when (zerop (mod $I 5)) (error \"stop\"))"),
];

fn rules_of(sort: char) -> Rules {
    match sort {
        'K' => INDEX,
        'X' => LONG_INDEX,
        'W' => WORK,
        'I' => INTEGER,
        'C' => CALL,
        'O' => OBJECT,
        'P' => PAIR,
        'V' => VECTOR,
        'N' => NODE,
        'T' => TABLE,
        'E' => EFFECT,
        _ => panic!("no sort is called {sort}"),
    }
}

struct Writer<'a> {
    dice: &'a mut Dice,
    features: Vec<Feature>,
    /// How many functions are defined so far.
    functions: usize,
    text: String,
}

impl Writer<'_> {
    /// Writes a template, and fills its holes with forms of at most this depth.
    fn fill(&mut self, template: &str, depth: usize) {
        let mut marks = template.chars();
        while let Some(mark) = marks.next() {
            if mark == '$' {
                self.hole(marks.next().unwrap(), depth);
            } else {
                self.text.push(mark);
            }
        }
    }

    fn hole(&mut self, sort: char, depth: usize) {
        if sort == '@' {
            self.text += &format!("f{}", self.dice.below(self.functions));
            return;
        }
        let usable: Vec<_> = rules_of(sort)
            .iter()
            .filter(|(feature, _)| self.features.contains(feature))
            .filter(|(_, template)| depth > 0 || !template.contains('$'))
            .collect();
        let (_, template) = self.dice.pick(&usable);
        self.fill(template, depth.saturating_sub(1));
    }

    fn function(&mut self) {
        self.text += &format!("(defun f{} ({PARAMETERS})\n", self.functions);
        self.fill("  $W\n  $E\n  $W\n  $E\n  (mod $I 1000))\n\n", DEPTH);
        self.functions += 1;
    }

    /// A top-level form that stops every exit, and prints all that the program can reach.
    fn trial(&mut self) {
        let mut body = "(list $C $O $C (progn $E $C))".to_owned();
        if self.features.contains(&Exits) {
            body = format!("(catch 'out {body})");
        }
        if self.features.contains(&Handlers) {
            body = format!("(handler-case {body} (error () 'failed))");
        }
        let bindings =
            "(pair *pair*) (vector *vector*) (node *node*) (table *table*) (any 0) (n 1)";
        self.fill(&format!("(let ({bindings})\n  (show {body}))\n\n"), DEPTH);
    }
}

/// The next program. It has about two thirds of the features.
pub fn program(dice: &mut Dice) -> String {
    let mut features = vec![Always];
    features.extend(OPTIONAL.iter().filter(|_| dice.below(3) > 0));
    let mut writer = Writer {
        dice,
        features,
        functions: 1,
        text: format!("{PRELUDE}\n"),
    };
    for _ in 0..FUNCTIONS {
        writer.function();
    }
    for _ in 0..TRIALS {
        writer.trial();
    }
    writer.text + "(print (mapcar #'checksum (list *long* *bits* *reals*)))\n"
}
