;;;; Arrays of every rank and kind.

(defmacro show (&rest forms)
  `(progn ,@(mapcar (lambda (form) `(print ,form)) forms) (terpri)))

(defmacro fails (&rest forms)
  `(print (list ,@(mapcar (lambda (form)
                            `(handler-case (progn (setq *result* ,form) :returned)
                               (type-error () :type-error)
                               (error () :error)))
                          forms))))

(defvar *result*)
(setq *print-pretty* nil)

;; Hides a value from the compiler.
(defun opaque (x) (setq *result* x))

(defun describe-array (array)
  (list array (array-dimensions array) (array-rank array) (array-total-size array)
        (array-element-type array) (adjustable-array-p array) (array-has-fill-pointer-p array)))

(show (describe-array (make-array 2))
      (describe-array (make-array '(2) :initial-element 'a :adjustable t))
      (describe-array (make-array '(2 3) :element-type 'double-float))
      (describe-array (make-array nil :initial-element 7))
      (describe-array (make-array '(2 2) :initial-contents '("ab" #(1 2)) :adjustable t))
      (describe-array (make-array 4 :element-type 'bit :fill-pointer 2 :initial-element 1))
      (describe-array (apply #'make-array 2 '(:element-type fixnum :initial-contents (-1 1))))
      (describe-array (make-array '(0 3) :element-type (opaque '(unsigned-byte 8))))
      (make-array (progn (princ 1) 1) :fill-pointer (princ 0) :initial-element (princ 2)))

(let ((grid (make-array '(2 3)))
      (cube (make-array '(2 3 4) :element-type '(signed-byte 16)))
      (four (make-array '(1 2 1 2)))
      (cell (make-array nil)))
  (dotimes (index 24)
    (setf (row-major-aref cube index) index))
  (setf (aref grid 1 2) 'x (aref four 0 1 0 1) 'y (aref cell) 'z)
  (incf (aref cube 1 2 3) 100)
  (setf (apply #'aref grid '(0 1)) 'w)
  (show grid cube four cell (aref cube 1 0 2) (apply #'aref cube '(0 2 1))
        (array-row-major-index cube 1 1 1) (array-dimension cube 2)
        (list (array-in-bounds-p grid 1 2) (array-in-bounds-p grid 2 0) (array-in-bounds-p #(1) -1)))
  (fails (aref grid 0 (opaque 3)) (aref cube 0 (opaque 3) 0) (aref (opaque four) 0 0 0)
         (setf (aref cube 0 0 0) (opaque 40000)) (array-dimension grid (opaque 2))
         (make-array 2 :initial-contents (opaque '(1))) (make-array (opaque -1))
         (make-array (opaque '(1 1)) :fill-pointer 0) (array-rank (opaque 1))))

(let ((stack (make-array 0 :adjustable t :fill-pointer 0))
      (fixed (make-array 2 :fill-pointer 0)))
  (show (loop for index below 9
              collect (list (vector-push-extend index stack) (array-dimension stack 0)))
        (list (vector-pop stack) (fill-pointer stack) (aref stack 8) (length stack))
        (progn (setf (fill-pointer stack) 2) stack)
        (list (vector-push 'a fixed) (vector-push 'b fixed) (vector-push 'c fixed)
              (vector-push-extend 'd fixed 5) (array-total-size fixed) fixed))
  (fails (vector-pop (make-array 1 :fill-pointer 0)) (fill-pointer (opaque #(1)))
         (vector-push 1 (opaque (vector 1))) (setf (fill-pointer fixed) 30)))

(let* ((base (make-array '(2 3) :initial-contents '((1 2 3) (4 5 6)) :adjustable t))
       (row (make-array 3 :displaced-to base :displaced-index-offset 3))
       (column (make-array '(2 1) :displaced-to row :displaced-index-offset 1)))
  (setf (aref column 1 0) 'six)
  (show base row column (multiple-value-list (array-displacement column))
        (multiple-value-list (array-displacement base))
        (eq base (adjust-array base '(3 2) :initial-element 0))
        base row
        (adjust-array row 4 :initial-element 9)
        (array-displacement row)
        (adjust-array (vector 1 2) 3 :initial-element 3)
        (adjust-array (make-array 3 :fill-pointer 1 :initial-element 1) 5 :fill-pointer t)
        (adjust-array (make-array 1 :adjustable t) 2 :initial-contents '(a b))
        (adjust-array (make-array 1 :adjustable t) 2 :displaced-to #(a b c)))
  (fails (make-array 7 :displaced-to base) (adjust-array base (opaque 2))
         (adjust-array (make-array 3 :fill-pointer 3) 1)))

(let ((a (copy-seq #*0011))
      (b #*0101))
  (show (loop for function in (list #'bit-and #'bit-ior #'bit-xor #'bit-eqv #'bit-nand #'bit-nor
                                    #'bit-andc1 #'bit-andc2 #'bit-orc1 #'bit-orc2)
              collect (funcall function a b))
        (bit-not a)
        (eq a (bit-xor a b t))
        (progn (setf (sbit a 0) 1 (bit a 1) 0) (list a (bit a 2) (sbit a 3)))
        (bit-not (make-array '(1 2) :element-type 'bit))
        (loop for x in (list a "a" #(1) #2a((1)) '(1))
              collect (list (arrayp x) (vectorp x) (simple-vector-p x) (bit-vector-p x))))
  (fails (bit-and a (opaque #*1))))

;; The size grows by what is asked for, whatever room lies behind it.
(let ((stack (make-array 2 :adjustable t :fill-pointer 0)))
  (show (loop for index below 7
              collect (list (vector-push-extend index stack 1) (array-dimension stack 0)))
        stack
        (vector-push 'full stack))
  (fails (aref stack (opaque 7)) (setf (fill-pointer stack) 8)))
