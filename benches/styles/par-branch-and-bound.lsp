;; A search that prunes by the best so far, which it keeps in a global: the shortest tour.
(defvar *best* 1000000)
(defvar *tour* nil)

(defun distance (a b)
  (1+ (mod (* (+ a 3) (+ b 3) 7919) 97)))

(defun visit (city left length path)
  (cond ((>= length *best*))
        ((null left)
         (setq *best* length
               *tour* (reverse path)))
        (t (dolist (next left)
             (visit next (remove next left) (+ length (distance city next)) (cons next path))))))

(visit 0 (loop for city from 1 to 14 collect city) 0 '(0))
(format t "~d ~a~%" *best* *tour*)
