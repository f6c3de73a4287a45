;; A walk that passes what it has found along a loop over the children.
(defun moves (state)
  (loop for step from 1 to 3
        when (>= state step)
          collect (- state step)))

(defun count-games (state total)
  (if (= state 0)
      (1+ total)
      (dolist (next (moves state) total)
        (setq total (count-games next total)))))

(print (count-games 28 0))
