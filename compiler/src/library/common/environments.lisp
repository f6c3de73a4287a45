;;;; Macros and declarations while the program runs (chapter 3), and the parts of the library that
;;;; were not linked, which `eval` makes from their source.
;;;;
;;;; An environment is a list of entries, the innermost first:
;;;;
;;;;   (macro name expander)            The expander is a function, or from the compiler its source.
;;;;   (symbol-macro name expansion)
;;;;   (function name level index)      `eval` adds where the value is: in which frame, and slot.
;;;;   (variable name level index)      It has no place if it is special.
;;;;
;;;; `eval` also has entries for frames, blocks and tags.

;; The innermost entry for a name that is of either kind.
(defun %find-entry (name kind other environment)
  (while (and environment
              (not (let ((entry (car environment)))
                     (and (or (eq (car entry) kind) (eq (car entry) other))
                          (equal (second entry) name)))))
    (setq environment (cdr environment)))
  (car environment))

;;; Macros

(defvar *macroexpand-hook* 'funcall)

(defun macro-function (symbol &optional environment)
  (let ((entry (%find-entry (%the-symbol symbol) 'macro 'function environment)))
    (cond ((eq (car entry) 'macro)
           (if (consp (third entry)) (values (eval (third entry))) (third entry)))
          ((or entry (special-operator-p symbol)) nil)
          ((%lookup 'macro symbol))
          ((or (%standard-macro? symbol) (eq symbol 'quasiquote))
           ;; The function may be given to another name.
           (lambda (form environment)
             (declare (ignore environment))
             (%expand-built-in (if (eq (car form) symbol) form (cons symbol (cdr form)))))))))

(defun (setf macro-function) (function symbol &optional environment)
  (when environment
    (error "a local macro cannot be assigned"))
  (%define-now 'macro symbol function))

;; The compiler takes a few of the standard's macros for special forms, and cannot expand those. Its
;; `when` and `unless` would show a hidden name, and are what programs expand to see a macro at work.
(defun %expand-built-in (form)
  (let ((head (second form))
        (tail (cddr form)))
    (case (car form)
      ((lambda and cond when unless) (%rewrite form))
      (or (%expand-or (cdr form)))
      (multiple-value-bind
            `(multiple-value-call (lambda (&optional ,@head &rest %others) ,@(cdr tail))
               ,(car tail)))
      (quasiquote (%expand-by-compiler (list (car form) (%open-vectors head 1))))
      (t (%expand-by-compiler form)))))

(defun %expand-or (forms)
  (if (cdr forms)
      (let ((value (gensym)))
        `(let ((,value ,(car forms)))
           (if ,value ,value ,(%expand-or (cdr forms)))))
      (car forms)))

(defun %expand-by-compiler (form)
  (car (or (%consult (list 'expand form)) (%malformed form))))

;; The compiler does not look into a vector that it is handed. So in a template under `depth`
;; backquotes, a vector that has a comma becomes the code that makes it from a list.
(defun %open-vectors (template depth)
  (cond ((eql depth 0) template)
        ((and (simple-vector-p template) (%has-comma? template))
         (let ((items (%open-vectors (%items template) depth)))
           (list 'unquote (list '%vector (list 'quasiquote items)))))
        ((atom template) template)
        (t (cons (%open-vectors (car template) depth)
                 (%open-vectors (cdr template)
                                (case (car template)
                                  (quasiquote (%+ depth 1))
                                  ((unquote unquote-splicing) (%- depth 1))
                                  (t depth)))))))

(defun %has-comma? (template)
  (cond ((consp template) (or (%has-comma? (car template)) (%has-comma? (cdr template))))
        ((simple-vector-p template) (%has-comma? (%items template)))
        (t (%one-of? template '(unquote unquote-splicing)))))

(defun macroexpand-1 (form &optional environment)
  (let* ((operator (and (consp form) (%symbol? (car form)) (car form)))
         (expander (and operator (macro-function operator environment)))
         (found (cond (expander
                       (list (if (eq *macroexpand-hook* 'funcall)
                                 (funcall expander form environment)
                                 (funcall *macroexpand-hook* expander form environment))))
                      ((%symbol? form) (%symbol-expansion form environment))
                      ((and operator (%hidden-macro? operator environment))
                       (%consult (list 'expand form))))))
    (if found (values (car found) t) (values form nil))))

;; The expansion of a symbol macro, in a list; or `()`.
(defun %symbol-expansion (symbol environment)
  (let ((entry (%find-entry symbol 'symbol-macro 'variable environment)))
    (if entry
        (and (eq (car entry) 'symbol-macro) (cddr entry))
        (%lookup 'symbol-macro symbol))))

;; A name of the library that is nothing else may be one of the compiler's own macros.
(defun %hidden-macro? (name environment)
  (and (equal (%home-of name) "TLISP")
       (not (or (%find-entry name 'function 'macro environment)
                (%compiled-directly? name)
                (%linked-function name)
                (%library-source 'primitive name)
                (%library-source 'function name)))))

(defun macroexpand (form &optional environment)
  (multiple-value-bind (expansion expanded) (macroexpand-1 form environment)
    (values (if expanded (macroexpand expansion environment) form) expanded)))

(defun compiler-macro-function (name &optional environment)
  (and (not (%find-entry name 'function 'macro environment))
       (%lookup 'compiler-macro name)))

(defun (setf compiler-macro-function) (function name &optional environment)
  (when environment
    (error "a compiler macro cannot be local"))
  (%define-now 'compiler-macro name function))

;;; Declarations and documentation

(defun constantp (form &optional environment)
  (let ((expansion (and (%symbol? form) (%symbol-expansion form environment))))
    (if expansion
        (constantp (car expansion) environment)
        (%constant-form? form))))

(defun %constant-form? (form)
  (or (%literal? form) (and (symbolp form) (%recorded-constant? form))))

;; The standard lets all other declarations be ignored.
(defun proclaim (declaration)
  (when (eq (car declaration) 'special)
    (dolist (name (cdr declaration))
      (%define-now 'special name t)))
  (values))

(defvar %documentation (%make-map +by-contents+))

(defun %set-documentation (x type text)
  (%map-put %documentation (cons x type) text)
  text)

(defun documentation (x type)
  (%map-get %documentation
            (cons x type)
            (case type
              (function (and (symbolp x) (%lookup 'function-documentation x)))
              (variable (%lookup 'variable-documentation x)))))

(defun (setf documentation) (text x type)
  (%set-documentation x type text))

;; `%lookup` needs its kind written out.
(defmacro %lookup-among (&rest kinds)
  `(case kind
     ,@(loop for kind in kinds collect `(,kind (%lookup ',kind name)))
     (t (%lookup-now kind name nil))))

(defun %lookup-any (kind name)
  (%lookup-among macro compiler-macro symbol-macro setf type special constant
                 structure structure-parent structure-layout))

;;; The library's source

(defun %library-name? (name)
  (let ((home (%home-of (if (consp name) (second name) name))))
    (or (%one-of? home '("COMMON-LISP" "TLISP"))
        (and (%extensions-of home) t))))

;; The compiler's answers so far.
(defvar %sources (%make-map +by-contents+))

;; The library's definition of a name, or `()`. That of a primitive is its number and arity.
(defun %library-source (kind name)
  (and (%library-name? name)
       (let ((known (%map-get %sources (cons kind name) t)))
         (when (eq known t)
           (setq known (if (eq kind 'primitive)
                           (%consult (list kind name))
                           (car (%consult (list 'source kind name)))))
           (%map-put %sources (cons kind name) known))
         known)))

;; The name of the variant for so many arguments, if that is the quickest way to call a function.
(defun %variant (name count)
  (let ((variant (%symbol-in "TLISP" (%format "~a/~d" (list (%name-of name) count)))))
    (if (or (%linked-function variant)
            (and (not (%linked-function name)) (%library-source 'function variant)))
        variant
        name)))

;; Makes a function of the library and returns it, or `()` if there is none.
(defun %load-function (name)
  (let ((source (%library-source 'function name))
        (cell (%function-cell name)))
    (case (car source)
      ((nil) nil)
      (defstruct (eval source))
      (defalias (%set-slot cell 1 (%global-function (third source))))
      (t (%set-slot cell 1 (eval `(lambda ,(third source) ,@(%in-block name (cdddr source)))))))
    (%slot cell 1)))

;; Gives a variable or a constant of the library its first value, unless it has had one.
(defun %load-variable (name)
  (let ((source (%library-source 'variable name)))
    (when (and (cddr source) (eql (%map-get %loaded-variables name 0) 0))
      (%map-put %loaded-variables name t)
      (%map-put %other-values name (eval (third source))))))

(defvar %loaded-variables (%make-map +by-identity+))

;; What the library's source would record of this kind, or `()`.
(defun %load-definition (kind name)
  (case kind
    (special (eq (car (%library-source 'variable name)) 'defvar))
    (constant (eq (car (%library-source 'variable name)) 'defconstant))
    ((macro setf type structure)
     (let ((source (%library-source kind name)))
       (when source
         (%define-now kind name nil)
         (eval source)
         (%lookup-now kind name nil))))))
