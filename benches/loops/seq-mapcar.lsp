; Calls far too small to be worth running ahead.
(let ((items (make-list 1000000 :initial-element 0)))
  (dotimes (pass 50) (setq items (mapcar #'1+ items)))
  (print (car items)))
