; The second call needs the result of the first.
(defun work (n) (if (= n 0) 0 (+ (work (- n 1)) 1)))
(defun f (x) (let ((a (work x))) (+ a (work a))))
