//! Makes a program of loops, reductions and searches from a string of choices: the code whose
//! iterations and operands become tasks. Smaller choices make a simpler program.
//!
//! Its variables always have the same names. Each is a global, unless a `let` around the loop makes
//! it a local, which a closure in the loop may then capture.

use crate::form::{Form, parse};

const SECTIONS: usize = 3;
/// How many rules may be nested. Below that, each gives its first template.
const DEPTH: usize = 9;

const PRELUDE: &str = "
    (setq j 1) (setq tally 0) (setq seen ()) (setq record 0) (setq holder ()) (defvar *d* 3)
    (defun burn (n) (if (< n 2) n (+ (burn (- n 1)) (burn (- n 2)))))
    (defun below (n) (loop for i from 0 below n collect i))
    (defun note (x) (incf tally x))
    (defun keep (x) (push x seen))
    (defun rival (x who) (when (> x record) (setq record x holder who)))
    (defun raise (x) (setq *d* (+ *d* x)))";

/// In a template, a name in capitals stands for one of the templates of its rule. A name that ends
/// in `@` is that of a function, and gets the number of its section. The first template of each rule
/// is the simplest, and a template that is listed twice is chosen twice as often.
fn templates_of(name: &str) -> Option<&'static [&'static str]> {
    Some(match name {
        "SECTION" => SECTION,
        "VARIABLES" => VARIABLES,
        "REPORT" => &["(print (list sum product bits found best where least latest flag ticks))"],
        "GUARDED" => GUARDED,
        "LOOP" => LOOP,
        "BODY" => &["STEP", "(begin UPDATE STEP)", "(begin STEP UPDATE STEP)"],
        "STEP" => &["UPDATE", "UPDATE", "(when TEST UPDATE)", "UPSET"],
        "UPDATE" => UPDATE,
        "UPSET" => UPSET,
        "QUIET" => QUIET,
        "RECURSION" => RECURSION,
        "FOLD" => FOLD,
        "SEARCH" => SEARCH,
        "LEAF" => &["RARE", "(and RARE TERM)", "(begin STEP RARE)", "()"],
        "TERM" => &["INTEGER", "INTEGER", "INTEGER", "DOUBLE", "MIXED"],
        "INTEGER" => INTEGER,
        "DOUBLE" => &["(* 0.1 i)", "(/ 1.0 (+ i 3))", "(* 1e15 (- (mod i 3) 1))"],
        "MIXED" => MIXED,
        "ODD" => &["0.5", "100000000000000000000", "()"],
        "SCORE" => SCORE,
        "FACTOR" => &["(+ 1 (mod i 3))", "-3", "(+ 1 DOUBLE)", "(if RARE 0.7 2)"],
        "TEST" => TEST,
        "RARE" => &["(= i PLACE)", "(= (+ i (burn 3)) PLACE)", "(< PLACE i)"],
        "PLACE" => &["5", "0", "9", "14", "22", "37", "99"],
        "COUNT" => &["12", "24", "40", "70", "3"],
        "START" => &["0", "1", "7", "0.3", "-0.0", "9007199254740993"],
        "BEATS" => &[">", "<", ">=", "<="],
        "EXTREMUM" => &["max", "min"],
        "BITWISE" => &["logxor", "logior", "logand"],
        _ => return None,
    })
}

const SECTION: &[&str] = &[
    "(let VARIABLES GUARDED REPORT)",
    "(begin GUARDED REPORT)",
    "(defun run@ () (let VARIABLES GUARDED REPORT)) (run@)",
    "(defun run@ () (let VARIABLES (block out LOOP REPORT))) (print (catch (quote tag) (run@)))",
    "(defun visit@ (i) (block out BODY))
     (print (handler-case (catch (quote tag) (dotimes (i COUNT) (visit@ i))) (error () -1)))
     REPORT",
    "(defun tree@ (n i)
       (if (< n 1) (block out BODY) (begin (tree@ (- n 1) (* 2 i)) (tree@ (- n 1) (+ 1 (* 2 i))))))
     (print (handler-case (catch (quote tag) (tree@ 5 0) 0) (error () -1)))
     REPORT",
    "RECURSION",
    "(defun seek@ (n i) (block out SEARCH)) (print (catch (quote tag) (seek@ 5 0))) REPORT",
];

