//! Makes a program from a string of choices. Smaller choices make a simpler program, so a failure
//! shrinks well.

use std::fmt;

#[derive(Clone)]
pub enum Form {
    Atom(String),
    List(Vec<Form>),
}

impl fmt::Display for Form {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Atom(text) => out.write_str(text),
            Self::List(items) => write!(
                out,
                "({})",
                items
                    .iter()
                    .map(Self::to_string)
                    .collect::<Vec<_>>()
                    .join(" ")
            ),
        }
    }
}

/// Reads text in which tokens are separated by spaces and parentheses.
fn parse(text: &str) -> Vec<Form> {
    let mut open = vec![Vec::new()];
    for token in text
        .replace('(', " ( ")
        .replace(')', " ) ")
        .split_whitespace()
    {
        let form = match token {
            "(" => {
                open.push(Vec::new());
                continue;
            }
            ")" => Form::List(open.pop().unwrap()),
            atom => Form::Atom(atom.to_owned()),
        };
        open.last_mut().unwrap().push(form);
    }
    open.pop().unwrap()
}

const FUNCTIONS: usize = 4;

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
/// name, and `E` leaves early.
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

struct Generator<'a> {
    choices: std::slice::Iter<'a, u8>,
    variables: Vec<String>,
    named: usize,
    /// The depth argument of calls.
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
        all.extend(["g0", "g1", "*d*"].map(str::to_owned));
        all.swap_remove(self.below(all.len()))
    }

    fn pick(&mut self, templates: &[&str], depth: usize) -> Form {
        let template = templates[if depth == 0 {
            0
        } else {
            self.below(templates.len())
        }];
        self.fill(
            &parse(template)[0],
            depth.saturating_sub(1),
            &mut String::new(),
        )
    }

    fn fill(&mut self, template: &Form, depth: usize, newest: &mut String) -> Form {
        let text = match template {
            Form::Atom(text) => text.as_str(),
            Form::List(items) => {
                let outer = self.variables.len();
                let filled = items
                    .iter()
                    .map(|item| self.fill(item, depth, newest))
                    .collect();
                // A variable is in scope from the end of the list that names it to the end of its
                // `let` or `lambda`.
                match items.first().map(Form::to_string).as_deref() {
                    Some("X") => self.variables.push(newest.clone()),
                    Some("let" | "lambda") => self.variables.truncate(outer),
                    _ => {}
                }
                return Form::List(filled);
            }
        };
        Form::Atom(match text {
            "N" if depth == 0 || self.below(4) == 0 => match self.below(2) {
                0 => (self.below(12) as i64 - 1).to_string(),
                _ => self.variable(),
            },
            "N" => return self.pick(NUMBERS, depth),
            "L" => return self.pick(LISTS, depth),
            "V" => return self.pick(VECTORS, depth),
            "B" => return self.pick(TESTS, depth),
            "F" => return self.pick(FUNCTION_VALUES, depth),
            "E" => return self.pick(&["(if B (return-from out N) N)"], depth),
            "C" => {
                let call = match self.below(FUNCTIONS + 1) {
                    0 => format!("(burn {})", self.below(9)),
                    callee => format!("(f{callee} {} N)", self.fuel),
                };
                return self.pick(&[&call], depth.min(2));
            }
            "S" => self.below(3).to_string(),
            "X" => {
                self.named += 1;
                *newest = format!("v{}", self.named);
                newest.clone()
            }
            "Y" => newest.clone(),
            "x" => self.variable(),
            literal => literal.to_owned(),
        })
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
        forms.push(generator.pick(&[&format!("(defun f{function} (n a) (if (< n 1) a N))")], 4));
    }
    (generator.variables, generator.fuel) = (Vec::new(), "2");
    forms.extend((0..4).map(|_| {
        generator.pick(
            &[
                "(print (list C N))",
                "(print L)",
                "(print (catch (quote tag) N))",
                "N",
                "(+ C (if B (/ N 0) N) C)",
            ],
            3,
        )
    }));
    forms.extend(parse("(print (list g0 g1 *d* shared items))"));
    forms
}
