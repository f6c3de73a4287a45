;;;; Symbols (chapter 10), and the global values and functions that they name.
;;;;
;;;; A symbol is only its spelling. What compiled code has under a name is reached through the
;;;; functions that the linker writes, and all else is kept in the tables here.

;; The numbers of the tests that `%make-map` takes.
(defconstant +by-identity+ 1)
(defconstant +by-contents+ 2)

(defun %the-symbol (x)
  (if (symbolp x) x (%type-error x 'symbol)))

;;; Names

(definline symbol-name (symbol) (%name-of symbol))

(defun keywordp (x)
  (and (%symbol? x) (equal (%home-of x) "KEYWORD")))

;; How many symbols without a package the run has made. Each has its number in its home.
(defvar %uninterned-count 0)

(defun make-symbol (name)
  (setq %uninterned-count (%+ %uninterned-count 1))
  (%symbol-in (%format "#r~d" (list %uninterned-count)) (%the-string name)))

;; SBCL's has this value when a script starts.
(defvar *gensym-counter* 96)

(defun gensym (&optional (x "G"))
  (let ((number (if (stringp x) *gensym-counter* x)))
    (unless (and (%integerp number) (%>= number 0))
      (%type-error number '(integer 0)))
    (when (stringp x)
      (setq *gensym-counter* (%+ number 1)))
    (make-symbol (%format "~a~d" (list (if (stringp x) x "G") number)))))

(defvar %gentemp-counter 0)

(defun gentemp (&optional (prefix "T") (package *package*))
  (setq %gentemp-counter (%+ %gentemp-counter 1))
  (multiple-value-bind (symbol status)
      (intern (%format "~a~d" (list (%the-string prefix) %gentemp-counter)) package)
    (if status (gentemp prefix package) symbol)))

(defun copy-symbol (symbol &optional copy-properties)
  (let ((copy (make-symbol (%name-of symbol))))
    (when copy-properties
      (when (boundp symbol)
        (set copy (symbol-value symbol)))
      (when (%global-function symbol)
        (%set-global-function copy (%global-function symbol)))
      (setf (symbol-plist copy) (%append (symbol-plist symbol) ())))
    copy))

(defun copy-symbol/1 (symbol)
  (make-symbol (%name-of symbol)))

;;; Property lists

(defvar %plists (%make-map +by-identity+))

(defun symbol-plist (symbol)
  (%map-get %plists (%the-symbol symbol) ()))

(defun (setf symbol-plist) (plist symbol)
  (%map-put %plists (%the-symbol symbol) plist)
  plist)

(defun get (symbol indicator &optional default)
  (let ((rest (symbol-plist symbol)))
    (while (and rest (not (eq (car rest) indicator)))
      (setq rest (cdr (cdr rest))))
    (if rest (car (cdr rest)) default)))

(defun (setf get) (value symbol indicator &optional default)
  (declare (ignore default))
  (%map-put %plists symbol (%put-property (symbol-plist symbol) indicator value))
  value)

(defun remprop (symbol indicator)
  (let ((rest (symbol-plist symbol)))
    (while (and rest (not (eq (car rest) indicator)))
      (setq rest (cdr (cdr rest))))
    (when rest
      (%map-put %plists symbol (%remove-property (symbol-plist symbol) indicator)))
    rest))

;;; Values

;; The values of the variables that compiled code does not have.
(defvar %other-values (%make-map +by-identity+))

(defun %self-evaluating? (symbol)
  (or (null symbol) (eq symbol t) (keywordp symbol)))

;; The value of a symbol, or the marker if it has none.
(defun %global-value (symbol)
  (cond ((%linked-variable? symbol) (%linked-value symbol))
        ((%self-evaluating? (%the-symbol symbol)) symbol)
        (t (%if-uses eval (%load-variable symbol) nil)
           (%map-get %other-values symbol (%unsupplied)))))

(defun %set-global-value (symbol value)
  (cond ((%linked-variable? symbol) (%set-linked-value symbol value))
        (t (%if-uses eval (%load-variable symbol) nil)
           (%map-put %other-values symbol value)))
  value)

(defun %the-variable (symbol)
  (if (or (%self-evaluating? (%the-symbol symbol)) (%recorded-constant? symbol))
      (error "~s is a constant, and cannot be changed" symbol)
      symbol))

(defun %recorded-constant? (symbol)
  (and (%lookup 'constant symbol) t))

(defun symbol-value (symbol)
  (let ((value (%global-value symbol)))
    (if (%unsupplied? value)
        (%fail 'unbound-variable (%format "the variable ~s is unbound" (list symbol)) :name symbol)
        value)))

(defun set (symbol value)
  (%set-global-value (%the-variable symbol) value))

(defun (setf symbol-value) (value symbol)
  (set symbol value))

(defun boundp (symbol)
  (not (%unsupplied? (%global-value symbol))))

(defun makunbound (symbol)
  (set symbol (%unsupplied))
  symbol)

;; The symbol that a form quotes, if that can name a variable or a function.
(defun %quoted-name (form)
  (and (consp form)
       (eq (car form) 'quote)
       (%symbol? (car (cdr form)))
       (not (%self-evaluating? (car (cdr form))))
       (car (cdr form))))

(define-compiler-macro symbol-value (&whole form symbol)
  (let ((name (%quoted-name symbol)))
    (if name `(locally (declare (special ,name)) ,name) form)))

(define-compiler-macro set (&whole form symbol value)
  (let ((name (%quoted-name symbol)))
    (if (and name (not (%recorded-constant? name)))
        `(let ((%new ,value)) (locally (declare (special ,name)) (setq ,name %new)))
        form)))

(define-compiler-macro boundp (&whole form symbol)
  (let ((name (%quoted-name symbol)))
    (if name `(%bound? ,name) form)))

;; Gives symbols values, as `progv` does, and returns what `%restore-symbols` needs.
(defun %bind-symbols (symbols values)
  (let ((saved ()))
    (dolist (symbol symbols)
      (setq saved (cons (cons symbol (%global-value (%the-variable symbol))) saved)))
    (dolist (symbol symbols saved)
      (%set-global-value symbol (if values (car values) (%unsupplied)))
      (setq values (cdr values)))))

(defun %restore-symbols (saved)
  (dolist (binding saved)
    (%set-global-value (car binding) (cdr binding))))

;;; Functions

;; For each name that compiled code does not call, a record whose slot 1 is its function or `()`.
;; Evaluated code keeps the record, and so looks a name up only once.
(defvar %function-cells (%make-map +by-contents+))

(defun %function-cell (name)
  (or (%map-get %function-cells name nil)
      (let ((cell (%record (vector '%cell nil) +instance+)))
        (%map-put %function-cells name cell)
        cell)))

(defun %names-function? (x)
  (or (symbolp x)
      (and (consp x) (eq (car x) 'setf) (consp (cdr x)) (symbolp (car (cdr x))) (null (cddr x)))))

(defun %the-function-name (x)
  (if (%names-function? x) x (%type-error x '(or symbol (cons (eql setf) (cons symbol null))))))

;; The function of a name that compiled code does not have, or `()`.
(defun %unlinked-function (name)
  (or (%if-uses %function-cell (%slot (%function-cell name) 1) nil)
      (%if-uses %open-names (%load-function name) nil)))

;; The function of a name, or `()`.
(defun %global-function (name)
  (or (if (consp name) (%linked-setf-function (car (cdr name))) (%linked-function name))
      (%unlinked-function name)))

;; The marker in place of a function takes the definition away.
(defun %set-global-function (name function)
  (unless (if (consp name)
              (%set-linked-setf-function (car (cdr name)) function)
              (%set-linked-function name function))
    (when (if (consp name) (%linked-setf-function (car (cdr name))) (%linked-function name))
      (error "~s is called directly, and can be defined again only if the program quotes its name"
             name))
    (%set-slot (%function-cell name) 1 (if (%unsupplied? function) nil function)))
  function)

(defun %undefined-function (name)
  (%fail 'undefined-function (%format "the function ~s is undefined" (list name)) :name name))

(defun %function-of (designator)
  (cond ((%functionp designator) designator)
        ((symbolp designator)
         (or (%linked-function designator)
             (%unlinked-function designator)
             (%undefined-function designator)))
        (t (%type-error designator '(or function symbol)))))

(defun special-operator-p (symbol)
  (case (%the-symbol symbol)
    ((block catch eval-when flet function go if labels let let* load-time-value locally macrolet
      multiple-value-call multiple-value-prog1 progn progv quote return-from setq symbol-macrolet
      tagbody the throw unwind-protect)
     t)
    (t nil)))

(defun %standard-macro? (name)
  (case name
    ((and assert case ccase check-type cond ctypecase decf declaim defclass defconstant defgeneric
      define-compiler-macro define-condition define-method-combination define-modify-macro
      define-setf-expander define-symbol-macro defmacro defmethod defpackage defparameter defsetf
      defstruct deftype defun defvar destructuring-bind do do* do-all-symbols do-external-symbols
      do-symbols dolist dotimes ecase etypecase formatter handler-bind handler-case ignore-errors
      in-package incf lambda loop loop-finish multiple-value-bind multiple-value-list
      multiple-value-setq nth-value or pop pprint-exit-if-list-exhausted pprint-logical-block
      pprint-pop print-unreadable-object prog prog* prog1 prog2 psetf psetq push pushnew remf
      restart-bind restart-case return rotatef setf shiftf step time trace typecase unless untrace
      when with-accessors with-compilation-unit with-condition-restarts with-hash-table-iterator
      with-input-from-string with-open-file with-open-stream with-output-to-string
      with-package-iterator with-simple-restart with-slots with-standard-io-syntax)
     t)
    (t nil)))

;; For a macro or a special operator, a function that refuses to be called. Else `()`.
(defun %operator-function (name)
  (and (symbolp name)
       (or (special-operator-p name) (%standard-macro? name) (%lookup 'macro name))
       (lambda (&rest arguments)
         (declare (ignore arguments))
         (%undefined-function name))))

(defun fboundp (name)
  (or (%operator-function (%the-function-name name)) (%global-function name)))

(defun fdefinition (name)
  (or (fboundp name) (%undefined-function name)))

(defun symbol-function (symbol)
  (fdefinition (%the-symbol symbol)))

(defun (setf fdefinition) (function name)
  (unless (functionp function)
    (%type-error function 'function))
  (%redefine-function (%the-function-name name) function))

(defun (setf symbol-function) (function symbol)
  (setf (fdefinition (%the-symbol symbol)) function))

(defun fmakunbound (name)
  (%redefine-function (%the-function-name name) (%unsupplied))
  name)

;; The standard's functions are inlined and called directly, so a new definition could not hold.
(defun %redefine-function (name function)
  (when (and (symbolp name)
             (equal (%home-of name) "COMMON-LISP")
             (%if-uses eval (%standard-operator? name) t))
    (%fail 'package-error
           (%format "~s belongs to the locked package COMMON-LISP" (list name))
           :package "COMMON-LISP"))
  (%if-uses eval (when (symbolp name) (%define-now 'macro name nil)) nil)
  (%set-global-function name function))

;; A name such as `symbol` or `optimize` is the standard's, but has no function to lose. The compiler
;; lets a program define it, so a file that is loaded while the program runs may too.
(defun %standard-operator? (name)
  (or (special-operator-p name) (%standard-macro? name) (%library-source 'function name)))

;; The name that a form quotes, if it could only be that of a function.
(defun %quoted-function-name (form)
  (let ((name (%quoted-name form)))
    (and name
         (not (or (special-operator-p name) (%standard-macro? name) (%lookup 'macro name)))
         name)))

(defun %fetch-function (form operand)
  (let ((name (%quoted-function-name operand)))
    (if name `(or (%function-or-nil ,name) (%function-of ',name)) form)))

(define-compiler-macro symbol-function (&whole form symbol)
  (%fetch-function form symbol))

(define-compiler-macro fdefinition (&whole form name)
  (%fetch-function form name))

;;; What `%define` records while the program runs

(defvar %definitions (%make-map +by-contents+))

(defun %define-now (kind name value)
  (%map-put %definitions (cons kind name) value)
  value)

;; What has been recorded since the program started; or else `linked`, which the program's text
;; gave; or else what the library has, if `eval` is there to make it.
(defun %lookup-now (kind name linked)
  (let ((value (%map-get %definitions (cons kind name) (%unsupplied))))
    (if (%unsupplied? value)
        (or linked (%if-uses eval (%load-definition kind name) nil))
        value)))
