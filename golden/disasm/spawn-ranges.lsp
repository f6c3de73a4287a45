; The plain loop, and then the functions that run its ranges, look ahead in it, and halve a round.
(defun f (n) (let ((bits 0)) (dotimes (i n bits) (setq bits (logxor bits (* i i))))))
