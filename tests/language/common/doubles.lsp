; Negative zero, in direct calls and through functions as values.
(list (- 0.0) (- -0.0) (- 0) (abs -0.0) (abs 0.0) (signum -0.0) (* 0 -1.0) (- 0 0.0)) ;=> (-0.0 0.0 0 0.0 0.0 -0.0 -0.0 0.0)
(list (+ -0.0) (min -0.0) (max -0.0) (min 0.0 -0.0) (max -0.0 0.0) (max -1 -0.0 -2)) ;=> (-0.0 -0.0 -0.0 0.0 -0.0 -0.0)
(mapcar (lambda (f) (funcall f -0.0)) (list #'+ #'- #'* #'abs #'min #'max #'sqrt #'sin #'atan)) ;=> (-0.0 0.0 -0.0 0.0 -0.0 -0.0 -0.0 -0.0 -0.0)
(list (zerop -0.0) (minusp -0.0) (= 0.0 -0.0) (= 0 -0.0) (eql 0.0 -0.0) (equal 0.0 -0.0)) ;=> (T () T T () ())
(list (floor -0.0) (round -0.4) (mod -0.0 2) (rem -4.0 2) (expt -0.0 3) (expt -0.0 2) (atan -0.0 -1.0)) ;=> (0 0 -0.0 0.0 -0.0 0.0 -3.141592653589793)

; The same once the code is hot.
(defun zeros (x) (list (- x) (abs x) (* x 0) (+ x 0) (- x 0) (sqrt x) (floor x) (zerop x) (= x 0) (= x 0.0) (eql x 0.0)))

(progn (dotimes (i 100000) (zeros 1.5)) (list (zeros 0.0) (zeros -0.0))) ;=> ((-0.0 0.0 0.0 0.0 0.0 0.0 0 T T T T) (0.0 0.0 -0.0 0.0 -0.0 -0.0 0 T T T ()))

; A quotient and its remainder belong together.
(list (floor 1.0 0.1) (mod 1.0 0.1) (truncate -1.0 0.1) (rem -1.0 0.1) (floor 0.3 0.1) (mod 0.3 0.1)) ;=> (10 0.0 -10 0.0 2 0.09999999999999998)
(list (floor -1e-300 1e300) (ceiling 1e-300 1e300) (ceiling 0.9 0.3) (round 0.35 0.1) (round 7.5 -3)) ;=> (-1 1 4 3 -2)

; Remainders of large doubles are exact.
(list (mod 1e22 7) (mod -1e22 7) (rem 1e17 13.0)) ;~> (4.0 3.0 4.0)

; An exact power has a whole logarithm.
(list (log 1000 10) (log 536870912 2) (log 243 3) (log 125.0 5.0) (log 0.001 10) (log (expt 7 500) 7)) ;~> (3.0 29.0 5.0 3.0 -3.0 500.0)
(list (floor (log 999999999 10)) (floor (log 1000000001 10))) ;~> (8 9)
(log 8 1) ;!! `log` expects a base other than 1, but was given 1

; Integers beyond the range or the precision of doubles.
(list (floor (log (expt 10 400))) (floor (log (expt 2 100000))) (round (log (expt 10 800) (expt 10 400)))) ;=> (921 69314 2)
(list (= (sqrt (expt 2 2000)) (expt 2 1000)) (= (expt (expt 2 2000) 0.25) (expt 2 500))) ;~> (T T)
(list (expt -1.0 9007199254740993) (expt -1.0 (1+ (expt 2 70))) (expt 0.5 (expt 10 400))) ;~> (-1.0 -1.0 0.0)
(list (> (expt 10 400) 1e308) (< (- (expt 10 400)) -1e308) (= (1+ (expt 2 70)) (float (expt 2 70) 1.0))) ;=> (T T ())
(handler-case (float (expt 10 400) 1.0) (error () "too large")) ;=> "too large"

; The functions on integers refuse other numbers.
(lcm 0 1.5) ;!! `gcd` expects an integer, but was given 1.5
(logcount 0.0) ;!! `logand` expects an integer, but was given 0.0
(logbitp -1 1) ;!! `logbitp` expects an index from 0 up, but was given -1
(- "a") ;!! `-` expects a number, but was given "a"
