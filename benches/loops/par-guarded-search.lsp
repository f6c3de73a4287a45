; A backtracking search, whose recursive call lies behind a test that loops.
(defun safe (queen placed)
  (loop for other in placed for distance from 1 never (or (= queen other) (= (abs (- queen other)) distance))))

(defun solve (n placed)
  (if (= (length placed) n) 1 (loop for queen below n when (safe queen placed) sum (solve n (cons queen placed)))))

(print (solve 13 '()))
