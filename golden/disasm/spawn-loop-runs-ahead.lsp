; The calls of later iterations run ahead, in a task that steps its own copy of the list.
(defun work (n) (if (= n 0) 0 (work (- n 1))))
(defun f (xs) (while xs (print (work (car xs))) (setq xs (cdr xs))))
