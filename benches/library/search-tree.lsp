; Inserts into a large persistent tree, where counting references touches cells that a collector would not.
(defun ins (x tr)
  (cond
    ((null tr) (list x () ()))
    ((< x (first tr)) (list (first tr) (ins x (second tr)) (third tr)))
    (t (list (first tr) (second tr) (ins x (third tr))))))
(defun height (tr) (if tr (1+ (max (height (second tr)) (height (third tr)))) 0))
(let ((tr ()) (s 1))
  (dotimes (i 300000) (setq s (mod (+ (* s 1103515245) 12345) 2147483648)) (setq tr (ins s tr)))
  (print (height tr)))
