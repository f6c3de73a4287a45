;;;; Numbers. A call of an operator with two or more arguments compiles to primitives; the
;;;; definitions here serve its other calls, and its use as a value.

;;; Constants

(defconstant pi 3.141592653589793
  "The double nearest to pi.")

(defconstant most-positive-fixnum 4611686018427387903
  "The largest integer that takes no memory of its own.")

(defconstant most-negative-fixnum -4611686018427387904
  "The smallest integer that takes no memory of its own.")

;;; Arithmetic

(defun + (&optional (a 0) (b () given) &rest more)
  "The sum."
  (if given
      (let ((sum (+ a b)))
        (dolist (c more sum)
          (setq sum (+ sum c))))
      (%checked-number a)))

(defun * (&optional (a 1) (b 1) &rest more)
  "The product."
  (let ((product (* a b)))
    (dolist (c more product)
      (setq product (* product c)))))

(defun - (a &optional (b () given) &rest more)
  "The first minus the others, or the negation of just one."
  (if given
      (let ((left (- a b)))
        (dolist (c more left)
          (setq left (- left c))))
      (- a)))

(defun / (a &optional (b () given) &rest more)
  "The first divided by the others, or 1 divided by just one. Integers truncate."
  (if given
      (let ((left (/ a b)))
        (dolist (c more left)
          (setq left (/ left c))))
      (/ a)))

;; `(- 0 a)` would leave 0.0 positive. The subtraction changes nothing, but makes an error name `-`.
(definline -/1 (a)
  (* (- a 0) -1))

(definline //1 (a)
  (/ 1 a))

;;; Comparison

