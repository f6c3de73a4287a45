; A DPLL solver for CNF formulas in the DIMACS format.
;   tlisp run examples/sat.lsp < examples/data/colouring.cnf
(defun numbers-in (line)
  (flet ((blank? (mark) (member mark '(#\Space #\Tab))))
    (loop with end = 0
          for start = (position-if-not #'blank? line :start end)
          while start
          do (setq end (or (position-if #'blank? line :start start) (length line)))
          collect (parse-integer line :start start :end end))))

(defun read-clauses ()
  "A 0 ends each clause. Lines that start with c or p hold none, and one that starts with % ends the file."
  (let ((clauses '()) (clause '()) (has-header nil))
    (loop for line = (read-line nil nil)
          for mark = (and line (find-if (lambda (mark) (char> mark #\Space)) line))
          until (or (null line) (eql mark #\%))
          when (eql mark #\p) do (setq has-header t)
          unless (member mark '(#\c #\p))
            do (dolist (literal (numbers-in line))
                 (if (= literal 0)
                     (setq clauses (cons clause clauses) clause '())
                     (push literal clause))))
    (unless (or has-header clauses clause) (error "the input holds no formula"))
    (reverse (if clause (cons clause clauses) clauses))))

(defun assume (literal clauses)
  (loop for clause in clauses unless (member literal clause) collect (remove (- literal) clause)))

(defun shortest (clauses)
  (reduce (lambda (best clause) (if (< (length clause) (length best)) clause best)) clauses))

(defun satisfy (clauses chosen)
  "A list that holds the chosen literals, or () if there is no way."
  (if (null clauses)
      (list chosen)
      (let ((clause (shortest clauses)))
        (and clause
             (some (lambda (literal) (satisfy (assume literal clauses) (cons literal chosen)))
                   (if (cdr clause) (list (car clause) (- (car clause))) clause))))))

(let ((found (satisfy (read-clauses) '())))
  (if found
      (format t "s SATISFIABLE~%v ~{~d ~}0~%" (sort (car found) #'< :key #'abs))
      (format t "s UNSATISFIABLE~%")))
