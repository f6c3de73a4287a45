; A call under a test moves together with the test.
(defun work (n) (if (= n 0) 0 (+ (work (- n 1)) 1)))
(defun f (x) (+ (work x) (if (> x 1) (work x) 0)))
