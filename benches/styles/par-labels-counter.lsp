;; A local function that counts into a captured variable, and keeps the deepest leaf.
(defun partitions (total)
  (let ((count 0)
        (most 0))
    (labels ((split (left largest parts)
               (if (= left 0)
                   (progn (incf count)
                          (setq most (max most parts)))
                   (loop for part from 1 to (min left largest)
                         do (split (- left part) part (1+ parts))))))
      (split total total 0))
    (list count most)))

(print (partitions 78))
