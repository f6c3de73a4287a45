; Only worker 1 reads.
(defun work (n) (if (= n 0) 0 (+ (work (- n 1)) 1)))
(defun slurp (n) (if (= n 0) (read-file "f") (list (slurp (- n 1)))))
(defun f (x) (list (work x) (slurp x)))
