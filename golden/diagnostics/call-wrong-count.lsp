(defun f (a &optional b) a)
(print 1)
(f 1 2 (print 3))
