; The everyday functions of the library, given closures.
(defun pass (numbers k)
  (reduce #'+ (mapcar (lambda (x) (* x k)) (remove-if (lambda (x) (= (mod x 3) 0)) numbers))))

(let ((numbers (loop for i below 1000 collect (mod (* i 7919) 1009))) (sum 0))
  (dotimes (k 20000) (setq sum (+ sum (pass numbers k))))
  (dotimes (k 1000) (setq sum (+ sum (car (sort (mapcar (lambda (x) (mod (* x k) 1009)) numbers) #'>)))))
  (print sum))
