; The digits of pi, by binary splitting of the Chudnovsky series. The two halves of each range are independent.
(defun split (low high)
  "The list (p q t) for the terms from low below high."
  (if (= (+ low 1) high)
      (let ((p (- (* (- (* 6 low) 5) (- (* 2 low) 1) (- (* 6 low) 1)))))
        (list p (* 10939058860032000 low low low) (* p (+ (* 545140134 low) 13591409))))
      (let* ((middle (/ (+ low high) 2)) (left (split low middle)) (right (split middle high)))
        (destructuring-bind ((p1 q1 t1) (p2 q2 t2)) (list left right)
          (list (* p1 p2) (* q1 q2) (+ (* q2 t1) (* p1 t2)))))))

(defun pi-digits (count)
  (destructuring-bind (p q sum) (split 1 (+ 2 (/ count 14)))
    (/ (* 426880 (isqrt (* 10005 (expt 100 count))) q) (+ (* 13591409 q) sum))))

(let ((digits (princ-to-string (pi-digits 20000))))
  (format t "3.~a...~a~%" (subseq digits 1 51) (subseq digits 19981)))
