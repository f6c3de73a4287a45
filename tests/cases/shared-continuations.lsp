; A continuation may leave a loop in the middle, or run the rest of it again.
(let ((sum 0))
  (print (call/cc (lambda (leave)
                    (dotimes (i 2000) (incf sum i) (when (= i 1500) (funcall leave i))))))
  (print sum))

(let ((again ()) (passes 0) (sum 0))
  (dotimes (i 2000)
    (when (= i 1500) (call/cc (lambda (rest) (setq again rest))))
    (incf sum i))
  (print sum)
  (if (< (incf passes) 3) (funcall again ()) (setq again ())))
