;;;; The printer and `format` (chapter 22). Both are in the VM, behind `%render` and `%render-out`.
;;;;
;;;; Those primitives cannot call Lisp. When they meet an instance, a symbol of another package or
;;;; `~/f/`, they return a list of questions, and are called again with the answers. The protocol is
;;;; in vm/src/runtime/primitives/format/printer/questions.rs.

(defvar *print-array* t)
(defvar *print-base* 10)
(defvar *print-case* :upcase)
(defvar *print-circle* nil)
(defvar *print-escape* t)
(defvar *print-gensym* t)
(defvar *print-length* nil)
(defvar *print-level* nil)
(defvar *print-lines* nil)
(defvar *print-miser-width* nil)
(defvar *print-pretty* t)
(defvar *print-radix* nil)
(defvar *print-readably* nil)
(defvar *print-right-margin* nil)

;;; Calling the primitives

;; `column` is where the text starts. With `()` the text keeps the pretty printer's marks, and with
;; `t` the result is the number of arguments that are left over.
(defun %print-settings (column answers)
  (vector column answers
          *print-array* *print-base* *print-case* *print-circle* *print-escape* *print-gensym*
          *print-length* *print-level* *print-lines* *print-miser-width* *print-pretty*
          *print-radix* *print-readably* *print-right-margin* *read-default-float-format*
          (%if-uses %initial-packages (%package-home *package*) nil)))

(defun %text-from (column control arguments answers)
  (let ((text (%render control arguments (%print-settings column answers))))
    (if (consp text)
        (%text-from column control arguments (%with-answers answers text))
        text)))

;; Returns `()`. A program that has only the standard output does not link the other case.
(defun %print-on (stream control arguments answers)
  (if (%standard-output? stream)
      (let ((questions (%render-out control arguments (%print-settings 0 answers))))
        (and questions (%print-on stream control arguments (%with-answers answers questions))))
      (progn (%if-uses %make-string-output (%other-outputs) nil)
             (%if-uses %for-writing (%other-outputs) nil)
             (%if-uses %make-composite (%other-outputs) nil)
             (%if-uses %other-outputs
                       (%print-on-other stream control arguments answers)
                       (%refuse-output stream)))))

;; A program reaches this if it can have another output stream.
(defun %other-outputs ()
  nil)

(defun %print-on-other (stream control arguments answers)
  (let ((column (if (%recording? stream) nil (%column stream))))
    (%emit (%text-from column control arguments answers) stream)
    nil))

;;; Answers

(defun %with-answers (answers questions)
  (let ((added ()))
    (while questions
      (setq added (cons (cons (car questions) (%answer (car questions))) added))
      (setq questions (cdr questions)))
    (%append answers (%revappend added ()))))

(defun %answer (question)
  (cond ((and (consp question) (%functionp (car question)))
         (%if-uses %make-generic (%generic-text (car question)) ""))
        ((consp question) (%portrait (car question) (cdr question)))
        ((symbolp question) (%if-uses %initial-packages (or (%symbol-prefix question) "") ""))
        (t (%if-uses %links-directives
                     (%directive-text (%items question))
                     (%error "`~/` needs a control string that is a constant in its `format`")))))

(defun %generic-text (function)
  (if (%generic? function)
      (%recorded (lambda (stream) (%print-generic function stream)))
      ""))

;; The slots of a structure that has no printer of its own, or else the text of an instance.
(defun %portrait (instance escape)
  (let ((structure (%if-uses %instances (%structure-entry instance) nil)))
    (if (and structure
             (null (car (cdr (cdr structure))))
             (not (%if-uses %standard-generic (%has-print-method? instance) nil)))
        (car (cdr structure))
        (progn (%if-uses %make-class (%has-printers) nil)
               (%if-uses %initial-packages (%has-printers) nil)
               (%if-uses %make-pathname (%has-printers) nil)
               (%if-uses %restart-applies? (%has-printers) nil)
               (%if-uses %has-printers
                         (%instance-text instance escape)
                         (%join (list "#<" (%name-of (%slot instance 0)) ">")))))))

;; A program reaches this if it can have an instance that Lisp code prints. Others are spared the
;; string streams, and their stores.
(defun %has-printers ()
  nil)

