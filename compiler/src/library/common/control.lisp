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
            (setf ,place (%replacement ,key '(member ,@keys))))
          (go ,again)))))

;; Signals that a value is not of a type, and returns the one that a handler stores in its place.
(defun %replacement (datum type)
  (%if-uses %push-handlers
            (restart-case (%type-error datum type)
              (store-value (value) :report "Supply a new value." value))
            (%type-error datum type)))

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
