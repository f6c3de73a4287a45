; A tree of 2 independent calls at each level: 2 to the power x.
(defun t2 (x)
  (if (= x 0)
      1
      (+ (t2 (- x 1)) (t2 (- x 1)))))

(print (t2 22))
