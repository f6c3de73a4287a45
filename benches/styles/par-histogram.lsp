;; Long calls whose results go into a table, so that the loop itself must stay in order.
(defun digit-sum (n)
  (if (= n 0) 0 (+ (mod n 10) (digit-sum (floor n 10)))))

(let ((counts (make-vector 400 0)))
  (dotimes (n 70000)
    (let ((sum (digit-sum (expt n 9))))
      (setq counts (vset counts sum (1+ (vref counts sum))))))
  (print (vref counts 162)))
