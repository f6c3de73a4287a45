; The third binding needs the first, so it is spawned only once that is there.
(defun work (n) (if (= n 0) 0 (+ (work (- n 1)) 1)))
(defun f (x) (let* ((a (work x)) (b (work x)) (c (work a))) (list a b c)))
