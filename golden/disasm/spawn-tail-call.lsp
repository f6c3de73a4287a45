; The last statement is a task, and still a tail call when it runs in place.
(defun f (x) (if (= x 0) 0 (begin (f (- x 1)) (f (- x 1)))))