/// The bindings of a `let`. Those that it lacks stay global.
const VARIABLES: &[&str] = &[
    "((sum START) (product 1) (bits 5) (found ()) (best 2) (where ()) (least ()) (latest 0)
      (flag ()) (ticks 0))",
    "((sum START) (product START) (bits -1) (found (list 1)) (best START) (where 0) (least 3)
      (latest 0) (flag ()) (ticks 0))",
    "((sum START) (found ()) (best START) (ticks 0) (*d* START))",
];

/// Gives the globals their first values in each section.
const RESET: &str = "(setq sum START product 1 bits 6 found () best START where () least ()
                           latest 0 flag () ticks 0)";

const GUARDED: &[&str] = &[
    "(print (catch (quote tag) (block out LOOP)))",
    "(print (handler-case (catch (quote tag) (block out LOOP)) (error () -1)))",
    "(print (handler-case (catch (quote tag) (block out LOOP)) (error () -1)))",
    "(print (catch (quote tag) (block out (unwind-protect LOOP (print sum)))))",
];

const LOOP: &[&str] = &[
    "(dotimes (i COUNT) BODY)",
    "(dotimes (i COUNT sum) BODY)",
    "(dolist (i (below COUNT)) BODY)",
    // A loop with no long step is shared only after a thousand iterations.
    "(dotimes (k 2000) (when (= (mod k 40) 0) (let ((i (/ k 40))) BODY)))",
    "(dotimes (k 1800) (when (> k 1000) (let ((i (/ (- k 1000) 20))) QUIET)))",
    "(dotimes (k 1800) (let ((i (/ k 50))) QUIET QUIET))",
    "(dotimes (j 6) (dotimes (i 10) BODY))",
    "(dotimes (j 11) (dotimes (i j) BODY))",
    "(dotimes (j 9) (let ((sum 0)) (loop for i from j below 12 do BODY) (push sum found)))",
    "(dotimes (i 15) BODY (dotimes (j (mod i 4)) BODY))",
    "(do ((i COUNT (- i 1))) ((< i 1) (burn (+ i 4))) BODY)",
    "(do ((i 0 (+ i 3)) (j 1 (mod (* j 5) 7))) ((> i COUNT) (list i j)) BODY)",
    "(do ((i 0 (+ i 1)) (x 0.0 (+ x 0.1))) ((> x 3) x) (incf sum x) BODY)",
    "(do ((i 0 (+ i 1)) (carried START FOLD)) ((= i COUNT) carried) BODY)",
    "(let ((i 0)) (while (< i COUNT) BODY (incf i)) i)",
    "(begin (setq i 0) (while (< i COUNT) (incf i) BODY) i)",
    "(let ((i 0))
       (let ((peek (lambda () i))) (while (< i COUNT) BODY (incf i)) (funcall peek)))",
    "(let ((visit (lambda (i) BODY))) (dotimes (i COUNT) (funcall visit i)))",
    "(mapcar (lambda (i) BODY TERM) (below COUNT))",
    "(count-if (lambda (i) BODY TEST) (below COUNT))",
    "(some (lambda (i) BODY (and RARE TERM)) (below COUNT))",
    "(loop for i from 0 below COUNT sum (begin BODY TERM))",
    "(loop for i from 0 below COUNT collect (begin BODY TERM))",
    "(loop for i from 0 below COUNT append (begin BODY (below (mod i 3))))",
    "(loop for i from 0 below COUNT maximize (begin BODY INTEGER))",
    "(loop for i from 0 below COUNT thereis (begin BODY (and RARE TERM)))",
];

