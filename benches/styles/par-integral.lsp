;; `do` with a double as its counter and another as its sum, whose bits must stay.
(defun bessel (x)
  (do ((k 1 (1+ k))
       (term 1.0 (/ (* term x x -0.25) (* k k)))
       (sum 0.0 (+ sum term)))
      ((> k 40) sum)))

(do ((x 0.0 (+ x 0.000005))
     (area 0.0 (+ area (* 0.000005 (bessel x)))))
    ((> x 10.0) (print area)))
