; The later call's argument assigns a variable of the frame.
(defun work (n) (if (= n 0) 0 (+ (work (- n 1)) 1)))
(defun f (x) (+ (work x) (work (setq x 1)) x))
