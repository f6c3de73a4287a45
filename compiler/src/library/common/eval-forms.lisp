;;;; The special forms of `eval`. eval.lisp says what nodes and frames are.

;; The special operators, and the macros that are quicker to compile than to expand.
(defun %compiled-directly? (operator)
  (case operator
    ((and or cond when unless lambda multiple-value-bind multiple-value-list defun definline
      defmacro defvar defparameter defconstant define-symbol-macro declaim in-package declare
      while begin %step %name %named-lambda %unsupplied %values %if-uses %define %lookup
      %set-function %function-or-nil %bound? %try %outcome %protect %apply %source-symbols)
     t)
    (t (and (symbolp operator) (special-operator-p operator)))))

(defun %compile-special (form environment)
  (let ((operands (cdr form))
        (head (second form))
        (tail (cddr form)))
    (flet ((part (form) (%compile form environment))
           (body (forms) (%compile-body forms environment))
           (expect (least most)
             (unless (%<= least (length operands))
               (%malformed form))
             (when (%> (length operands) most)
               (%malformed form))))
      (case (car form)
        ((quote %name) (expect 1 1) (%constant-node head))
        (function (expect 1 1)
         (if (and (consp head) (eq (car head) 'lambda))
             (%compile-lambda (second head) (cddr head) environment)
             (%function-node (%the-function-name head) environment)))
        (if (expect 2 3)
            (let* ((test (part head))
                   (then (part (first tail)))
                   (else (part (second tail))))
              (%node (if (%run test) (%run then) (%run else)))))
        (or (if tail
                (let* ((first (part head))
                       (rest (part `(or ,@tail))))
                  (%node (or (%run first) (%run rest))))
                (part head)))
        (while (let* ((test (part head))
                      (node (body tail)))
                 (%node (while (%run test) (%run node)))))
        ((progn begin) (body operands))
        (eval-when (body (%executed-body form)))
        ((locally macrolet symbol-macrolet)
         (multiple-value-call #'%compile-body (%local-body form environment)))
        (setq (cond ((cdr tail) (body `((setq ,head ,(car tail)) (setq ,@(cdr tail)))))
                    (tail (%compile-assignment head (car tail) environment))
                    (t (expect 0 0) (part nil))))
        (let (%compile-let head tail environment))
        (let* (%compile-let* head tail environment))
        (flet (%compile-local-functions head tail nil environment))
        (labels (%compile-local-functions head tail t environment))
        (block (%compile-block head tail environment))
        (return-from (expect 1 2) (%compile-exit 'block head (car tail) environment))
        (tagbody (%compile-tagbody operands environment))
        (go (expect 1 1) (%compile-exit 'tag head nil environment))
        (load-time-value (%constant-node (eval head)))
        (%unsupplied (%node (%unsupplied)))
        (%try (let ((node (part head))
                    (handler (%compile-scope (first tail) (cdr tail) environment)))
                (%node (%try (%run node) (outcome) (%run handler (vector frame outcome))))))
        (progv (let* ((symbols (part head))
                      (values (part (car tail)))
                      (node (body (cdr tail))))
                 (%node (progv (%run symbols) (%run values) (%run node)))))
        (multiple-value-call
            (let* ((callee (part head))
                   (nodes (%compile-each tail environment)))
              (%node (%apply (%run callee)
                             (loop for node in nodes append (multiple-value-list (%run node)))))))
        (multiple-value-bind
              (let* ((source (part (car tail)))
                     (node (%compile-scope head (cdr tail) environment)))
                (%node (let ((values (multiple-value-list (%run source))))
                         (%run node (%vector (cons frame (loop for nil in head
                                                               collect (pop values)))))))))
        ((catch throw unwind-protect %protect multiple-value-prog1 multiple-value-list %apply
          %outcome)
         (let* ((first (part head))
                (rest (body tail)))
           (%two-part-node (car form) first rest)))
        (t (part (%rewrite form)))))))

(defun %two-part-node (operator first rest)
  (case operator
    (catch (%node (catch (%run first) (%run rest))))
    (throw (%node (throw (%run first) (%run rest))))
    (multiple-value-prog1 (%node (multiple-value-prog1 (%run first) (%run rest))))
    (%apply (%node (%apply (%run first) (%run rest))))
    (multiple-value-list (%node (multiple-value-list (%run first))))
    (%outcome (%node (%outcome (%run first))))
    (t (%node (unwind-protect (%run first) (%run rest))))))

;; The same in simpler forms.
(defun %rewrite (form)
  (let ((head (second form))
        (tail (cddr form)))
    (case (car form)
      (the (car tail))
      (lambda `(function ,form))
      (%named-lambda `(lambda ,(car tail) ,@(%in-block head (cdr tail))))
      (%step `(setq ,@(cdr form)))
      (when `(if ,head ,(%one-form tail)))
      (unless `(if ,head nil ,(%one-form tail)))
      (and (cond (tail `(if ,head (and ,@tail)))
                 ((cdr form) head)
                 (t t)))
      (cond (cond ((null (cdr form)) nil)
                  ((cdr head) `(if ,(car head) ,(%one-form (cdr head)) (cond ,@tail)))
                  (t `(or ,(car head) (cond ,@tail)))))
      (%values `(values ,@(cdr form)))
      (%if-uses (car tail))
      (%define (%call-form #'%define-now `',head `',(first tail) (second tail)))
      (%lookup (%call-form #'%lookup-any head (car tail)))
      (%set-function (%call-form #'%set-global-function `',head (car tail)))
      (%function-or-nil (%call-form #'%global-function `',head))
      (%bound? (%call-form #'boundp `',head))
      (%source-symbols (%call-form #'%source-symbols))
      (in-package (%call-form #'%in-package (%name-string head)))
      (declaim `(progn ,@(loop for declaration in (cdr form)
                               collect (%call-form #'proclaim `',declaration))))
      (declare (%malformed form))
      (t `(progn ,@(%definition-forms (car form) head tail) ',head)))))

(defun %one-form (body)
  (if (cdr body) `(progn ,@body) (car body)))

(defun %definition-forms (definer name parts)
  (case definer
    ((defun definline)
     `(,(%call-form #'%redefine-function
                    `',name
                    `(lambda ,(car parts) ,@(%in-block name (cdr parts))))
       ,@(%documenting 'function-documentation name (and (cddr parts) (second parts)))))
    (defmacro `((%define macro ,name (%macro-lambda ,name ,@parts))
                ,@(%documenting 'function-documentation name (and (cddr parts) (second parts)))))
    (define-symbol-macro `((%define symbol-macro ,name '(,(car parts)))))
    (defconstant `(,(%call-form #'%set-global-value `',name (car parts))
                   (%define constant ,name t)
                   ,@(%documenting 'variable-documentation name (second parts))))
    (t (let ((assignment (%call-form #'set `',name (car parts))))
         `((%define special ,name t)
           ,(if (eq definer 'defvar) (and parts `(unless (%bound? ,name) ,assignment)) assignment)
           ,@(%documenting 'variable-documentation name (second parts)))))))

(defun %executed-body (form)
  (and (or (%one-of? :execute (second form)) (%one-of? 'eval (second form)))
       (cddr form)))

;; The forms of a `locally`, `macrolet` or `symbol-macrolet`, and their environment.
(defun %local-body (form environment)
  (let ((is-plain (eq (car form) 'locally))
        (inner environment))
    (dolist (definition (and (not is-plain) (second form)))
      (setq inner (cons (if (eq (car form) 'macrolet)
                            (list 'macro
                                  (car definition)
                                  (%eval-top `(%macro-lambda ,@definition)
                                             (%macros-only environment)))
                            (cons 'symbol-macro definition))
                        inner)))
    (multiple-value-bind (forms specials) (%parse-body (if is-plain (cdr form) (cddr form)))
      (values forms (%with-specials specials inner)))))

(defun %macros-only (environment)
  (loop for entry in environment
        when (or (eq (car entry) 'macro) (eq (car entry) 'symbol-macro)) collect entry))

;;; Blocks and tags
;;;
;;; Their entries are (kind name level target position). A target is a vector whose item says whether
;;; any exit leads there, so a block that has none costs nothing. An exit throws the target and a
;;; value to the frame, which tells one run of the form from another.

(defun %compile-block (name body environment)
  (let* ((target (vector nil))
         (node (%compile-body body (cons (list 'block name (%level environment) target)
                                         environment))))
    (if (%item target 0)
        (%node (values-list (%await-exit target
                                         frame
                                         (lambda () (multiple-value-list (%run node))))))
        node)))

;; The value of the function, or that of an exit to the target.
(defun %await-exit (target frame function)
  (let ((outcome (catch frame (cons target (funcall function)))))
    (if (eq (car outcome) target) (cdr outcome) (throw frame outcome))))

(defun %compile-exit (kind name form environment)
  (let ((entry (%find-entry name kind kind environment)))
    (unless entry
      (%fail 'program-error (%format "there is no ~a named ~s here" (list kind name))))
    (let ((distance (%distance entry environment))
          (target (fourth entry))
          (position (fifth entry))
          (node (%compile form environment)))
      (%set-item target 0 t)
      (%node (throw (%outer-frame frame distance)
               (cons target (or position (multiple-value-list (%run node)))))))))

(defun %compile-tagbody (items environment)
  (let ((target (vector nil))
        (statements ()))
    (dolist (item items)
      (if (consp item)
          (setq statements (cons item statements))
          (setq environment (cons (list 'tag item (%level environment) target (length statements))
                                  environment))))
    (let ((nodes (%compile-each (%revappend statements ()) environment)))
      (%node (%run-statements nodes 0 target frame)))))

(defun %run-statements (nodes position target frame)
  (and position
       (%run-statements nodes
                        (%await-exit target
                                     frame
                                     (lambda () (dolist (node (nthcdr position nodes)) (%run node))))
                        target
                        frame)))
