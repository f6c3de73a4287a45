; Nested loops with no calls to hand out: extra workers must cost nothing.
(defun nth-prime (n)
  (let ((candidate 1) (found 0))
    (while (< found n)
      (begin
        (setq candidate (+ candidate 1))
        (let ((divisor 2))
          (while (and (<= (* divisor divisor) candidate) (> (mod candidate divisor) 0))
            (setq divisor (+ divisor 1)))
          (if (> (* divisor divisor) candidate) (setq found (+ found 1)) 0))))
    candidate))

(print (nth-prime 500000))
