; Backtracking search: `choose` returns each of its options in turn, whenever a later `insist` fails.
(setq *choice-points* '())

(defun fail () (funcall (pop *choice-points*)))

(defun choose (options)
  (dolist (option options (fail))
    (when (call/cc (lambda (k) (push (lambda () (k nil)) *choice-points*) T))
      (return option))))

(defun insist (holds) (unless holds (fail)))

(defun all-solutions (search)
  (let ((found '()))
    (when (choose '(T ()))
      (push (funcall search) found)
      (fail))
    (reverse found)))

(defun between (low high) (choose (loop for n from low to high collect n)))

(print (all-solutions
         (lambda ()
           (let* ((a (between 1 20)) (b (between a 20)) (c (between b 20)))
             (insist (= (+ (* a a) (* b b)) (* c c)))
             (list a b c)))))
