;;;; The part of the metaobject protocol that looks at classes. Nothing here can change one.

(defun sb-mop:class-direct-superclasses (class)
  (%class-parents (%the-class class)))

;; As in SBCL, the class that was defined last comes first.
(defun sb-mop:class-direct-subclasses (class)
  (let ((name (class-name class)))
    (loop for other in (%revappend (%table-values %classes) ())
          when (member name (%slot other +class-parents+)) collect other)))

(defun sb-mop:class-precedence-list (class)
  (%slot (%class-layout (%the-class class)) +layout-precedence+))

(defun sb-mop:finalize-inheritance (class)
  (%class-layout (%the-class class))
  nil)

(defun sb-mop:class-direct-slots (class)
  (%slot (%the-class class) +class-slots+))

(defun sb-mop:class-slots (class)
  (%slot (%class-layout (%the-class class)) +layout-slots+))

(defun sb-mop:slot-definition-name (slot)
  (%item slot +slot-name+))

(defun sb-mop:slot-definition-initargs (slot)
  (%item slot +slot-initargs+))

(defun sb-mop:slot-definition-allocation (slot)
  (if (%vectorp (%item slot +slot-location+)) :class :instance))
