;; `loop` with a computed variable, `with` and `finally`: the longest Collatz chain.
(defun chain-length (n)
  (do ((n n (if (evenp n) (/ n 2) (1+ (* 3 n))))
       (length 1 (1+ length)))
      ((= n 1) length)))

(format t "~a~%"
        (loop with longest = 0
              with start = 0
              for n from 1 below 1400000
              for length = (chain-length n)
              when (> length longest)
                do (setq longest length
                         start n)
              finally (return (list start longest))))
