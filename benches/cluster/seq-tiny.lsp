; Independent calls far too small to be worth a hand-over.
(defun twice (x) (if (< x 0) (twice (- 0 x)) (+ x x)))
(defun thrice (x) (if (< x 0) (thrice (- 0 x)) (* x 3)))

(defun spin (n)
  (let ((i 0) (sum 0))
    (while (< i n)
      (begin
        (setq sum (mod (+ (twice sum) (thrice i)) 1000003))
        (setq i (+ i 1))))
    sum))

(print (spin 500000000))
