; Each call only pushes onto a global, so calls may be spawned. But a list costs about as much to pass back as to make.
(defun make (n)
  (if (= n 0)
      (setq *list* (cons 1 *list*))
      (begin (make (- n 1)) (make (- n 1)) (make (- n 1)) (make (- n 1)) (make (- n 1)))))

(setq *list* '())
(make 8)
(print (length *list*))
