(defun ping (n) (+ 1 (pong n)))
(defun pong (n) (if (= n 0) (car n) (+ 1 (ping (- n 1)))))
(ping 100)