/// The statements that leave iterations independent.
const UPDATE: &[&str] = &[
    "(incf sum TERM)",
    "(setq sum (+ TERM sum))",
    "(setq sum (- sum TERM))",
    "(setq product (* product FACTOR))",
    "(setq bits (BITWISE bits INTEGER))",
    "(push TERM found)",
    "(setq found (append found (list i)))",
    "(setq found (append (list i j) found))",
    "(setq best (EXTREMUM best SCORE))",
    "(setq best (EXTREMUM SCORE best))",
    "(let ((score SCORE)) (when (BEATS score best) (setq best score where (list i j))))",
    "(let ((score SCORE)) (when (and TEST (BEATS best score)) (setq where i best score)))",
    "(let ((score SCORE)) (unless (BEATS score best) (setq best score where i)))",
    "(when (> (mod (* i 7) 11) best) (setq best (mod (* i 7) 11) where (/ 60 (- i PLACE))))",
    "(let ((score SCORE)) (when (or (null least) (BEATS score least)) (setq least score latest i)))",
    "(begin (setq latest INTEGER) (incf sum (* latest latest)))",
    "(when TEST (setq latest i))",
    "(when RARE (setq flag T))",
    "(begin (incf ticks) (push ticks found))",
    "(incf sum (* (random 10) (random 10)))",
    "(note TERM)",
    "(keep TERM)",
    "(rival SCORE i)",
    "(raise TERM)",
    "(incf *d* TERM)",
    "(print TERM)",
];

/// The statements that are cheap to repeat often, since they neither print nor make a list.
const QUIET: &[&str] = &[
    "(incf sum MIXED)",
    "(incf sum DOUBLE)",
    "(incf sum (if RARE ODD DOUBLE))",
    "(incf sum (if RARE ODD i))",
    "(note (if RARE ODD DOUBLE))",
    "(setq best (EXTREMUM best (if RARE ODD (mod k 97))))",
    "(when (BEATS (mod k 97) best) (setq best (mod k 97) where k))",
    "(rival (mod k 97) k)",
    "(setq bits (BITWISE bits k))",
    "(when RARE (setq latest k))",
    "(when (= k 1600) (return-from out (list k sum)))",
];

/// The statements that leave a loop, fail, or make an iteration depend on the last.
const UPSET: &[&str] = &[
    "(when RARE (return-from out i))",
    "(let ((value TERM)) (when RARE (return-from out (list value sum found best))))",
    "(when RARE (return-from out (burn (mod i 7))))",
    "(when (> sum 60) (return-from out i))",
    "(when RARE (throw (quote tag) TERM))",
    "(when RARE (car i))",
    "(incf sum (if RARE () 1))",
    "(note (/ 60 (- i PLACE)))",
    "(handler-case (begin UPDATE (when TEST (car i)) UPDATE) (error () UPDATE))",
    "(unwind-protect STEP UPDATE)",
    "(when RARE (print (list sum best where tally record *d*)))",
    "(when RARE (setq sum START))",
    "(when RARE (setq found () seen () tally 0))",
    "(when RARE (setq best START record 0))",
    "(when RARE (setq where -1 holder -1))",
    "(when RARE (setq sum ()))",
    "(when RARE (setq sum (* sum 2)))",
    "(if flag (incf sum (burn 4)) (setq flag RARE))",
    "(begin (incf sum latest) (when RARE (setq latest (burn (mod i 6)))))",
    "(push (incf sum) found)",
    "(let ((*d* START)) (raise TERM) (incf sum *d*))",
    "(when TEST (incf sum (random 10)))",
    "(when (< (random 10) 2) (push (random 10) found))",
    "(when RARE (incf sum (read () () 0)))",
    "(when RARE (return-from out (read () () 0)))",
];

const RECURSION: &[&str] = &[
    "(defun down@ (i carried) (if (< i 1) carried (down@ (- i 1) FOLD))) (print (down@ COUNT START))",
    "(defun down@ (i carried)
       (block out (cond ((< i 1) carried) (TEST (down@ (- i 1) FOLD)) (T STEP (down@ (- i 1) carried)))))
     (print (catch (quote tag) (down@ COUNT START)))
     REPORT",
    "(defun along@ (items kept)
       (if items (let ((i (car items))) (along@ (cdr items) (if TEST (cons TERM kept) kept))) kept))
     (print (along@ (below COUNT) ()))",
    "(defun walk@ (n i carried)
       (if (< n 1) FOLD (walk@ (- n 1) (* 2 i) (walk@ (- n 1) (+ 1 (* 2 i)) carried))))
     (print (walk@ 5 0 START))",
    "(defun walk@ (n i carried)
       (if (< n 1)
           carried
           (let ((left (walk@ (- n 1) (* 2 i) FOLD))) (walk@ (- n 1) (+ 1 (* 2 i)) left))))
     (print (walk@ 5 0 START))",
    "(defun walk@ (n i kept)
       (if (< n 1) (cons TERM kept) (walk@ (- n 1) (* 2 i) (walk@ (- n 1) (+ 1 (* 2 i)) kept))))
     (print (walk@ 5 0 ()))",
];

