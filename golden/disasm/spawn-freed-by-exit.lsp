; An exit frees the task that it jumps over.
(defun work (n) (if (= n 0) 0 (+ (work (- n 1)) 1)))
(defun f (x) (+ (if (work x) (return-from f 0) 1) (work x)))
