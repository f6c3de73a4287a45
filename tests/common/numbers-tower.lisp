;;;; Ratios, floats and complex numbers: contagion, exact comparison and rounding.

;; Prints all the values of each form, or the standard type of its error.
(defmacro show (&rest forms)
  `(progn ,@(mapcar (lambda (form) `(show-outcome (lambda () ,form))) forms) (terpri)))

(defun show-outcome (thunk)
  (dolist (value (handler-case (multiple-value-list (funcall thunk))
                   (division-by-zero () '(division-by-zero))
                   (floating-point-overflow () '(overflow))
                   (floating-point-invalid-operation () '(invalid))
                   (type-error () '(type-error))
                   (parse-error () '(parse-error))))
    (prin1 value)
    (princ " "))
  (princ "| "))

(defparameter *reals* (list 3 -7/2 2.5 -0.1d0 (expt 10 20)))
(defparameter *numbers* (append *reals* '(#c(1 2) #c(1/2 -3) #c(1.5 0.25) #c(0.1d0 7d0))))

(dolist (a *numbers*)
  (dolist (b *numbers*)
    (show (+ a b) (- a b) (* a b) (/ a b) (= a b))))

(dolist (a '(7 -7 7/2 -5/3 2.5 -3.5 0.3d0))
  (dolist (b '(1 -2 2/3 0.7 -0.25d0))
    (show (floor a b) (ceiling a b) (round a b) (truncate a b) (mod a b) (rem a b)))
  (show (ffloor a) (fceiling a) (fround a) (ftruncate a 4)))

(dolist (a *numbers*)
  (show (- a) (/ a) (1+ a) (abs a) (signum a) (realpart a) (imagpart a) (conjugate a) (zerop a)
        (mapcar (lambda (test) (funcall test a))
                (list #'numberp #'realp #'rationalp #'integerp #'floatp #'complexp))))

(show (= 1/10 0.1) (< 1/10 0.1) (= 1/2 0.5 0.5d0) (< 16777216.0 16777217) (= 0.1 0.1d0)
      (> (expt 10 50) most-positive-single-float) (= #c(1.0 0.0) 1) (eql 1/2 (/ 2 4))
      (equalp '(1/2 #c(1 2)) '(0.5 #c(1.0 2.0))) (< 1/3 sb-ext:single-float-positive-infinity))
(show (+) (*) (apply #'+ *reals*) (apply #'/ '(1 2 3)) (apply #'< '(1 3/2 2.0)) (/= 1 2 1.0)
      (apply #'/= '(1 2 3)) (apply #'max *reals*) (min 1 1.0) (apply #'>= '(2 2 3)))
(show (gcd) (gcd 12 -18 8) (lcm 4 -6) (lcm 0 0) (lcm 2 3 4) (isqrt 99) (numerator -6/4)
      (denominator 5) (complex 1/2 0) (complex 1 2.0) (* #c(0 1) #c(0 1)))
(show (/ 1 0) (/ 1.0 0) (/ 0.0 0) (mod 1/2 0)
      (* 1e30 1e30) (float (expt 10 50)) (< #c(1 2) 1)
      (+ 1/2 'a) (evenp 1.0))
