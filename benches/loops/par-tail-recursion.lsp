; A loop that is written as a tail call.
(defun collatz-steps (n steps)
  (cond ((= n 1) steps) ((evenp n) (collatz-steps (/ n 2) (+ steps 1))) (T (collatz-steps (+ (* 3 n) 1) (+ steps 1)))))

(defun longest (n limit best) (if (> n limit) best (longest (+ n 1) limit (max best (collatz-steps n 0)))))

(print (longest 1 1500000 0))
