; Sends a list of the given length to another rank and back, again and again. See docs/performance.md.
(defun pause (n) (if (= n 0) 0 (pause (- n 1))))
(defun echo (items n) (if (= n 0) items (echo items (- n 1))))

(destructuring-bind (size rounds wait) (mapcar #'parse-integer *args*)
  (let ((items (loop for i below size collect i)) (done 0))
    (while (< done rounds) (incf done (length (cdr (list (pause wait) (echo items 1))))))
    (print done)))
