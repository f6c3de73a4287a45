;; A handler runs before anything unwinds, in program order, wherever the call ran.
(defun spin (n) (if (< n 2) n (+ (spin (- n 1)) (spin (- n 2)))))
(defun risky (n) (spin 18) (restart-case (if (oddp n) (error "odd: ~d" n) n) (use-value (v) v)))
(let ((seen 0))
  (print (handler-bind ((error (lambda (c) (format t "~&~a" c) (use-value (* 100 (incf seen))))))
           (mapcar #'risky '(1 2 3 4 5)))))
(print (with-output-to-string (*standard-output*)
         (dolist (n '(15 16 17 18)) (princ (spin n)) (princ " "))))
