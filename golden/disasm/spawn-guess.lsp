; The second operand is freed if the first is true.
(defun f (x) (and x (or (f (car x)) (f (cdr x)))))
