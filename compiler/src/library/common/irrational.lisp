;;;; Powers, logarithms and the functions of angles. Each is computed in doubles, and rounded to a
;;;; single float unless an argument was a double. A complex result comes from `complex.lisp`.

;; A double that was computed from `number`, in the format of the result.
(definline %fit (number double)
  (if (%double? number) double (%single double)))

;; The same, from two numbers.
(definline %fit-wider (a b double)
  (if (%double? a) double (%fit b double)))

(defun %arithmetic-error (type trouble operation &rest operands)
  (%fail type
         (%message "~a: ~s" (list trouble (cons operation operands)))
         :operation operation
         :operands operands))

(definline %pole (operation number)
  (%arithmetic-error 'division-by-zero "division by zero" operation number))

;; A double that an operation gave for a real, unless it has overflowed.
(defun %in-range (double operation real)
  (if (and (> (abs double) most-positive-double-float) (<= (abs real) most-positive-double-float))
      (%arithmetic-error 'floating-point-overflow "floating-point overflow" operation real)
      double))

;;; Roots and powers

(definline sqrt (number)
  (if (or (complexp number) (%< number 0))
      (%complex-sqrt number)
      (%fit number (%sqrt number))))

(definline exp (number)
  (if (or (complexp number) (%> number 700))
      (%large-exp number)
      (%fit number (%exp number))))

;; The cases of `exp` that are complex, or may overflow a double.
(defun %large-exp (number)
  (let* ((real (realpart number))
         (size (%fit real (%in-range (%exp real) 'exp real))))
    (if (complexp number)
        (* size (cis (imagpart number)))
        size)))

;; Below this power, a few products of machine integers are quicker than the primitive's big ones.
(defconstant %small-power 32)

(defun expt (base power)
  (cond ((not (integerp power)) (%inexact-power base power))
        ((and (integerp base) (>= power 0))
         (if (< power %small-power) (%power-by-squaring base power) (%expt base power)))
        ((floatp base) (%real-power base power))
        ((floatp (realpart base)) (%inexact-power base power))
        ((minusp power) (/ (expt base (- power))))
        ((complexp base) (%power-by-squaring base power))
        (t (/ (%expt (numerator base) power) (%expt (denominator base) power)))))

;; SBCL multiplies for these constant powers too, which can change the last bit of a float.
(define-compiler-macro expt (&whole form base power)
  (case power
    (2 `(let ((%base ,base)) (* %base %base)))
    (3 `(let ((%base ,base)) (* %base %base %base)))
    (-2 `(let ((%base ,base)) (/ (* %base %base))))
    (-3 `(let ((%base ,base)) (/ (* %base %base %base))))
    (t form)))

(defun %power-by-squaring (base power)
  (let ((product (if (oddp power) base 1)))
    (while (> power 1)
      (setq power (ash power -1))
      (setq base (* base base))
      (when (oddp power)
        (setq product (* base product))))
    product))

;; A real to a real power, where the result is a real too.
(defun %real-power (base power)
  (if (and (zerop base) (minusp power))
      (%arithmetic-error 'division-by-zero "division by zero" 'expt base power)
      (%fit-wider base power (%in-range (%expt (%float base) power) 'expt base))))

;; `expt`, for a power that is no integer, or a complex base of floats.
(defun %inexact-power (base power)
  (cond ((and (floatp power) (zerop power) (zerop base))
         (%arithmetic-error 'arithmetic-error "the power is undefined" 'expt base power))
        ((zerop power) (+ 1 (* base power)))
        ((and (complexp base) (rationalp power))
         (* (expt (abs base) power) (cis (* power (phase base)))))
        ((or (complexp base) (complexp power))
         (if (and (zerop base) (plusp (realpart power)))
             (* base power)
             (exp (* power (log (if (%double? (realpart power)) (* base 1d0) base))))))
        ((or (>= base 0) (zerop (rem power 1))) (%real-power base power))
        (t (let ((size (%real-power (%float (- base)) power))
                 (angle (* pi power)))
             (complex (%fit-wider base power (* size (%cos angle)))
                      (%fit-wider base power (* size (%sin angle))))))))

;;; Logarithms

(defun log (number &optional (base nil given))
  (if given (log number base) (log number)))

(defun log/1 (number)
  (cond ((or (complexp number) (minusp number)) (%complex-log number))
        ((zerop number) (%pole 'log number))
        ((%ratio? number) (%single (%log-of-rational number)))
        (t (%fit number (%log number)))))

;; As a double. A ratio may be beyond the range of doubles, or too near 1 to be rounded first.
(defun %log-of-rational (rational)
  (if (< 1/2 rational 2)
      (%log1p (- rational 1))
      (- (%log (numerator rational)) (%log (denominator rational)))))

;; The roundings are SBCL's, so the logarithm of an exact power may just miss its integer.
(defun log/2 (number base)
  (let ((is-whole (and (integerp number) (plusp number)))
        (has-whole-base (and (integerp base) (plusp base))))
    (cond ((zerop base) (%fit-wider number base 0d0))
          ((and is-whole has-whole-base (> number most-positive-fixnum))
           (%single (/ (%log2 number) (%log2 base))))
          ((and is-whole (%double? base)) (/ (%log2 number) (/ (log base) (%log 2))))
          ((and has-whole-base (%double? number)) (/ (/ (log number) (%log 2)) (%log2 base)))
          (t (/ (log number) (log base))))))

(definline %log2 (integer)
  (/ (%log integer) (%log 2)))

;;; Angles

(definline sin (radians)
  (if (complexp radians) (%complex-sin radians) (%fit radians (%sin radians))))

(definline cos (radians)
  (if (complexp radians) (%complex-cos radians) (%fit radians (%cos radians))))

(defun tan (radians)
  (if (complexp radians)
      (%turned-back (%complex-tanh (%turned radians)))
      (%fit radians (%tan radians))))

(defun cis (radians)
  (complex (%fit radians (%cos radians)) (%fit radians (%sin radians))))

(defun phase (number)
  (if (complexp number)
      (atan (imagpart number) (realpart number))
      (%fit number (if (%sign-bit? number) pi 0d0))))

;; Whether a number is a real from -1 to 1.
(definline %within-one? (number)
  (not (or (complexp number) (> (abs number) 1))))

(defun asin (number)
  (if (%within-one? number) (%fit number (%asin number)) (%complex-asin number)))

(defun acos (number)
  (if (%within-one? number) (%fit number (%acos number)) (%complex-acos number)))

(defun atan (y &optional (x nil given))
  (if given (atan y x) (atan y)))

(defun atan/1 (number)
  (if (complexp number)
      (%turned-back (%complex-atanh (%turned number)))
      (%fit number (%atan number 1))))

(definline atan/2 (y x)
  (%fit-wider y x (%atan y x)))

;;; Hyperbolic functions

(defun sinh (number)
  (if (complexp number)
      (let ((x (realpart number))
            (y (imagpart number)))
        (complex (* (sinh x) (cos y)) (* (cosh x) (sin y))))
      (%fit number (%in-range (%sinh number) 'sinh number))))

(defun cosh (number)
  (if (complexp number)
      (let ((x (realpart number))
            (y (imagpart number)))
        (complex (* (cosh x) (cos y)) (* (sinh x) (sin y))))
      (%fit number (%in-range (%cosh number) 'cosh number))))

(defun tanh (number)
  (if (complexp number) (%complex-tanh number) (%fit number (%tanh number))))

(defun asinh (number)
  (if (complexp number)
      (%turned-back (%complex-asin (%turned number)))
      (%fit number (%real-asinh (%float number)))))

(defun acosh (number)
  (if (or (complexp number) (< number 1))
      (%complex-acosh number)
      (%fit number (%real-acosh (%float number)))))

(defun atanh (number)
  (cond ((not (%within-one? number)) (%complex-atanh number))
        ((= (abs number) 1) (%pole 'atanh number))
        (t (%fit number (%real-atanh (%float number))))))

;; Beyond this size, 1 is lost when it is added to a double's square.
(defconstant %swamps-one 268435456)

;; These three take a double. Each range has a form of the logarithm that does not cancel there.
(defun %real-asinh (x)
  (let ((size (abs x)))
    (float-sign x (cond ((> size %swamps-one) (+ (%log size) (%log 2)))
                        ((> size 2) (%log (+ (* 2 size) (/ (+ (%sqrt (+ (* x x) 1)) size)))))
                        (t (%log1p (+ size (/ (* x x) (+ 1 (%sqrt (+ 1 (* x x))))))))))))

(defun %real-acosh (x)
  (let ((excess (- x 1)))
    (cond ((> x %swamps-one) (+ (%log x) (%log 2)))
          ((> x 2) (%log (- (* 2 x) (/ (+ x (%sqrt (- (* x x) 1)))))))
          (t (%log1p (+ excess (%sqrt (+ (* 2 excess) (* excess excess)))))))))

(defun %real-atanh (x)
  (let* ((size (abs x))
         (twice (* 2 size)))
    (float-sign x (/ (%log1p (if (< twice 1)
                                 (+ twice (/ (* twice size) (- 1 size)))
                                 (/ twice (- 1 size))))
                     2))))
