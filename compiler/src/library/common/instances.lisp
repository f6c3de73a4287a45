;;;; Standard objects: their slots, and how they are made, changed and printed.
;;;;
;;;; The slots lie in the instance itself. That cannot grow, so when its class changes they move to
;;;; another record, which slot 1 then holds. An unbound slot holds the symbol `%unbound`.

;;; The standard's generic functions
;;;
;;; Each is an ordinary function until the program gives it a method, so most programs never make
;;; them.

;; Each row has a name, the function that is its standard method, and its lambda list.
(defun %standard-generics ()
  '((print-object %print-object (object stream))
    (describe-object %describe-object (object stream))
    (make-instance %make-instance (class &key &allow-other-keys))
    (allocate-instance %allocate-instance (class &key &allow-other-keys))
    (initialize-instance %initialize-instance (instance &key &allow-other-keys))
    (reinitialize-instance %reinitialize-instance (instance &key &allow-other-keys))
    (shared-initialize %shared-initialize (instance names &key &allow-other-keys))
    (change-class %change-class (instance class &key &allow-other-keys))
    (update-instance-for-different-class %update-for-different-class
     (previous current &key &allow-other-keys))
    (update-instance-for-redefined-class %update-for-redefined-class
     (instance added discarded values &key &allow-other-keys))
    (slot-unbound %slot-unbound (class instance name))
    (slot-missing %slot-missing (class instance name operation &optional value))
    (make-load-form %make-load-form (object &optional environment))
    (no-applicable-method %no-applicable-method (function &rest arguments))
    (no-next-method %no-next-method (function method &rest arguments))))

