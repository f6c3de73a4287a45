; Each call needs the result of the one before.
(defun work (n) (if (= n 0) 0 (+ (work (- n 1)) 1)))
(defun f (x) (while x (setq x (work x))))
