; Doubles in vectors, and across calls: the spectral norm of a matrix, by the power method.
(defun entry (i j) (/ 1.0 (+ (ash (* (+ i j) (+ i j 1)) -1) i 1)))

(defun times (v transposed)
  (let ((result (make-vector (length v) 0.0)))
    (dotimes (i (length v) result)
      (let ((sum 0.0))
        (dotimes (j (length v))
          (setq sum (+ sum (* (vref v j) (if transposed (entry j i) (entry i j))))))
        (setq result (vset result i sum))))))

(defun dot (a b) (loop for x across a for y across b sum (* x y)))

(let ((u (make-vector 700 1.0)) (v nil))
  (dotimes (round 20) (setq v u u (times (times u nil) T)))
  (print (floor (* 1e9 (sqrt (/ (dot u v) (dot v v)))))))
