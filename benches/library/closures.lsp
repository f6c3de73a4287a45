; Makes, composes and calls closures, some of which assign what they capture.
(defun compose (f g) (lambda (x) (funcall f (funcall g x))))
(defun adder (n) (lambda (x) (+ x n)))
(defun counter () (let ((count 0)) (lambda (x) (setq count (+ count 1)) (+ x count))))

(defun pipeline (stages)
  (if (= stages 0) (counter) (compose (adder stages) (pipeline (- stages 1)))))

(let ((sum 0))
  (dotimes (i 400000)
    (let ((f (pipeline 10)))
      (dotimes (j 10) (setq sum (mod (funcall f sum) 1000003)))))
  (print sum))
