; Spawning the last statement would cost a tail call.
(defun f (x) (if (= x 0) 0 (begin (f (- x 1)) (f (- x 1)))))
