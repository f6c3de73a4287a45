; The later call assigns what the earlier one reads.
(defun reads (n) (if (= n 0) g (+ (reads (- n 1)) 1)))
(defun writes (n) (if (= n 0) (setq g 1) (+ (writes (- n 1)) 1)))
(defun f (x) (+ (reads x) (writes x)))
