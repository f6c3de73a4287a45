;;; Loops and calls that store into what they share, at the corners of what a task may do.

(defun burn (n)
  (if (< n 2) n (+ (burn (- n 1)) (burn (- n 2)))))

(defun show (&rest values)
  (format t "~{~s~^ ~}~%" values))

;; Neighbours in one byte, and across the edge of a page.
(let ((bits (make-array 1030 :element-type 'bit))
      (bytes (make-array 1030 :element-type '(signed-byte 8)))
      (text (make-string 1030 :initial-element #\.)))
  (loop for i from 500 below 530
        do (setf (aref bits i) (mod (burn (mod i 9)) 2)
                 (aref bytes i) (- (burn (mod i 7)))
                 (char text i) (digit-char (mod i 10))))
  (show (subseq bits 495 535) (subseq bytes 505 520) (subseq text 495 535)))

;; Two names for one array, and a third that is displaced to it.
(defun shift (to from)
  (dotimes (i (- (length to) 1) to)
    (setf (aref to (+ i 1)) (+ (aref from i) (burn 7)))))

(let* ((v (make-array 12 :initial-element 1))
       (window (make-array 12 :displaced-to v)))
  (show (copy-seq (shift (make-array 12 :initial-element 0) v)))
  (show (copy-seq (shift v v)))
  (show (shift v window)))

;; The last store wins, even if it puts back what the place held at first.
(let ((last (vector 0)))
  (dotimes (i 20)
    (when (> (burn 7) 0)
      (setf (aref last 0) (mod i 19))))
  (show last))

;; Every iteration fills one buffer before it reads it.
(let ((buffer (make-array 4)))
  (show (loop for i below 16
              collect (progn (dotimes (j 4) (setf (aref buffer j) (+ i (burn j))))
                             (reduce #'+ buffer)))
        buffer))

;; Keys keep the order of their first store, and a key may change once it has been used.
(let ((table (make-hash-table :test 'equal))
      (key (make-string 1)))
  (dolist (name '("c" "a" "b"))
    (setf (gethash name table) 0))
  (dotimes (i 18)
    (setf (char key 0) (char "abc" (mod i 3)))
    (setf (gethash key table) (+ i (burn 6)))
    (setf (gethash (list (mod i 7)) table) i))
  (show (loop for key being the hash-keys of table using (hash-value value)
              collect (cons key value))))

;; The list changes under the loop that walks it.
(let ((row (loop for i below 24 collect i)))
  (show (do ((tail row (cdr tail))
             (seen () (cons (car tail) seen)))
            ((null tail) (reverse seen))
          (burn 6)
          (when (member (car tail) '(1 9))
            (setf (cdr tail) (cddddr tail))))))

;; An iteration that leaves keeps its own stores, and later ones make none.
(let ((v (make-array 16 :initial-element nil)))
  (show (catch 'out
          (dotimes (i 16)
            (setf (aref v i) (burn 6))
            (when (= i 11)
              (throw 'out i))))
        v)
  (show (handler-case (dotimes (i 20) (setf (aref v i) (- i (burn 6))))
          (error () 'failed))
        v))

;; What is printed and compared is what the iteration has just stored.
(let ((board (vector 0 0 0))
      (word (make-string 2 :initial-element #\a)))
  (dotimes (i 6)
    (burn 6)
    (setf (aref board (mod i 3)) (list i)
          (char word 0) (code-char (+ 97 i)))
    (show board (equal word "ca") (equalp board #((3) (4) (2))))))

;; What a task stores keeps its identity, and may close a cycle.
(defstruct node next)

(let ((nodes (loop repeat 12 collect (make-node))))
  (dolist (node nodes)
    (burn 6)
    (setf (node-next node) (cons node nodes)))
  (show (every (lambda (node) (eq (car (node-next node)) node)) nodes)
        (eq (cdr (node-next (car (last nodes)))) nodes)))

;; A long vector of numbers is sorted by halves, unless a tie could show.
(let ((numbers (make-array 300)))
  (dotimes (i 300)
    (setf (aref numbers i) (mod (* i 7919) 101)))
  (show (subseq (sort (copy-seq numbers) #'>) 0 8))
  (loop for i below 300 by 2
        do (setf (aref numbers i) (float (aref numbers i))))
  (show (subseq (sort numbers #'<) 0 24)))
