; Builds a power set, and sums each member with `apply`.
(defun pw (l) (if (null l) '(()) (let ((r (pw (cdr l)))) (append r (mapcar (lambda (s) (cons (car l) s)) r)))))
(print (count-if (lambda (s) (= 100 (apply #'+ s))) (pw (loop for i from 1 to 22 collect i))))
