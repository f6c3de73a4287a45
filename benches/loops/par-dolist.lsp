; Prints each result, in order.
(defun smallest-factor (n divisor)
  (cond ((> (* divisor divisor) n) n) ((= (mod n divisor) 0) divisor) (T (smallest-factor n (+ divisor 1)))))

(defun next-prime (n) (if (= (smallest-factor n 2) n) n (next-prime (+ n 1))))

(dolist (start (loop for i from 1 to 400 collect (* i 1000000007)))
  (print (next-prime start)))
