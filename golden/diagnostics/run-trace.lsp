(defun leaf (x) (+ x 1))
(defun down (n) (if (= n 0) (* 2 (leaf 'oops)) (+ 1 (down (- n 1)))))
(print 'before)
(down 1000)
