;; Trials that each roll five dice in a loop of their own.
(defun roll ()
  (loop repeat 5 collect (1+ (random 6))))

(defun full-house-p (dice)
  (equal (sort (mapcar (lambda (die) (count die dice)) dice) #'<) '(2 2 3 3 3)))

(print (loop repeat 500000 count (full-house-p (roll))))
