;; A function that is defined at run time.
(eval (read-from-string "(defun fib (n) (if (< n 2) n (+ (fib (- n 1)) (fib (- n 2)))))"))

(format t "~d~%" (funcall (intern "FIB") 33))
