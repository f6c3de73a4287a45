; Doubles in a tight loop.
(defun escapes (cx cy)
  (let ((x 0.0) (y 0.0) (steps 0))
    (while (and (< steps 200) (< (+ (* x x) (* y y)) 4.0))
      (let ((next (+ (- (* x x) (* y y)) cx)))
        (setq y (+ (* 2.0 x y) cy) x next steps (+ steps 1))))
    steps))

(let ((total 0))
  (dotimes (row 700)
    (dotimes (column 700)
      (setq total (+ total (escapes (- (* column 0.004) 2.0) (- (* row 0.004) 1.4))))))
  (print total))
