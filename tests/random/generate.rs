//! Makes a program from a string of choices. Smaller choices make a simpler program, so a failure
//! shrinks well.

use crate::form::{Form, parse};

/// A program defines `f1` to `f4`, which may all call each other, and then has some statements.
const FUNCTIONS: usize = 4;
const STATEMENTS: usize = 4;

/// How many templates may be nested in a function, in a statement, and in a call's argument.
const FUNCTION_DEPTH: usize = 4;
const STATEMENT_DEPTH: usize = 3;
const CALL_DEPTH: usize = 2;

/// One number in this many is a constant or a variable, even where a template could still nest.
const NUMBERS_PER_LEAF: usize = 4;
/// Constants go from -1 to 10.
const CONSTANTS: usize = 12;
/// `burn` gets an argument below this, which keeps a program within the reference's steps.
const BURN_LIMIT: usize = 9;
/// Every vector has this many items, so a small count is always an index.
const VECTOR_LENGTH: usize = 3;

const GLOBALS: [&str; 3] = ["g0", "g1", "*d*"];

const PRELUDE: &str = "
    (setq g0 1) (setq g1 2) (setq shared (list 1 2 3)) (setq items (vector 1 2 3)) (defvar *d* 3)
    (defun burn (n) (if (< n 2) n (+ (burn (- n 1)) (burn (- n 2)))))
    (defun forever () (while T))
    (defun total (xs) (if xs (+ (car xs) (total (cdr xs))) 0))
    (defun upto (n) (if (< n 1) () (cons n (upto (- n 1)))))
    (defun ahead (n) (+ (burn (mod n 9)) (* n *d*) (/ g0 (- (+ n 9) *d*))))
    (defun after (n f) (burn n) (funcall f n))
    (defun summed (i f sum) (if (< i 1) sum (summed (- i 1) f (+ sum (after i f)))))
    (defun kept (xs f found)
      (if xs (if (< (after (mod (car xs) 7) f) 4) (kept (cdr xs) f (cons (car xs) found)) (kept (cdr xs) f found)) found))";

/// In a template `N` is a number, `L` a list of numbers, `V` a vector, `B` a test, `C` a call, `S`
/// a small count and `F` a function value. `X` binds a new variable, which `Y` names and `x` may
/// name, and `E` leaves early. The first template of each kind is the simplest.
const NUMBERS: &[&str] = &[
    "C",
    "(+ C C)",
    "(+ N N)",
    "(- C (+ N C))",
    "(* N N)",
    "(+ C N C)",
    "(if B N N)",
    "(begin C C N)",
    "(print N)",
    "(+ C (print C))",
    "(setq g0 N)",
    "(setq g1 (+ g1 C))",
    "(setq x N)",
    "(setq *d* N)",
    "(let ((X N)) N)",
    "(let ((X C)) (+ N C Y))",
    "(let ((*d* N)) (+ N C))",
    "(mod N 7)",
    "(/ N (+ S 1))",
    "(total L)",
    "(+ (total L) (total L))",
    "(vref V S)",
    "(funcall F N)",
    "(+ (after S F) (after S F))",
    "(catch (quote tag) (+ N (if B (throw (quote tag) N) N) C))",
    "(block out (+ C E C))",
    "(block out (+ (after S (lambda (X) E)) C))",
    "(call/cc (lambda (escape) (+ C (if B (funcall escape N) N) C)))",
    "(handler-case (+ N (if B (car N) N) C) (error () N))",
    "(unwind-protect N (print N))",
    "(let ((X 0)) (dotimes (i S) (setq Y (+ Y C (* i N)))) Y)",
    "(let ((X 0)) (dolist (item L) (setq Y (+ Y (funcall F item)))) Y)",
    "(block out (dolist (item L) (print (burn (mod item 9))) E) N)",
    "(+ C (random 10) C)",
    "(+ C (read () () 0))",
    "(count-if (lambda (X) B) L)",
    "(let ((X 0)) (dotimes (i 9) (setq Y (+ Y (after i F)))) Y)",
    "(let ((X 0)) (dolist (item (upto 8)) (setq Y (+ Y (print (ahead item)) N))) Y)",
    "(block out (dotimes (i 9) (print (after i F)) E) N)",
    "(let ((X 0)) (do ((i 0 (+ i 1))) ((< 7 i) Y) (setq Y (+ Y (if (< i N) (ahead i) (burn i))))))",
    "(begin (setq g1 0) (while (< g1 8) (print (ahead g1)) (setq g0 N) (setq g1 (+ g1 1))) g1)",
    "(let ((X 0)) (dotimes (i 9) (if (< (after i F) 4) (setq Y (+ Y (ahead i))) (print i))) Y)",
    "(let ((X 0)) (dotimes (i 9) (if (< (burn i) N) N (if B (setq Y (- Y (after i F))) 0))) Y)",
    "(let ((X 0)) (dolist (item (upto 8)) (let ((next (after item F))) (setq Y (+ Y (print (ahead next)))))) Y)",
    "(summed 8 F N)",
    "(total (kept (append (upto 8) L) F ()))",
    "(total (mapcar F (upto 9)))",
    "(let ((held items)) (setq items (vset items S N)) (+ (vref held 1) (vref items 1)))",
    "(let ((v V)) (setq v (vset v S C)) (vref v 0))",
    "(handler-case (+ (car C) (forever)) (error () 0))",
    "(if (< N 0) (throw (quote tag) N) N)",
    "(* 4611686018427387904 N)",
    "(if (< (* 0.5 N) N) 1 0)",
];
const LISTS: &[&str] = &[
    "shared",
    "(upto S)",
    "(list C C)",
    "(cons N L)",
    "(cdr L)",
    "(setq shared L)",
    "(print L)",
    "(if B L L)",
    "(mapcar F L)",
    "(append L L)",
    "(remove-if (lambda (X) B) L)",
    "(cons C (upto S))",
    "(reverse L)",
];
const VECTORS: &[&str] = &["items", "(vector N C N)", "(vset V S N)", "(print V)"];
const TESTS: &[&str] = &[
    "(< N N)",
    "(= (mod N 2) 0)",
    "(and B B)",
    "(or B B)",
    "(not B)",
    "(equal L L)",
    "(some (lambda (X) B) L)",
    "(print (> (* 1.5 N) 2.5))",
];
const FUNCTION_VALUES: &[&str] = &[
    "(lambda (X) N)",
    "(lambda (X) (setq x (+ Y N)))",
    "(lambda (X) (+ Y C))",
];
const STATEMENT_FORMS: &[&str] = &[
    "(print (list C N))",
    "(print L)",
    "(print (catch (quote tag) N))",
    "N",
    "(+ C (if B (/ N 0) N) C)",
];

