;;;; Generic functions: dispatch, the next method, and method combination.

(defmacro show (&rest forms)
  `(progn ,@(mapcar (lambda (form)
                      `(format t "~{~s~^ ~}~%"
                               (handler-case (multiple-value-list ,form)
                                 (program-error () '(:program-error))
                                 (error () '(:error)))))
                    forms)))

(defclass top () ())
(defclass left (top) ())
(defclass right (top) ())
(defclass bottom (left right) ())
(defvar *bottom* (make-instance 'bottom))

(defgeneric path (x)
  (:documentation "The classes that are passed.")
  (:method (x) (list t (next-method-p))))
(macrolet ((define (&rest classes)
             `(progn ,@(mapcar (lambda (class)
                                 `(defmethod path ((x ,class)) (cons ',class (call-next-method))))
                               classes))))
  (define top left right number integer float symbol list null sequence string vector function))
(defmethod path ((x (eql 0))) (cons :zero (call-next-method)))
(dotimes (round 2)
  (show (path *bottom*) (path 0) (path 1) (path 1.5) (path nil) (path "s")
        (path #'path) (path #\a)))

;;; Several arguments

(defgeneric meet (a b))
(defmethod meet ((a integer) b) :first)
(defmethod meet (a (b integer)) :second)
(defgeneric meet-backwards (a b)
  (:argument-precedence-order b a)
  (:method ((a integer) b) :first)
  (:method (a (b integer)) :second))
(defmethod three ((a symbol) b (c (eql :c))) (values a b c))
(defmethod four (a b c (d string)) (list a b c d))
(defmethod five (a b c d (e cons)) (list a b c d e))
(defmethod (setf head) (value (x cons)) (return-from head (setf (car x) value)))
(dotimes (round 2)
  (show (meet 1 2) (meet-backwards 1 2) (meet 'a 2) (meet 'a 'b) (three 'a 2 :c) (three 'a 2 :d)
        (four 1 2 3 "4") (five 1 2 3 4 '(5))
        (let ((x (list 1))) (setf (head x) 5) x)))
(handler-case (meet 'a 'b) (error (c) (format t "~a~%" c)))

;;; Optional and keyword parameters

(defmethod pad ((x number) &optional (by 1 given)) (list x by given))
(defmethod pad ((x integer) &optional by) (setq x 0) (list by (call-next-method)))
(defgeneric draw (x &key colour))
(defmethod draw ((x number) &key (colour :red)) (list x colour))
(defmethod draw ((x integer) &key colour ((:width w) 1) &aux (y (+ x w)))
  (list colour (call-next-method y :colour :blue)))
(defmacro pass-on () '(call-next-method))
(defmethod draw ((x float) &rest options &key colour) (list options colour (pass-on)))
(show (pad 1) (pad 1 2) (draw 1 :width 2) (draw 1.5 :colour :green) (apply #'draw 1/2 '(:width 2)))

;;; Combination

(defmethod act ((x top)) (princ "primary ") (values 1 2))
(defmethod act :before ((x top)) (princ "before-top "))
(defmethod act :before ((x left)) (princ "before-left "))
(defmethod act :after ((x top)) (princ "after-top "))
(defmethod act :after ((x right)) (princ "after-right "))
(defmethod act :around ((x bottom)) (princ "around ") (call-next-method))
(defmethod act :before ((x string)))
(defmethod act ((x symbol)) (call-next-method))
(show (act *bottom*) (act (make-instance 'top)) (act "no primary") (act 'no-next))

(defun product (&rest numbers) (apply #'* numbers))
(define-method-combination product :identity-with-one-argument t)
(macrolet ((try (combination a b &rest order)
             (let ((name (intern (format nil "BY-~a" combination))))
               `(progn (defgeneric ,name (x)
                         (:method-combination ,combination ,@order)
                         (:method ,combination ((x left)) ,a)
                         (:method ,combination ((x top)) ,b)
                         (:method :around ((x bottom)) (list (call-next-method))))
                       (show (,name *bottom*))))))
  (try + 1 2) (try max 1 2) (try min 1 2) (try list 1 2 :most-specific-last) (try append '(1) '(2))
  (try nconc (list 1) (list 2)) (try and nil 2) (try or nil 2) (try progn 1 2) (try product 3 4))

(define-method-combination guarded ()
    ((guards (:guard)) (primary () :required t))
  `(and ,@(mapcar (lambda (method) `(call-method ,method)) guards)
        (call-method ,(first primary) (,@(rest primary) (make-method (list :end))))))
(defgeneric halve (n)
  (:method-combination guarded)
  (:method :guard ((n integer)) (evenp n))
  (:method ((n number)) (list (/ n 2) (call-next-method))))
(show (halve 4) (halve 3))

;;; Methods as objects

(let ((method (find-method #'meet () (list (find-class 'integer) (find-class t)))))
  (show (length (compute-applicable-methods #'meet '(1 2)))
        (progn (remove-method #'meet method) (meet 1 2))
        (progn (add-method #'meet method) (meet 1 2))
        (find-method #'meet '(:before) (list (find-class t) (find-class t)) nil)
        (method-qualifiers (find-method #'act '(:around) (list (find-class 'bottom))))
        (typep #'meet 'generic-function)
        (typep #'car 'generic-function)
        #'meet))

(defmethod no-applicable-method ((function (eql #'meet)) &rest arguments) (cons :none arguments))
(show (meet 'a 'b) (three 1 2 3))

;; A type is no specialiser.
(show (eval '(defmethod meet ((a (integer 1 *)) b) b))
      (eval '(defmethod meet ((a (eql 1 2)) b) b)))
