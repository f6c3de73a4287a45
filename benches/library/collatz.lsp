; A loop of calls that each loop.
(defun steps (n) (do ((k 0 (1+ k)) (m n (if (evenp m) (/ m 2) (+ 1 (* 3 m))))) ((= m 1) k)))
(print (loop for i from 1 to 1000000 maximize (steps i)))
