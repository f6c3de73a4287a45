;;;; Each function gets hot on one kind of value, and then meets another, so that native code must
;;;; give up what it assumed.

(defun warm (f &rest arguments)
  (dotimes (i 100000) (apply f arguments)))

;;; Arithmetic and comparison.

(defun add (a b)
  (+ a b))

(begin
  (warm #'add 1 2)
  (list (add most-positive-fixnum 1)
        (add 0.5 1)
        (add 1e300 1e300)
        (add 1 2)))
;=> (4611686018427387904 1.5 2.0e300 3)

(add 'a 1) ;!! `+` expects a number, but was given a

(defun halve (x)
  (* x 0.5))

(begin
  (warm #'halve 3.0)
  (list (halve 3) (halve 1e-320) (halve (expt 2 70)) (halve 0.0)))
;=> (1.5 5.0e-321 5.902958103587057e20 0.0)

(defun below (a b)
  (if (< a b) 'below 'not))

(begin
  (warm #'below 1 2.5)
  (list (below 9007199254740993 9007199254740992.0)
        (below 9007199254740991 9007199254740992.0)
        (below 2 1)))
;=> (not below not)

;;; Division.

(defun divisions (a b)
  (list (/ a b)
        (mod a b)
        (rem a b)
        (floor a b)
        (/ a 4)
        (mod a 4)
        (rem a 4)
        (floor a 4)
        (truncate a 3)))

(begin
  (warm #'divisions 7 2)
  (list (divisions -7 2) (divisions -8 2)))
;=> ((-3 1 -1 -4 -1 1 -3 -2 -2) (-4 0 0 -4 -2 0 0 -2 -2))

(list (divisions 7 -2)
      (car (divisions most-negative-fixnum -1)))
;=> ((-3 -1 1 -4 1 3 3 1 2) 4611686018427387904)

(divisions 1 0) ;!! division by zero: (/ 1 0)

;;; Bits, and results beyond a fixnum.

(defun bits (a n)
  (list (ash a n)
        (ash a 3)
        (ash a -2)
        (logand a 6)
        (logior a 1)
        (logxor a -1)
        (- a 1)
        (+ a 1)))

(begin
  (warm #'bits 5 1)
  (list (bits -5 -1) (bits -5 -70)))
;=> ((-3 -40 -2 2 -5 4 -6 -4) (-1 -40 -2 2 -5 4 -6 -4))

(list (car (bits 1 62))
      (nth 6 (bits most-negative-fixnum 0))
      (nth 7 (bits most-positive-fixnum 0)))
;=> (4611686018427387904 -4611686018427387905 4611686018427387904)

;;; Rounding and roots.

(defun whole (x)
  (list (floor (* x 1.0)) (truncate (* x 1.0)) (sqrt (abs x))))

(begin
  (warm #'whole 2.25)
  (list (whole -2.25) (whole 1e20) (whole 4)))
;=> ((-3 -2 1.5) (100000000000000000000 100000000000000000000 1.0e10) (4 4 2.0))

;;; A recursion whose results outgrow a fixnum.

(defun power-of-two (n)
  (if (= n 0)
      1
      (+ (power-of-two (- n 1)) (if (> n 18) (expt 2 (- n 1)) (power-of-two (- n 1))))))

(power-of-two 70) ;=> 1180591620717411303424

;;; Lists that end early.

(defun second-of (x)
  (car (cdr x)))

(defun wrapped (x)
  (list 'got (second-of x)))

(begin
  (warm #'wrapped '(1 2))
  (list (wrapped '(1)) (wrapped '())))
;=> ((got ()) (got ()))

;;; Loops that change while they run.

(let ((x 1)
      (sum 0.0))
  (dotimes (i 400000)
    (setq sum (+ sum 0.25))
    (when (> i 399900) (setq x (* x 2))))
  (list sum x))
;=> (100000.0 633825300114114700748351602688)

(let ((made '()))
  (dotimes (i 300)
    (dotimes (j 1000)
      (when (= j 999)
        (push (if (= i 299) 'last i) made))))
  (list (length made) (car made)))
;=> (300 last)

(let ((caught 0))
  (dotimes (i 200000 caught)
    (unless (ignore-errors (car (if (= (mod i 1000) 0) i '(1))))
      (incf caught))))
;=> 200

;;; Tail calls between few and many parameters.

(defun wide (a b c d e f g h i j)
  (if (= a 0)
      (list b c d e f g h i j)
      (narrow (- a 1) (+ b j))))

(defun narrow (a b)
  (wide a b 1 2 3 4 5 6 7 1))

(narrow 1000000 0) ;=> (1000000 1 2 3 4 5 6 7 1)

;;; Another kind of sequence, and an index out of range.

(defun item (sequence index)
  (vref sequence index))

(begin
  (warm #'item #(1 2) 1)
  (list (item "ab" 1) (item #(3) 0)))
;=> (#\b 3)

(item #(1 2) 2) ;!! `vref` expects an index from 0 to 1, but was given 2

;;; A throw through a dynamic binding.

(defvar *depth* 0)

(defun checked (n)
  (if (< n 0) (throw 'negative *depth*) (* n *depth*)))

(defun guarded (n)
  (list (catch 'negative (let ((*depth* 3)) (+ 1 (checked n)))) *depth*))

(begin
  (warm #'guarded 2)
  (list (guarded -1)
        (guarded 2)
        (begin (warm #'guarded -1) (guarded -1))))
;=> ((3 0) (7 0) (3 0))

;;; Calls of a function value with each number of arguments.

(defun flexible (a &optional (b 'none) &rest more)
  (list a b more))

(defun every-count (f)
  (list (funcall f 1)
        (funcall f 1 2)
        (funcall f 1 2 (list 3))
        (funcall f 1 2 3 4)))

(begin
  (warm #'every-count #'flexible)
  (every-count #'flexible))
;=> ((1 none ()) (1 2 ()) (1 2 ((3))) (1 2 (3 4)))

(every-count (lambda (a &optional b) (list a b)))
;!! `lambda` takes 1 to 2 arguments, but was given 3

;;; A walk over a new tree with large numbers in it.

(defun leaves (tree)
  (if (consp tree)
      (+ (leaves (car tree)) (leaves (cdr tree)))
      (if tree (* tree 2) 0)))

(defun fresh-leaves (n)
  (leaves (list n (list (expt 2 70) 0.5e300))))

(begin (warm #'fresh-leaves 1) (fresh-leaves 3)) ;=> 1.0e300
