;;;; Types: each test is made both with a quoted type and with a computed one.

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

(defstruct point x)
(defstruct (pixel (:include point)))
(defclass animal () ())
(defclass dog (animal) ())
(deftype small (&optional (limit 10)) `(integer 0 (,limit)))
(deftype square (&optional element size) "A matrix." `(array ,element (,size ,size)))
(deftype quad () `(integer 0 ,(1- (expt 2 64))))

(defparameter *values*
  (list 0 1 -1 255 (expt 2 62) (expt 2 64) 1/2 1.5 2d0 #c(1 2) #\a (code-char 955) nil t :key 'name
        '(1 . a) '(a) (make-string 2) (vector 1 2) #*1 (make-array 2 :element-type 'fixnum)
        (make-array 2 :element-type 'character :fill-pointer 0) (make-array '(2 2))
        #'car (make-hash-table) (make-point) (make-pixel) (make-instance 'dog)
        (make-condition 'division-by-zero) *standard-output*))

(defmacro members (&rest types)
  `(progn ,@(loop for type in types
                  collect `(show-members ',type (lambda (x) (typep x ',type))))))

(defun show-members (type test)
  (format t "~&~{~:[.~;x~]~} ~s" (mapcar test *values*) type)
  (unless (equal (mapcar test *values*) (mapcar (lambda (x) (typep x type)) *values*))
    (princ " differs when computed")))

(members t nil atom list cons null symbol keyword boolean number real rational ratio integer fixnum
         bignum bit float short-float double-float complex (complex integer) (integer 0 *) (mod 255)
         (real (0) 2) (float * (2.0)) unsigned-byte (unsigned-byte 8) (unsigned-byte 64)
         (signed-byte 8) character standard-char extended-char sequence array simple-array vector
         simple-vector string simple-string (string 2) bit-vector (vector t) (vector * 2)
         (simple-array fixnum (*)) (array * 2) (simple-array t (2 *)) function hash-table stream
         (cons integer) (cons * null) (member 1 t #\a) (eql :key) (or string null) (not atom)
         (and integer (satisfies evenp)) small (small 300) square (square t 3) quad point pixel
         animal standard-object error arithmetic-error warning)

(show (loop for x in *values* repeat 30 unless (functionp x) collect (type-of x))
      (loop for x in '(1 a "s" 2.0)
            collect (typecase x (integer :integer) ((or symbol string)) (otherwise :other)))
      (etypecase (opaque 3) (string 1) (small (values 2 3)))
      (let ((x "a"))
        (handler-bind ((type-error (lambda (c) (store-value 4 c))))
          (list (ctypecase x (symbol 0) (integer (1+ x))) x)))
      (typep (make-instance 'dog) (find-class 'animal))
      (mapcar #'upgraded-array-element-type
              '(t bit (mod 2) (integer 0 200) (integer -1 1) (signed-byte 40) quad integer character
                single-float (double-float 0d0) (or null fixnum) (member 0 1) (and fixnum (mod 256)))))

(defmacro coercions (&rest pairs)
  `(show ,@(loop for (x type) on pairs by #'cddr
                 collect `(list (coerce ,x ',type) (coerce ,x (opaque ',type))))))

(coercions "ab" list '(#\a) string '(1 2) vector "ab" vector "ab" simple-vector '(1 0) bit-vector
           #(1 2) (simple-array fixnum (*)) '(1) (vector t 1) nil string "a" character 'a character
           1 float 1d0 float 1/2 double-float 1d0 single-float 1 (double-float 0d0) 1 complex
           1.0 complex 1 (complex double-float) 1 real 'a t)

(show (funcall (coerce 'car 'function) '(1)))

(fails (coerce (opaque 1.5) 'integer) (coerce (opaque 1) 'list) (coerce (opaque '(1)) 'string)
       (coerce (opaque nil) 'cons) (etypecase (opaque 1) (string 2)) (typep 1 (opaque 'no-such-type)))

(loop for (a b) on '(integer number  number integer  fixnum (signed-byte 64)  (integer 1 3) (member 1 2 3)
                     (integer 0 10) (or (mod 5) (integer 5 *))  (real 0 1) (real (0) 1)  ratio rational
                     (float 0.0 1.0) (float * (1.0))  rational (or integer ratio)  null list
                     list (or null cons)  keyword symbol  symbol keyword  boolean symbol
                     string vector  vector sequence  simple-string simple-array  array vector
                     (vector t 3) (array * (*))  (array t (2 *)) (array t (* 2))  standard-char base-char
                     (cons integer null) (cons number list)  (cons t t) (cons integer t)  nil string
                     t atom  (and symbol integer) nil  pixel point  point pixel  dog animal
                     animal standard-object  division-by-zero error  error warning  file-stream stream
                     (and integer (satisfies evenp)) integer  (satisfies evenp) integer  small fixnum
                     hash-table atom  complex real)
        by #'cddr
      do (print (list a b (multiple-value-list (subtypep a b)))))

(show (list (typep (expt 2 63) 'sb-ext:word) (typep -1 'sb-ext:word))
      (list (compiled-function-p #'car) (compiled-function-p 'car)))

(dolist (value (list nil "a string that is long enough to need a second line"))
  (handler-case (etypecase value (integer 1) ((or cons float) 2))
    (type-error (condition)
      (let ((*print-pretty* t))
        (format t "~&~a ~s~%" condition (type-error-expected-type condition)))))
  (handler-case (ccase value ((1 2) 1) (:three 3))
    (type-error (condition) (format t "~a~%" condition))))
