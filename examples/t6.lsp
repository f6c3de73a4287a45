; A tree of 6 independent calls at each level: 6 to the power x.
(defun t6 (x)
  (if (= x 0)
      1
      (+ (+ (t6 (- x 1)) (t6 (- x 1)) (t6 (- x 1)))
         (+ (t6 (- x 1)) (t6 (- x 1)) (t6 (- x 1))))))

(print (t6 8))
