; The calls of later iterations run ahead, in a task that steps its own copy of the list.
(defun work (n) (if (= n 0) 0 (+ (work (- n 1)) 1)))
(defun f (xs x) (while xs (setq x (- (work (car xs)) x)) (setq xs (cdr xs))))
