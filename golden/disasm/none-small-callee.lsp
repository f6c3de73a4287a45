; The later callee neither loops nor recurses.
(defun work (n) (if (= n 0) 0 (+ (work (- n 1)) 1)))
(defun small (n) (* n n))
(defun f (x) (+ (work x) (small x)))
