;;;; The printer: every kind of value, and the variables that steer it.

(defstruct point x y)
(defstruct empty)

(defun count-to (end)
  (loop for i below end collect i))

;;; Atoms

(print '(|a| |A b| || |1| |1+| |+1| |.| |A.B| |#A| |1E5| |1/2| |A:B| |\|| |1A| |1AB| + #:g :|a|))
(princ '(#:g :a |a b| "text" #\a))
(print '(1e7 1e-3 9.9e-4 1d7 1d0 123456.7d0 1.5d-10 -0.0 -1/2 #c(1 2) #c(1.5 -2.0)))
(print (mapcar #'code-char '(0 7 8 10 32 65 127 160 233 #x4e2d)))
(print (list (char-name #\Space) (char-name #\a) (name-char "altmode") (name-char "U+41")))
(print (list "a\"b\\c" #*101 #() #'car nil t (expt 2 70)))
(let ((*read-default-float-format* 'double-float))
  (print '(1.5 1.5d0 1e10 1d10)))
(dolist (*print-case* '(:downcase :capitalize))
  (print (list 'foo-bar '|a| 'a1b :ab nil (make-point))))
(let ((*print-radix* t))
  (dolist (*print-base* '(2 3 10 16))
    (print '(255 -1/17 face 1.5))))

;;; Data that is broken into lines

(print (count-to 50))
(print (list (count-to 40) 1 2 (coerce (count-to 40) 'vector) 3))
(print (make-point :x (count-to 40) :y (make-point :x (make-empty))))
(print (make-array '(2 3 14) :initial-element 10))
(print (list (make-array '()) (make-array '(0 2)) (make-array '(2 0))))
(print (make-array 5 :fill-pointer 2 :element-type '(unsigned-byte 8) :initial-element 7))
(print (list (format nil "a~%b") 1 (list 2 (format nil "c  ~%d") 3) 4))
(terpri)
(princ "from a column that an earlier call left: ")
(prin1 (count-to 30))
(print (write-to-string (count-to 40) :pretty nil))

;;; Abbreviations

(print '('a #'b (quote) (quote a b) (a quote b) `(a ,b ,@c) (a . `b)))
(let ((*print-length* 2) (*print-level* 2))
  (print '((1 2 3) (1 (2))))
  (print '(1 2 . 3))
  (print (list #(1 2 3) #2a((1 2 3) (1 2 3) (1 2 3))))
  (print (list (list (make-point)) (make-point :x '(1)))))
(write (mapcar #'list (count-to 100)) :lines 2 :right-margin 40)
(let ((*print-circle* t)
      (shared (list 1 2))
      (ring (list 1 2 3))
      (node (make-point))
      (name (make-symbol "G")))
  (setf (cdr (last ring)) ring)
  (setf (point-x node) node)
  (print (list shared shared (cdr shared) name name ring node)))

;;; Methods

(defstruct (tagged (:print-function (lambda (object stream depth)
                                      (declare (ignore depth))
                                      (format stream "<~a>" (tagged-items object)))))
  items)

(defclass box () ((content :initarg :content)))

(defmethod print-object ((box box) stream)
  (print-unreadable-object (box stream :type t)
    (write (slot-value box 'content) :stream stream)))

(print (list 1 (make-tagged :items (count-to 40)) 2))
(let ((box (make-instance 'box :content (list "a" (make-point :x "b")))))
  (format t "~%~a ~s~%" box (list box)))
(print (handler-case (write-to-string #'car :readably t) (print-not-readable () :refused)))
(with-standard-io-syntax (print '("a" 'b 1.5)))
