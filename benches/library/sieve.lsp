; Updates of one large vector.
(defun count-primes (limit)
  (let ((crossed (make-vector limit nil)) (count 0))
    (loop for n from 2 below limit
          unless (vref crossed n)
            do (incf count)
               (loop for multiple from (* n n) below limit by n do (setq crossed (vset crossed multiple T))))
    count))

(print (loop repeat 100 sum (count-primes 500000)))
