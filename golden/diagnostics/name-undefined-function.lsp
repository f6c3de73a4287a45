(defun never () (lenght '(1)))
(print 1)
(prnt (print 2))
