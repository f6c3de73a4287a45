;;;; Hash tables: their tests, the order of their keys, and iteration.

(defmacro show (&rest forms)
  `(progn ,@(mapcar (lambda (form) `(progn (prin1 ,form) (terpri))) forms)))

(setq *print-pretty* nil)

(defun entries (table)
  (let ((entries ()))
    (maphash (lambda (key value) (push (cons key value) entries)) table)
    (nreverse entries)))

(dolist (test (list 'eq #'eql 'equal #'equalp))
  (let ((table (make-hash-table :test test :size 3)))
    (dolist (key (list 1 1.0 (copy-seq "a") (copy-seq "a") "A" (list 1) (list 1) 'b 'b))
      (incf (gethash key table 0)))
    (show (list (hash-table-test table) (hash-table-count table) (entries table)))))

(let ((table (make-hash-table :test #'equal)))
  (setf (gethash 'a table) nil (gethash 'b table) 2 (gethash 'c table) 3)
  (show (multiple-value-list (gethash 'a table))
        (multiple-value-list (gethash 'z table 0))
        (list (remhash 'a table) (remhash 'a table) (setf (gethash 'd table) 4) (entries table))
        (with-hash-table-iterator (next table)
          (loop repeat 4 collect (multiple-value-list (next))))
        (progn (maphash (lambda (key value) (when (evenp value) (remhash key table))) table)
               (entries table))
        (list (eq (clrhash table) table) (hash-table-count table))
        (list (hash-table-p table) (hash-table-p '(1)) (hash-table-size (make-hash-table)))
        (= (sxhash (list "a" 1)) (sxhash (list "a" 1)))))
