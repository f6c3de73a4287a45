;;;; The library handles lists of a million items.

(let ((big (loop for i below 1000000 collect i)))
  (list (length (append big big))
        (reduce #'+ (mapcar #'1+ big))
        (car (last (sort (reverse big) #'<)))))
;=> (2000000 500000500000 999999)

(let ((big (loop for i below 1000000 collect i)))
  (list (length (remove-if #'evenp big))
        (position 999999 big)
        (length (subst 0 5 big))
        (length (butlast big))))
;=> (500000 999999 1000000 999999)

(let ((big (loop for i below 1000000 collect i)))
  (list (length (remove-duplicates big))
        (length (mapcan #'list big))
        (count 7 big)
        (every #'<= big big)))
;=> (1000000 1000000 1 T)
