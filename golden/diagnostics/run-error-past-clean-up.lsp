(defun f () (unwind-protect (error "~a went wrong" 'it) (print 'cleaned)))
(f)
