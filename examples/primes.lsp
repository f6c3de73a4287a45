; The first 3,000 primes, by trial division in nested loops.
(let ((found 0) (candidate 1))
  (while (< found 3000)
    (incf candidate)
    (let ((divisor 2))
      (while (and (< divisor candidate) (/= (mod candidate divisor) 0))
        (incf divisor))
      (when (= divisor candidate) (incf found))))
  (print candidate))
