(let ((v (vector 1))) (setf (aref v 0) 2))
