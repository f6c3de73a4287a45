; The tail call stays one, and its arguments overlap.
(defun f (x) (if (= x 0) 0 (f (+ (f (- x 1)) (f (- x 1))))))
