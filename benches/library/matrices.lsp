; Multiplies matrices that are lists of lists.
(defun mat (n) (loop for i below n collect (loop for j below n collect (mod (* i j) 7))))
(defun mul (a b)
  (let ((cols (apply #'mapcar #'list b)))
    (mapcar (lambda (r) (mapcar (lambda (c) (reduce #'+ (mapcar #'* r c))) cols)) a)))
(print (reduce #'+ (mapcar (lambda (r) (apply #'+ r)) (mul (mat 300) (mat 300)))))
