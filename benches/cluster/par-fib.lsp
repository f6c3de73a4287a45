; Two uneven recursive calls, and almost no work in each.
(defun fib (x)
  (if (< x 2) x (+ (fib (- x 1)) (fib (- x 2)))))

(print (fib 45))
