;;;; The parts of floats, and the irrational functions.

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

(dolist (x (list 1.0 -0.1 0.0 123456.789d0 1e20 pi))
  (show (integer-decode-float x) (decode-float x) (rational x) (rationalize x) (float-sign x)
        (float-digits x) (float-precision x) (scale-float x -3) (float x 1d0) (float x 1.0)))
(show (float 1/3) (float 1/3 1d0) (float (/ (1+ (expt 10 400)) (expt 10 399)) 1d0)
      (float 16777217) (rational least-positive-single-float) single-float-epsilon
      (integer-decode-float least-positive-double-float) (scale-float 1.0 200))

(dolist (x '(0 1/2 2 -0.75 0.3d0 -3d0 #c(1 2) #c(-0.5 0.25)))
  (show (sqrt x) (exp x) (log x) (sin x) (cos x) (tan x) (phase x))
  (show (sinh x) (cosh x) (tanh x) (atan x) (asinh x) (atanh x)))
(show (asin 1/2) (acos 0.3d0) (asin 2) (acos -2) (acosh 2) (acosh 0) (atan 1 -1) (atan 1 2d0)
      (cis 1))
(show (log 8 2) (log 1000 10) (log 1000d0 10) (log 100.0 10) (log (expt 10 500)) (log -8 2))

(dolist (base '(2 -2/3 1.5 2d0 #c(1 1)))
  (dolist (power '(0 5 -2 1/2 2.0))
    (show (expt base power))))
(show (expt 0 -1) (expt 10.0 50) (exp 1000d0) (expt 2 #c(1 2)))
