;;;; Generic functions and methods.
;;;;
;;;; What a program holds is a closure, since that is quickest to call. Behind it stands a record,
;;;; called a generic here. Its table remembers effective methods: it is a tree of vectors, with a
;;;; level for each specialised parameter, indexed by the number of the argument's class. So a call
;;;; with classes that it has seen stores nothing.

;;; Generics

(defconstant +generic-name+ 1)
(defconstant +generic-lambda-list+ 2)
(defconstant +generic-function+ 3)
(defconstant +generic-methods+ 4)
(defconstant +generic-own-methods+ 5)   ; Those of the last `defgeneric`, which the next removes.
(defconstant +generic-combination+ 6)   ; Makes an effective method from the applicable ones.
(defconstant +generic-order+ 7)         ; The places of the required parameters, by precedence.
(defconstant +generic-table+ 8)

;; For each required parameter: `()` if no method specialises it, `t` if only classes do, or else a
;; hash table that gives each object of an `eql` specialiser a number of its own.
(defconstant +generic-modes+ 9)

;; The generics, by their functions. Those of the standard are also here by name.
(defvar %generics (%make-map 0))

(defun %generic? (x)
  (and (%functionp x) (%map-get %generics x nil) t))

(defun %generic-of (function)
  (or (%map-get %generics function nil)
      (%type-error function 'generic-function)))

(defun %make-generic (name lambda-list)
  (let* ((count (length (%required-parameters lambda-list)))
         (generic (%record (vector '%generic name lambda-list nil () () #'%standard-combination
                                   (loop for place below count collect place)
                                   nil (%make-vector count nil))
                           +instance+))
         (function (%dispatcher generic)))
    (%set-slot generic +generic-function+ function)
    (%map-put %generics function generic)
    generic))

;; The generic behind `function`, which is what `name` stands for so far; or a new one.
(defun %ensure-generic (function name lambda-list)
  (cond ((null function) (%make-generic name lambda-list))
        ((%map-get %generics function nil))
        (t (%fail 'program-error
                  (%format "~s already names an ordinary function or a macro." (list name))))))

;; Makes a generic for `function`, one of `%standard-generics`, whose first method is `standard`.
(defun %standard-generic (name lambda-list function standard)
  (or (%map-get %generics name nil)
      (let ((generic (%make-generic name lambda-list)))
        (%map-put %generics name generic)
        (%map-put %generics function generic)
        (%install-method generic
                         (%make-method ()
                                       (loop repeat (length (%slot generic +generic-order+))
                                             collect (%class-named t))
                                       ()
                                       (%constant-maker standard)
                                       nil))
        generic)))

;; The function that dispatches for a standard name, if the program has given that a method.
(defun %extension (name)
  (let ((generic (%map-get %generics name nil)))
    (and generic (%slot generic +generic-function+))))

;;; Lambda lists

(defun %lambda-keyword? (x)
  (member x '(&optional &rest &key &allow-other-keys &aux)))

;; The parameters up to the first lambda-list keyword.
(defun %required-parameters (lambda-list)
  (loop for parameter in lambda-list
        until (%lambda-keyword? parameter)
        collect parameter))

(defun %parameters-after (keyword lambda-list)
  (%required-parameters (cdr (member keyword lambda-list))))

;; What two lambda lists must share to be congruent.
(defun %lambda-shape (lambda-list)
  (list (length (%required-parameters lambda-list))
        (length (%parameters-after '&optional lambda-list))
        (and (or (member '&rest lambda-list) (member '&key lambda-list)) t)))

;; The number of arguments that a generic takes, or `()` if that varies.
(defun %fixed-arity (generic)
  (let ((count (length (%slot generic +generic-order+))))
    (and (eql count (length (%slot generic +generic-lambda-list+))) count)))

;;; Dispatch

(definline %dispatch-number (x mode)
  (or (and (not (eq mode t)) (%map-get mode x nil))
      (%class-number x)))

;; The part of a table for the argument at a place, or `()`.
(definline %descend (table x modes place)
  (let ((mode (%item modes place)))
    (if (and mode table)
        (let ((number (%dispatch-number x mode)))
          (and (%< number (length table)) (%item table number)))
        table)))

;; An integer in the table of a reader or writer is the index of the slot.
(defun %dispatcher (generic)
  (let ((modes (%slot generic +generic-modes+)))
    (case (%fixed-arity generic)
      (1 (lambda (a)
           (let ((found (%descend (%slot generic +generic-table+) a modes 0)))
             (cond ((%integerp found)
                    (let ((value (%slot a found)))
                      (if (eq value '%unbound) (%dispatch-slowly generic (list a)) value)))
                   (found (funcall found a))
                   (t (%dispatch-slowly generic (list a)))))))
      (2 (lambda (a b)
           (let* ((table (%descend (%slot generic +generic-table+) a modes 0))
                  (found (%descend table b modes 1)))
             (cond ((%integerp found) (%set-slot b found a) a)
                   (found (funcall found a b))
                   (t (%dispatch-slowly generic (list a b)))))))
      (3 (lambda (a b c)
           (let* ((table (%descend (%slot generic +generic-table+) a modes 0))
                  (found (%descend-far (%descend-far table b modes 1) c modes 2)))
             (if found (funcall found a b c) (%dispatch-slowly generic (list a b c))))))
      (4 (lambda (a b c d)
           (let* ((table (%descend-far (%slot generic +generic-table+) a modes 0))
                  (table (%descend-far table b modes 1))
                  (found (%descend-far (%descend-far table c modes 2) d modes 3)))
             (if found (funcall found a b c d) (%dispatch-slowly generic (list a b c d))))))
      (t (lambda (&rest arguments)
           (let ((found (%slot generic +generic-table+))
                 (rest arguments))
             (dotimes (place (length modes))
               (setq found (and rest (%descend-far found (car rest) modes place)))
               (setq rest (cdr rest)))
             (if found (apply found arguments) (%dispatch-slowly generic arguments))))))))

;; One copy serves the rarer places, since each costs time at the start.
(defun %descend-far (table x modes place)
  (%descend table x modes place))

;; Finds the effective method, remembers it, and calls it.
(defun %dispatch-slowly (generic arguments)
  (let ((methods (%applicable-methods generic arguments)))
    (if methods
        (let ((function (%effective-method generic methods))
              (path (loop for mode across (%slot generic +generic-modes+)
                          for x in arguments
                          when mode collect (%dispatch-number x mode))))
          (%set-slot generic +generic-table+
                     (%table-with (%slot generic +generic-table+)
                                  path
                                  (or (%accessor-index generic methods arguments) function)))
          (apply function arguments))
        (apply (%behaviour no-applicable-method) (%slot generic +generic-function+) arguments))))

(defun %table-with (table path entry)
  (if path
      (let ((copy (%with-room-for (car path) (or table #()))))
        (%set-item copy (car path) (%table-with (%item copy (car path)) (cdr path) entry))
        copy)
      entry))

;; The index of the slot, if all that these methods do is to read or write it.
(defun %accessor-index (generic methods arguments)
  (let ((name (%slot (car methods) +method-slot+)))
    (and name
         (eq (%slot generic +generic-combination+) #'%standard-combination)
         (%fixed-arity generic)
         (loop for method in methods never (%slot method +method-qualifiers+))
         (%direct-index (if (cdr arguments) (second arguments) (car arguments)) name))))

(defun %all-generics ()
  (loop for place = (%map-next %generics 0) then (%map-next %generics (%+ place 1))
        while place
        collect (%map-value %generics place)))

(defun %forget-all-dispatch ()
  (dolist (generic (%all-generics))
    (%set-slot generic +generic-table+ nil)))

;; The objects of `eql` specialisers, with their numbers.
(defvar %specialised-objects (%make-map 1))

;; Such an object keeps its number when its class changes, so the tables would be wrong.
(defun %forget-dispatch-on (object)
  (when (%map-get %specialised-objects object nil)
    (%forget-all-dispatch)))

(defun %object-number (object)
  (or (%map-get %specialised-objects object nil)
      (let ((number (%new-layout-number)))
        (%map-put %specialised-objects object number)
        number)))

;;; Methods

(defconstant +method-generic+ 1)
(defconstant +method-qualifiers+ 2)
(defconstant +method-specialisers+ 3)   ; Classes, and lists of `eql` and an object.
(defconstant +method-lambda-list+ 4)
(defconstant +method-slot+ 6)           ; The slot's name, if this is a reader or writer.

;; Takes the function for `call-next-method` or `()`, and the method. Returns the function to call.
(defconstant +method-maker+ 5)

(defun %make-method (qualifiers specialisers lambda-list maker slot)
  (%record (vector (%fixed-number standard-method)
                   nil qualifiers specialisers lambda-list maker slot)
           +instance+))

;; The maker for a method that has no use for the next.
(defun %constant-maker (function)
  (lambda (next method)
    (declare (ignore next method))
    function))

(defun %method-function (method next)
  (funcall (%slot method +method-maker+) next method))

(defun %matching-method (generic qualifiers specialisers)
  (dolist (method (%slot generic +generic-methods+))
    (when (and (equal (%slot method +method-qualifiers+) qualifiers)
               (loop for a in (%slot method +method-specialisers+)
                     for b in specialisers
                     always (if (and (consp a) (consp b)) (eql (second a) (second b)) (eq a b))))
      (return method))))

(defun %install-method (generic method)
  (let ((specialisers (%slot method +method-specialisers+))
        (modes (%slot generic +generic-modes+)))
    (%drop-method generic
                  (%matching-method generic (%slot method +method-qualifiers+) specialisers))
    (%set-slot generic +generic-methods+ (cons method (%slot generic +generic-methods+)))
    (%set-slot method +method-generic+ generic)
    (loop for specialiser in specialisers
          for place from 0
          for mode = (%item modes place)
          do (cond ((consp specialiser)
                    (let ((numbers (if (symbolp mode) (%make-map 1) mode)))
                      (%map-put numbers (second specialiser) (%object-number (second specialiser)))
                      (%set-item modes place numbers)))
                   ((not (or mode (eq (%slot specialiser +class-name+) t)))
                    (%set-item modes place t))))
    method))

(defun %drop-method (generic method)
  (%set-slot generic +generic-table+ nil)
  (%set-slot generic +generic-methods+
             (loop for other in (%slot generic +generic-methods+)
                   unless (eq other method) collect other)))

(defun %add-method (generic method)
  (let ((lambda-list (%slot method +method-lambda-list+))
        (expected (%slot generic +generic-lambda-list+)))
    (unless (equal (%lambda-shape lambda-list) (%lambda-shape expected))
      (%fail 'program-error
             (%format "the parameters ~s of a method of ~s do not agree with ~s"
                      (list lambda-list (%slot generic +generic-name+) expected))))
    (when (eq (%slot generic +generic-name+) 'print-object)
      (%check-printed-class (car (%slot method +method-specialisers+))))
    (%install-method generic method)))

;; The machine prints the values of these classes, and would never call the method.
(defun %check-printed-class (class)
  (when (and (%instance? class (%fixed-number built-in-class)) (not (eq (class-name class) t)))
    (%fail 'program-error
           (%format "`print-object` cannot have a method for the built-in class ~s"
                    (list (class-name class))))))

(defun %add-accessor (function name lambda-list classes slot access)
  (let ((generic (%ensure-generic function name lambda-list))
        (specialisers (loop for class in classes collect (%class-named class))))
    (%add-method generic (%make-method () specialisers lambda-list (%constant-maker access) slot))
    (%slot generic +generic-function+)))

(defun %add-reader (function name class slot)
  (%add-accessor function name '(object) (list class) slot
                 (lambda (object) (slot-value object slot))))

(defun %add-writer (function name class slot)
  (%add-accessor function name '(value object) (list t class) slot
                 (lambda (value object) (setf (slot-value object slot) value))))

;;; Applicable methods

;; How far down an argument's precedence list a specialiser is, or `()` if it does not apply.
(defun %specialiser-rank (specialiser argument)
  (if (consp specialiser)
      (and (eql (second specialiser) argument) -1)
      (loop for class in (%slot (%current-layout argument) +layout-precedence+)
            for rank from 0
            when (eq class specialiser) return rank)))

(defun %applicable-methods (generic arguments)
  (let ((order (%slot generic +generic-order+))
        (sorted ()))
    (when (%< (length arguments) (length order))
      (%fail 'program-error (%format "invalid number of arguments: ~d" (list (length arguments)))))
    (dolist (method (%slot generic +generic-methods+))
      (let ((ranks (loop for place in order
                         collect (%specialiser-rank (nth place (%slot method +method-specialisers+))
                                                    (nth place arguments)))))
        (unless (member nil ranks)
          (setq sorted (%insert-ranked (cons method ranks) sorted)))))
    (loop for entry in sorted collect (car entry))))

;; An entry is a method and its ranks. The first rank that differs decides.
(defun %insert-ranked (entry sorted)
  (if (and sorted
           (loop for a in (cdr (car sorted))
                 for b in (cdr entry)
                 unless (eql a b) return (%< a b)))
      (cons (car sorted) (%insert-ranked entry (cdr sorted)))
      (cons entry sorted)))

;; Whether a method that applies to instances with this layout takes an initarg. `names` are
;; standard generic functions. The instance is their first argument, unless it is `current`.
(defun %method-takes? (initarg layout names)
  (dolist (name names)
    (let ((generic (%map-get %generics name nil))
          (place (if (eq name 'update-instance-for-different-class) 1 0)))
      (dolist (method (and generic (%slot generic +generic-methods+)))
        (when (member (nth place (%slot method +method-specialisers+))
                      (%slot layout +layout-precedence+))
          (let ((lambda-list (%slot method +method-lambda-list+)))
            (when (or (member '&allow-other-keys lambda-list)
                      (member initarg (%parameters-after '&key lambda-list)))
              (return-from %method-takes? t))))))))

;;; Defining

;; A lambda list as methods and generics keep it: bare names, and keywords after `&key`.
(defun %plain-lambda-list (lambda-list)
  (let ((section nil))
    (loop for parameter in lambda-list
          until (eq parameter '&aux)
          collect (let ((name (if (consp parameter) (car parameter) parameter)))
                    (cond ((%lambda-keyword? name) (setq section name))
                          ((not (eq section '&key)) name)
                          ((consp name) (car name))
                          (t (intern (symbol-name name) "KEYWORD")))))))

;; The form that gives the generic of a name, and makes it the name's function.
(defun %generic-form (name lambda-list finder)
  (let ((standard (assoc name (%standard-generics))))
    (if standard
        `(%standard-generic ',name ',(third standard) #',name #',(second standard))
        `(let ((%generic (,finder (%function-or-nil ,name) ',name ',lambda-list)))
           (%set-function ,name (%slot %generic +generic-function+))
           %generic))))

(defmacro defmethod (name &rest definition)
  (let ((qualifiers ()))
    (while (not (listp (car definition)))
      (push (pop definition) qualifiers))
    (let* ((lambda-list (car definition))
           (plain (%plain-lambda-list lambda-list))
           (keys (member '&key plain)))
      `(%add-method
        ,(%generic-form name (if keys (ldiff plain (cdr keys)) plain) '%ensure-generic)
        (%make-method ',(reverse qualifiers)
                      (list ,@(loop for parameter in (%required-parameters lambda-list)
                                    collect (%specialiser-form parameter)))
                      ',plain
                      ,(%maker-form name lambda-list (cdr definition))
                      nil)))))

(defun %specialiser-form (parameter)
  (let ((specialiser (if (and (consp parameter) (cdr parameter)) (second parameter) t)))
    (cond ((atom specialiser) `(find-class ',specialiser))
          ((and (eq (car specialiser) 'eql) (eql (length specialiser) 2))
           `(list 'eql ,(second specialiser)))
          (t (error "~s is not a specialiser: write a class's name, or (eql form)" specialiser)))))

;; The generic function checks the keywords, so a method lets all pass.
(defun %method-lambda (name lambda-list body)
  (let* ((required (%required-parameters lambda-list))
         (others (nthcdr (length required) lambda-list))
         (aux (member '&aux others))
         (variables (loop for parameter in required
                          collect (if (consp parameter) (car parameter) parameter)))
         (declarations ()))
    (while (if (consp (car body)) (eq (caar body) 'declare) (and (stringp (car body)) (cdr body)))
      (push (pop body) declarations))
    `(lambda (,@variables
              ,@(if (and (member '&key others) (not (member '&allow-other-keys others)))
                    `(,@(ldiff others aux) &allow-other-keys ,@aux)
                    others))
       ,@(reverse declarations)
       (block ,(if (consp name) (second name) name) ,@body))))

;; Whether a form names the next method, or has a macro of the program's that might.
(defun %may-use-next? (form)
  (cond ((atom form) (or (eq form 'call-next-method) (eq form 'next-method-p)))
        ((and (car form)
              (symbolp (car form))
              (not (equal (%home-of (car form)) "COMMON-LISP"))
              (%lookup 'macro (car form))))
        (t (loop for rest on form thereis (%may-use-next? (car rest))))))

(defun %maker-form (name lambda-list body)
  (let ((function (%method-lambda name lambda-list body)))
    (if (%may-use-next? (cons lambda-list body))
        (%chaining-maker-form function)
        `(%constant-maker ,function))))

;; The arguments are kept apart from the parameters, which the body may assign.
(defun %chaining-maker-form (function)
  (let* ((parameters (second function))
         (required (loop repeat (length (%required-parameters parameters)) collect (gensym)))
         (is-fixed (eql (length required) (length parameters)))
         (call (if is-fixed 'funcall 'apply))
         (arguments (if is-fixed required `(,@required %more))))
    `(lambda (%next %method)
       (lambda ,(if is-fixed required `(,@required &rest %more))
         (flet ((call-next-method (&rest %arguments)
                  (if %arguments
                      (apply (or %next (%missing-next %method)) %arguments)
                      (,call (or %next (%missing-next %method)) ,@arguments)))
                (next-method-p ()
                  (and %next t)))
           ,(if is-fixed
                `(,function ,@arguments)
                `(apply ,function ,@arguments)))))))

;; What `call-next-method` calls when there is no next method.
(defun %missing-next (method)
  (lambda (&rest arguments)
    (apply (%behaviour no-next-method)
           (%slot (%slot method +method-generic+) +generic-function+)
           method
           arguments)))

(defmacro defgeneric (name lambda-list &rest options)
  (dolist (option options)
    (unless (or (member (car option) '(:method :documentation :method-combination declare
                                       :argument-precedence-order))
                (equal option '(:generic-function-class standard-generic-function))
                (equal option '(:method-class standard-method)))
      (error "the option ~s of the generic function ~s is not supported" option name)))
  (let* ((required (%required-parameters lambda-list))
         (order (or (cdr (assoc :argument-precedence-order options)) required)))
    `(let ((%function
             (%finish-generic
              ,(%generic-form name (%plain-lambda-list lambda-list) '%renew-generic)
              ',(loop for parameter in order
                      collect (- (length required) (length (member parameter required))))
              ,(%combination-form (cdr (assoc :method-combination options)))
              (list ,@(loop for option in options
                            when (eq (car option) :method)
                              collect `(defmethod ,name ,@(cdr option)))))))
       ,@(%documenting-forms name 'function '%function options)
       %function)))

;; The generic for a `defgeneric`. The one that is there stays, if it has methods from elsewhere or
;; takes the same arguments.
(defun %renew-generic (function name lambda-list)
  (let ((generic (and function (%map-get %generics function nil))))
    (dolist (method (and generic (%slot generic +generic-own-methods+)))
      (%drop-method generic method))
    (cond ((null generic) (%make-generic name lambda-list))
          ((equal (%lambda-shape lambda-list) (%lambda-shape (%slot generic +generic-lambda-list+)))
           (%set-slot generic +generic-lambda-list+ lambda-list)
           generic)
          ((%slot generic +generic-methods+)
           (%fail 'program-error
                  (%format "the parameters ~s do not agree with the methods of ~s"
                           (list lambda-list name))))
          (t (%make-generic name lambda-list)))))

(defun %finish-generic (generic order combination methods)
  (%set-slot generic +generic-order+ order)
  (%set-slot generic +generic-combination+ combination)
  (%set-slot generic +generic-own-methods+ methods)
  (%set-slot generic +generic-table+ nil)
  (%slot generic +generic-function+))

(defun ensure-generic-function (name &key (lambda-list nil has-lambda-list) documentation)
  (declare (ignore documentation))
  (let ((function (and (fboundp name) (fdefinition name))))
    (unless (or function has-lambda-list)
      (error "a new generic function needs a lambda list"))
    (setf (fdefinition name)
          (%slot (%ensure-generic function name (%plain-lambda-list lambda-list))
                 +generic-function+))))

;;; Looking at methods

(defun add-method (function method)
  (%add-method (%generic-of function) method)
  function)

(defun remove-method (function method)
  (%drop-method (%generic-of function) method)
  function)

(defun find-method (function qualifiers specialisers &optional (errorp t))
  (let ((generic (%generic-of function)))
    (unless (eql (length specialisers) (length (%slot generic +generic-order+)))
      (error "~s does not take the specializers ~s" (%slot generic +generic-name+) specialisers))
    (or (%matching-method generic
                          qualifiers
                          (loop for specialiser in specialisers
                                collect (if (consp specialiser)
                                            specialiser
                                            (%designated-class specialiser))))
        (and errorp
             (error "There is no method on ~s with qualifiers ~s and specializers ~s."
                    function qualifiers specialisers)))))

(defun compute-applicable-methods (function arguments)
  (%applicable-methods (%generic-of function) arguments))

(defun method-qualifiers (method)
  (%slot method +method-qualifiers+))

(defun function-keywords (method)
  (let ((lambda-list (%slot method +method-lambda-list+)))
    (values (%parameters-after '&key lambda-list)
            (and (member '&allow-other-keys lambda-list) t))))

(defun %print-generic (function stream)
  (let ((generic (%generic-of function)))
    (format stream "#<STANDARD-GENERIC-FUNCTION ~a (~d)>"
            (%qualified-name (%slot generic +generic-name+))
            (length (%slot generic +generic-methods+)))))

(defun %print-method (method stream)
  (print-unreadable-object (method stream :type t :identity t)
    (format stream "~a~{ ~s~} ~:s"
            (%qualified-name (%slot (%slot method +method-generic+) +generic-name+))
            (%slot method +method-qualifiers+)
            (loop for specialiser in (%slot method +method-specialisers+)
                  collect (if (consp specialiser) specialiser (class-name specialiser))))))

;;; Failures

(defun no-applicable-method (function &rest arguments)
  (apply (%behaviour no-applicable-method) function arguments))

(defun %no-applicable-method (function &rest arguments)
  (%fail-with-display 'simple-error
                      (list "There is no applicable method for the generic function" function
                            "when called with arguments" arguments)
                      nil
                      "7.6.6"))

(defun no-next-method (function method &rest arguments)
  (apply (%behaviour no-next-method) function method arguments))

(defun %no-next-method (function method &rest arguments)
  (%fail-with-display 'simple-error
                      (list "There is no next method for the generic function" function
                            "when called from method" method
                            "with arguments" arguments)
                      nil
                      "7.6.6.2"))
