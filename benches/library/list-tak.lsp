; Takeuchi's function, on lists as numbers.
(defun listn (n) (if (= n 0) nil (cons n (listn (- n 1)))))
(defun shorterp (x y) (and y (or (null x) (shorterp (cdr x) (cdr y)))))
(defun mas (x y z) (if (not (shorterp y x)) z (mas (mas (cdr x) y z) (mas (cdr y) z x) (mas (cdr z) x y))))
(print (length (mas (listn 30) (listn 20) (listn 11))))