(defun %structure-entry (instance)
  (and (%structure? instance) (%lookup 'structure (%slot instance 0))))

;; The first method is the standard's own.
(defun %has-print-method? (instance)
  (let ((generic (%extension 'print-object)))
    (and generic (cdr (compute-applicable-methods generic (list instance %stdout))))))

(defun %instance-text (instance escape)
  (let ((*print-escape* escape)
        (*print-readably* (and escape *print-readably*)))
    (%recorded (lambda (stream)
                 (if (or (not (%structure? instance))
                         (%if-uses %standard-generic (%has-print-method? instance) nil))
                     (%if-uses %make-class (%print-instance instance stream) nil)
                     (%print-without-methods instance stream))))))

;; What `print-object` does by default, with anything but a standard object or a condition.
(defun %print-without-methods (x stream)
  (let* ((structure (%if-uses %instances (%structure-entry x) nil))
         (printer (car (cdr (cdr structure)))))
    (cond (printer (funcall printer x stream))
          (structure (%print-on stream "~w" (list x) `(((,x . t) . ,(car (cdr structure))))))
          ((not (%structure? x)) (%print-on stream "~w" (list x) ()))
          ((packagep x) (%if-uses %initial-packages (%print-package x stream) nil))
          ((%instance? x 'pathname) (%if-uses %make-pathname (%print-pathname x stream) nil))
          ((%restart? x) (%if-uses %restart-applies? (%print-restart x stream) nil))
          ((%file-stream? x) (%if-uses %make-file-stream (%print-file-stream x stream) nil))
          (t (%print-stream x stream)))))

;;; Recordings
;;;
;;; A method, or the body of a logical block, writes to a string stream. What the printer writes
;;; there keeps its marks, so that it is laid out as a part of the whole.

(defvar %recording nil)

(definline %recording? (stream) (%if-uses %recorded (eq stream %recording) nil))

(defun %recorded (write)
  (let ((%recording (%make-string-output nil)))
    (funcall write %recording)
    (get-output-stream-string %recording)))

;;; The functions

(defun %print-one (control object designator)
  (%print-on (%output-stream designator) control (list object) ())
  object)

(definline prin1 (object &optional stream) (%print-one "~s" object stream))
(definline princ (object &optional stream) (%print-one "~a" object stream))
(definline print (object &optional stream) (%print-one "~%~s " object stream))

(defun pprint (object &optional stream)
  (let ((*print-pretty* t))
    (%print-one "~%~s" object stream)
    (values)))

(defun prin1-to-string (object)
  (%text-from 0 "~s" (list object) ()))

(defun princ-to-string (object)
  (%text-from 0 "~a" (list object) ()))

(defun write (object &rest options &key stream &allow-other-keys)
  (%keys options (cons :stream %print-keywords) nil)
  (apply #'%with-print-options (lambda () (%print-one "~w" object stream)) options))

(defun write/1 (object)
  (%print-one "~w" object nil))

(defun write-to-string (object &rest options)
  (%keys options %print-keywords nil)
  (apply #'%with-print-options (lambda () (write-to-string object)) options))

(defun write-to-string/1 (object)
  (%text-from 0 "~w" (list object) ()))

(defconstant %print-keywords
  '(:array :base :case :circle :escape :gensym :length :level :lines :miser-width :pretty :radix
    :readably :right-margin))

(defun %with-print-options (function &key (array *print-array*) (base *print-base*)
                                       (case *print-case*) (circle *print-circle*)
                                       (escape *print-escape*) (gensym *print-gensym*)
                                       (length *print-length*) (level *print-level*)
                                       (lines *print-lines*) (miser-width *print-miser-width*)
                                       (pretty *print-pretty*) (radix *print-radix*)
                                       (readably *print-readably*)
                                       (right-margin *print-right-margin*)
                            &allow-other-keys)
  (let ((*print-array* array)
        (*print-base* base)
        (*print-case* case)
        (*print-circle* circle)
        (*print-escape* escape)
        (*print-gensym* gensym)
        (*print-length* length)
        (*print-level* level)
        (*print-lines* lines)
        (*print-miser-width* miser-width)
        (*print-pretty* pretty)
        (*print-radix* radix)
        (*print-readably* readably)
        (*print-right-margin* right-margin))
    (funcall function)))

(defmacro print-unreadable-object ((object stream &key type identity) &body body)
  `(%print-unreadable ,object ,stream ,type ,identity ,(and body `(lambda () ,@body))))

(defun %print-unreadable (object designator type identity body)
  (when *print-readably*
    (%fail 'print-not-readable "the object cannot be printed readably" :object object))
  (let ((stream (%output-stream designator)))
    (%emit "#<" stream)
    (when type
      (%print-one "~@w " (type-of object) stream))
    (when body
      (funcall body))
    ;; An address would differ from run to run, so every object shows the same one.
    (when identity
      (%emit (if (and type (null body)) "{1000000003}" " {1000000003}") stream))
    (%emit ">" stream)
    nil))

(defmacro with-standard-io-syntax (&body body)
  `(%with-standard-syntax (lambda () ,@body)))

(defun %with-standard-syntax (body)
  (let ((*read-base* 10)
        (*read-default-float-format* 'single-float)
        (*read-eval* t)
        (*read-suppress* nil))
    (%with-print-options
     (lambda ()
       (%if-uses %new-readtable
                 (let ((*readtable* (%new-readtable))) (%in-user-package body))
                 (%in-user-package body)))
     :array t :base 10 :case :upcase :circle nil :escape t :gensym t :length nil :level nil
     :lines nil :miser-width nil :pretty nil :radix nil :readably t :right-margin nil)))

(defun %in-user-package (body)
  (%if-uses %initial-packages
            (let ((*package* (find-package "COMMON-LISP-USER"))) (funcall body))
            (funcall body)))

;; What a prompt, `-e` and `--echo` do with the values of a form.
(defun %show-values (values)
  (dolist (value values)
    (fresh-line)
    (prin1 value)
    (terpri)))
