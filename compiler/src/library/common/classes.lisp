;;;; Classes, and the layouts of their instances.
;;;;
;;;; The tag of an instance is the number of its layout, which indexes `%layouts` and the tables of
;;;; generic functions. A class gets a layout when it is first used, and another after it or an
;;;; ancestor is redefined. The standard's classes are made when they are first asked for.

;;; Classes

;; A class is an instance too, and its tag is that of its metaclass.
(defconstant +class-name+ 1)
(defconstant +class-parents+ 2)         ; Names, which need not be defined yet.
(defconstant +class-slots+ 3)
(defconstant +class-defaults+ 4)        ; Pairs of an initarg and an initialiser.
(defconstant +class-report+ 5)
(defconstant +class-layout+ 6)

;; The classes made so far, by name.
(defvar %classes (%make-map 0))

;; The classes whose layouts have a fixed number, which is their place here.
(defun %fixed-classes ()
  '(standard-class %condition-class structure-class built-in-class standard-method
    t null symbol cons fixnum bignum ratio single-float double-float complex character
    function standard-generic-function hash-table array simple-array vector simple-vector
    string simple-string bit-vector simple-bit-vector %specialised-vector))

(defconstant +metaclass-count+ 4)

(defun %place-among-fixed (name)
  (let ((tail (member name (%fixed-classes))))
    (and tail (- (length (%fixed-classes)) (length tail)))))

(defmacro %fixed-number (name)
  (%place-among-fixed name))

;; Each row has a name and the parents.
(defun %built-in-classes ()
  '((t) (number t) (real number) (rational real) (integer rational) (fixnum integer)
    (bignum integer) (ratio rational) (float real) (single-float float) (double-float float)
    (complex number) (character t) (symbol t) (sequence t) (list sequence) (cons list)
    (null symbol list) (array t) (simple-array array) (vector array sequence)
    (simple-vector vector simple-array) (%specialised-vector vector simple-array) (string vector)
    (simple-string string simple-array) (bit-vector vector)
    (simple-bit-vector bit-vector simple-array) (function t) (hash-table t) (package t)
    (pathname t) (logical-pathname pathname) (readtable t) (random-state t) (restart t) (stream t)
    (file-stream stream) (string-stream stream) (broadcast-stream stream) (echo-stream stream)
    (concatenated-stream stream) (synonym-stream stream) (two-way-stream stream)))

(defun %system-classes ()
  '((standard-object t) (class standard-object) (standard-class class) (built-in-class class)
    (structure-class class) (%condition-class class) (method standard-object)
    (standard-method method) (method-combination standard-object)
    (generic-function function standard-object) (standard-generic-function generic-function)))

;; Every class is made here, so `%if-uses` can ask whether a program has any.
(defun %make-class (metaclass name parents slots)
  (let ((class (%record (vector metaclass name parents slots () nil nil) +instance+)))
    (%map-put %classes name class)
    class))

;; The number of an instance's layout, or `()` for a structure or any other value.
(definline %layout-number (x)
  (and (eql (%shape x) +instance+)
       (let ((tag (%slot x 0)))
         (and (%integerp tag) tag))))

(defun %class? (x)
  (let ((number (%layout-number x)))
    (and number (%< number +metaclass-count+))))

(defun %class-named (name)
  (or (%map-get %classes name nil)
      (%make-known-class name)))