struct Generator<'a> {
    choices: std::slice::Iter<'a, u8>,
    /// The local variables in scope.
    variables: Vec<String>,
    /// How many variables have been given a name.
    named: usize,
    /// The first argument of calls. It counts down, so that every recursion ends.
    fuel: &'static str,
}

impl Generator<'_> {
    fn below(&mut self, limit: usize) -> usize {
        self.choices
            .next()
            .map_or(0, |choice| usize::from(*choice) % limit)
    }

    fn variable(&mut self) -> String {
        let mut all = self.variables.clone();
        all.extend(GLOBALS.map(str::to_owned));
        all.swap_remove(self.below(all.len()))
    }

    fn constant_or_variable(&mut self) -> String {
        match self.below(2) {
            0 => (self.below(CONSTANTS) as i64 - 1).to_string(),
            _ => self.variable(),
        }
    }

    fn call(&mut self, depth: usize) -> Form {
        let template = match self.below(FUNCTIONS + 1) {
            0 => format!("(burn {})", self.below(BURN_LIMIT)),
            callee => format!("(f{callee} {} N)", self.fuel),
        };
        self.pick(&[&template], depth.min(CALL_DEPTH))
    }

    /// Fills one of the templates, or the simplest if no more may nest.
    fn pick(&mut self, templates: &[&str], depth: usize) -> Form {
        let index = if depth == 0 {
            0
        } else {
            self.below(templates.len())
        };
        let template = &parse(templates[index])[0];
        self.fill(template, depth.saturating_sub(1), &mut String::new())
    }

    /// `newest` is the variable that this template's last `X` has bound.
    fn fill(&mut self, template: &Form, depth: usize, newest: &mut String) -> Form {
        match template {
            Form::Atom(text) => self.fill_atom(text, depth, newest),
            Form::List(items) => {
                let outer = self.variables.len();
                let filled = items
                    .iter()
                    .map(|item| self.fill(item, depth, newest))
                    .collect();
                // A variable is in scope from the end of the list that names it to the end of its
                // `let` or `lambda`.
                match items.first().map(Form::name) {
                    Some("X") => self.variables.push(newest.clone()),
                    Some("let" | "lambda") => self.variables.truncate(outer),
                    _ => {}
                }
                Form::List(filled)
            }
        }
    }

    fn fill_atom(&mut self, text: &str, depth: usize, newest: &mut String) -> Form {
        match text {
            "N" if depth == 0 || self.below(NUMBERS_PER_LEAF) == 0 => {
                Form::Atom(self.constant_or_variable())
            }
            "N" => self.pick(NUMBERS, depth),
            "L" => self.pick(LISTS, depth),
            "V" => self.pick(VECTORS, depth),
            "B" => self.pick(TESTS, depth),
            "F" => self.pick(FUNCTION_VALUES, depth),
            "E" => self.pick(&["(if B (return-from out N) N)"], depth),
            "C" => self.call(depth),
            "S" => Form::Atom(self.below(VECTOR_LENGTH).to_string()),
            "X" => {
                self.named += 1;
                *newest = format!("v{}", self.named);
                Form::Atom(newest.clone())
            }
            "Y" => Form::Atom(newest.clone()),
            "x" => Form::Atom(self.variable()),
            literal => Form::Atom(literal.to_owned()),
        }
    }
}

pub fn program(choices: &[u8]) -> Vec<Form> {
    let mut generator = Generator {
        choices: choices.iter(),
        variables: vec!["a".to_owned()],
        named: 0,
        fuel: "(- n 1)",
    };
    let mut forms = parse(PRELUDE);
    for function in 1..=FUNCTIONS {
        let template = format!("(defun f{function} (n a) (if (< n 1) a N))");
        forms.push(generator.pick(&[&template], FUNCTION_DEPTH));
    }
    // The top level has no parameters, and starts each recursion.
    generator.variables.clear();
    generator.fuel = "2";
    for _ in 0..STATEMENTS {
        forms.push(generator.pick(STATEMENT_FORMS, STATEMENT_DEPTH));
    }
    forms.extend(parse("(print (list g0 g1 *d* shared items))"));
    forms
}
