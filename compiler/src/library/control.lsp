;;;; Functions, errors and non-local exits.
;;;;
;;;; How the library is written:
;;;; - A definition starts a line, and its name is followed by a space. That is how the compiler
;;;;   finds it without reading the file. Only those that a program reaches are linked in.
;;;; - The docstring follows the parameters or the value, and becomes the entry in the manual.
;;;; - `definline` replaces each call by its body, which is one form.
;;;; - `defalias` gives a function another name.
;;;; - `name/N` serves the calls of `name` that have N arguments.
;;;; - A name that starts with % is hidden from programs.
;;;; - Lists are walked by loops, so any length works.

;;; Truth and equality

(defconstant t T
  "Starts as `T`; a program may assign it.")

(definline not (x)
  "Whether `x` is `()`."
  (null? x))

(defalias eq equal)
(defalias eql equal)
(defalias eq? equal)
(defalias eqv? equal)
(defalias equal? equal)
(defalias procedure? functionp)

;;; Functions

(definline identity (x)
  "Its argument."
  x)

(defun constantly (x)
  "A function that always returns `x`."
  (lambda (&rest ignored) x))

(defun complement (function)
  "A function that returns the opposite truth."
  (lambda (&rest arguments) (not (apply function arguments))))

(defun funcall (function &rest arguments)
  "Calls a function value."
  (%apply function arguments))

(defun apply (function argument &rest more)
  "Calls a function value; the last argument is a list of further ones."
  (%apply function (%list* argument more)))

(defun apply/2 (function arguments)
  (%apply function arguments))

;;; Errors and non-local exits

(defun error (control &rest arguments)
  "Raises an error, with the message that `format` makes."
  (%error (if (stringp control)
              (%format control arguments)
              (%format "~a~{ ~a~}" (list control arguments)))))

;; Every exit that is not a jump is a signal, which `%try` catches and returns as its outcome. A
;; signal without a tag is an error. This rethrows a signal, and returns any other outcome.
(definline %pass (outcome)
  (if (%signal? outcome) (%rethrow outcome) outcome))

(definline %error? (outcome)
  (and (%signal? outcome) (null? (%signal-tag outcome))))

;; The value of a `catch` for `tag`, whose body had this outcome.
(defun %caught (tag outcome)
  (cond ((not (%signal? outcome))
         outcome)
        ((and (%signal-tag outcome) (equal (car (%signal-tag outcome)) tag))
         (%signal-value outcome))
        (T
         (%rethrow outcome))))

;; The tags of the `catch` forms that are running. With them, a `throw` that nothing would catch
;; fails before it unwinds.
(defvar %catchers ())

(defun throw (tag result)
  "Leaves the nearest `catch` that has an equal tag."
  (if (member tag %catchers)
      (%throw tag result)
      (error "`throw` found no `catch` for the tag ~s" tag)))

;;; Continuations

;; In a program with continuations, each dynamic binding lists here a function that swaps its outer
;; and inner values. The innermost comes first.
(defvar %swaps ())

(defun %with-swap (swap body)
  (funcall swap)
  (%rebind %swaps (cons swap %swaps))
  (let ((outcome (%try (funcall body))))
    (%rebind %swaps (cdr %swaps))
    (funcall swap)
    (%pass outcome)))

;; A call of the continuation undoes the bindings in force, from the inside out, and then redoes
;; those that were in force at the capture.
(defun call/cc (function)
  "Calls `function` with the continuation, which may be called any number of times."
  (let ((continuation (%continuation))
        (swaps %swaps))
    (funcall function
             (lambda (&optional result)
               (when (or swaps %swaps)
                 (dolist (swap (append %swaps (revappend swaps ())))
                   (funcall swap))
                 (setq %swaps swaps))
               (%resume continuation result)))))

(defalias call-with-current-continuation call/cc)

;;; Keyword parameters and patterns

;; The argument after `keyword`, or the marker of one that was left out.
(defun %key (arguments keyword)
  (cond ((null? arguments) (%unsupplied))
        ((equal (car arguments) keyword) (cadr arguments))
        (T (%key (cddr arguments) keyword))))

;; The arguments, checked, and with each keyword in the case in which the parameter list has it.
;; They are copied only if some keyword is not found as it stands.
(defun %keys (arguments keywords allows-others)
  (do ((rest arguments (cddr rest)))
      ((null? rest) arguments)
    (unless (and (cdr rest) (member (car rest) keywords))
      (return (%respelled arguments keywords allows-others)))))

(defun %respelled (arguments keywords allows-others)
  (let ((done ()))
    (while arguments
      (let* ((given (pop arguments))
             (known (dolist (known keywords)
                      (when (and (symbol? given) (string-equal given known))
                        (return known)))))
        (unless (or known allows-others)
          (error "unknown keyword argument ~s; expected~{ ~s~^,~}" given keywords))
        (unless (or arguments allows-others)
          (error "the keyword ~s has no value after it" given))
        (setq done (cons (pop arguments)
                         (cons (if (member given keywords) given known) done)))))
    (revappend done ())))

(defun %mismatch (datum pattern)
  (error "~s does not match the pattern ~s" datum pattern))

;;; What `loop` and `typecase` expand into

(defun %refuse-stride (step)
  (%error (%format "`loop` needs a step above 0 after `by`, found ~s" (list step))))

;; Adds to the table, which may be () at first, the `count` newest items of a list that is being
;; gathered. That list is `front`, followed by `newer` in reverse.
(defun %with-newest (table count front newer)
  (unless table
    (setq table (make-table)))
  (while (and newer (> count 0))
    (setq table (table-put table (pop newer) T))
    (decf count))
  (when (> count 0)
    (dolist (item (last front count))
      (setq table (table-put table item T))))
  table)

(definline %fixnum? (x)
  (and (integerp x)
       (<= (- -1 most-positive-fixnum) x most-positive-fixnum)))

;;; Macros

(defvar %gensyms 0)

(defun gensym (&optional (prefix "g"))
  "A new symbol, such as `#:g1`."
  (intern (%format "#:~a~a" (list prefix (incf %gensyms)))))

;; The function that expands the form, if it calls one of the program's macros.
(defun %expander (form)
  (and (consp form) (cdr (assoc (car form) (%macros)))))

(defun macroexpand-1 (form)
  "The form after one expansion, if it calls one of the program's macros."
  (let ((expander (%expander form)))
    (if expander (funcall expander (cdr form)) form)))

;; The bound on the steps turns a macro that expands for ever into an error.
(defun macroexpand (form)
  "The form, expanded until it calls none of the program's macros."
  (dotimes (step 10000 (error "the expansion of ~s does not end" (car form)))
    (if (%expander form)
        (setq form (macroexpand-1 form))
        (return form))))
