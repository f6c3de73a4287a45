(let ((x (list 1))) (rplaca x 2))
