; The best so far is the same candidate, whoever compares it: on ties, and beside a NaN.
(defvar *nan* (* 0 (* 1e300 1e300)))
(defvar *best*)
(defvar *where*)

(defun rival (score i) (when (> score *best*) (setq *best* score *where* i)))

(defmacro bests (start score)
  `(print (list (let ((best ,start)) (dotimes (i 2000 best) (setq best (max best ,score))))
                (let ((best ,start)) (dotimes (i 2000 best) (setq best (max ,score best))))
                (let ((best ,start) (where ()))
                  (dotimes (i 2000 (list best where))
                    (let ((score ,score)) (when (>= score best) (setq best score where i)))))
                (let ((best ()) (where ()))
                  (dotimes (i 2000 (list best where))
                    (let ((score ,score))
                      (when (or (null best) (< score best)) (setq best score where i)))))
                (let ((*best* ,start) (*where* ()))
                  (dotimes (i 2000 (list *best* *where*)) (rival ,score i))))))

(bests 0 (mod (* i 7) 11))
(bests 0 (if (evenp i) (mod i 9) (* 1.0 (mod i 9))))
(bests -1 (if (< i 1500) -0.0 0.0))
(bests 0 (if (= i 1300) *nan* (mod (* i 37) 101)))
(bests *nan* i)
(bests 0 (if (= i 0) *nan* i))
(bests 0 (if (evenp i) (+ 9007199254740992 (mod i 3)) 9007199254740992.0))
(bests 0 (ash (mod i 13) 70))

; The candidate at 1500 would fail, but the one at 1100 keeps it out.
(let ((best 0) (where ()))
  (dotimes (i 2000)
    (let ((score (case i (1100 9) (1500 5) (t 0))))
      (when (> score best) (setq best score where (/ 8000 (- 1500 i))))))
  (print (list best where)))

; What was found beside the best may be assigned only by some of the updates.
(let ((best 0) (where ()))
  (dotimes (i 2000)
    (if (evenp i)
        (when (> i best) (setq best i where i))
        (when (> i best) (setq best i))))
  (print (list best where)))
