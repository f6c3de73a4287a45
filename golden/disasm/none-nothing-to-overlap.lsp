; No real work comes before the call.
(defun work (n) (if (= n 0) 0 (+ (work (- n 1)) 1)))
(defun f (x) (+ (* x x) (work x)))
