; A tree of 4 independent calls at each level: 4 to the power x.
(defun t4 (x)
  (if (= x 0)
      1
      (+ (+ (t4 (- x 1)) (t4 (- x 1)))
         (+ (t4 (- x 1)) (t4 (- x 1))))))

(print (t4 11))
