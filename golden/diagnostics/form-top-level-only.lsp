(defun f () (load "a") (defmacro m () 1))
