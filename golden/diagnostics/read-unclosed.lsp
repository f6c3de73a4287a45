(defun f (x)
  (+ x 1)

(defun g (x) x)
