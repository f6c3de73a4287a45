;;;; Signalling and handling. "Errors" in docs/library.md tells how the errors of primitives get
;;;; here. A program without handlers makes no conditions: it only needs the messages.

;;; Handlers

;; The handlers in force, innermost first. Those of one form are one function of a condition. It
;; returns `()` to decline, or the number of the clause of `handler-case` that takes over.
(defvar %handlers ())

;; Every form that has handlers calls this, so `%if-uses` can ask whether there are any.
(defun %push-handlers (cluster)
  (cons cluster %handlers))

;; A `handler-case` is known by its own tail of `%handlers`.
(defun %run-handlers (condition)
  (let ((frame %handlers))
    (while frame
      (let ((clause (let ((%handlers (cdr frame)))
                      (funcall (car frame) condition))))
        (when clause
          (%throw frame (cons clause condition))))
      (setq frame (cdr frame)))))

;; Shows a caught error to the handlers, unless they have seen it. Returns the signal that goes on.
(defun %notice (signal)
  (let ((detail (%signal-tag signal)))
    (cond ((and detail (not (%vectorp detail))) signal)
          (t (when %handlers
               (%run-handlers (%condition-of-error (%signal-value signal) detail)))
             (%with-detail signal t)))))

;; The form that tests a condition's type. The name of a class needs none of `typep`.
(defun %condition-test (variable type)
  (cond ((eq type t) t)
        ((and type (symbolp type) (not (%lookup 'type type))) `(%of-class? ,variable ',type))
        (t `(typep ,variable ',type))))

(defmacro handler-bind (bindings &body body)
  (let ((condition (gensym))
        (handlers ())
        (calls ()))
    (dolist (binding bindings)
      (let ((handler (gensym)))
        (push (list handler (second binding)) handlers)
        (push `(when ,(%condition-test condition (car binding)) (funcall ,handler ,condition))
              calls)))
    `(let ((%handlers (let ,(reverse handlers)
                        (%push-handlers (lambda (,condition) ,@(reverse calls) nil)))))
       ,@body)))

(defmacro handler-case (form &rest clauses)
  (let ((no-error (assoc :no-error clauses)))
    (cond (no-error (%expand-no-error form no-error clauses))
          (clauses (%expand-handler-case form clauses))
          (t form))))

(defun %expand-no-error (form no-error clauses)
  (let ((failed (gensym))
        (returned (gensym)))
    `(block ,failed
       (multiple-value-call (lambda ,@(cdr no-error))
         (block ,returned
           (return-from ,failed
             (handler-case (return-from ,returned ,form)
               ,@(loop for clause in clauses unless (eq clause no-error) collect clause))))))))

;; The cluster captures nothing, so entering the form makes one pair.
(defun %expand-handler-case (form clauses)
  (let ((frame (gensym))
        (outcome (gensym))
        (caught (gensym))
        (condition (gensym))
        (number 0)
        (tests ())
        (branches ()))
    (dolist (clause clauses)
      (setq number (+ number 1))
      (push (list (%condition-test condition (car clause)) number) tests)
      (push `((eql (car ,caught) ,number)
              (let ,(when (second clause) `((,(car (second clause)) (cdr ,caught))))
                ,@(cddr clause)))
            branches))
    `(let ((,frame (%push-handlers (lambda (,condition) (cond ,@(reverse tests))))))
       (%try (let ((%handlers ,frame)) ,form)
             (,outcome)
             (let ((,caught (%caught ,frame ,outcome)))
               (cond ,@(reverse branches)))))))

(defmacro ignore-errors (&body body)
  `(handler-case (progn ,@body)
     (error (%condition) (values nil %condition))))

;;; Signalling

