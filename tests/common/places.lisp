;;;; Places are evaluated once and in order, and programs can define their own.

(setq *print-pretty* nil)

(defmacro show (&rest forms)
  `(progn ,@(loop for form in forms
                  collect `(format t "~{~s~^ ; ~}~%"
                                   (handler-case (multiple-value-list ,form)
                                     (type-error () '(type-error))
                                     (error () '(error)))))))

(defvar *log* ())
(defun note (x) (push x *log*) x)
(defun notes () (reverse (shiftf *log* ())))

(let ((v (vector 1 2 3)) (l (list 1 2 3)))
  (show (incf (aref (note v) (note 0)) (note 10)) (length (notes))
        (decf (car l)) (push (note :a) (cdr (note l))) (car (notes)) (pop (cdr l))
        (pushnew 2 (cdr l)) (pushnew "a" (cdr l) :test #'equal)
        (rotatef (aref v 0) (aref v 1) (car l)) (list v l)
        (shiftf (aref v 0) (aref v 2) 9) v
        (psetf (aref v 0) (aref v 1) (aref v 1) (aref v 0)) v
        (setf) (setf (car l) 1 (cadr l) 2) l
        (setf (apply #'aref v '(1)) :x) v))

(let ((a 1) (b 2) (plist (list :a 1 :b 2)))
  (show (setf (values a b) (floor 7 2)) (list a b)
        (multiple-value-setq (a b) (values 5)) (list a b)
        (incf (the integer a) 2) (incf a (setq a 10)) (decf a (setq a 3))
        (incf (getf plist :c 10)) (setf (getf plist :a) 0) plist
        (remf plist :a) (remf plist :z) (remf plist :c) plist))

(defun middle (x) (cadr x))
(defun set-middle (x new) (setf (cadr x) new))
(defsetf middle set-middle)
(defun item (x &optional (i 0)) (nth i x))
(defsetf item (x &optional (i 0)) (new) `(setf (nth ,i ,x) ,new))
(defun low (n) (mod n 10))
(define-setf-expander low (place &environment env)
  (multiple-value-bind (temps forms stores writer reader) (get-setf-expansion place env)
    (let ((new (gensym)))
      (values temps forms (list new)
              `(let ((,(car stores) (+ (- ,reader (low ,reader)) ,new))) ,writer ,new)
              `(low ,reader)))))
(define-modify-macro maxf (&rest others) max)
(define-modify-macro scalef (&optional (factor 2)) *)
(defmacro head (x) `(car ,x))
(defun twice (x) (* 2 x))
(define-compiler-macro twice (&whole form x) (if (numberp x) (* 2 x) form))

(let ((l (list 11 22 33)))
  (show (setf (middle l) 20) (incf (item l)) (incf (item l 2)) (incf (low (car l)) 3)
        (maxf (head l) 3 40) (scalef (middle l)) l
        (symbol-macrolet ((x (third l))) (incf x) (setq x (* x 2)) l)
        (flet (((setf own) (new x) (setf (car x) (list new))) (own (x) (caar x)))
          (setf (own l) 1)
          (incf (own l)))
        (twice 2) (twice (length l))))

(show (prog ((i 0) (sum 0)) top (when (> i 4) (return sum)) (incf sum i) (incf i) (go top))
      (prog* ((a 1) (b (1+ a))) (declare (fixnum a)) (return (list a b)))
      (nth-value 1 (floor 7 2)) (let ((n 2)) (nth-value n (values 1 2 3)))
      (let ((x 2)) (ccase x (1 :one) ((2 3) :more)))
      (let ((x 5)) (ccase x (1 :one)))
      (let ((x 5)) (handler-bind ((error (lambda (c) (store-value 1 c)))) (ccase x (1 x))))
      (progv '(*log* other) '(1 2) (list *log* (symbol-value 'other))) (boundp 'other)
      (funcall (complement #'<) 1 2) (mapcar (constantly 0) '(1 2)))

(defmacro record (history new) `(push ,new ,history))
(defsetf latest record)
(let ((history ()) (bits 1))
  (show (setf (latest history) 1) history
        (setf (logbitp 3 bits) :yes) (setf (logbitp 0 bits) nil) bits))
