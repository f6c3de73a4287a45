; The earlier call defines, through another, what the later one uses.
(defun bump () (setq g (+ g 1)))
(defun work (n) (if (= n 0) (bump) (+ (work (- n 1)) 1)))
(defun f (x) (+ (work x) (work x)))
