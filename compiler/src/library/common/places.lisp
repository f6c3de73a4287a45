;;;; Places: `setf`, the macros that read a place and write it back, and ways to define new ones.
;;;; All of this runs while macros expand, so it is pure list code.

;;; Expansions

;; Whether a form has the same value wherever it stands, and so needs no temporary.
(defun %literal? (form)
  (cond ((consp form) (eq (car form) 'quote))
        ((%symbol? form) (or (eq form t) (equal (%home-of form) "KEYWORD")))
        (t t)))

;; Temporaries, the forms that they stand for, and the arguments with those in their places.
(defun %temporaries (forms)
  (let ((temporaries ())
        (computed ())
        (arguments ()))
    (dolist (form forms)
      (if (%literal? form)
          (setq arguments (cons form arguments))
          (let ((temporary (gensym)))
            (setq temporaries (cons temporary temporaries))
            (setq computed (cons form computed))
            (setq arguments (cons temporary arguments)))))
    (values (%revappend temporaries ()) (%revappend computed ()) (%revappend arguments ()))))

;; A local function or macro hides the global expander of its name.
(defun %setf-expander (name environment)
  (let ((expander (%lookup 'setf name)))
    (while (and expander (consp environment))
      (let ((entry (car environment)))
        (when (and (eq (car (cdr entry)) name)
                   (or (eq (car entry) 'function) (eq (car entry) 'macro)))
          (setq expander nil)))
      (setq environment (cdr environment)))
    expander))

;; The variable, or the call that is no macro or has an expander, which a place comes to.
(defun %plain-place (place environment)
  (cond ((if (consp place) (not (%symbol? (car place))) (%literal? place))
         (error "~s is not a place that can be assigned" place))
        ((and (consp place) (%setf-expander (car place) environment)) place)
        (t (multiple-value-bind (expansion expanded) (macroexpand-1 place environment)
             (if expanded (%plain-place expansion environment) place)))))

(defun %expand-plain-place (place environment)
  (let ((expander (and (consp place) (%setf-expander (car place) environment))))
    (cond (expander (funcall expander place environment))
          ((consp place)
           (multiple-value-bind (temporaries forms arguments) (%temporaries (cdr place))
             (let ((new (gensym)))
               (values temporaries
                       forms
                       (list new)
                       `(funcall (function (setf ,(car place))) ,new ,@arguments)
                       (cons (car place) arguments)))))
          (t (let ((new (gensym)))
               (values () () (list new) `(setq ,place ,new) place))))))

(defun get-setf-expansion (place &optional environment)
  (%expand-plain-place (%plain-place place environment) environment))

;; A form, inside bindings of the variables that are made one after another.
(defun %with-temporaries (variables forms body)
  (if variables `(let* ,(%paired variables forms) ,body) body))

(defun %paired (variables forms)
  (and variables
       (cons (list (car variables) (car forms)) (%paired (cdr variables) (cdr forms)))))

;; A form, inside bindings of a place's store variables to the values of another.
(defun %with-stores (stores form body)
  (if (and stores (null (cdr stores)))
      `(let ((,(car stores) ,form)) ,body)
      `(multiple-value-bind ,stores ,form ,body)))

;;; Assignment

;; The short form of `defsetf` may name a macro that assigns its argument. SBCL lets that work, by
;; passing the arguments as they are written.
(defun %assignment (place form environment)
  (let ((place (%plain-place place environment)))
    (if (consp place)
        (multiple-value-bind (temporaries forms stores writer)
            (%expand-plain-place place environment)
          (if (%updates-by-macro? place writer)
              `(,(car writer) ,@(cdr place) ,form)
              (%with-temporaries temporaries forms (%with-stores stores form writer))))
        `(setq ,place ,form))))

(defun %updates-by-macro? (place writer)
  (let ((updater (%lookup 'setf-updater (car place))))
    (and updater (consp writer) (eq (car writer) updater) (%lookup 'macro updater))))

(defun %assignments (pairs environment)
  (cond ((null pairs) ())
        ((null (cdr pairs)) (error "`setf` has no value for the place ~s" (car pairs)))
        (t (cons (%assignment (car pairs) (car (cdr pairs)) environment)
                 (%assignments (cdr (cdr pairs)) environment)))))

(defmacro setf (&rest pairs &environment environment)
  (let ((assignments (%assignments pairs environment)))
    (if (cdr assignments) (cons 'progn assignments) (car assignments))))

;; `writers` are those of the places so far, the last first.
(defun %parallel-assignment (pairs writers environment)
  (cond ((null pairs) `(progn ,@(%revappend writers '(nil))))
        ((null (cdr pairs)) (error "`psetf` has no value for the place ~s" (car pairs)))
        (t (multiple-value-bind (temporaries forms stores writer)
               (get-setf-expansion (car pairs) environment)
             (let ((others (%parallel-assignment (cdr (cdr pairs))
                                                 (cons writer writers)
                                                 environment)))
               (%with-temporaries temporaries
                                  forms
                                  (%with-stores stores (car (cdr pairs)) others)))))))

(defmacro psetf (&rest pairs &environment environment)
  (%parallel-assignment pairs () environment))

;; Gives each place the values of the next. The last takes those of the form in the list `final`,
;; and the first one's are returned; or, if that list is empty, the last takes the first one's.
(defun %shift (places final environment)
  (let ((variables ())
        (computed ())
        (all-stores ())
        (writers ())
        (readers ()))
    (dolist (place places)
      (multiple-value-bind (temporaries forms stores writer reader)
          (get-setf-expansion place environment)
        (setq variables (%append variables temporaries))
        (setq computed (%append computed forms))
        (setq all-stores (cons stores all-stores))
        (setq writers (cons writer writers))
        (setq readers (cons reader readers))))
    (let* ((first (car (%revappend readers ())))
           (sources (cons (if final (car final) first) readers))
           (body `(progn ,@(%revappend writers '(nil)))))
      (dolist (stores all-stores)
        (setq body (%with-stores stores (car sources) body))
        (setq sources (cdr sources)))
      (when final
        (let ((old (%gensyms (car (%revappend all-stores ())))))
          (setq body (%with-stores old first `(progn ,body (values ,@old))))))
      (%with-temporaries variables computed body))))

;; A new symbol for each item.
(defun %gensyms (items)
  (and items (cons (gensym) (%gensyms (cdr items)))))

(defmacro shiftf (place next &rest more &environment environment)
  (let ((reversed (%revappend more (list next place))))
    (%shift (%revappend (cdr reversed) ()) (list (car reversed)) environment)))

(defmacro rotatef (&rest places &environment environment)
  (and places (%shift places () environment)))

;;; Reading a place and writing it back
;;;
;;; For a variable these come to one `setq`, which the analysis of loops knows as an update.

(defun %atoms? (forms)
  (or (null forms) (and (atom (car forms)) (%atoms? (cdr forms)))))

;; Stores `(function place operand...)`. The place is read last, since an operand may change it.
(defun %modify (place function operands environment)
  (multiple-value-bind (variables computed operands)
      (if (%atoms? operands) (values () () operands) (%temporaries operands))
    (let ((place (%plain-place place environment)))
      (if (consp place)
          (multiple-value-bind (temporaries forms stores writer reader)
              (%expand-plain-place place environment)
            (%with-temporaries (%append temporaries variables)
                               (%append forms computed)
                               (%with-stores stores `(,function ,reader ,@operands) writer)))
          (%with-temporaries variables computed `(setq ,place (,function ,place ,@operands)))))))

(defmacro incf (place &optional (delta 1) &environment environment)
  (%modify place '+ (list delta) environment))

(defmacro decf (place &optional (delta 1) &environment environment)
  (%modify place '- (list delta) environment))

;; Stores `(function item place option...)`.
(defun %prepend (item place function options environment)
  (let ((place (%plain-place place environment)))
    (if (consp place)
        (multiple-value-bind (temporaries forms stores writer reader)
            (%expand-plain-place place environment)
          (let ((new (gensym)))
            (%with-temporaries (cons new temporaries)
                               (cons item forms)
                               (%with-stores stores `(,function ,new ,reader ,@options) writer))))
        `(setq ,place (,function ,item ,place ,@options)))))

(defmacro push (item place &environment environment)
  (%prepend item place 'cons () environment))

(defmacro pushnew (item place &rest options &environment environment)
  (%prepend item place 'adjoin options environment))

(defmacro pop (place &environment environment)
  (let ((place (%plain-place place environment))
        (list (gensym)))
    (if (consp place)
        (multiple-value-bind (temporaries forms stores writer reader)
            (%expand-plain-place place environment)
          `(let* (,@(%paired temporaries forms) (,list ,reader))
             (prog1 (car ,list) ,(%with-stores stores `(cdr ,list) writer))))
        `(prog1 (car ,place) (setq ,place (cdr ,place))))))

(defmacro remf (place indicator &environment environment)
  (multiple-value-bind (temporaries forms stores writer reader)
      (get-setf-expansion place environment)
    (let ((key (gensym))
          (rest (gensym))
          (found (gensym)))
      `(let* (,@(%paired temporaries forms) (,key ,indicator))
         (multiple-value-bind (,rest ,found) (%remove-property ,reader ,key)
           ,(%with-stores stores rest writer)
           ,found)))))

;;; Defining places

(defmacro define-setf-expander (name lambda-list &body body)
  `(progn (%define setf ,name (%macro-lambda ,name ,lambda-list ,@body))
          ',name))

;; The expansion of a place of `defsetf`. `writer` makes the storing form from the reading form,
;; whose arguments are temporaries, and from the store variables.
(defun %expand-defsetf (place stores writer)
  (multiple-value-bind (temporaries forms arguments) (%temporaries (cdr place))
    (let ((reader (cons (car place) arguments))
          (stores (%gensyms stores)))
      (values temporaries forms stores (apply writer reader stores) reader))))

(defmacro defsetf (name how &rest more)
  (let ((stores (if (listp how) (car more) '(%new)))
        (writer (if (listp how)
                    `(funcall (%macro-lambda ,name ,how ,@(cdr more)) %reader %environment)
                    `(cons ',how (%append (cdr %reader) (list %new))))))
    `(progn (%define setf ,name
              (lambda (%place %environment)
                (%expand-defsetf %place ',stores (lambda (%reader ,@stores) ,writer))))
            ,@(and (not (listp how)) `((%define setf-updater ,name ',how)))
            ',name)))

;; The form that lists the arguments of a lambda list with `&optional` and `&rest`.
(defun %argument-list (parameters)
  (let ((parameter (car parameters)))
    (cond ((null parameters) ())
          ((eq parameter '&rest) (car (cdr parameters)))
          ((eq parameter '&optional) (%argument-list (cdr parameters)))
          (t `(cons ,(if (consp parameter) (car parameter) parameter)
                    ,(%argument-list (cdr parameters)))))))

(defmacro define-modify-macro (name lambda-list function &optional documentation)
  `(defmacro ,name (%place ,@lambda-list &environment %environment)
     ,@(and documentation (list documentation))
     (%modify %place ',function ,(%argument-list lambda-list) %environment)))

(defmacro define-compiler-macro (name lambda-list &body body)
  `(progn (%define compiler-macro ,name
            (%macro-lambda ,(if (consp name) (car (cdr name)) name) ,lambda-list ,@body))
          ',name))

;;; The places that are no calls

(define-setf-expander values (&rest places &environment environment)
  (let ((variables ())
        (computed ())
        (firsts ())
        (writers ())
        (readers ()))
    (dolist (place places)
      (multiple-value-bind (temporaries forms stores writer reader)
          (get-setf-expansion place environment)
        (setq variables (%append variables temporaries))
        (setq computed (%append computed forms))
        (setq firsts (cons (if stores (car stores) (gensym)) firsts))
        (setq writers (cons (%with-temporaries (cdr stores) () writer) writers))
        (setq readers (cons reader readers))))
    (values variables
            computed
            (%revappend firsts ())
            (cons 'values (%revappend writers ()))
            (cons 'values (%revappend readers ())))))

(define-setf-expander the (type place &environment environment)
  (multiple-value-bind (temporaries forms stores writer reader)
      (get-setf-expansion place environment)
    (values temporaries
            forms
            stores
            (%with-stores stores
                          `(the ,type ,(if (cdr stores) (cons 'values stores) (car stores)))
                          writer)
            `(the ,type ,reader))))

(define-setf-expander getf (place indicator &rest default &environment environment)
  (multiple-value-bind (temporaries forms stores writer reader)
      (get-setf-expansion place environment)
    (multiple-value-bind (variables computed arguments) (%temporaries (cons indicator default))
      (let ((new (gensym)))
        (values (%append temporaries variables)
                (%append forms computed)
                (list new)
                `(progn ,(%with-stores stores `(%put-property ,reader ,(car arguments) ,new) writer)
                        ,new)
                `(getf ,reader ,@arguments))))))

(define-setf-expander apply (function &rest operands)
  (unless (and (consp function) (eq (car function) 'function))
    (error "`setf` of `apply` needs a function written as #'name, not ~s" function))
  (multiple-value-bind (temporaries forms arguments) (%temporaries operands)
    (let ((new (gensym)))
      (values temporaries
              forms
              (list new)
              `(apply (function (setf ,(car (cdr function)))) ,new ,@arguments)
              `(apply ,function ,@arguments)))))

;;; What those call when the program runs

;; The property list with a new value for an indicator, which goes in front if it is new.
(defun %put-property (plist indicator value)
  (let ((rest plist))
    (while (and rest (not (eq (car rest) indicator)))
      (setq rest (cdr (cdr rest))))
    (cond (rest (%set-car (cdr rest) value) plist)
          (t (cons indicator (cons value plist))))))

;; The property list without an indicator, and whether it was there.
(defun %remove-property (plist indicator)
  (let ((before ())
        (rest plist))
    (while (and rest (not (eq (car rest) indicator)))
      (setq before (cdr rest))
      (setq rest (cdr before)))
    (cond ((null rest) (values plist nil))
          (before (%set-cdr before (cdr (cdr rest))) (values plist t))
          (t (values (cdr (cdr rest)) t)))))
