;;;; What the compiler's own expansions rely on, and the functions that are one primitive each.
;;;; docs/library.md says how the library is written.

;;; Truth and equality

(definline not (x) (%null? x))
(definline null (x) (%null? x))
(definline null? (x) (%null? x))

;; A number has no identity here, so the two are one.
(definline eq (a b) (%eql a b))
(definline eql (a b) (%eql a b))

(definline equal (a b) (%alike a b))
(definline equalp (a b) (%equalp a b))

;;; Pairs

(definline cons (first rest) (%cons first rest))
(definline car (list) (%car list))
(definline cdr (list) (%cdr list))
(definline consp (x) (%list? x))
(definline list? (x) (%list? x))
(definline atom (x) (%null? (%list? x)))
(definline listp (x) (if (%list? x) t (%null? x)))
(definline length (sequence) (%length sequence))
(definline revappend (list tail) (%revappend list tail))

(definline (setf car) (value pair) (%set-car pair value) value)
(definline (setf cdr) (value pair) (%set-cdr pair value) value)

;; `apply` passes its own list on, so these two copy theirs. A direct call needs neither.
(defun list (&rest items) (%append items ()))
(defun vector (&rest items) (%vector items))

(definline vref (vector index) (%item vector index))

;; The first argument, in front of the others, of which the last is a list.
(defun %spread (first more)
  (if more
      (let ((reversed (%revappend more ())))
        (cons first (%revappend (cdr reversed) (car reversed))))
      first))

;;; Functions

(definline functionp (x)
  (if (%functionp x) t (%if-uses %make-generic (%generic? x) nil)))

(definline symbolp (x) (if (%symbol? x) t (%null? x)))
(definline identity (x) x)

(defun funcall (function &rest arguments)
  (%apply function arguments))

(defun apply (function argument &rest more)
  (%apply function (%spread argument more)))

(defun apply/2 (function arguments)
  (%apply function arguments))

(defun %call-hook (callee arguments)
  (%apply (%function-of callee) arguments))

;;; Multiple values
;;;
;;; Where a caller takes them, other than one value travel as an instance with the tag `%values`,
;;; their count, the first or `()`, and the others.

(defun values (&rest values)
  (values-list values))

(defun values-list (list)
  (if (and (consp list) (null (cdr list)))
      (car list)
      (%as-values (%record (%vector (cons '%values (cons (length list) (or list '(())))))
                           +instance+))))

