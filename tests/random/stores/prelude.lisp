;;;; What every random program with stores starts with. Nothing here stores into an object, so that
;;;; a program has only the kinds of store that were drawn for it.

(defstruct node left right)

(defvar *count* 0)
(defvar *depth* 0)
(defvar *pair* (list 1 2 3))
(defvar *vector* (vector 0 *pair* 2))
(defvar *alias* (make-array 3 :displaced-to *vector*))
(defvar *node* (make-node :left *vector* :right *pair*))
(defvar *table* (make-hash-table))
(defvar *bytes* (make-array 3 :element-type '(unsigned-byte 8)))
(defvar *grid* (make-array '(3 3) :initial-element *node*))
(defvar *stack* (make-array 1 :adjustable t :fill-pointer 1))
(defvar *text* (make-string 3 :initial-element #\a))
(defvar *literal* #(0 0 0))
(defvar *row* (list 1 2 3 4 5 6 7 8))
(defvar *names* (make-hash-table :test 'equal))
(defvar *scratch* (make-array 3 :initial-element 0))

;; These take more than one page of a draft.
(defvar *long* (make-array 1100 :initial-element 0))
(defvar *bits* (make-array 1100 :element-type 'bit))
(defvar *reals* (make-array 1100 :element-type 'double-float))

;; Long, pure, and full of tasks.
(defun spin (n)
  (if (< n 2) n (+ (spin (- n 1)) (spin (- n 2)))))

(defun parts (x)
  (typecase x
    (cons (list (car x) (cdr x)))
    (vector (coerce x 'list))
    (node (list (node-left x) (node-right x)))
    (hash-table (list (hash-table-count x) (gethash 0 x) (gethash 1 x) (gethash 2 x)))
    (function (list (funcall x)))))

;; A number that depends on all that lies within a few steps of an object.
(defun digest (x &optional (steps 3))
  (cond ((integerp x) (mod x 1000))
        ((characterp x) (char-code x))
        ((zerop steps) 1)
        (t (let ((sum 7))
             (dolist (part (parts x) sum)
               (setq sum (mod (+ (* sum 31) (digest part (- steps 1))) 1000)))))))

;; Prints all that an object reaches, with a number for each object that was seen before.
(defun trace-out (x seen)
  (cond ((typep x '(or integer symbol character)) (format t " ~a" x) seen)
        ((member x seen) (format t " #~d" (length (member x seen))) seen)
        (t (format t " (")
           (setq seen (cons x seen))
           (dolist (part (parts x))
             (setq seen (trace-out part seen)))
           (format t ")")
           seen)))

(defun checksum (vector)
  (let ((sum 0))
    (dotimes (index (length vector) sum)
      (let ((item (aref vector index)))
        (unless (or (eql item 0) (eql item 0d0))
          (setq sum (mod (+ (* sum 3) index (if (floatp item) (round item) (digest item 1)))
                         1000003)))))))

(defun entries (table)
  (let ((all ()))
    (maphash (lambda (key value) (push (cons key value) all)) table)
    all))

(defun show (result)
  (trace-out (list result *count* *pair* *vector* *node* *table* *bytes* *stack* *text*
                   *literal* *row* *scratch* (entries *names*)
                   (aref *grid* 0 0) (aref *grid* 1 2))
             ())
  (terpri))

(defun f0 (pair vector node table any n)
  (spin 8)
  (digest (list pair vector node table any n)))

;; An object that has been through a task.
(defun slowly (x)
  (if (< (spin 9) 0) nil x))
