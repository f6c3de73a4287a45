; Builds all permutations, which is mostly allocation.
(defun perms (l)
  (if (null l)
    (list ())
    (mapcan (lambda (x) (mapcar (lambda (p) (cons x p)) (perms (remove x l)))) l)))
(print (loop repeat 5 sum (length (perms '(1 2 3 4 5 6 7 8 9)))))
