;;;; Classes, slots, and the making and changing of instances.

(defmacro show (&rest forms)
  `(progn ,@(mapcar (lambda (form)
                      `(format t "~{~s~^ ~}~%"
                               (handler-case (multiple-value-list ,form)
                                 (unbound-slot (c) (list :unbound (cell-error-name c)))
                                 (program-error () '(:program-error))
                                 (error () '(:error)))))
                    forms)))

(defclass early (late) ((e :initform 1 :reader e)))
(defclass late () ((l :initarg :l :initarg :ell :initform (+ 1 1) :accessor l :writer put-l)))

(defclass point ()
  ((x :initarg :x :accessor x :type number :documentation "Across.")
   (y :initarg :y :initform 0 :accessor y)
   (made :allocation :class :initform 0 :accessor made))
  (:documentation "A point."))
(defclass spot (point late) ((y :initform 5) (size :reader size)) (:default-initargs :x 3))

(defmethod initialize-instance :after ((s spot) &key (scale 1))
  (incf (made s))
  (setf (slot-value s 'size) (* scale (x s))))

(defmethod print-object ((p point) stream)
  (print-unreadable-object (p stream :type t)
    (with-slots (x (down y)) p
      (format stream "~a ~a" x down))))

(show (let ((o (make-instance 'early :ell 4 :l 5))) (list (e o) (l o) (put-l 6 o) (l o)))
      (make-instance 'spot)
      (size (make-instance (find-class 'spot) :x 2 :scale 10))
      (made (make-instance 'point))
      (x (make-instance 'point))
      (make-instance 'point :scale 1)
      (make-instance 'point :x 1 :scale 1 :allow-other-keys t)
      (make-instance 'nothing)
      (slot-value (make-instance 'point) 'z)
      (reinitialize-instance (make-instance 'spot) :y 8)
      (slot-boundp (allocate-instance (find-class 'point)) 'y))

(let ((p (make-instance 'point :x 1)))
  (with-accessors ((a x) (b y)) p
    (setf a 10)
    (incf b 2))
  (show p (slot-exists-p p 'x) (slot-exists-p p 'z) (slot-boundp (slot-makunbound p 'x) 'x) (x p)
        (equalp (make-instance 'late) (make-instance 'late))))

(defclass lazy () (value))
(defmethod slot-unbound (class (o lazy) name) (setf (slot-value o name) :computed))
(defmethod slot-missing (class (o lazy) name operation &optional value) (list name operation value))
(show (slot-value (make-instance 'lazy) 'value) (slot-value (make-instance 'lazy) 'other))

;;; Classes of values

(defstruct animal name)
(defstruct (dog (:include animal)) tricks)
(defstruct plain a)
(defmethod print-object ((a animal) stream) (format stream "<~a>" (animal-name a)))
(defmethod print-object ((d dog) stream) (princ "dog" stream) (call-next-method))
(defmethod print-object :before ((p plain) stream) (princ "plain:" stream))

(show (mapcar (lambda (x) (class-name (class-of x)))
              (list 1 (expt 2 80) 1/2 1.0 1d0 #\a 'a nil '(1) (vector) #'car (make-hash-table)
                    (make-dog) (find-class 'point) #'x))
      (list (make-dog :name "Rex") (make-animal :name "Tom") (make-plain :a 1))
      (slot-value (make-dog :name "Rex") 'name)
      (find-class 'point) (find-class 'integer) (find-class 'dog) (find-class 'nothing nil)
      (type-of (make-instance 'spot))
      (mapcar (lambda (type) (typep (make-instance 'spot) type))
              (list 'point 'late 'early 'standard-object 'structure-object (find-class 'late)))
      (typep 1 (find-class 'number))
      (subtypep 'spot 'late)
      (subtypep 'late 'spot)
      (typecase (make-instance 'early) (point 1) (late 2)))

;;; Changes

(defclass polar () ((radius :accessor radius) (y :accessor y) (a :initform :a) (b :initarg :b)))
(defmethod update-instance-for-different-class :after ((old point) (new polar) &key)
  (setf (radius new) (+ (x old) (y old))))

(let ((p (make-instance 'point :x 3 :y 4)))
  (show (y p) (eq p (change-class p 'polar :b 1)) (type-of p) (radius p) (incf (y p))
        (slot-value p 'a) (slot-value p 'b) (x p)))

(defclass box () ((kept :initform 1 :accessor kept) (lost :initform 2)))
(defclass crate (box) ())
(defvar *crate* (make-instance 'crate))
(show (incf (kept *crate*)))
(defmethod update-instance-for-redefined-class :after ((b box) added discarded values &key)
  (show (list added discarded values)))
(defclass box () ((new :initform 3 :reader new) (more :initform 4) (kept :accessor kept)))
(show (kept *crate*) (new *crate*) (slot-exists-p *crate* 'lost) (new (make-instance 'crate)))

(show (mapcar #'sb-mop:slot-definition-name (sb-mop:class-slots (find-class 'crate)))
      (mapcar #'class-name (sb-mop:class-direct-superclasses (find-class 'crate)))
      (mapcar #'class-name (sb-mop:class-direct-subclasses (find-class 'box)))
      (mapcar #'sb-mop:slot-definition-allocation (sb-mop:class-direct-slots (find-class 'box))))
