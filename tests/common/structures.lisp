;;;; `defstruct` and its options.

(setq *print-pretty* nil)

(defmacro show (&rest forms)
  `(progn ,@(loop for form in forms
                  collect `(format t "~{~s~^ ; ~}~%"
                                   (handler-case (multiple-value-list ,form)
                                     (type-error () '(type-error))
                                     (error () '(error)))))))

(defvar *made* 0)
(defstruct point "A place." (x 0) (y 0 :type integer) (id (incf *made*) :read-only t))
(defstruct (pixel (:include point (y 5)) (:conc-name px-)) colour)

(let ((p (make-point :y 2 :x 1)) (q (make-pixel :colour :red)))
  (show p q (point-p p) (point-p q) (pixel-p p) (point-p 3) (point-y q) (px-id q)
        (incf (point-x q) 4) (setf (px-colour q) :blue) (copy-point q) (copy-structure p)
        (eq p (copy-point p)) (equalp p (copy-point p)) (typep q 'point) (type-of q)
        (px-x (car (list p))) (setf (point-y p) (car (list 'a)))
        (apply #'make-point '(:x 1 :x 2)) (apply #'make-point '(:z 1))
        (let ((n 0)) (make-point :y (incf n) :x (incf n)))
        (mapcar #'point-x (list p q))
        (read-from-string "#S(point :x 7 id 0)")))

(defstruct (span (:constructor span (from &optional to &key (step 1) &aux (size (- to from))))
                 (:constructor new-span) (:copier nil) (:predicate is-span))
  from (to 10) step size (note "none"))
(show (span 1) (span 1 4 :step 2) (new-span) (is-span (span 0)) (fboundp 'copy-span))

(defstruct (row (:type list) :named (:initial-offset 1)) a (b 2))
(defstruct (long-row (:type list) (:include row)) c)
(defstruct (pair (:type vector) (:conc-name nil)) left right)
(let ((r (make-long-row :a 1 :c 3)) (p (make-pair :left 1)))
  (show r (row-p r) (row-p '(1)) (incf (row-b r)) (long-row-c r) (copy-row r)
        (setf (right p) 2) p))

(defstruct (coin (:print-function (lambda (c s depth)
                                    (declare (ignore depth))
                                    (format s "<~a>" (coin-value c)))))
  value)
(defstruct (token (:include coin)))
(defun print-tag (x s) (format s "#tag~a" (tag-p x)))
(defstruct (tag (:print-object print-tag) (:predicate nil)) p)
(show (make-coin :value 5) (make-token :value 1) (make-tag :p 2))

(deftype callback () '(function (t) t))
(defstruct hook
  "Slots whose types are those of functions."
  (run #'1+ :type (function (fixnum) fixnum))
  (next nil :type (or null callback)))
(show (funcall (hook-run (make-hook :next #'car)) 1) (make-hook :run (list 1))
      (documentation 'hook 'structure))
