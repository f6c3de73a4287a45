; Calls that push onto a global, whose lists cost more to pass back than to make.
(defun make (n)
  (if (= n 0)
      (setq *list* (cons 1 *list*))
      (begin (make (- n 1)) (make (- n 1)) (make (- n 1)) (make (- n 1)) (make (- n 1)))))

(defun total (xs sum)
  (if (null? xs) sum (total (cdr xs) (+ sum (car xs)))))

(defun rounds (n sum)
  (if (= n 0)
      sum
      (begin (setq *list* '()) (make 8) (rounds (- n 1) (total *list* sum)))))

(print (rounds 500 0))
