; Each call reads the global that the call before it assigned. That is a flow dependence, so none is spawned.
(defun make (n)
  (if (= n 0)
      (setq *list* (cons 1 *list*))
      (begin (make (- n 1)) (make (- n 1)) (make (- n 1)) (make (- n 1)) (make (- n 1)))))

(setq *list* '())
(make 8)
(print (length *list*))
