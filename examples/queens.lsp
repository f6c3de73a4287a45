; Counts the ways to place n queens so that none attacks another.
(defun attacks? (row distance placed)
  (and placed
       (or (= row (car placed))
           (= distance (abs (- row (car placed))))
           (attacks? row (+ distance 1) (cdr placed)))))

; The placements in which the next queen stands in `row` or a later one.
(defun placements (n left row placed)
  (cond ((= left 0) 1)
        ((> row n) 0)
        (T (+ (if (attacks? row 1 placed) 0 (placements n (- left 1) 1 (cons row placed)))
              (placements n left (+ row 1) placed)))))

(loop for n from 4 to 10 do (format t "~2d queens: ~d~%" n (placements n n 1 '())))
