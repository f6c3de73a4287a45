; Calls whose results cost more to pass back than to make.
(defun deriv (e)
  (cond ((atom e) (if (eq e 'x) 1 0))
        ((eq (car e) '+) (cons '+ (mapcar #'deriv (cdr e))))
        (T (list '* e (cons '+ (mapcar (lambda (factor) (list '/ (deriv factor) factor)) (cdr e)))))))

(let ((last '()))
  (dotimes (i 3000000) (setq last (deriv '(+ (* 3 x x) (* a x x) (* b x) 5))))
  (print (length last)))
