;; The second call changes at once what the first reads late, and an exit then drops a third.
(defun spin (n) (if (< n 2) n (+ (spin (- n 1)) (spin (- n 2)))))
(defun look (v) (spin 18) (copy-seq v))
(defun change (v mark) (fill v mark) (spin 18))
(let* ((v (make-array 3 :initial-element 0))
       (alias (make-array 2 :displaced-to v :displaced-index-offset 1)))
  (print (list (look v) (change alias 1)))
  (print (catch 'out (list (progn (spin 18) (throw 'out 'left)) (change v 2))))
  (print v))
