; Tests become jumps.
(defun f (a b) (while (and a (not (or b (car a)))) (setq a (cdr a))))