(defun < (&optional (a 0) (b () given) &rest more)
  "Whether the numbers rise."
  (cond (more (%in-order? #'< (list* a b more)))
        (given (< a b))
        (T (%number? a))))

(defun > (&optional (a 0) (b () given) &rest more)
  "Whether the numbers fall."
  (cond (more (%in-order? #'> (list* a b more)))
        (given (> a b))
        (T (%number? a))))

(defun <= (&optional (a 0) (b () given) &rest more)
  "Whether the numbers never fall."
  (cond (more (%in-order? #'<= (list* a b more)))
        (given (<= a b))
        (T (%number? a))))

(defun >= (&optional (a 0) (b () given) &rest more)
  "Whether the numbers never rise."
  (cond (more (%in-order? #'>= (list* a b more)))
        (given (>= a b))
        (T (%number? a))))

(defun = (&optional (a 0) (b () given) &rest more)
  "Whether all are equal numbers or the same atom; never true of pairs."
  (cond (more (%in-order? #'= (list* a b more)))
        (given (= a b))
        (T T)))

(defun %in-order? (test items)
  (or (null? (cdr items))
      (and (funcall test (car items) (cadr items))
           (%in-order? test (cdr items)))))

;; True of a number. The addition raises the error for anything else.
(definline %number? (x)
  (begin (+ x 0) T))

;; Returns `x`, which must be a number. The sum will not do, since it turns -0.0 into 0.0.
(definline %checked-number (x)
  (begin (+ x 0) x))

(defun /= (number &rest more)
  "Whether no two are equal."
  (dolist (other more (or (null? more) (apply #'/= more)))
    (when (= number other)
      (return ()))))

(definline /=/2 (a b)
  (null? (= a b)))

;;; Predicates

(defalias numberp number?)
(defalias realp number?)
(defalias integer? integerp)

(definline zerop (number)
  "Whether it is zero."
  (and (<= number 0) (>= number 0)))

(definline plusp (number)
  "Whether it is above zero."
  (> number 0))

(definline minusp (number)
  "Whether it is below zero."
  (< number 0))

(definline evenp (integer)
  "Whether it is even."
  (= (%logand integer 1) 0))

(definline oddp (integer)
  "Whether it is odd."
  (= (%logand integer 1) 1))

(defalias zero? zerop)
(defalias even? evenp)
(defalias odd? oddp)

;;; Steps, signs and extremes

(definline 1+ (number)
  "One more."
  (+ number 1))

(definline 1- (number)
  "One less."
  (- number 1))

;; A zero takes the first branch, which turns -0.0 into 0.0.
(definline abs (number)
  "The magnitude."
  (if (<= number 0) (- 0 number) number))

(defun signum (number)
  "-1, 0 or 1, of the same type as the number."
  (let ((one (if (floatp number) 1.0 1)))
    (cond ((> number 0) one)
          ((< number 0) (- 0 one))
          (T number))))

(defun min (number &rest more)
  "The least."
  (dolist (other more (%checked-number number))
    (setq number (min number other))))

(defun max (number &rest more)
  "The greatest."
  (dolist (other more (%checked-number number))
    (setq number (max number other))))

(definline min/2 (a b)
  (if (< b a) b a))

(definline max/2 (a b)
  (if (> b a) b a))

;;; Rounding and conversion

(definline floor (number &optional (divisor 1))
  "The quotient, rounded down to an integer."
  (%floor number divisor))

(definline ceiling (number &optional (divisor 1))
  "The quotient, rounded up to an integer."
  (%ceiling number divisor))

(definline round (number &optional (divisor 1))
  "The quotient, rounded to the nearest integer; to even on a tie."
  (%round number divisor))

(definline truncate (number &optional (divisor 1))
  "The quotient, rounded toward zero to an integer."
  (%truncate number divisor))

(defalias quotient truncate)
(defalias modulo mod)
(defalias remainder rem)

(definline float (number &optional prototype)
  "The nearest double."
  (%float number))

(definline float/1 (number)
  (%float number))

;;; Logarithms and angles

(defun log (number &optional base)
  "The logarithm; the natural one by default."
  (if base (%log-to-base number base) (%log number)))

(definline log/1 (number)
  (%log number))

;; The quotient of two rounded logarithms can just miss the integer that an exact power should give.
;; So an estimate within 1e-6 of an integer is checked with `expt`. One beyond 1e15, or not finite,
;; is left as it is.
(defun %log-to-base (number base)
  (when (= base 1)
    (error "`log` expects a base other than 1, but was given ~s" base))
  (let* ((estimate (/ (%log number) (%log base)))
         (nearest (if (< -1e15 estimate 1e15) (round estimate) estimate)))
    (if (and (< 0 (abs (- estimate nearest)) 1e-6)
             (= number (expt base (if (floatp number) (float nearest) nearest))))
        (float nearest)
        estimate)))

(definline atan (y &optional (x 1))
  "The arc tangent of y/x, in the quadrant of the point (x, y)."
  (%atan y x))

;;; Divisors and multiples

(defun gcd (&rest integers)
  "The greatest common divisor."
  (%fold (lambda (a b) (%gcd a b)) 0 integers))

(definline gcd/2 (a b)
  (%gcd a b))

;; The `max` avoids a division by zero when both are 0.
(defun lcm (&rest integers)
  "The least common multiple."
  (%fold (lambda (a b) (abs (* a (/ b (max 1 (%gcd a b)))))) 1 integers))

;;; Bits

(defun logand (&rest integers)
  "The bits set in all."
  (%fold (lambda (a b) (%logand a b)) -1 integers))

(definline logand/2 (a b)
  (%logand a b))

(defun logior (&rest integers)
  "The bits set in any."
  (%fold (lambda (a b) (%logior a b)) 0 integers))

(definline logior/2 (a b)
  (%logior a b))

(defun logxor (&rest integers)
  "The bits set in an odd number of them."
  (%fold (lambda (a b) (%logxor a b)) 0 integers))

(definline logxor/2 (a b)
  (%logxor a b))

(definline lognot (integer)
  "The integer with every bit flipped."
  (%logxor integer -1))

(definline logbitp (index integer)
  "Whether a bit is set."
  (if (< index 0)
      (error "`logbitp` expects an index from 0 up, but was given ~s" index)
      (oddp (ash integer (- 0 index)))))

;; Each step clears the lowest bit that is set. The `%logand` with -1 refuses all but integers.
(defun logcount (integer)
  "The number of bits that differ from the sign."
  (do ((bits (if (< integer 0) (lognot integer) (%logand integer -1)) (%logand bits (- bits 1)))
       (ones 0 (+ ones 1)))
      ((= bits 0) ones)))

;;; Random numbers

;; How many numbers have been drawn. A number depends only on this count, the seed and its limit.
(defvar %draws 0)

(defun random (limit)
  "A number from 0 below `limit`, of its type. Each `--seed` gives one sequence."
  (%random (incf %draws) limit))
