;;;; Declarations of special variables.

;;; `declaim` and `proclaim` make every later binding dynamic.

(declaim (optimize speed) (special *depth*))
(proclaim '(special *width*))

(defun size ()
  (list *depth* *width*))

(defun size-at (*depth*)
  (let ((*width* 2)) (size)))

(size-at 1)       ;=> (1 2)
(boundp '*depth*) ;=> ()

;;; `declare` makes one binding dynamic.

(defun peek ()
  (declare (special x))
  x)

(defun poke (value)
  "A docstring may come first."
  (declare (special x))
  (setq x value))

(defun peek-at (x)
  (declare (special x))
  (peek))

(let ((x 1))
  (declare (special x))
  (list (peek) (peek-at 2) (peek)))
;=> (1 2 1)

(let ((x 1))
  (declare (special x))
  (poke 5)
  x)
;=> 5

(let* ((x 1)
       (y (peek)))
  (declare (special x))
  y)
;=> 1

(funcall (lambda (&key (x 3))
           (declare (special x))
           (peek)))
;=> 3

(destructuring-bind (x) '(4)
  (declare (special x))
  (peek))
;=> 4

(let ((x 1))
  (declare (special x))
  (ignore-errors (let ((x 2))
                   (declare (special x))
                   (error "out")))
  x)
;=> 1

(boundp 'x) ;=> ()

;;; Other bindings of the name stay lexical.

(let ((x 1))
  (declare (special x))
  (let ((x 2)) (list x (peek))))
;=> (2 1)

(let ((x 1))
  (let ((x (+ x 1)))
    (declare (special x))
    (list x (peek))))
;=> (2 2)

(let ((x 1))
  (declare (special x))
  (let ((x 2))
    (list x (locally (declare (special x)) x))))
;=> (2 1)

;;; Loops.

(let ((seen '()))
  (dolist (x '(a b) seen)
    (declare (special x))
    (push (peek) seen)))
;=> (b a)

(let ((seen '()))
  (dotimes (x 2 seen)
    (declare (special x))
    (push (peek) seen)))
;=> (1 0)

(do ((x 0 (+ x 1)))
    ((= (peek) 2) x)
  (declare (special x)))
;=> 2
