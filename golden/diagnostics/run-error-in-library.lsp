(defun f (x) (mapcar #'1+ x))
(f '(1 two))
