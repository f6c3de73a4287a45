; Two independent assignments in a loop. They are far too small to be tasks, but ranges of the loop can be.
(let ((a 0) (b 0))
  (dotimes (i 20000000)
    (setq a (+ a 1))
    (setq b (+ b 2)))
  (print (list a b)))
