; Keeps every worker busy for longer than anyone will wait.
(defun fib (x) (if (< x 2) x (+ (fib (- x 1)) (fib (- x 2)))))

(print 'started)
(print (fib 99))
