; Two statements that each bubble-sort their own vector. The second is spawned, and sorts a private copy in place.
; This, primes.lsp and two-assignments.lsp are the experiments of the Sip2Sep report (Aalborg, 2007).
(defun bubble-sort (v)
  (dotimes (pass (length v) v)
    (dotimes (i (- (length v) pass 1))
      (let ((a (vref v i)) (b (vref v (+ i 1))))
        (when (> a b) (setq v (vset (vset v i b) (+ i 1) a)))))))

(defun falling (count) (coerce (loop for n from count above 0 collect n) 'vector))

(let* ((size (parse-integer (or (car *args*) "2000"))) (left (falling size)) (right (falling size)))
  (setq left (bubble-sort left))
  (setq right (bubble-sort right))
  (print (list (subseq left 0 3) (subseq right 0 3))))
