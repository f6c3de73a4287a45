;;;; Where the core differs from Common Lisp.

;;; Integers divide to an integer.

(/ 7 2)             ;=> 3
(/ -7 2)            ;=> -3
(/ 7 -2)            ;=> -3
(/ 2)               ;=> 0
(/ (expt 10 25) -3) ;=> -3333333333333333333333333
(<)                 ;=> T
(sqrt 4)            ;=> 2.0
(float 1)           ;=> 1.0

;;; `=` takes any atoms, and `eq` compares by structure.

(let ((x '(1)))
  (list (= x x)
        (= 'a 'a)
        (= 'a 'A)
        (= () ())
        (= 1 'a)
        (= "s" "s")
        (eq (list 1) x)))
;=> (() T () T () T T)

;;; The core's predicates.

(list? '())   ;=> ()
(list? '(1))  ;=> T
(symbol? '()) ;=> ()
(symbol? 'a)  ;=> T
(null? NIL)   ;=> T
(number? 1)   ;=> T
(number? 'a)  ;=> ()

;;; Symbols keep their case.

(list ''a
      '(+1 1+ primes<= ... -)
      'MixedCase
      '|two words|
      #| a #| nested |# comment |#
      -0)
;=> ((quote a) (+1 1+ primes<= ... -) MixedCase two words 0)

;;; `while`, `begin` and `set`.

(let ((i 0))
  (list (while (< i 3) (set i (+ i 1)))
        i
        (begin)
        (begin 1 2)
        (set nil '())))
;=> (() 3 () 2 ())

(list (setq fresh 1) (set 'fresh 2) fresh) ;=> (1 2 2)

;;; A parameter may have a built-in name.

(defun shadow (T t)
  (list T t))

(list (shadow 1 2) T t) ;=> ((1 2) T T)

(defun car-of (car)
  (car car))

(car-of '(1)) ;=> 1

;;; A function may be called above its definition.

(called-early 2) ;=> 4

(define called-early (n)
  (* n n))

;;; A name is found in another case only if nothing has its own spelling.

(defun UNITE ()
  'upper)

(defun unite ()
  'lower)

(DEFUN Both (LIST)
  (LIST (UNITE) (unite) list))

(BOTH 1)                        ;=> (upper lower 1)
(MEMBER 2 '(1 2) :TEST #'EQUAL) ;=> (2)

;;; Errors.

(car 'a) ;!! `car` expects a list, but was given a
(cdr "s") ;!! `cdr` expects a list, but was given "s"
(+ 1 'a) ;!! `+` expects a number, but was given a
(< '(1) 2) ;!! `<` expects a number, but was given (1)
(mod 1 0) ;!! division by zero: (mod 1 0)
(/ 1.5 0.0) ;!! division by zero: (/ 1.5 0.0)
(no-such-function 1) ;!! undefined function `no-such-function`
no-such-variable ;!! undefined variable `no-such-variable`
(called-early) ;!! `called-early` takes 1 argument, but was given 0
(funcall #'called-early 1 2) ;!! `called-early` takes 1 argument, but was given 2
(funcall 5) ;!! 5 is not a function, so it cannot be called
(apply #'+ 1 2) ;!! `apply` expects a list as its last argument, but was given 2
(sqrt -1) ;!! `sqrt` expects a number from 0 up, but was given -1
(expt 2 -1) ;!! `expt` of an integer to the power -1 would be a ratio: make the base a double
(length '(1 . 2)) ;!! `length` expects a proper list, but was given (1 . 2)
(parse-integer "1_0") ;!! "1_0" is not an integer

(funcall (block gone (lambda () (return-from gone 1))) 1)
;!! `lambda` takes 0 arguments, but was given 1

;;; All the operands are evaluated before an operator fails.

(let ((seen '()))
  (list (ignore-errors (+ 'a 1 (push 'evaluated seen))) seen))
;=> (() (evaluated))

;;; Values that cannot be read back.

(* 1e300 1e300)     ;=> #<inf>
(- (* 1e300 1e300)) ;=> #<-inf>
#'car               ;=> #<function car>
(make-table)        ;=> #<table of 0>

;;; A NaN is neither below, above nor equal to anything.

(let ((nan (- (* 1e300 1e300) (* 1e300 1e300))))
  (list (< nan 1)
        (>= nan 1)
        (= nan nan)
        (if (not (< nan 1)) 'unordered)))
;=> (() () () unordered)
