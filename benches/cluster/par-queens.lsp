; An irregular search whose tasks share the tail of a list.
(defun safe (row distance placed)
  (cond ((null? placed) T)
        ((= (car placed) row) (= 0 1))
        ((= (car placed) (+ row distance)) (= 0 1))
        ((= (car placed) (- row distance)) (= 0 1))
        (T (safe row (+ distance 1) (cdr placed)))))

(defun place (n left row placed)
  (cond ((= left 0) 1)
        ((> row n) 0)
        ((safe row 1 placed)
         (+ (place n (- left 1) 1 (cons row placed))
            (place n left (+ row 1) placed)))
        (T (place n left (+ row 1) placed))))

(print (place 14 14 1 '()))
