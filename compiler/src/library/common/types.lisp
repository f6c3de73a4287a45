;;;; Type specifiers, and the tests of a type: most of chapter 4 of the standard.
;;;;
;;;; A quoted type compiles to inline tests, and `typep` interprets any other. Both first bring it to
;;;; a canonical form, a list that starts with one of these:
;;;;
;;;;   and or not member satisfies cons complex    As in the standard
;;;;   integer rational real float single-float double-float signed-byte unsigned-byte    Likewise
;;;;   %array    Whether it is simple, the element type, and the dimensions or `*`
;;;;   %class    A class object
;;;;   Any other name, of a type that has no parameters
;;;;
;;;; Nothing here stores, so macros can use all of it.

;;; Defining types

(defmacro deftype (name parameters &body body)
  (let ((whole (and (eq (car parameters) '&whole) (list '&whole (car (cdr parameters)))))
        (forms (if (and (stringp (car body)) (cdr body)) (cdr body) body)))
    `(progn ,@(and (not (eq forms body))
                   `((%if-uses documentation (%set-documentation ',name 'type ,(car body)) nil)))
            (%define type ,name
                     (lambda (%type)
                       (destructuring-bind
                           (,@whole %name
                                    ,@(%type-parameters (if whole (cdr (cdr parameters)) parameters)
                                                        nil))
                           (%defined-type %type)
                         (block ,name (let () ,@forms)))))
            ',name)))

;; A lambda list in which optional and keyword parameters default to `*`. `section` is the last
;; lambda list keyword that was seen.
(defun %type-parameters (parameters section)
  (let ((first (and (consp parameters) (car parameters))))
    (cond ((atom parameters) parameters)
          ((eq first '&environment)
           (let ((rest (%type-parameters (cdr (cdr parameters)) section)))
             `(,@rest ,@(if (%among? '&aux rest) () '(&aux)) ,(car (cdr parameters)))))
          ((%among? first '(&optional &key &rest &body &aux &allow-other-keys))
           (cons first (%type-parameters (cdr parameters) first)))
          ((and (%among? section '(&optional &key)) (or (atom first) (null (cdr first))))
           (cons (list (if (atom first) first (car first)) ''*)
                 (%type-parameters (cdr parameters) section)))
          (t (cons first (%type-parameters (cdr parameters) section))))))

;; Each `deftype` calls this, so `%if-uses` can ask whether a program has any.
(defun %defined-type (type)
  type)

(deftype sb-ext:word () '(unsigned-byte 64))

;;; The canonical form

;; The parameter of a type at an index, counted from 0.
(defun %type-parameter (type index)
  (cond ((null (cdr type)) '*)
        ((eql index 0) (car (cdr type)))
        (t (%type-parameter (cdr type) (%- index 1)))))

;; Dimensions as a list, where a rank may stand for them.
(defun %dimension-pattern (dimensions)
  (cond ((not (%integerp dimensions)) dimensions)
        ((%> dimensions 0) (cons '* (%dimension-pattern (%- dimensions 1))))))

(defun %canonical-type (specifier)
  (let* ((type (cond ((consp specifier) specifier)
                     ((symbolp specifier) (list specifier))
                     (t (list '%class specifier))))
         (first (%type-parameter type 0))
         (second (%type-parameter type 1)))
    (case (car type)
      ((t *) '(and))
      ((nil) '(or))
      ((boolean) '(member t nil))
      ((eql) (list 'member first))
      ((bit) '(integer 0 1))
      ((mod) (list 'integer 0 (list first)))
      ((fixnum) '(signed-byte 63))
      ((bignum) '(and integer (not fixnum)))
      ((signed-byte) (if (eq first '*) '(integer) type))
      ((unsigned-byte) (if (eq first '*) '(integer 0) type))
      ((short-float) (cons 'single-float (cdr type)))
      ((long-float) (cons 'double-float (cdr type)))
      ((array) (list '%array nil first (%dimension-pattern second)))
      ((simple-array) (list '%array t first (%dimension-pattern second)))
      ((vector) (list '%array nil first (list second)))
      ((simple-vector) (list '%array t t (list first)))
      ((string base-string) (list '%array nil 'character (list first)))
      ((simple-string simple-base-string) (list '%array t 'character (list first)))
      ((bit-vector) (list '%array nil 'bit (list first)))
      ((simple-bit-vector) (list '%array t 'bit (list first)))
      (t (let ((expander (%lookup 'type (car type))))
           (if expander (%canonical-type (funcall expander type)) type))))))

;; The type to test a value for, where it is declared to have this one. The arguments and results in
;; the type of a function cannot be tested.
(defun %testable-type (specifier)
  (let ((type (%canonical-type specifier)))
    (case (car type)
      ((function) 'function)
      ((and or cons) (cons (car type) (mapcar #'%testable-type (cdr type))))
      (t specifier))))

;;; Types that are one test

;; Each row has a name, and the test of the variable `%it` for it.
(defun %named-type-tests ()
  '((symbol (symbolp %it))
    (null (null %it))
    (cons (consp %it))
    (list (listp %it))
    (atom (atom %it))
    (integer (integerp %it))
    (fixnum (%fixnum? %it))
    (number (numberp %it))
    (string (stringp %it))
    (character (characterp %it))
    (keyword (keywordp %it))
    (ratio (eql (%shape %it) +ratio+))
    (rational (rationalp %it))
    (real (realp %it))
    (float (floatp %it))
    (single-float (%single? %it))
    (double-float (%floatp %it))
    (complex (complexp %it))
    (vector (vectorp %it))
    (array (arrayp %it))
    (sequence (or (listp %it) (vectorp %it)))
    (function (functionp %it))
    (compiled-function (%functionp %it))
    (hash-table (hash-table-p %it))
    (standard-char (and (characterp %it) (standard-char-p %it)))
    (base-char (and (characterp %it) (%ascii? %it)))
    (extended-char (and (characterp %it) (not (%ascii? %it))))
    (structure-object (%structure? %it))
    (stream (streamp %it))
    (pathname (%instance? %it 'pathname))
    (logical-pathname nil)))

;; The standard's types that are structures of the library, with their own name as the tag.
(defun %tagged-type? (name)
  (%among? name '(package readtable random-state restart file-stream string-stream broadcast-stream
                  concatenated-stream echo-stream synonym-stream two-way-stream)))

(definline %fixnum? (x)
  (and (%integerp x) (%<= most-negative-fixnum x) (%<= x most-positive-fixnum)))

;; The row of an association list whose key is a symbol.
(defun %row-of (key rows)
  (while (and rows (not (eq (car (car rows)) key)))
    (setq rows (cdr rows)))
  (car rows))

;; Whether a name is that of one of the standard's conditions, or of the classes behind CLOS.
(defun %standard-class-name? (name)
  (and (or (%row-of name (%standard-conditions)) (%row-of name (%system-classes))) t))

;; The test for a name that the program defines, or may have defined by now.
(defun %user-typep (x name)
  (cond ((%if-uses %make-class (%of-class? x name) nil) t)
        ((%lookup 'structure name) (%structure-typep x name))
        ((%if-uses %make-class (%class-named name) nil)
         (%if-uses %make-class (%class-typep x name) nil))
        ((%lookup 'type name) (%if-uses %defined-type (typep x name) nil))
        (t (error "unknown type specifier: ~s" name))))

;;; Interpreting a type

(defmacro %case-of-named-types (name otherwise)
  `(case ,name ,@(%named-type-tests) (t ,otherwise)))

;; Whether `%it` is of the type with a name, or the marker if that is more than one test.
(defun %named-typep (%it name)
  (%case-of-named-types name (%unsupplied)))

(defun typep (x type &optional environment)
  (declare (ignore environment))
  (let ((answer (if (symbolp type) (%named-typep x type) (%unsupplied))))
    (if (%unsupplied? answer) (%canonical-typep x (%canonical-type type)) answer)))

(defun %canonical-typep (x type)
  (let ((name (car type))
        (first (%type-parameter type 0))
        (second (%type-parameter type 1)))
    (case name
      ((and) (dolist (part (cdr type) t)
               (unless (typep x part)
                 (return nil))))
      ((or) (dolist (part (cdr type) nil)
              (when (typep x part)
                (return t))))
      ((not) (not (typep x first)))
      ((member) (%among? x (cdr type)))
      ((satisfies) (and (funcall first x) t))
      ((cons) (and (consp x) (typep (car x) first) (typep (cdr x) second)))
      ((complex) (and (complexp x) (typep (%slot x 0) first) (typep (%slot x 1) first)))
      ((integer rational real float single-float double-float)
       (and (%named-typep x name) (%not-beyond? first x) (%not-beyond? x second)))
      ((signed-byte) (and (integerp x) (%< (%integer-length x) first)))
      ((unsigned-byte) (and (integerp x) (%>= x 0) (%<= (%integer-length x) first)))
      ((%array) (%array-typep x first (%wanted-shape second) (%type-parameter type 2)))
      ((%class) (%if-uses %make-class
                          (%class-typep x (%designated-class first))
                          (error "~s is not a type specifier" first)))
      (t (%plain-typep x type)))))

;; Whether `low` does not lie above `high`. One is a number, and the other a bound of a range.
(defun %not-beyond? (low high)
  (cond ((or (eq low '*) (eq high '*)) t)
        ((consp low) (%< (car low) high))
        ((consp high) (%< low (car high)))
        (t (%<= low high))))

;; The test for a canonical type that has no parameters.
(defun %plain-typep (x type)
  (let* ((name (car type))
         (answer (%named-typep x name)))
    (cond ((cdr type) (error "~s is not a type specifier that a value can be tested for" type))
          ((not (%unsupplied? answer)) answer)
          ((%tagged-type? name) (%instance? x name))
          ((%standard-class-name? name) (%if-uses %make-class (%class-typep x name) nil))
          (t (%user-typep x name)))))

;; The shape that an array's element type asks for, or `()` if any will do.
(defun %wanted-shape (element-type)
  (and (not (eq element-type '*)) (%element-shape element-type)))

(defun %array-typep (x simple shape dimensions)
  (and (arrayp x)
       (not (and simple (adjustable-array-p x)))
       (or (null shape) (eql shape (%item-shape x)))
       (or (eq dimensions '*) (%dimensions-match? (array-dimensions x) dimensions))))

(defun %dimensions-match? (dimensions pattern)
  (if (and dimensions pattern)
      (and (or (eq (car pattern) '*) (eql (car pattern) (car dimensions)))
           (%dimensions-match? (cdr dimensions) (cdr pattern)))
      (eq dimensions pattern)))

;;; Compiling a type

(defun %quoted? (form)
  (and (consp form) (eq (car form) 'quote)))

(define-compiler-macro typep (&whole form x type &optional environment)
  (if (and (%quoted? type) (null environment))
      (%type-test-of x (car (cdr type)))
      form))

(defun %type-test-of (form type)
  `(let ((%it ,form)) ,(%type-test type)))

(defun %type-tests (types)
  (and types (cons (%type-test (car types)) (%type-tests (cdr types)))))

;; The form that tests the variable `%it` for a type.
(defun %type-test (type)
  (let ((row (and (symbolp type) (%row-of type (%named-type-tests)))))
    (if row (car (cdr row)) (%canonical-test (%canonical-type type)))))

(defun %canonical-test (type)
  (let ((name (car type))
        (first (%type-parameter type 0))
        (second (%type-parameter type 1)))
    (case name
      ((and or not) (cons name (%type-tests (cdr type))))
      ((member) `(case %it (,(cdr type) t) (t nil)))
      ((satisfies) `(if (,first %it) t nil))
      ((cons) `(and (consp %it)
                    ,(%type-test-of '(car %it) first)
                    ,(%type-test-of '(cdr %it) second)))
      ((complex) `(and (complexp %it)
                       ,(%type-test-of '(%slot %it 0) first)
                       ,(%type-test-of '(%slot %it 1) first)))
      ((integer rational real float single-float double-float)
       `(and ,(%type-test name) ,@(%bound-tests first '%> '%>=) ,@(%bound-tests second '%< '%<=)))
      ((signed-byte) (if (eql first 63)
                         '(%fixnum? %it)
                         `(and (integerp %it) (%< (%integer-length %it) ,first))))
      ((unsigned-byte) `(and (integerp %it) (eql (%ash %it ,(%- 0 first)) 0)))
      ((%array) (%array-test first (%wanted-shape second) (%type-parameter type 2)))
      (t (%plain-test type)))))

;; The list of the tests, none or one, that a bound of a range asks for.
(defun %bound-tests (bound exclusive inclusive)
  (cond ((eq bound '*) ())
        ((consp bound) `((,exclusive %it ,(car bound))))
        (t `((,inclusive %it ,bound)))))

(defun %array-test (simple shape dimensions)
  (cond ((not (and simple shape (consp dimensions) (null (cdr dimensions))))
         `(%array-typep %it ,simple ,shape ',dimensions))
        ((eq (car dimensions) '*) `(eql (%shape %it) ,shape))
        (t `(and (eql (%shape %it) ,shape) (eql (length %it) ,(car dimensions))))))

(defun %plain-test (type)
  (let ((name (car type)))
    (cond ((cdr type) `(%canonical-typep %it (%canonical-type ',type)))
          ((%row-of name (%named-type-tests)) (%type-test name))
          ((%lookup 'structure name) `(%structure-typep %it ',name))
          ((%tagged-type? name) `(%instance? %it ',name))
          ((%standard-class-name? name) `(%if-uses %make-class (%class-typep %it ',name) nil))
          (t `(%user-typep %it ',name)))))

;;; Choosing by type

;; The clauses of a `cond` for those of a `typecase`, in front of `tail`.
(defun %type-clauses (key clauses tail)
  (if clauses
      (let ((type (car (car clauses))))
        (cons `(,(if (%among? type '(t otherwise)) t `(typep ,key ',type))
                ,@(or (cdr (car clauses)) '(nil)))
              (%type-clauses key (cdr clauses) tail)))
      tail))

(defun %clause-types (clauses)
  (and clauses (cons (car (car clauses)) (%clause-types (cdr clauses)))))

(defmacro typecase (form &body clauses)
  (let ((key (gensym)))
    `(let ((,key ,form))
       (cond ,@(%type-clauses key clauses ())))))

(defmacro etypecase (form &body clauses)
  (let* ((key (gensym))
         (failure `(t (%fall-through 'etypecase ,key '(or ,@(%clause-types clauses))))))
    `(let ((,key ,form))
       (cond ,@(%type-clauses key clauses (list failure))))))

(defmacro ctypecase (place &body clauses)
  (let ((key (gensym))
        (type (cons 'or (%clause-types clauses))))
    `(let ((,key ,place))
       (while (not (typep ,key ',type))
         (setq ,key (setf ,place (%replacement 'ctypecase ,key ',type))))
       (cond ,@(%type-clauses key clauses ())))))

;;; The type of a value

(defun type-of (x)
  (cond ((integerp x) (%type-of-integer x))
        ((null x) 'null)
        ((eq x t) 'boolean)
        ((symbolp x) (if (keywordp x) 'keyword 'symbol))
        ((consp x) 'cons)
        ((%single? x) 'single-float)
        ((%floatp x) 'double-float)
        ((characterp x)
         (cond ((standard-char-p x) 'standard-char)
               ((%ascii? x) 'base-char)
               (t 'extended-char)))
        ((arrayp x) (%type-of-array x))
        ((rationalp x) 'ratio)
        ((complexp x) (%type-of-complex (%slot x 0) (%slot x 1)))
        ((hash-table-p x) 'hash-table)
        ((%functionp x) 'compiled-function)
        ((functionp x) 'standard-generic-function)
        ((%structure? x) (%slot x 0))
        (t (%if-uses %make-class (%instance-type x) t))))

(defun %type-of-integer (integer)
  (cond ((or (eql integer 0) (eql integer 1)) 'bit)
        ((%< integer 0) (if (%fixnum? integer) 'fixnum 'bignum))
        ((%fixnum? integer) (list 'integer 0 most-positive-fixnum))
        (t (list 'integer (%+ most-positive-fixnum 1)))))

(defun %type-of-complex (a b)
  (let ((name (cond ((floatp a) (type-of a))
                    ((and (integerp a) (integerp b)) 'integer)
                    (t 'rational))))
    (list 'complex (if (%< b a) (list name b a) (list name a b)))))

(defun %type-of-array (array)
  (let ((element (array-element-type array))
        (dimensions (array-dimensions array)))
    (cond ((%window? array)
           (if (eq element 'bit) (cons 'bit-vector dimensions) `(vector ,element ,@dimensions)))
          ((adjustable-array-p array) (list 'array element dimensions))
          ((simple-vector-p array) (cons 'simple-vector dimensions))
          ((simple-bit-vector-p array) (cons 'simple-bit-vector dimensions))
          (t (list 'simple-array element dimensions)))))
