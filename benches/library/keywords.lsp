; Passes keyword and optional arguments, also through function values.
(defun scale (x &optional (factor 2)) (* x factor))
(defun area (&key (width 1) (height 1)) (* width height))
(defun fold (f total xs) (if xs (fold f (funcall f total (car xs)) (cdr xs)) total))

(let ((xs (loop for i below 20 collect i)) (sum 0))
  (dotimes (i 600000)
    (setq sum (mod (+ sum (fold #'+ 0 (mapcar #'scale xs)) (fold #'max 0 xs) (area :height i :width 3)
                      (length (member (mod i 30) xs :test #'equal)))
                   1000003)))
  (print sum))
