;; The first call changes, late in its run, what the second reads at once.
(defun spin (n) (if (< n 2) n (+ (spin (- n 1)) (spin (- n 2)))))
(defun change (cell table) (spin 18) (setf (car cell) (list 'new) (gethash 'key table) 'new) 'changed)
(defun look (cell table) (list (copy-list (car cell)) (gethash 'key table) (spin 18)))
(dotimes (i 3)
  (let ((cell (list (list 'old))) (table (make-hash-table)))
    (setf (gethash 'key table) 'old)
    (print (list (change cell table) (look cell table)))))
