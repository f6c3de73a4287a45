(defun f (count) (setq COUNT 1) count)
(print (f 0))
