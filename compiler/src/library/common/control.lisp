;;;; The control macros and functions that the compiler does not have built in.

(defconstant lambda-list-keywords
  '(&allow-other-keys &aux &body &environment &key &optional &rest &whole))

;; Arguments and values beyond the first few travel in lists, so only memory limits them.
(defconstant call-arguments-limit 4611686018427387903)
(defconstant lambda-parameters-limit 4611686018427387903)
(defconstant multiple-values-limit 4611686018427387903)

;; `binder` is `let` or `let*`.
(defun %prog (binder bindings body)
  (let ((declarations ()))
    (while (and (consp (car body)) (eq (car (car body)) 'declare))
      (setq declarations (cons (car body) declarations))
      (setq body (cdr body)))
    `(block nil (,binder ,bindings ,@(%revappend declarations ()) (tagbody ,@body)))))

(defmacro prog (bindings &body body)
  (%prog 'let bindings body))

(defmacro prog* (bindings &body body)
  (%prog 'let* bindings body))

(defmacro ccase (place &body clauses)
  (let ((done (gensym))
        (again (gensym))
        (key (gensym))
        (keys ())
        (listed ()))
    (dolist (clause clauses)
      (let ((own (if (listp (car clause)) (car clause) (list (car clause)))))
        (setq keys (%append keys own))
        (setq listed (cons `(,own (return-from ,done (progn ,@(cdr clause)))) listed))))
    `(block ,done
       (tagbody
          ,again
          (let ((,key ,place))
            (case ,key ,@(%revappend listed ()))
            (setf ,place (%replacement 'ccase ,key '(member ,@keys))))
          (go ,again)))))

;; Signals that no clause of an operator such as `etypecase` matched. `type` is the `or` of their
;; types, or the `member` of their keys. The report has SBCL's words and line break.
(defun %fall-through (operator datum type)
  (%if-uses %push-handlers
            (error 'simple-type-error
                   :datum datum
                   :expected-type type
                   :format-control "~@<~s fell through ~s expression. ~:_Wanted one of ~:s.~:>"
                   :format-arguments (list datum operator (cdr type)))
            (%fail 'type-error
                   (%message "~s fell through ~s expression. Wanted one of ~:s."
                             (list datum operator (cdr type))))))

;; The same, but returns the value that a handler stores in place of the datum.
(defun %replacement (operator datum type)
  (%if-uses %push-handlers
            (restart-case (%fall-through operator datum type)
              (store-value (value) :report "Supply a new value." value))
            (%fall-through operator datum type)))

(defmacro multiple-value-setq (variables form)
  (if variables
      `(values (setf (values ,@variables) ,form))
      `(values ,form)))

(defmacro nth-value (index form)
  (if (and (%integerp index) (%<= 0 index) (%< index 8))
      (let ((variables (list (gensym))))
        (dotimes (i index)
          (setq variables (cons (gensym) variables)))
        `(multiple-value-bind ,(%revappend variables ()) ,form ,(car variables)))
      `(nth ,index (multiple-value-list ,form))))

(defmacro progv (symbols values &body body)
  `(let ((%saved (%bind-symbols ,symbols ,values)))
     (unwind-protect (progn ,@body)
       (%restore-symbols %saved))))

(defun complement (function)
  (lambda (&rest arguments) (not (apply function arguments))))

(defun constantly (value)
  (lambda (&rest arguments)
    (declare (ignore arguments))
    value))

(definline compiled-function-p (x) (%functionp x))
