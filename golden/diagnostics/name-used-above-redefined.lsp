(f)
(defun f () 1)
(defun f () 2)
