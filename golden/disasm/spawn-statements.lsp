; Statements overlap, although both print.
(defun work (n) (if (= n 0) 0 (+ (work (- n 1)) 1)))
(defun f (x) (print (work x)) (print (work x)))
