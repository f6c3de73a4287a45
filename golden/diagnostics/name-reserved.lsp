(defun car (x) x)
