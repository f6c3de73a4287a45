; The first call runs in place, and the later one is spawned.
(defun fib (x) (if (< x 2) x (+ (fib (- x 1)) (fib (- x 2)))))