;; The class of a standard type or of a structure, or `()` if the name is neither.
(defun %make-known-class (name)
  (let ((condition (assoc name (%standard-conditions)))
        (built-in (assoc name (%built-in-classes)))
        (system (assoc name (%system-classes)))
        (structure (%lookup 'structure name)))
    (cond (condition
           (%make-class (%fixed-number %condition-class) name (second condition)
                        (loop for slot in (cddr condition)
                              collect (%make-slot slot (list slot) '(nil) nil))))
          (built-in (%make-class (%fixed-number built-in-class) name (cdr built-in) ()))
          (system (%make-class (%fixed-number standard-class) name (cdr system) ()))
          ((eq name 'structure-object) (%make-class (%fixed-number structure-class) name '(t) ()))
          (structure
           (%make-class (%fixed-number structure-class) name
                        (list (or (car structure) 'structure-object))
                        (loop for slot in (second structure)
                              collect (%make-slot slot () nil nil)))))))

(defun find-class (name &optional (errorp t) environment)
  (declare (ignore environment))
  (or (%class-named name)
      (and errorp (error "There is no class named ~a." (%qualified-name name)))))

(defun (setf find-class) (class name &optional errorp environment)
  (declare (ignore errorp environment))
  (if class
      (%map-put %classes name class)
      (%map-remove %classes name))
  class)

(defun %designated-class (designator)
  (cond ((symbolp designator) (find-class designator))
        ((%class? designator) designator)
        (t (%type-error designator '(or symbol class)))))

(defun %the-class (x)
  (if (%class? x) x (%type-error x 'class)))

(defun class-name (class)
  (%slot (%the-class class) +class-name+))

(defun (setf class-name) (name class)
  (%set-slot (%designated-class class) +class-name+ name)
  name)

;;; Slots

(defconstant +slot-name+ 0)
(defconstant +slot-initargs+ 1)
(defconstant +slot-initialiser+ 2)      ; A function, a list of a constant, or `()`.
(defconstant +slot-location+ 3)         ; An index, or the vector that holds a shared value.

(definline %make-slot (name initargs initialiser location)
  (vector name initargs initialiser location))

(definline %initial-value (initialiser)
  (if (consp initialiser) (car initialiser) (funcall initialiser)))

;;; Layouts

(defconstant +layout-number+ 1)
(defconstant +layout-class+ 2)
(defconstant +layout-precedence+ 3)
(defconstant +layout-ancestry+ 4)       ; The names of those classes.
(defconstant +layout-slots+ 5)
(defconstant +layout-defaults+ 6)
(defconstant +layout-template+ 7)       ; The slots of a new instance, with the tag.
(defconstant +layout-direct+ 8)         ; The names of the slots that `%slot` reaches, by index.
(defconstant +layout-moved+ 9)          ; Whether the slots are in another record, in slot 1.
(defconstant +layout-twin+ 10)          ; The layout that differs from this one only in that.
(defconstant +layout-initargs+ 11)      ; Those of all its slots.

;; The vector of layouts, and their count. Nearly any call may come to make a layout, so if these were
;; variables, each such call would seem to depend on the last.
(defvar %layout-table (cons (%make-vector 64 nil) (length (%fixed-classes))))

(definline %layouts () (car %layout-table))
(definline %layout-count () (cdr %layout-table))

;; A copy of a vector that has room for an index.
(defun %with-room-for (index vector)
  (let ((copy (%make-vector (if (%< index (length vector)) (length vector) (%+ index 8)) nil)))
    (%put-items copy 0 vector)
    copy))

(defun %new-layout-number ()
  (let ((number (%layout-count)))
    (%set-cdr %layout-table (%+ number 1))
    (unless (%< number (length (%layouts)))
      (%set-car %layout-table (%with-room-for (%* number 2) (%layouts))))
    number))

(defun %numbered-layout (number)
  (or (%item (%layouts) number)
      (%class-layout (%class-named (nth number (%fixed-classes))))))

(definline %layout-of-instance (instance)
  (%numbered-layout (%slot instance 0)))

(defun %class-layout (class)
  (or (%slot class +class-layout+)
      (%finalise class)))

(defun %finalise (class)
  (let* ((precedence (%precedence-list class))
         (slots (%effective-slots precedence))
         (number (or (%place-among-fixed (%slot class +class-name+)) (%new-layout-number)))
         (direct (loop for slot in slots
                       when (%integerp (%item slot +slot-location+))
                         collect (%item slot +slot-name+)))
         ;; There is always a slot 1, in case the slots have to move.
         (template (%make-vector (%+ (length (or direct '(nil))) 1) '%unbound))
         (layout (%record (vector '%layout number class precedence
                                  (loop for class in precedence collect (%slot class +class-name+))
                                  slots (%effective-defaults precedence) template
                                  (%vector (cons '%tag direct)) nil nil
                                  (loop for slot in slots append (%item slot +slot-initargs+)))
                          +instance+)))
    (%set-item template 0 number)
    (%set-item (%layouts) number layout)
    (%set-slot class +class-layout+ layout)
    layout))

(defun %class-parents (class)
  (loop for name in (%slot class +class-parents+)
        collect (or (%class-named name)
                    (%fail 'simple-error
                           (%format "the class ~s, a parent of ~s, is not defined"
                                    (list name (%slot class +class-name+)))))))

;; A class and all its ancestors, each in front of its parents, added to those in `families`.
(defun %families (class families)
  (unless (assoc class families)
    (let ((parents (%class-parents class)))
      (push (cons class parents) families)
      (dolist (parent parents)
        (setq families (%families parent families)))))
  families)

;; The topological sort of section 4.3.5. Each family is an order that must be kept.
(defun %precedence-list (class)
  (let* ((families (%families class ()))
         (orders families)
         (reversed ()))
    (dotimes (count (length families) (%revappend reversed ()))
      (let ((next (if reversed (%next-in-precedence reversed families orders) class)))
        (push next reversed)
        (setq orders (loop for order in orders
                           collect (if (eq (car order) next) (cdr order) order)))))))

;; Of the classes that no other must precede, the parent of the class that was placed last.
(defun %next-in-precedence (placed families orders)
  (dolist (child placed)
    (dolist (parent (cdr (assoc child families)))
      (unless (or (member parent placed)
                  (loop for order in orders thereis (member parent (cdr order))))
        (return-from %next-in-precedence parent))))
  (%fail 'simple-error "the parents of a class cannot be put in one order"))

;; The slots of the most general class come first, as in SBCL, and as in a structure.
(defun %effective-slots (precedence)
  (let ((names ())
        (index 0))
    (dolist (class (%revappend precedence ()))
      (dolist (slot (%slot class +class-slots+))
        (unless (member (%item slot +slot-name+) names)
          (push (%item slot +slot-name+) names))))
    (loop for name in (%revappend names ())
          collect (let ((slots (loop for class in precedence
                                     for slot = (%slot-named name (%slot class +class-slots+))
                                     when slot collect slot)))
                    (%make-slot name
                                (loop for slot in slots append (%item slot +slot-initargs+))
                                (loop for slot in slots thereis (%item slot +slot-initialiser+))
                                (or (%item (car slots) +slot-location+)
                                    (setq index (%+ index 1))))))))

(defun %effective-defaults (precedence)
  (let ((defaults ()))
    (dolist (class precedence (%revappend defaults ()))
      (dolist (default (%slot class +class-defaults+))
        (unless (assoc (car default) defaults)
          (push default defaults))))))

(defun %slot-named (name slots)
  (dolist (slot slots)
    (when (eq (%item slot +slot-name+) name)
      (return slot))))

(definline %find-slot (layout name)
  (%slot-named name (%slot layout +layout-slots+)))

;;; The class of a value

;; The number of the layout that stands for a value's class.
(definline %class-number (x)
  (or (%layout-number x) (%built-in-number x)))

(defun %built-in-number (x)
  (cond ((%integerp x)
         (if (<= most-negative-fixnum x most-positive-fixnum)
             (%fixed-number fixnum)
             (%fixed-number bignum)))
        ((consp x) (%fixed-number cons))
        ((null x) (%fixed-number null))
        ((symbolp x) (%fixed-number symbol))
        ((%shape x) (%number-by-shape x (%shape x)))
        ((%single? x) (%fixed-number single-float))
        ((%floatp x) (%fixed-number double-float))
        ((%characterp x) (%fixed-number character))
        ((%if-uses %make-generic (%generic? x) nil) (%fixed-number standard-generic-function))
        ((%functionp x) (%fixed-number function))
        (t (%fixed-number t))))

(defun %number-by-shape (x shape)
  (cond ((eql shape +instance+) (%structure-number x))
        ((eql shape +string+) (%fixed-number simple-string))
        ((eql shape +vector+) (%fixed-number simple-vector))
        ((eql shape +bits+) (%fixed-number simple-bit-vector))
        ((eql shape +map+) (%fixed-number hash-table))
        ((eql shape +ratio+) (%fixed-number ratio))
        ((eql shape +complex+) (%fixed-number complex))
        ((eql shape +grid+)
         (if (eql (%shape (%slot x 0)) +window+)
             (%fixed-number array)
             (%fixed-number simple-array)))
        ((not (eql shape +window+)) (%fixed-number %specialised-vector))
        ((stringp x) (%fixed-number string))
        ((bit-vector-p x) (%fixed-number bit-vector))
        (t (%fixed-number vector))))

(defun %structure-number (structure)
  (let ((class (%class-named (%slot structure 0))))
    (if class
        (%slot (%class-layout class) +layout-number+)
        (%fixed-number t))))

(defun %layout-of-value (x)
  (%numbered-layout (%class-number x)))

(defun class-of (x)
  (%slot (%layout-of-value x) +layout-class+))

;; What `type-of` gives for a standard object or a condition.
(defun %instance-type (instance)
  (%slot (%slot (%layout-of-instance instance) +layout-class+) +class-name+))

;; The layout that a new instance of the same class would have.
(definline %latest-layout (layout)
  (%class-layout (%slot layout +layout-class+)))

;; Whether `x` is a standard object or a condition, of the class with this name.
(defun %of-class? (x name)
  (let ((number (%layout-number x)))
    (and number
         (member name (%slot (%latest-layout (%numbered-layout number)) +layout-ancestry+))
         t)))

(defun %class-typep (x class)
  (and (member (if (symbolp class) (%class-named class) class)
               (%slot (%latest-layout (%layout-of-value x)) +layout-precedence+))
       t))

;; Whether the first class is the second, or inherits from it.
(defun %subclass? (class ancestor)
  (and (assoc ancestor (%families class ())) t))

;;; Defining

(defmacro defclass (name parents slots &rest options)
  `(progn ,@(%class-forms name (or parents '(standard-object)) slots options 'standard-class)
          (%class-named ',name)))

;; The forms that define a class or a condition type, and its accessors.
(defun %class-forms (name parents slots options metaclass)
  (let ((slots (loop for slot in slots collect (if (consp slot) slot (list slot))))
        (defaults (cdr (assoc :default-initargs options))))
    (dolist (option options)
      (unless (or (member (car option) '(:default-initargs :documentation))
                  (equal option '(:metaclass standard-class))
                  (and (eq (car option) :report) (eq metaclass '%condition-class)))
        (error "the option ~s of the class ~s is not supported" option name)))
    `((%define-class ,(%place-among-fixed metaclass)
                     ',name
                     ',parents
                     (list ,@(loop for slot in slots collect (%slot-form slot)))
                     (list ,@(loop for (initarg form) on defaults by #'cddr
                                   collect `(cons ',initarg ,(%initialiser-form form))))
                     ,(%function-form (second (assoc :report options))))
      ,@(loop for slot in slots append (%accessor-forms name slot))
      ,@(%documenting-forms name 'type `(%class-named ',name) options))))

;; The forms that record a `:documentation` option, for a name and for the object that it names.
(defun %documenting-forms (name type object options)
  (let ((text (second (assoc :documentation options))))
    (and text
         `((%if-uses documentation (%document ',name ',type ,object ,text) nil)))))

(defun %document (name type object text)
  (%set-documentation name type text)
  (%set-documentation object type text)
  (%set-documentation object t text))

(defun %initialiser-form (form)
  (if (%literal-form? form) `(list ,form) `(lambda () (values ,form))))

;; As in SBCL, `:type` is not checked.
(defun %slot-form (slot)
  (let ((initargs ())
        (initialiser nil)
        (location nil))
    (loop for (option value) on (cdr slot) by #'cddr
          do (case option
               (:initarg (push value initargs))
               (:initform (setq initialiser (%initialiser-form value)))
               (:allocation (setq location (ecase value
                                             (:instance nil)
                                             (:class '(%make-vector 1 '%unbound)))))
               ((:reader :writer :accessor :type :documentation))
               (t (error "the slot ~s has the unknown option ~s" (car slot) option))))
    `(%make-slot ',(car slot) ',initargs ,initialiser ,location)))

(defun %accessor-forms (class slot)
  (flet ((form (adder name)
           `(%set-function ,name (,adder (%function-or-nil ,name) ',name ',class ',(car slot)))))
    (loop for (option name) on (cdr slot) by #'cddr
          append (case option
                   (:reader (list (form '%add-reader name)))
                   (:writer (list (form '%add-writer name)))
                   (:accessor (list (form '%add-reader name) (form '%add-writer `(setf ,name))))))))

(defun %define-class (metaclass name parents slots defaults report)
  (let* ((old (%map-get %classes name nil))
         (class (or old (%make-class metaclass name parents ()))))
    (dolist (slot slots)
      (%start-shared-slot slot (%slot-named (%item slot +slot-name+) (%slot class +class-slots+))))
    (%set-slot class 0 metaclass)
    (%set-slot class +class-parents+ parents)
    (%set-slot class +class-slots+ slots)
    (%set-slot class +class-defaults+ defaults)
    (%set-slot class +class-report+ report)
    (when old
      (make-instances-obsolete class))))

;; A shared slot keeps its value when its class is redefined, and otherwise gets one at once.
(defun %start-shared-slot (slot old)
  (let ((cell (%item slot +slot-location+))
        (old-cell (and old (%item old +slot-location+)))
        (initialiser (%item slot +slot-initialiser+)))
    (cond ((null cell))
          (old-cell (%set-item slot +slot-location+ old-cell))
          (initialiser (%set-item cell 0 (%initial-value initialiser))))))

;; The quick ways to an instance are closed, so that the next use of it brings it up to date.
(defun make-instances-obsolete (designator)
  (let ((class (%designated-class designator)))
    (dotimes (number (%layout-count))
      (let ((layout (%item (%layouts) number)))
        (when (and layout (member class (%slot layout +layout-precedence+)))
          (%set-slot layout +layout-direct+ #())
          (%set-slot (%slot layout +layout-class+) +class-layout+ nil))))
    (%if-uses %make-generic (%forget-all-dispatch) nil)
    designator))