(defun signal (datum &rest arguments)
  (%if-uses %push-handlers
            (%run-handlers (%designated-condition datum arguments 'simple-condition))
            nil)
  nil)

(defun error (datum &rest arguments)
  (%if-uses %push-handlers
            (%signal-error (%designated-condition datum arguments 'simple-error))
            (%raise (%designated-message datum arguments) nil)))

;; `format` may need much less for a control string that it can see.
(define-compiler-macro error (&whole form datum &rest arguments)
  (if (stringp datum)
      `(%if-uses %push-handlers
                 (%simple-error ,datum (list ,@arguments))
                 (%raise (format nil ,datum ,@arguments) nil))
      form))

(defun %simple-error (control arguments)
  (%signal-error (%designated-condition control arguments 'simple-error)))

(defun %signal-error (condition)
  (%run-handlers condition)
  (invoke-debugger condition))

;; The report of the condition that the arguments of `error` stand for.
(defun %designated-message (datum arguments)
  (if (or (stringp datum) (functionp datum))
      (apply #'format nil datum arguments)
      (%if-uses %make-class
                (%report-text (%designated-condition datum arguments 'simple-error))
                (let ((control (getf arguments :format-control)))
                  (if control
                      (apply #'format nil control (getf arguments :format-arguments))
                      (%format "~s was signalled~{ ~s~}" (list datum arguments)))))))

(defun cerror (continue-control datum &rest arguments)
  (%if-uses %push-handlers
            (restart-case (error (%designated-condition datum arguments 'simple-error))
              (continue ()
                :report (lambda (stream) (apply #'format stream continue-control arguments))
                nil))
            (%raise (%designated-message datum arguments) nil)))

(defun warn (datum &rest arguments)
  (%if-uses %push-handlers
            (%signal-warning (%designated-condition datum arguments 'simple-warning))
            (%write-warning (%designated-message datum arguments))))

(defun %signal-warning (condition)
  (unless (%of-class? condition 'warning)
    (%type-error condition 'warning))
  (restart-case (signal condition)
    (muffle-warning ()
      :report "Skip warning."
      (return-from %signal-warning nil)))
  ;; SBCL's scripts keep quiet about style.
  (unless (%of-class? condition 'style-warning)
    (%write-warning (%report-text condition))))

(defun %write-warning (text)
  (fresh-line *error-output*)
  (%emit (%format "WARNING: ~a~%" (list text)) (%output-stream *error-output*))
  nil)

;;; The debugger
;;;
;;; A script has none. As in SBCL, the program ends before this hook is looked at.

(defvar *debugger-hook* nil)

(defun invoke-debugger (condition)
  (%raise (%report-text condition) t))

(defun break (&optional (control "break") &rest arguments)
  (%raise (apply #'format nil control arguments) t))

;;; Assertions

(defmacro assert (test &optional places datum &rest arguments)
  (let* ((shown (unless datum (%shown-operands test)))
         (check (if shown (%call-with-operands test shown) test))
         (failure (if datum
                      `(error ,datum ,@arguments)
                      `(%fail-assertion
                        ',test
                        (list ,@(loop for (variable form) in shown
                                      collect `',form
                                      collect variable))))))
    `(progn
       (while (let ,shown
                (unless ,check
                  (%if-uses %push-handlers
                            (%offer-retry ',places (lambda () ,failure))
                            ,failure))))
       nil)))

;; If a test calls a function, a binding for each operand that is no literal. The report has them.
(defun %shown-operands (test)
  (when (and (consp test) (%function-name? (car test)) (eq (macroexpand-1 test) test))
    (loop for operand in (cdr test)
          unless (%literal-form? operand)
            collect (list (gensym) operand))))

;; Whether an operator may be a function. Those of the standard that are not, and make sense as a
;; test, are listed, since the compiler knows them without a macro.
(defun %function-name? (operator)
  (and (symbolp operator)
       (not (member operator
                    '(and or if when unless cond case ecase let let* flet labels macrolet progn
                      prog1 prog2 block catch the quote function lambda setq setf incf decf push pop
                      loop do do* dolist dotimes locally symbol-macrolet progv unwind-protect
                      destructuring-bind multiple-value-bind multiple-value-call eval-when
                      multiple-value-list multiple-value-prog1 load-time-value tagbody return
                      return-from throw go psetq defun defmacro defvar defparameter defconstant)))))

(defun %literal-form? (form)
  (cond ((consp form) (eq (car form) 'quote))
        ((symbolp form) (or (null form) (eq form t) (keywordp form)))
        (t t)))

(defun %call-with-operands (call bindings)
  (cons (car call)
        (loop for operand in (cdr call)
              collect (if (%literal-form? operand) operand (car (pop bindings))))))

;; `operands` has forms and their values in turn.
(defun %fail-assertion (test operands)
  (let ((control "The assertion ~s failed~:[.~; with ~:*~{~s = ~s~^, ~}.~]"))
    (%if-uses %push-handlers
              (%simple-error control (list test operands))
              (%raise (%format control (list test operands)) nil))))

;; True if a handler asks for the assertion to be tried again.
(defun %offer-retry (places fail)
  (restart-case (funcall fail)
    (continue ()
      :report (lambda (stream)
                (format stream "Retry assertion~:[~; with new value~p for ~{~s~^, ~}~]."
                        places (length places) places))
      t)))

;; Only a handler can store a value, so other programs do not assign the place.
(defmacro check-type (place type &optional description)
  (let ((value (gensym)))
    `(let ((,value ,place))
       (while (not (typep ,value ',type))
         (%if-uses %push-handlers
                   (setf ,place (setq ,value (%ask-for-value ',place ,value ',type ,description)))
                   (%raise (%format (%check-type-control)
                                    (list ',place ,value ,description ',type))
                           nil)))
       nil)))

(definline %check-type-control ()
  "The value of ~s is ~s, which is not ~:[of type ~s~;~:*~a~].")

(defun %ask-for-value (place value type description)
  (restart-case (error 'simple-type-error
                       :datum value
                       :expected-type type
                       :format-control (%check-type-control)
                       :format-arguments (list place value description type))
    (store-value (new)
      :report (lambda (stream) (format stream "Supply a new value for ~s." place))
      new)))
