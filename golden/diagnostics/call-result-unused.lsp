(let ((xs (list 2 1))) (sort xs #'<) (print xs))
