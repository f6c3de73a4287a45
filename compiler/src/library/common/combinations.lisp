;;;; Method combination. A combination is a function of a generic and its applicable methods, the
;;;; most specific first. It returns the effective method, a closure over the methods' functions.

(defun %effective-method (generic methods)
  (let ((function (funcall (%slot generic +generic-combination+) generic methods))
        (lambda-lists (cons (%slot generic +generic-lambda-list+)
                            (loop for method in methods
                                  collect (%slot method +method-lambda-list+)))))
    (if (and (loop for list in lambda-lists thereis (member '&key list))
             (loop for list in lambda-lists never (member '&allow-other-keys list)))
        (let ((shape (%lambda-shape (car lambda-lists)))
              (keywords (loop for list in lambda-lists append (%parameters-after '&key list))))
          (lambda (&rest arguments)
            (%keys (nthcdr (%+ (car shape) (second shape)) arguments) keywords nil)
            (apply function arguments)))
        function)))

;; The function of the first method, whose next methods are the others, and then `last`.
(defun %chain-methods (methods last)
  (if methods
      (%method-function (car methods) (%chain-methods (cdr methods) last))
      last))

(defun %methods-qualified (qualifiers methods)
  (loop for method in methods
        when (equal (%slot method +method-qualifiers+) qualifiers)
          collect method))

(defun %check-qualifiers (methods allowed)
  (dolist (method methods)
    (unless (loop for qualifiers in allowed
                    thereis (equal qualifiers (%slot method +method-qualifiers+)))
      (error "the method ~s has qualifiers that its combination does not know" method))))

;; The effective method for a call to which only auxiliary methods apply.
(defun %missing-primary (generic)
  (lambda (&rest arguments)
    (%fail-with-display 'simple-error
                        (list "There is no primary method for the generic function"
                              (%slot generic +generic-function+)
                              "when called with arguments"
                              arguments)
                        nil
                        "7.6.6.2")))

;;; The standard combination

(defun %standard-combination (generic methods)
  (%check-qualifiers methods '(() (:before) (:after) (:around)))
  (let ((primary (%chain-methods (%methods-qualified () methods) nil))
        (arity (%fixed-arity generic)))
    (if primary
        (%chain-methods (%methods-qualified '(:around) methods)
                        (%surround (%revappend methods ()) primary arity))
        (%missing-primary generic))))

;; Wraps a function in each `:before` and `:after` method, the least specific first.
(defun %surround (methods inner arity)
  (if methods
      (let ((qualifier (car (%slot (car methods) +method-qualifiers+))))
        (%surround (cdr methods)
                   (case qualifier
                     (:before (%in-turn (%method-function (car methods) nil) inner arity))
                     (:after (%followed-by inner (%method-function (car methods) nil) arity))
                     (t inner))
                   arity))
      inner))

;; A closure that calls the functions `first` and `second` with its arguments, under `operator`.
(defmacro %two-calls (operator)
  `(case arity
     (1 (lambda (a) (,operator (funcall first a) (funcall second a))))
     (2 (lambda (a b) (,operator (funcall first a b) (funcall second a b))))
     (3 (lambda (a b c) (,operator (funcall first a b c) (funcall second a b c))))
     (t (lambda (&rest all) (,operator (apply first all) (apply second all))))))

(defun %in-turn (first second arity)
  (%two-calls progn))

(defun %followed-by (first second arity)
  (%two-calls multiple-value-prog1))

;;; Combination by an operator

;; The form for the combination that `defgeneric` names, with its arguments.
(defun %combination-form (option)
  (let ((name (car option))
        (arguments (loop for argument in (cdr option) collect `',argument)))
    (cond ((member name '(nil standard)) '#'%standard-combination)
          ((member name '(+ and append list max min nconc or progn))
           `(%operator-combination ',name ,(%operator-form name) ,(not (eq name 'list))
                                   ,@arguments))
          (t `(funcall (%combination-named ',name) ,@arguments)))))

;; A function that applies an operator to the calls of `%functions`.
(defun %operator-form (operator)
  `(lambda (%functions %arguments)
     ,(if (member operator '(and or progn))
          `(%combine-in-turn ',operator %functions %arguments)
          `(apply #',operator
                  (loop for %function in %functions collect (apply %function %arguments))))))

(defun %combine-in-turn (operator functions arguments)
  (if (cdr functions)
      (let ((value (apply (car functions) arguments)))
        (if (eq operator (if value 'or 'and))
            value
            (%combine-in-turn operator (cdr functions) arguments)))
      (apply (car functions) arguments)))

(defun %operator-combination (name operator is-identity &optional (order :most-specific-first))
  (lambda (generic methods)
    (%check-qualifiers methods `((,name) (:around)))
    (let* ((primary (loop for method in (%methods-qualified (list name) methods)
                          collect (%method-function method nil)))
           (functions (ecase order
                        (:most-specific-first primary)
                        (:most-specific-last (%revappend primary ())))))
      (if functions
          (%chain-methods (%methods-qualified '(:around) methods)
                          (if (and is-identity (null (cdr functions)))
                              (car functions)
                              (lambda (&rest arguments) (funcall operator functions arguments))))
          (%missing-primary generic)))))

;;; The program's own combinations

;; By name, the functions that take the arguments in `defgeneric` and return a combination.
(defvar %combinations (%make-map 0))

(defun %combination-named (name)
  (or (%map-get %combinations name nil)
      (error "there is no method combination named ~s" name)))

(defmacro define-method-combination (name &rest definition)
  `(progn
     (%map-put %combinations
               ',name
               ,(if (and definition (listp (car definition)))
                    (%long-combination-form (car definition) (second definition) (cddr definition))
                    `(lambda (&rest %order)
                       (apply #'%operator-combination
                              ',name
                              ,(%operator-form (getf definition :operator name))
                              ',(getf definition :identity-with-one-argument)
                              %order))))
     ',name))

;; The body returns a form, so only this kind of combination needs `eval`.
(defun %long-combination-form (lambda-list groups body)
  (let ((bindings ()))
    (while (and (consp (car body)) (keywordp (caar body)))
      (unless (eq (caar body) :generic-function)
        (error "the option ~s of a method combination is not supported" (car body)))
      (push `(,(second (pop body)) (%slot %generic +generic-function+)) bindings))
    `(lambda ,lambda-list
       (lambda (%generic %methods)
         (let* (,@bindings ,@(loop for group in groups append (%group-bindings group)))
           (when %methods
             (invalid-method-error (car %methods) "it belongs to no group"))
           (eval (list 'function
                       (list 'lambda '(&rest %arguments) (funcall (lambda () ,@body))))))))))

;; Bindings that take the methods of one group out of `%methods`.
(defun %group-bindings (group)
  (let* ((options (loop for rest on (cdr group)
                        when (member (car rest) '(:order :required :description)) return rest))
         (patterns (ldiff (cdr group) options))
         (test (if (and (symbolp (car patterns)) (not (member (car patterns) '(nil *))))
                   `#',(car patterns)
                   `(lambda (%qualifiers)
                      (member %qualifiers ',patterns :test #'%qualifiers-match?)))))
    `((,(car group) (%method-group %methods
                                   ,test
                                   ,(getf options :order :most-specific-first)
                                   ',(and (getf options :required) (car group))))
      (%methods (loop for %method in %methods
                      unless (member %method ,(car group)) collect %method)))))

(defun %qualifiers-match? (qualifiers pattern)
  (cond ((eq pattern '*) t)
        ((and (consp pattern) (consp qualifiers))
         (and (or (eq (car pattern) '*) (equal (car pattern) (car qualifiers)))
              (%qualifiers-match? (cdr qualifiers) (cdr pattern))))
        (t (eq pattern qualifiers))))

;; `required` is the group's name, if it may not be empty.
(defun %method-group (methods test order required)
  (let ((group (loop for method in methods
                     when (funcall test (%slot method +method-qualifiers+)) collect method)))
    (when (and required (null group))
      (method-combination-error "No ~s methods." required))
    (ecase order
      (:most-specific-first group)
      (:most-specific-last (%revappend group ())))))

(defmacro call-method (method &optional next-methods)
  `(apply (%chain-methods (list ,@(loop for method in (cons method next-methods)
                                        collect (if (consp method) method `',method)))
                          nil)
          %arguments))

(defmacro make-method (form)
  `(%make-method () () () (%constant-maker (lambda (&rest %arguments) ,form)) nil))

(defun invalid-method-error (method control &rest arguments)
  (error "invalid method error for ~s: ~?" method control arguments))

(defun method-combination-error (control &rest arguments)
  (error "method combination error: ~?" control arguments))
