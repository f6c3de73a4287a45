(defun total (xs) (if xs (+ (car xs) (total (cdr xs))) 0))
(defun start (x) (total (list 1 x)))
(print (start 'a))
