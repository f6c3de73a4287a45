; Both calls only add to the global, so a task may add to a partial value.
(defvar *n* 0)
(defun f (x) (if x (begin (f (car x)) (f (cdr x))) (incf *n*)) ())
