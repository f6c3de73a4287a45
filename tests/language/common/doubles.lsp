;;;; Doubles at their edges: zeros, rounding and range.

;;; Negative zero, in direct calls and through functions as values.

(- 0.0)       ;=> -0.0
(- -0.0)      ;=> 0.0
(- 0)         ;=> 0
(abs -0.0)    ;=> 0.0
(abs 0.0)     ;=> 0.0
(signum -0.0) ;=> -0.0
(* 0 -1.0)    ;=> -0.0
(- 0 0.0)     ;=> 0.0

(+ -0.0)         ;=> -0.0
(min -0.0)       ;=> -0.0
(max -0.0)       ;=> -0.0
(min 0.0 -0.0)   ;=> 0.0
(max -0.0 0.0)   ;=> -0.0
(max -1 -0.0 -2) ;=> -0.0

(mapcar (lambda (f) (funcall f -0.0))
        (list #'+ #'- #'* #'abs #'min #'max #'sqrt #'sin #'atan))
;=> (-0.0 0.0 -0.0 0.0 -0.0 -0.0 -0.0 -0.0 -0.0)

(zerop -0.0)     ;=> T
(minusp -0.0)    ;=> ()
(= 0.0 -0.0)     ;=> T
(= 0 -0.0)       ;=> T
(eql 0.0 -0.0)   ;=> ()
(equal 0.0 -0.0) ;=> ()

(floor -0.0)     ;=> 0
(round -0.4)     ;=> 0
(mod -0.0 2)     ;=> -0.0
(rem -4.0 2)     ;=> 0.0
(expt -0.0 3)    ;=> -0.0
(expt -0.0 2)    ;=> 0.0
(atan -0.0 -1.0) ;=> -3.141592653589793

;;; The same once the code is hot.

(defun zeros (x)
  (list (- x)
        (abs x)
        (* x 0)
        (+ x 0)
        (- x 0)
        (sqrt x)
        (floor x)
        (zerop x)
        (= x 0)
        (= x 0.0)
        (eql x 0.0)))

(progn
  (dotimes (i 100000) (zeros 1.5))
  (list (zeros 0.0) (zeros -0.0)))
;=> ((-0.0 0.0 0.0 0.0 0.0 0.0 0 T T T T) (0.0 0.0 -0.0 0.0 -0.0 -0.0 0 T T T ()))

;;; A quotient and its remainder belong together.

(floor 1.0 0.1)     ;=> 10
(mod 1.0 0.1)       ;=> 0.0
(truncate -1.0 0.1) ;=> -10
(rem -1.0 0.1)      ;=> 0.0
(floor 0.3 0.1)     ;=> 2
(mod 0.3 0.1)       ;=> 0.09999999999999998

(floor -1e-300 1e300)  ;=> -1
(ceiling 1e-300 1e300) ;=> 1
(ceiling 0.9 0.3)      ;=> 4
(round 0.35 0.1)       ;=> 3
(round 7.5 -3)         ;=> -2

;;; Remainders of large doubles are exact.

(mod 1e22 7)    ;~> 4.0
(mod -1e22 7)   ;~> 3.0
(rem 1e17 13.0) ;~> 4.0

;;; An exact power has a whole logarithm.

(log 1000 10)        ;~> 3.0
(log 536870912 2)    ;~> 29.0
(log 243 3)          ;~> 5.0
(log 125.0 5.0)      ;~> 3.0
(log 0.001 10)       ;~> -3.0
(log (expt 7 500) 7) ;~> 500.0

(floor (log 999999999 10))  ;~> 8
(floor (log 1000000001 10)) ;~> 9

(log 8 1) ;!! `log` expects a base other than 1, but was given 1

;;; Integers beyond the range or the precision of doubles.

(floor (log (expt 10 400)))               ;=> 921
(floor (log (expt 2 100000)))             ;=> 69314
(round (log (expt 10 800) (expt 10 400))) ;=> 2

(= (sqrt (expt 2 2000)) (expt 2 1000))     ;~> T
(= (expt (expt 2 2000) 0.25) (expt 2 500)) ;~> T

(expt -1.0 9007199254740993) ;~> -1.0
(expt -1.0 (1+ (expt 2 70))) ;~> -1.0
(expt 0.5 (expt 10 400))     ;~> 0.0

(> (expt 10 400) 1e308)                      ;=> T
(< (- (expt 10 400)) -1e308)                 ;=> T
(= (1+ (expt 2 70)) (float (expt 2 70) 1.0)) ;=> ()

(handler-case (float (expt 10 400) 1.0)
  (error () "too large"))
;=> "too large"

;;; The functions on integers refuse other numbers.

(lcm 0 1.5)    ;!! `gcd` expects an integer, but was given 1.5
(logcount 0.0) ;!! `logand` expects an integer, but was given 0.0
(logbitp -1 1) ;!! `logbitp` expects an index from 0 up, but was given -1
(- "a")        ;!! `-` expects a number, but was given "a"