;; The list of the values in what `%all-values` gives.
(defun %list-of-values (all)
  (if (%instance? all '%values)
      (let ((index (%+ (%slot all 1) 1))
            (list ()))
        (while (%> index 1)
          (setq list (cons (%slot all index) list))
          (setq index (%- index 1)))
        list)
      (list all)))

(defmacro multiple-value-list (form)
  `(%list-of-values (%all-values ,form)))

;;; Exits

;; The tags of the `catch` forms that are running. With them, a `throw` that nothing would catch
;; fails before it unwinds.
(defvar %catchers ())

(defmacro catch (tag &body body)
  `(let* ((%tag ,tag)
          (%catchers (cons %tag %catchers)))
     (%try (progn ,@body) (%outcome) (%thrown-values (%caught %tag %outcome)))))

(defmacro throw (tag result)
  `(%throw-to ,tag (%values-to-throw ,result)))

(defun %throw-to (tag result)
  (let ((catchers %catchers))
    (while (and catchers (not (eq (car catchers) tag)))
      (setq catchers (cdr catchers)))
    (if catchers
        (%throw tag result)
        (%fail 'control-error (%message "`throw` found no `catch` for the tag ~s" (list tag))))))

;; What was thrown to a tag. Any other signal goes on.
(definline %caught (tag signal)
  (if (and (consp (%signal-tag signal)) (eq (car (%signal-tag signal)) tag))
      (%signal-value signal)
      (%rethrow signal)))

(defmacro unwind-protect (form &body cleanup)
  `(%protect ,form ,@cleanup))

;; Each form that catches a signal passes it through here before it undoes anything.
(definline %noticed (signal)
  (%if-uses %push-handlers
            (if (consp (%signal-tag signal)) signal (%notice-or-leave signal))
            signal))

;; If a handler leaves, that is the signal which goes on.
(defun %notice-or-leave (signal)
  (%outcome (%notice signal)))

;;; Errors

;; The text of an error. It calls no method, and abbreviates what is long or circular.
(defun %message (control arguments)
  (%render control arguments '#(0 t t 10 :upcase nil t t 12 4 nil nil nil nil nil nil nil nil)))

(defun %fail (type message &rest initargs)
  (%raise message (%vector (cons type initargs))))

(defun %type-error (datum type)
  (%fail 'type-error
         (%message "the value ~s is not of the type ~s" (list datum type))
         :datum datum
         :expected-type type))

(defun %fall-through-keys (datum keys)
  (%fail 'type-error
         (%message "~s fell through ECASE expression. Wanted one of ~s." (list datum keys))
         :datum datum
         :expected-type (cons 'member keys)))

;;; Keyword parameters and patterns

;; The argument after `keyword`, or the marker of one that was left out.
(defun %key (arguments keyword)
  (cond ((null arguments) (%unsupplied))
        ((eq (car arguments) keyword) (car (cdr arguments)))
        (t (%key (cdr (cdr arguments)) keyword))))

;; The arguments, once they are known to be keywords with values.
(defun %keys (arguments keywords allows-others)
  (let ((rest arguments))
    (while rest
      (let ((known keywords))
        (while (and known (not (eq (car known) (car rest))))
          (setq known (cdr known)))
        (unless (and (cdr rest) (or known allows-others))
          (%check-key rest arguments keywords)))
      (setq rest (cdr (cdr rest))))
    arguments))

(defun %check-key (rest arguments keywords)
  (let ((allowed (%key arguments :allow-other-keys)))
    (cond ((null (cdr rest))
           (%fail 'program-error (%message "the keyword ~s has no value after it" rest)))
          ((eq (car rest) :allow-other-keys))
          ((or (null allowed) (%unsupplied? allowed))
           (%fail 'program-error
                  (%message "unknown keyword argument ~s; expected~{ ~s~^,~}"
                           (list (car rest) keywords)))))))

(defun %mismatch (datum pattern)
  (%fail 'program-error (%message "~s does not match the pattern ~s" (list datum pattern))))

(defun %refuse-stride (step)
  (%type-error step '(real (0))))

;;; Definitions

;; The forms that record a documentation string, if `text` is one.
(defun %documenting (kind name text)
  (and (%stringp text) `((%define ,kind ,name ,text))))

(defmacro defun (name parameters &body body)
  `(progn (%set-function ,name (%named-lambda ,name ,parameters ,@body))
          ,@(and (cdr body) (%documenting 'function-documentation name (car body)))
          (%name ,name)))

(defmacro definline (name parameters &body body)
  `(progn (%set-function ,name (%named-lambda ,name ,parameters ,@body))
          (%define inline ,name (%name (,parameters ,@body)))
          (%name ,name)))

(defmacro defmacro (name pattern &body body)
  `(progn (%define macro ,name (%macro-lambda ,name ,pattern ,@body))
          ,@(and (cdr body) (%documenting 'function-documentation name (car body)))
          (%name ,name)))

(defmacro defvar (name &optional (value nil has-value) documentation)
  `(progn (%define special ,name t)
          ,@(%documenting 'variable-documentation name documentation)
          ,(if has-value `(if (%bound? ,name) nil (setq ,name ,value)))
          (%name ,name)))

(defmacro defparameter (name value &optional documentation)
  `(progn (%define special ,name t)
          ,@(%documenting 'variable-documentation name documentation)
          (setq ,name ,value)
          (%name ,name)))

;; A number or a character is compiled in place of its name.
(defmacro defconstant (name value &optional documentation)
  `(progn (defvar ,name ,value ,documentation)
          (%define constant ,name
                   ,(if (or (%number? value) (%single? value) (%characterp value))
                        `(%name (,value))
                        t))
          (%name ,name)))

(defmacro define-symbol-macro (name expansion)
  `(progn (%define symbol-macro ,name (%name (,expansion)))
          (%name ,name)))

;; Only `special` changes what a correct program does.
(defmacro declaim (&rest specifiers)
  (let ((steps ()))
    (dolist (specifier specifiers `(progn ,@steps nil))
      (when (eq (car specifier) 'special)
        (dolist (name (cdr specifier))
          (setq steps (cons `(%define special ,name t) steps)))))))

(defmacro in-package (name)
  `(%in-package ,(if (%stringp name) name (%name-of name))))
