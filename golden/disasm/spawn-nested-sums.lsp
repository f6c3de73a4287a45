; The calls of nested sums form one group.
(defun work (n) (if (= n 0) 0 (+ (work (- n 1)) 1)))
(defun f (x) (+ (work x) (+ (+ (work x) (work x)) (work x))))
