;;;; Sorting and merging: the order of equal items, and what is left in the argument.

(defmacro show (&rest forms)
  `(progn ,@(mapcar (lambda (form) `(progn (prin1 ,form) (terpri))) forms)))

(defun items (count)
  (loop for i below count collect (cons (mod (* i i 7) 5) i)))

(dolist (count '(0 1 2 3 5 8 13 20))
  (dolist (order (list #'< #'<=))
    (let ((list (items count)))
      (show (mapcar #'cdr (sort (copy-list list) order :key #'car))
            (map 'list #'cdr (sort (coerce list 'vector) order :key #'car))
            (map 'list #'cdr (stable-sort (coerce list 'vector) order :key #'car))
            (mapcar #'cdr (sort list order :key #'car))
            (mapcar #'cdr list)))))

(show (sort (copy-seq "sorting") 'char<)
      (let ((list (list 9 3 7 1 2 8 5 4 6))) (sort list #'<) list)
      (let ((a (list 1 3)) (b (list 2 4))) (list (merge 'list a b #'<) a b))
      (merge 'vector (list 3 1) (vector 4 2) #'< :key #'-)
      (merge 'string (copy-seq "ac") (list #\b) #'char<))
