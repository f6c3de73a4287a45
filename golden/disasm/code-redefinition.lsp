; A function that is defined twice lives in a global.
(defun f () 1)
(defun g () (f))
(defun f () 2)
