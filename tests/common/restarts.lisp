;;;; Restarts, and the standard's forms that offer them.

(defmacro show (&rest forms)
  `(progn ,@(mapcar (lambda (form) `(format t "~{~s~^ ~}~%" (multiple-value-list ,form))) forms)))

(defmacro on-error (action &body body)
  `(handler-bind ((error (lambda (c) (declare (ignorable c)) ,action))) ,@body))

(defun first-report (condition)
  (princ-to-string (first (compute-restarts condition))))

(show (restart-case (values 1 2) (a () 3))
      (restart-case (invoke-restart 'b 1 :y 2) (a () :a) (b (x &key y) (values x y)))
      (restart-case (restart-case (invoke-restart 'a) (a () :inner)) (a () :outer))
      (restart-case (invoke-restart-interactively 'a) (a (x) :interactive (lambda () '(5)) x))
      (restart-case (find-restart 'a) (a () :test (lambda (c) c) 1))
      (restart-case (mapcar #'princ-to-string (subseq (compute-restarts) 0 3))
        (a ())
        (b () :report "Bee." 1)
        (c () :report (lambda (stream) (princ "Sea." stream))))
      (restart-case (list (restart-name (find-restart 'a)) (typep (find-restart 'a) 'restart))
        (a ()))
      (restart-bind ((twice (lambda (x) (* 2 x)))) (+ 1 (invoke-restart 'twice 4)))
      (with-simple-restart (skip "Skip ~d." 1) (invoke-restart 'skip))
      (with-simple-restart (skip "Skip ~d." 1) (first-report nil))
      (restart-case (abort) (abort () :aborted))
      (use-value 1)
      (store-value 1))

(show (on-error (use-value 4) (+ 1 (restart-case (error "x") (use-value (v) v))))
      (on-error (use-value 4) (+ 1 (restart-case (parse-integer "x") (use-value (v) v))))
      (on-error (progn (show (first-report c)) (continue c)) (cerror "Go on ~d." "Bad ~d." 1))
      (let ((n 0)) (on-error (progn (incf n) (continue)) (assert (> n 2))) n)
      (let ((x 1))
        (on-error (progn (show (first-report c)) (store-value "s")) (check-type x string))
        x))

;; A restart belongs to the condition that its form signals.
(show (block out
        (on-error (return-from out (list (and (find-restart 'a c) t)
                                         (find-restart 'a (make-condition 'error))))
          (restart-case (error "x") (a ())))))