const FOLD: &[&str] = &[
    "(+ carried TERM)",
    "(+ TERM carried)",
    "(- carried TERM)",
    "(* carried FACTOR)",
    "(EXTREMUM carried SCORE)",
    "(EXTREMUM SCORE carried)",
    "(BITWISE carried INTEGER)",
    "(+ carried (print INTEGER))",
    "(+ carried (/ 60 (- i PLACE)))",
    "(+ carried (if RARE ODD i))",
    "(- TERM carried)",
];

const SEARCH: &[&str] = &[
    "(if (< n 1) LEAF (or (seek@ (- n 1) (* 2 i)) (seek@ (- n 1) (+ 1 (* 2 i)))))",
    "(if (< n 1) (not LEAF) (and (seek@ (- n 1) (* 2 i)) (seek@ (- n 1) (+ 1 (* 2 i)))))",
    "(cond ((< n 1) LEAF)
           ((seek@ (- n 1) (* 2 i)) (list n i))
           ((seek@ (- n 1) (+ 1 (* 2 i))))
           (T LEAF))",
    "(if (< n 2) LEAF (or (seek@ (- n 1) (* 3 i)) (seek@ (- n 2) (+ i 1)) (seek@ (- n 1) (+ i 4))))",
    "(if (< n 1) LEAF (begin (seek@ (- n 1) (* 2 i)) STEP (seek@ (- n 1) (+ 1 (* 2 i)))))",
];

const INTEGER: &[&str] = &[
    "i",
    "1",
    "(* i j)",
    "(burn (mod i 6))",
    "(- (mod (* i 7) 11) (burn 4))",
    "(* i 2305843009213693951)",
];

/// The bits of a sum of these depend on where it turns from an integer into a double.
const MIXED: &[&str] = &[
    "(if RARE DOUBLE INTEGER)",
    "(if TEST DOUBLE INTEGER)",
    "(if RARE 0.5 9007199254740993)",
    "(if TEST -0.0 0)",
];

/// Many of these are equal, and some are equal without being the same.
const SCORE: &[&str] = &[
    "(mod (* i 7) 11)",
    "(burn (mod i 6))",
    "(- 9 (/ i 4))",
    "(if TEST (/ i 5) (* 1.0 (/ i 5)))",
    "(if RARE (* 0 (* 1e300 1e300)) (mod i 9))",
    "TERM",
];

const TEST: &[&str] = &[
    "(= (mod i 2) 0)",
    "(< (burn (mod i 5)) 2)",
    "(< (mod (* i j) 7) 3)",
    "RARE",
];

struct Generator<'a> {
    choices: std::slice::Iter<'a, u8>,
    section: usize,
}

impl Generator<'_> {
    fn expand(&mut self, template: &str, depth: usize) -> Vec<Form> {
        self.fill_all(&parse(template), depth)
    }

    fn fill_all(&mut self, templates: &[Form], depth: usize) -> Vec<Form> {
        let filled = templates.iter().flat_map(|form| self.fill(form, depth));
        filled.collect()
    }

    fn fill(&mut self, template: &Form, depth: usize) -> Vec<Form> {
        let Form::Atom(name) = template else {
            return vec![Form::List(self.fill_all(template.parts(), depth))];
        };
        let Some(templates) = templates_of(name) else {
            return vec![Form::Atom(name.replace('@', &self.section.to_string()))];
        };
        let choice = self.choices.next().filter(|_| depth > 0);
        let index = choice.map_or(0, |choice| usize::from(*choice) % templates.len());
        self.expand(templates[index], depth.saturating_sub(1))
    }
}

pub fn program(choices: &[u8]) -> Vec<Form> {
    let mut generator = Generator {
        choices: choices.iter(),
        section: 0,
    };
    let mut forms = parse(PRELUDE);
    for section in 1..=SECTIONS {
        generator.section = section;
        forms.extend(generator.expand(RESET, DEPTH));
        forms.extend(generator.expand("SECTION", DEPTH));
    }
    // The last draw shows how many came before it.
    forms.extend(parse(
        "(print (list tally seen record holder *d* (random 10) (random 10)))",
    ));
    forms
}
