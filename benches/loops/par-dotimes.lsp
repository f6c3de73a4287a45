; Sums a call of about 200 ns over five million items. The sum of doubles must keep its bits.
(defun scramble (x rounds)
  (if (= rounds 0) x (scramble (mod (+ (* x 1103515245) 12345) 2147483647) (- rounds 1))))

(let ((sum 0.0))
  (dotimes (i 5000000) (setq sum (+ sum (/ (scramble i 60) 7.0))))
  (print sum))