;; The function that does the work of one of them now.
(defmacro %behaviour (name)
  (let ((standard `(function ,(second (assoc name (%standard-generics))))))
    `(%if-uses %standard-generic (or (%extension ',name) ,standard) ,standard)))

;; Applies one of them to the arguments if it has methods. Otherwise `form` does the same work, with
;; no list to spread and gather again.
(defmacro %unless-extended ((name &rest arguments) form)
  `(let ((%extended (%if-uses %standard-generic (%extension ',name) nil)))
     (if %extended (apply %extended ,@arguments) ,form)))

;;; Slots

(definline %slot-holder (instance layout)
  (if (%slot layout +layout-moved+) (%slot instance 1) instance))

(defun %read-slot (instance layout slot)
  (let ((location (%item slot +slot-location+)))
    (if (%integerp location)
        (%slot (%slot-holder instance layout) location)
        (%item location 0))))

(defun %write-slot (instance layout slot value)
  (let ((location (%item slot +slot-location+)))
    (if (%integerp location)
        (%set-slot (%slot-holder instance layout) location value)
        (%set-item location 0 value))))

;; Where `%slot` finds a slot of an instance, or `()` if it takes more than that.
(definline %direct-index (instance name)
  (let* ((number (%layout-number instance))
         (layout (and number (%item (%layouts) number))))
    (and layout
         (let* ((names (%slot layout +layout-direct+))
                (index (%- (length names) 1)))
           (while (and (%> index 0) (not (eq (%item names index) name)))
             (setq index (%- index 1)))
           (and (%> index 0) index)))))

(defun slot-value (instance name)
  (let* ((index (%direct-index instance name))
         (value (if index (%slot instance index) '%unbound)))
    (if (eq value '%unbound)
        (values (%access-slot instance name 'slot-value nil))
        value)))

(defun (setf slot-value) (value instance name)
  (let ((index (%direct-index instance name)))
    (if index
        (%set-slot instance index value)
        (%access-slot instance name 'setf value))
    value))

(defun slot-boundp (instance name)
  (and (%access-slot instance name 'slot-boundp nil) t))

(defun slot-makunbound (instance name)
  (%access-slot instance name 'slot-makunbound '%unbound)
  instance)

(defun slot-exists-p (instance name)
  (and (%find-slot (%current-layout instance) name) t))

;; The general way to a slot. `operation` is named as for `slot-missing`.
(defun %access-slot (instance name operation new)
  (let* ((layout (%current-layout instance))
         (class (%slot layout +layout-class+))
         (slot (%find-slot layout name)))
    (cond ((null slot)
           (apply (%behaviour slot-missing) class instance name operation
                  (and (eq operation 'setf) (list new))))
          ((member operation '(setf slot-makunbound)) (%write-slot instance layout slot new))
          (t (let ((value (%read-slot instance layout slot)))
               (cond ((eq operation 'slot-boundp) (not (eq value '%unbound)))
                     ((eq value '%unbound) (funcall (%behaviour slot-unbound) class instance name))
                     (t value)))))))

(defun slot-unbound (class instance name)
  (funcall (%behaviour slot-unbound) class instance name))

(defun %slot-unbound (class instance name)
  (declare (ignore class))
  (error 'unbound-slot :name name :instance instance))

(defun slot-missing (class instance name operation &rest value)
  (apply (%behaviour slot-missing) class instance name operation value))

(defun %slot-missing (class instance name operation &optional value)
  (declare (ignore class))
  (error "When attempting to ~a, the slot ~s is missing from the object ~s."
         (case operation
           (slot-value "read the slot's value (slot-value)")
           (setf (format nil "set the slot's value to ~s (SETF of SLOT-VALUE)" value))
           (slot-boundp "test to see whether slot is bound (SLOT-BOUNDP)")
           (t "make the slot unbound (SLOT-MAKUNBOUND)"))
         name
         instance))

(defmacro with-slots (entries instance &body body)
  (let ((object (gensym)))
    `(let ((,object ,instance))
       (symbol-macrolet ,(loop for entry in entries
                               collect (if (consp entry)
                                           `(,(car entry) (slot-value ,object ',(second entry)))
                                           `(,entry (slot-value ,object ',entry))))
         ,@body))))

(defmacro with-accessors (entries instance &body body)
  (let ((object (gensym)))
    `(let ((,object ,instance))
       (symbol-macrolet ,(loop for (variable accessor) in entries
                               collect `(,variable (,accessor ,object)))
         ,@body))))

;;; Making

(definline %allocate (layout)
  (%record (%slot layout +layout-template+) +instance+))

(defun %with-default-initargs (layout initargs)
  (%add-defaults initargs (%slot layout +layout-defaults+)))

(defun %add-defaults (initargs defaults)
  (cond ((null defaults) initargs)
        ((%unsupplied? (%key initargs (caar defaults)))
         (%add-defaults (%append initargs (list (caar defaults) (%initial-value (cdar defaults))))
                        (cdr defaults)))
        (t (%add-defaults initargs (cdr defaults)))))

(definline %has-initarg? (initarg initargs)
  (let ((rest initargs))
    (while (and rest (not (eq (car rest) initarg)))
      (setq rest (cdr rest)))
    rest))

;; Fills slots from the initargs, and then those unbound ones that `names` has from their initforms.
(defun %fill-slots (instance layout names initargs)
  (dolist (slot (%slot layout +layout-slots+))
    (let ((keys (%item slot +slot-initargs+))
          (rest initargs))
      (while (and rest (not (%has-initarg? (car rest) keys)))
        (setq rest (cddr rest)))
      (when rest
        (%write-slot instance layout slot (second rest)))))
  (%run-initforms instance layout names (%slot layout +layout-slots+)))

(defun %run-initforms (instance layout names slots)
  (when slots
    (let* ((slot (car slots))
           (initialiser (%item slot +slot-initialiser+)))
      (when (and initialiser
                 (eq (%read-slot instance layout slot) '%unbound)
                 (or (eq names t) (member (%item slot +slot-name+) names)))
        (%write-slot instance layout slot (%initial-value initialiser))))
    (%run-initforms instance layout names (cdr slots))))

;; Each initarg must fill a slot, or be a keyword of a method of one of the generic `functions`.
(defun %check-initargs (layout initargs functions)
  (loop for rest on initargs by #'cddr
        for initarg = (car rest)
        do (cond ((null (cdr rest)) (%fail 'program-error "odd number of initialization arguments"))
                 ((%has-initarg? initarg (%slot layout +layout-initargs+)))
                 ((%if-uses %standard-generic (%method-takes? initarg layout functions) nil))
                 ((or (eq initarg :allow-other-keys) (getf initargs :allow-other-keys)))
                 (t (%fail-with-display 'program-error
                                        (list "Invalid initialization argument:" initarg)
                                        (format nil "in call for class ~s"
                                                (%slot layout +layout-class+))
                                        "7.1.2")))))

;; Fails in SBCL's words, which end by citing a section of the standard.
(defun %fail-with-display (type parts ending section)
  (%fail type
         (with-output-to-string (stream)
           (%write-display parts stream)
           (when ending
             (format stream "~:[ ~;~%~]~a" *print-pretty* ending))
           (format stream ".~%See also:~%  The ANSI Standard, Section ~a" section))))

(defun make-instance (class &rest initargs)
  (%unless-extended (make-instance class initargs)
    (%instantiate (%designated-class class) initargs)))

(defun %make-instance (class &rest initargs)
  (if (symbolp class)
      (apply #'make-instance (find-class class) initargs)
      (%instantiate (%the-class class) initargs)))

(defun %instantiate (class initargs)
  (let* ((layout (%class-layout class))
         (initargs (%with-default-initargs layout initargs)))
    (%check-initargs layout initargs '(initialize-instance shared-initialize))
    (let ((instance (%unless-extended (allocate-instance class initargs)
                      (if (%instance? class (%fixed-number standard-class))
                          (%allocate layout)
                          (%allocate-instance class)))))
      (%unless-extended (initialize-instance instance initargs)
        (%initialise instance initargs))
      instance)))

(defun allocate-instance (class &rest initargs)
  (apply (%behaviour allocate-instance) class initargs))

(defun %allocate-instance (class &rest initargs)
  (declare (ignore initargs))
  (let ((name (%slot class +class-name+)))
    (cond ((%instance? class (%fixed-number built-in-class))
           (error "Cannot allocate an instance of ~s." class))
          ((%instance? class (%fixed-number structure-class))
           (funcall (or (fourth (%lookup 'structure name))
                        (error "the structure ~s has no standard constructor" name))))
          (t (%allocate (%class-layout class))))))

(defun initialize-instance (instance &rest initargs)
  (apply (%behaviour initialize-instance) instance initargs))

(defun %initialize-instance (instance &rest initargs)
  (%initialise instance initargs))

(defun %initialise (instance initargs)
  (%unless-extended (shared-initialize instance t initargs)
    (progn (%fill-slots instance (%current-layout instance) t initargs)
           instance)))

(defun reinitialize-instance (instance &rest initargs)
  (apply (%behaviour reinitialize-instance) instance initargs))

(defun %reinitialize-instance (instance &rest initargs)
  (%check-initargs (%current-layout instance) initargs '(reinitialize-instance shared-initialize))
  (apply (%behaviour shared-initialize) instance () initargs)
  instance)

(defun shared-initialize (instance names &rest initargs)
  (apply (%behaviour shared-initialize) instance names initargs))

(defun %shared-initialize (instance names &rest initargs)
  (%fill-slots instance (%current-layout instance) names initargs)
  instance)

;;; Changing

;; The layout of any value. An instance whose class was redefined is first brought up to date.
(defun %current-layout (x)
  (let ((layout (%layout-of-value x)))
    (if (or (%> (length (%slot layout +layout-direct+)) 0)
            (eq layout (%slot (%latest-layout layout) +layout-twin+))
            (not (%layout-number x)))
        layout
        (%update-obsolete x layout))))

;; The layout for instances of the same class whose slots have moved.
(defun %moved-layout (layout)
  (or (%slot layout +layout-twin+)
      (let ((twin (%copy-record layout))
            (number (%new-layout-number)))
        (%set-slot twin +layout-number+ number)
        (%set-slot twin +layout-direct+ #())
        (%set-slot twin +layout-moved+ t)
        (%set-item (%layouts) number twin)
        (%set-slot layout +layout-twin+ twin)
        twin)))

(defun %copy-record (record)
  (%record (%vector (loop for index below (%slot-count record) collect (%slot record index)))
           +instance+))

(defun %local-slots (layout)
  (loop for slot in (%slot layout +layout-slots+)
        when (%integerp (%item slot +slot-location+))
          collect slot))

;; Gives an instance another layout. The slots that both have keep their values.
(defun %move-slots (instance old new)
  (let ((holder (%allocate new)))
    (dolist (slot (%local-slots new))
      (let ((source (%find-slot old (%item slot +slot-name+))))
        (when source
          (%write-slot holder new slot (%read-slot instance old source)))))
    (%set-slot instance 0 (%slot (%moved-layout new) +layout-number+))
    (%set-slot instance 1 holder)))

(defun %added-slot-names (old new)
  (loop for slot in (%local-slots new)
        unless (%find-slot old (%item slot +slot-name+))
          collect (%item slot +slot-name+)))

;; The standard leaves the order of the names open. As in SBCL, the last slot comes first.
(defun %update-obsolete (instance old)
  (let* ((new (%latest-layout old))
         (discarded (loop for slot in (%revappend (%local-slots old) ())
                          unless (%slot-named (%item slot +slot-name+) (%local-slots new))
                            collect slot))
         (values (loop for slot in discarded
                       for value = (%read-slot instance old slot)
                       unless (eq value '%unbound)
                         append (list (%item slot +slot-name+) value))))
    (%move-slots instance old new)
    (funcall (%behaviour update-instance-for-redefined-class)
             instance
             (%revappend (%added-slot-names old new) ())
             (loop for slot in discarded collect (%item slot +slot-name+))
             values)
    (%layout-of-instance instance)))

(defun update-instance-for-redefined-class (instance added discarded values &rest initargs)
  (apply (%behaviour update-instance-for-redefined-class) instance added discarded values initargs))

(defun %update-for-redefined-class (instance added discarded values &rest initargs)
  (declare (ignore discarded values))
  (apply (%behaviour shared-initialize) instance added initargs))

(defun change-class (instance class &rest initargs)
  (apply (%behaviour change-class) instance class initargs))

(defun %change-class (instance class &rest initargs)
  (cond ((symbolp class) (apply (%behaviour change-class) instance (find-class class) initargs))
        ((not (and (%instance? class (%fixed-number standard-class))
                   (%of-class? instance 'standard-object)))
         (error "the class of ~s cannot be changed to ~s" instance class))
        (t (let* ((old (%current-layout instance))
                  (previous (%copy-record instance)))
             (%move-slots instance old (%class-layout class))
             (%if-uses %make-generic (%forget-dispatch-on instance) nil)
             (apply (%behaviour update-instance-for-different-class) previous instance initargs)
             instance))))

(defun update-instance-for-different-class (previous current &rest initargs)
  (apply (%behaviour update-instance-for-different-class) previous current initargs))

(defun %update-for-different-class (previous current &rest initargs)
  (let ((layout (%current-layout current)))
    (%check-initargs layout initargs '(update-instance-for-different-class shared-initialize))
    (apply (%behaviour shared-initialize)
           current
           (%added-slot-names (%current-layout previous) layout)
           initargs)))

;;; Load forms

(defun make-load-form (object &rest environment)
  (apply (%behaviour make-load-form) object environment))

(defun %make-load-form (object &optional environment)
  (declare (ignore environment))
  (if (%class? object)
      `(find-class ',(class-name object))
      (error "don't know how to dump ~s (default MAKE-LOAD-FORM method called)." object)))

(defun make-load-form-saving-slots (object &key (slot-names nil has-names) environment)
  (declare (ignore environment))
  (values `(allocate-instance (find-class ',(class-name (class-of object))))
          `(progn ,@(loop for slot in (%local-slots (%current-layout object))
                          for name = (%item slot +slot-name+)
                          when (and (or (not has-names) (member name slot-names))
                                    (slot-boundp object name))
                            collect `(setf (slot-value ',object ',name)
                                           ',(slot-value object name))))))

;;; Printing

(defun %print-instance (x stream)
  (funcall (%behaviour print-object) x stream))

(defun print-object (x stream)
  (%print-instance x stream))

(defun %print-object (x stream)
  (cond ((not (%layout-number x)) (%print-without-methods x stream))
        ((%of-class? x 'condition) (%print-condition x stream))
        ((%class? x)
         (print-unreadable-object (x stream :type t)
           (write-string (%qualified-name (%slot x +class-name+)) stream)))
        ((%instance? x (%fixed-number standard-method))
         (%if-uses %make-generic (%print-method x stream) nil))
        (t (print-unreadable-object (x stream :type t :identity t))))
  x)

(defun describe (object &optional stream)
  (let ((stream (%output-stream stream)))
    (fresh-line stream)
    (describe-object object stream)
    (fresh-line stream)
    (values)))

(defun describe-object (object stream)
  (funcall (%behaviour describe-object) object stream))

(defun %describe-object (object stream)
  (let* ((layout (%current-layout object))
         (ancestry (%slot layout +layout-ancestry+))
         (local (%local-slots layout))
         (shared (loop for slot in (%slot layout +layout-slots+)
                       unless (member slot local) collect slot)))
    (format stream "~s~%  [~(~a~)]~%"
            object
            (car (or (member 'standard-object ancestry)
                     (member 'structure-object ancestry)
                     ancestry)))
    (loop for (allocation slots) in `((:class ,shared) (:instance ,local))
          when slots
            do (format stream "~%Slots with ~s allocation:~%" allocation)
               (dolist (slot slots)
                 (let ((value (%read-slot object layout slot)))
                   (format stream "  ~30a = ~:[~s~;#<unbound slot>~]~%"
                           (%item slot +slot-name+) (eq value '%unbound) value))))))
