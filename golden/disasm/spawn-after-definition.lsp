; The last call is spawned after the assignment that it needs, and not before.
(defun reads (n) (if (= n 0) g (+ (reads (- n 1)) 1)))
(defun f (x) (list (reads x) (setq g 1) (reads x) (reads x)))
