; A tree of 5 independent calls at each level: 5 to the power x.
(defun t5 (x)
  (if (= x 0)
      1
      (+ (t5 (- x 1))
         (+ (+ (t5 (- x 1)) (t5 (- x 1)))
            (+ (t5 (- x 1)) (t5 (- x 1)))))))

(print (t5 8))
