;; A game tree, searched with `apply` and `mapcar`, which counts its nodes as it goes.
(defvar *nodes* 0)

(defun successors (position)
  (list (mod (+ (* position 31) 7) 10007)
        (mod (+ (* position 17) 3) 10007)
        (mod (+ (* position 13) 1) 10007)))

(defun negamax (position depth)
  (incf *nodes*)
  (if (= depth 0)
      (- (mod position 101) 50)
      (apply #'max (mapcar (lambda (next) (- (negamax next (1- depth))))
                           (successors position)))))

(format t "~d ~d~%" (negamax 1 14) *nodes*)
