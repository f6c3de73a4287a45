;; Nothing but globals and `while`, as in the oldest programs: the primes below a limit.
(defun primep (n)
  (setq divisor 2)
  (while (and (<= (* divisor divisor) n) (> (mod n divisor) 0))
    (setq divisor (+ divisor 1)))
  (> (* divisor divisor) n))

(setq n 2)
(setq count 0)
(while (< n 1200000)
  (when (primep n)
    (setq count (+ count 1)))
  (setq n (+ n 1)))
(print count)
