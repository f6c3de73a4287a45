;;;; `eval`, which compiles a form to a tree of closures and calls that (Feeley and Lapalme, "Using
;;;; closures for code generation"). eval-forms.lisp has the special forms, and environments.lisp
;;;; has macros and the library's source.
;;;;
;;;; A *node* is a closure that takes a *frame*: a vector of the frame around it, and the values that
;;;; one form binds. A node runs its last part by a tail call, so evaluated tail calls take no stack.

(defmacro %node (&body body)
  `(lambda (frame) (declare (ignorable frame)) ,@body))

(defmacro %run (node &optional (frame 'frame))
  `(funcall ,node ,frame))

(defun eval (form)
  (%eval-top form ()))

;; Each form of a top-level body sees the definitions that those before it have made.
(defun %eval-top (form environment)
  (let ((operator (and (consp form) (car form))))
    (case operator
      (progn (%eval-in-turn (cdr form) environment))
      (eval-when (%eval-in-turn (%executed-body form) environment))
      ((locally macrolet symbol-macrolet)
       (multiple-value-call #'%eval-in-turn (%local-body form environment)))
      (t (multiple-value-bind (expansion expanded)
             (if (%compiled-directly? operator) form (macroexpand-1 form environment))
           (if expanded
               (%eval-top expansion environment)
               (%run (%compile form environment) (vector nil))))))))

(defun %eval-in-turn (forms environment)
  (while (cdr forms)
    (%eval-top (car forms) environment)
    (setq forms (cdr forms)))
  (%eval-top (car forms) environment))

(defun %malformed (form)
  (%fail 'program-error (%message "the form ~s is malformed" (list form))))

(defun %compile (form environment)
  (cond ((symbolp form) (%compile-variable form environment))
        ((atom form) (%constant-node form))
        ((%compiled-directly? (car form)) (%compile-special form environment))
        ((symbolp (car form))
         (multiple-value-bind (expansion expanded) (macroexpand-1 form environment)
           (if expanded (%compile expansion environment) (%compile-call form environment))))
        ((and (consp (car form)) (eq (car (car form)) 'lambda))
         (%compile `(funcall (function ,(car form)) ,@(cdr form)) environment))
        (t (%malformed form))))

(defun %constant-node (value)
  (%node value))

(defun %compile-each (forms environment)
  (loop for form in forms collect (%compile form environment)))

(defun %compile-body (forms environment)
  (if (cdr forms)
      (let* ((first (%compile (car forms) environment))
             (rest (%compile-body (cdr forms) environment)))
        (%node (%run first) (%run rest)))
      (%compile (car forms) environment)))

(defun %run-each (nodes frame)
  (loop for node in nodes collect (%run node)))

;;; Variables

;; How many frames stand around the code of an environment.
(defun %level (environment)
  (let ((entry (%find-named '%frame environment)))
    (if entry (third (car entry)) 0)))

;; How many frames lie between the code of an environment and the one that an entry names.
(defun %distance (entry environment)
  (%- (%level environment) (third entry)))

(defun %outer-frame (frame distance)
  (if (eql distance 0) frame (%outer-frame (%item frame 0) (%- distance 1))))

(defun %slot-node (entry environment)
  (let ((distance (%distance entry environment))
        (index (fourth entry)))
    (case distance
      (0 (%node (%item frame index)))
      (1 (%node (%item (%item frame 0) index)))
      (t (%node (%item (%outer-frame frame distance) index))))))

(defun %compile-variable (name environment)
  (let ((entry (%find-entry name 'variable 'symbol-macro environment)))
    (multiple-value-bind (expansion expanded) (macroexpand-1 name environment)
      (cond (expanded (%compile expansion environment))
            ((cddr entry) (%slot-node entry environment))
            ((and (%constant-form? name) (boundp name)) (%constant-node (symbol-value name)))
            (t (%node (symbol-value name)))))))

(defun %compile-assignment (name form environment)
  (if (nth-value 1 (macroexpand-1 (%the-symbol name) environment))
      (%compile `(setf ,name ,form) environment)
      (let ((entry (%find-entry name 'variable 'symbol-macro environment))
            (value (%compile form environment)))
        (if (cddr entry)
            (let ((distance (%distance entry environment))
                  (index (fourth entry)))
              (%node (let ((new (%run value)))
                       (%set-item (%outer-frame frame distance) index new)
                       new)))
            (%node (set name (%run value)))))))

;;; Bindings

;; The forms of a body after its declarations and documentation, and the names declared special.
(defun %parse-body (body)
  (let ((specials ()))
    (while (if (consp (car body))
               (eq (car (car body)) 'declare)
               (and (%stringp (car body)) (cdr body)))
      (when (consp (car body))
        (dolist (declaration (cdr (car body)))
          (when (eq (car declaration) 'special)
            (setq specials (%append (cdr declaration) specials)))))
      (setq body (cdr body)))
    (values body specials)))

(defun %with-specials (names environment)
  (dolist (name names environment)
    (setq environment (cons (list 'variable name) environment))))

;; The environment of a new frame, whose slots have these names. `kind` starts their entries.
(defun %with-frame (kind names environment)
  (let ((level (%+ (%level environment) 1))
        (index 0))
    (dolist (name names (cons (list '%frame nil level) environment))
      (setq index (%+ index 1))
      (setq environment (cons (list kind name level index) environment)))))

;; The node of a body, to be run in a new frame that holds the values of these variables.
(defun %compile-scope (names body environment)
  (multiple-value-bind (forms specials) (%parse-body body)
    (let* ((inner (%with-frame 'variable names environment))
           (dynamic (loop for name in names
                          do (when (%constant-form? name)
                               (%fail 'program-error (%format "~s cannot be bound" (list name))))
                          when (or (%one-of? name specials) (%lookup 'special name))
                            collect name))
           (values (%compile-each dynamic inner))
           (node (%compile-body forms (%with-specials (%append dynamic specials) inner))))
      (if dynamic
          (%node (progv dynamic (%run-each values frame) (%run node)))
          node))))

(defun %binding-name (binding)
  (if (consp binding) (car binding) binding))

(defun %compile-let (bindings body environment)
  (let* ((values (loop for binding in bindings
                       collect (%compile (and (consp binding) (second binding)) environment)))
         (node (%compile-scope (loop for binding in bindings collect (%binding-name binding))
                               body
                               environment))
         (first (car values)))
    (if (and values (null (cdr values)))
        (%node (%run node (vector frame (%run first))))
        (%node (%run node (%vector (cons frame (%run-each values frame))))))))

(defun %compile-let* (bindings body environment)
  (if (cdr bindings)
      (let ((name (%binding-name (car bindings)))
            (specials (nth-value 1 (%parse-body body))))
        (%compile-let (list (car bindings))
                      `(,@(and (%one-of? name specials) `((declare (special ,name))))
                        (let* ,(cdr bindings) ,@body))
                      environment))
      (%compile-let bindings body environment)))

;;; Functions

;; A body, with the forms after its declarations in the block of a function's name.
(defun %in-block (name body)
  (multiple-value-bind (forms specials) (%parse-body body)
    `((declare (special ,@specials)) (block ,(if (consp name) (second name) name) ,@forms))))

(defun %compile-lambda (parameters body environment)
  (if (loop for parameter in parameters thereis (%one-of? parameter lambda-list-keywords))
      (let ((node (%compile-scope '(%rest)
                                  `((let* ,(%parameter-bindings parameters) ,@body))
                                  environment)))
        (%node (lambda (&rest arguments) (%run node (vector frame arguments)))))
      (let ((node (%compile-scope parameters body environment))
            (count (length parameters)))
        (case count
          (1 (%node (lambda (a) (%run node (vector frame a)))))
          (2 (%node (lambda (a b) (%run node (vector frame a b)))))
          (t (%node (lambda (&rest arguments)
                      (%run node (%vector (cons frame (%counted arguments count count)))))))))))

(defun %counted (arguments least most)
  (let ((count (length arguments)))
    (if (or (%< count least) (and most (%> count most)))
        (%fail 'program-error (%format "invalid number of arguments: ~d" (list count)))
        arguments)))

(defun %argument-at (arguments index)
  (let ((rest (nthcdr index arguments)))
    (if rest (car rest) (%unsupplied))))

;; A form that calls a function itself, which its name might not lead to.
(defun %call-form (function &rest operands)
  `(funcall ',function ,@operands))

;; The bindings of a `let*` that takes the list in `%rest` apart as a lambda list says.
(defun %parameter-bindings (parameters)
  (let ((section nil)
        (index 0)
        (least 0)
        (is-open nil)
        (keywords ())
        (bindings ()))
    (dolist (parameter parameters)
      (if (%one-of? parameter lambda-list-keywords)
          (progn (setq section parameter)
                 (setq is-open (or is-open (eq section '&rest) (eq section '&key))))
          (let ((parts (%listed parameter))
                (tail (%call-form #'nthcdr index '%rest)))
            (case section
              ((nil &optional)
               (let ((source (%call-form #'%argument-at '%rest index)))
                 (setq bindings (if section
                                    (%optional-bindings parts source bindings)
                                    (cons (list parameter source) bindings))))
               (setq index (%+ index 1))
               (unless section
                 (setq least index)))
              (&rest (setq bindings (cons (list parameter tail) bindings)))
              (&key (let* ((name (car parts))
                           (keyword (if (consp name)
                                        (car name)
                                        (%symbol-in "KEYWORD" (%name-of name)))))
                      (setq keywords (cons keyword keywords))
                      (setq bindings (%optional-bindings
                                      (cons (if (consp name) (second name) name) (cdr parts))
                                      (%call-form #'%key tail `',keyword)
                                      bindings))))
              (&aux (setq bindings (cons parameter bindings)))
              (t (%malformed parameters))))))
    `((%found ,(%call-form #'%counted '%rest least (and (not is-open) index)))
      ,@(and (%one-of? '&key parameters)
             `((%found ,(%call-form #'%keys
                                    (%call-form #'nthcdr index '%rest)
                                    `',(%revappend keywords ())
                                    (%one-of? '&allow-other-keys parameters)))))
      ,@(%revappend bindings ()))))

;; Adds the bindings of (variable default supplied) to others, the last first.
(defun %optional-bindings (parts source bindings)
  `(,@(and (cddr parts) `((,(third parts) (not (%unsupplied? %found)))))
    (,(car parts) (if (%unsupplied? %found) ,(second parts) %found))
    (%found ,source)
    ,@bindings))

(defun %compile-local-functions (definitions body is-recursive environment)
  (multiple-value-bind (forms specials) (%parse-body body)
    (let* ((inner (%with-frame 'function
                               (loop for definition in definitions collect (car definition))
                               environment))
           (scope (if is-recursive inner (%with-frame 'function () environment)))
           (makers (loop for (name parameters . code) in definitions
                         collect (%compile-lambda parameters (%in-block name code) scope)))
           (node (%compile-body forms (%with-specials specials inner))))
      (%node (let ((new (%vector (cons frame makers)))
                   (index 0))
               (dolist (maker makers)
                 (setq index (%+ index 1))
                 (%set-item new index (%run maker new)))
               (%run node new))))))

;; The node whose value is the function of a name.
(defun %function-node (name environment)
  (let ((entry (%find-entry name 'function 'macro environment)))
    (if (cddr entry)
        (%slot-node entry environment)
        (let ((cell (%function-cell name)))
          (%node (or (%slot cell 1) (%function-for-cell name cell)))))))

;; Compiled code can redefine the program's functions, so only the library's are remembered.
(defun %function-for-cell (name cell)
  (let ((function (or (%global-function name) (%undefined-function name))))
    (when (%library-name? name)
      (%set-slot cell 1 function))
    function))

;;; Calls

(defun %compile-call (form environment)
  (let ((name (car form))
        (operands (%compile-each (cdr form) environment)))
    (cond ((or (not (%library-name? name)) (%find-entry name 'function 'macro environment))
           (%call-node (%function-node name environment) operands))
          ((and operands (eq name 'funcall)) (%call-node (car operands) (cdr operands)))
          ((%open-coded name operands))
          ((%library-source 'primitive name) (%primitive-node name operands))
          (t (%call-node (%function-node (%variant name (length operands)) ()) operands)))))

(defun %call-node (callee operands)
  (let ((a (first operands))
        (b (second operands))
        (c (third operands)))
    (case (length operands)
      (1 (%node (funcall (%run callee) (%run a))))
      (2 (%node (funcall (%run callee) (%run a) (%run b))))
      (3 (%node (funcall (%run callee) (%run a) (%run b) (%run c))))
      (t (%node (%apply (%run callee) (%run-each operands frame)))))))

(defun %primitive-node (name operands)
  (let ((number (car (%library-source 'primitive name)))
        (a (or (first operands) (%constant-node nil)))
        (b (or (second operands) (%constant-node nil)))
        (c (or (third operands) (%constant-node nil))))
    (%node (%primitive number (%run a) (%run b) (%run c)))))

;; For the operator in `name`, a node that applies it to the nodes in these variables. Each row is
;; an operator, or a list of one and its other names.
(defmacro %nodes-for (variables &rest rows)
  `(case name
     ,@(loop for row in rows
             collect `(,row (%node (,(if (consp row) (car row) row)
                                    ,@(loop for variable in variables
                                            collect `(%run ,variable))))))))

;; A node for a call of one of the commonest operators, or `()`.
(defun %open-coded (name operands)
  (let ((a (first operands))
        (b (second operands)))
    (case (length operands)
      (0 nil)
      (1 (%nodes-for (a) (car first %car) (cdr rest %cdr) (not null %null?) (consp %list?) 1+ 1-))
      (2 (%nodes-for (a b) (+ %+) (- %-) (* %*) / (< %<) (> %>) (<= %<=) (>= %>=) = mod
                     (eql eq %eql) (cons %cons) %slot))
      (t (case name
           ((+ - * /) (%open-coded name (cons (%open-coded name (list a b)) (cddr operands)))))))))

;;; Compiling and loading

(defun %coerce-function (x)
  (cond ((functionp x) x)
        ((and (consp x) (eq (car x) 'lambda)) (values (eval `(function ,x))))
        (t (or (%global-function (%the-function-name x)) (%undefined-function x)))))

(defun compile (name &optional (definition (fdefinition name)))
  (let ((function (%coerce-function definition)))
    (when (and name (not (%operator-function name)))
      (%redefine-function name function))
    (values (or name function) nil nil)))

;; Every function is compiled already, so this needs no evaluator.
(defun compile/1 (name)
  (fdefinition name)
  (values name nil nil))

;; The standard allows these values for any function.
(defun function-lambda-expression (function)
  (unless (functionp function)
    (%type-error function 'function))
  (values nil t nil))

;; No warning is held back to the end of a unit, so there is nothing to override.
(defmacro with-compilation-unit ((&key override) &body body)
  `(progn ,override ,(%one-form body)))

;; There is no `compile-file`, but programs look at these to find their own source.
(defvar *compile-file-pathname* nil)
(defvar *compile-file-truename* nil)
(defvar *compile-verbose* t)
(defvar *compile-print* nil)

(defvar *load-verbose* nil)
(defvar *load-print* nil)
(defvar *load-pathname* nil)
(defvar *load-truename* nil)

(defun load (source &key (verbose *load-verbose*) (print *load-print*) (if-does-not-exist t)
                      (external-format :default))
  (if (streamp source)
      (%load-stream source verbose print)
      (let ((file (%source-file source)))
        (with-open-file (stream file :if-does-not-exist (and if-does-not-exist :error)
                                     :external-format external-format)
          (and stream
               (let ((*load-pathname* file)
                     (*load-truename* (truename file)))
                 (%load-stream stream verbose print)))))))

;; A name without a type stands for a file of the type `lisp`, unless there is such a file.
(defun %source-file (designator)
  (let ((file (merge-pathnames designator)))
    (if (or (pathname-type file) (probe-file file))
        file
        (make-pathname :type "lisp" :defaults file))))

(defun %load-stream (stream verbose print)
  (when verbose
    (format t "~&; loading ~s~%" (or *load-truename* stream)))
  (let ((*package* *package*)
        (*readtable* *readtable*))
    (loop for form = (read stream nil stream)
          until (eq form stream)
          do (let ((values (multiple-value-list (eval form))))
               (when print
                 (format t "~&; ~{~s~^, ~}~%" values))))
    t))
