; The same items as par-mapcar, through a recursive map of the program's own.
(defun collatz-steps (n steps)
  (cond ((= n 1) steps) ((evenp n) (collatz-steps (/ n 2) (+ steps 1))) (T (collatz-steps (+ (* 3 n) 1) (+ steps 1)))))

(defun steps-from (n count total)
  (if (= count 0) total (steps-from (+ n 1) (- count 1) (collatz-steps n total))))

(defun my-map (f xs) (if xs (cons (funcall f (car xs)) (my-map f (cdr xs))) '()))

(let ((scale 6))
  (print (reduce #'+ (my-map (lambda (item) (steps-from item (* scale (mod (* item 7919) 997)) 0))
                             (loop for item from 1 to 1000 collect item)))))
