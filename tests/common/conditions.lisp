;;;; Conditions: their types and reports, handlers, and assertions.

(defmacro show (&rest forms)
  `(progn ,@(mapcar (lambda (form) `(format t "~{~s~^ ~}~%" (multiple-value-list ,form))) forms)))

(defmacro explain (&rest forms)
  `(progn ,@(mapcar (lambda (form) `(handler-case ,form (error (c) (format t "~a~%" c)))) forms)))

(declaim (notinline id))
(defun id (x) x)

(define-condition trouble (error)
  ((code :initarg :code :initform 7 :accessor code)
   (seen :allocation :class :initform 0 :accessor seen))
  (:report (lambda (c stream) (format stream "trouble ~d" (code c)))))
(define-condition worse (trouble simple-condition) () (:default-initargs :code 9))
(define-condition quiet () ())
(define-condition fixed (warning) () (:report "Always the same."))

;;; Reports

(explain (error "plain ~a ~s" 1 "two")
         (error 'trouble)
         (error 'worse :format-control "unused")
         (error (make-condition 'trouble :code 1))
         (error 'simple-error :format-control "~d" :format-arguments '(3))
         (error 'program-error)
         (error 'nothing)
         (/ (id 1) (id 0))
         (mod (id 7) (id 0))
         (car (id 1))
         (+ (id 'a) 1)
         (aref (id (vector 1 2 3)) (id 5))
         (funcall (id #'id) 1 2)
         (symbol-value (id 'missing))
         (funcall (id 'missing))
         (let ((x (id 1))) (check-type x string))
         (let ((x (id 1))) (check-type x string "a text"))
         (let ((x (id 1))) (assert (< (+ x 1) 2 x)))
         (let ((x (id 1))) (assert (and x (= x 2))))
         (assert (id nil) () "because ~a" 1)
         (invoke-restart 'nowhere))
(let ((*print-pretty* nil))
  (explain (car (id "x"))))
(format t "~a ~a~%" (make-condition 'quiet) (make-condition 'fixed))

;;; Types and readers

(show (type-of (make-condition 'worse))
      (mapcar (lambda (type) (typep (make-condition 'worse) type))
              '(trouble simple-condition serious-condition warning standard-object
                (or quiet error)))
      (subtypep 'worse 'error)
      (let ((c (make-condition 'trouble))) (incf (code c)) (incf (seen c)) (code c))
      (seen (make-condition 'worse))
      (handler-case (car (id 5))
        (type-error (c) (list (type-error-datum c) (type-error-expected-type c))))
      (handler-case (/ (id 3) (id 0))
        (arithmetic-error (c) (list (type-of c) (arithmetic-error-operands c))))
      (handler-case (funcall (id 'missing)) (cell-error (c) (cell-error-name c)))
      (handler-case (error "a ~a" 1)
        (simple-error (c)
          (list (simple-condition-format-control c) (simple-condition-format-arguments c)))))

;;; Handlers

(defvar *depth* 0)

(show (handler-case (values 1 2) (error () :no))
      (handler-case (values 1 2) (error () :no) (:no-error (a b) (list b a)))
      (handler-case (error 'worse) (warning () 1) ((or quiet trouble) () 2) (error () 3))
      (handler-case (handler-case (error "x") (warning () :inner)) (t () :outer))
      (handler-case (handler-case (error "x") (error () (error 'trouble))) (trouble () :again))
      (signal 'quiet)
      (handler-case (signal 'quiet) (quiet () :heard))
      (ignore-errors (values 1 2))
      (type-of (nth-value 1 (ignore-errors (error 'trouble)))))

;; Handlers run in order, before anything unwinds, and without themselves.
(dolist (fail (list (lambda () (error "x")) (lambda () (car (id 1)))))
  (let ((log ()))
    (handler-case
        (handler-bind ((error (lambda (c) (declare (ignore c)) (push (list :outer *depth*) log))))
          (handler-bind ((error (lambda (c) (declare (ignore c)) (push :first log)))
                         (condition (lambda (c) (declare (ignore c)) (push :second log))))
            (unwind-protect (let ((*depth* 1)) (funcall fail))
              (push :cleanup log))))
      (error () (push (list :clause *depth*) log)))
    (show (reverse log))))

(show (handler-case (handler-bind ((error (lambda (c) (car c)))) (error "x"))
        (type-error () :from-handler))
      (block out (handler-bind ((type-error (lambda (c) (return-from out (type-error-datum c)))))
                   (+ 1 (id :k)))))

;;; Warnings

(let ((*error-output* *standard-output*))
  (show (warn "careful ~d" 1)
        (warn 'fixed)
        (handler-bind ((warning #'muffle-warning)) (warn "unseen") :muffled)
        (handler-case (warn "caught") (warning (c) (princ-to-string c)))))

(show (handler-case (parse-integer "x") (sb-int:simple-parse-error (c) (type-of c)))
      (handler-case (open "/no/such") (sb-ext:file-does-not-exist (c) (princ-to-string c)))
      (handler-case (open "/no/such") (file-error (c) (file-error-pathname c))))

;; The address differs from run to run.
(define-condition bare (error) ())
(let ((text (prin1-to-string (make-condition 'bare))))
  (show (subseq text 0 (position #\{ text))))
