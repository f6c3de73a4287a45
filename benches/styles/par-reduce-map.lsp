;; A pipeline of the library's functions: the amicable numbers.
(defun divisor-sum (n)
  (reduce #'+ (remove-if-not (lambda (d) (zerop (mod n d)))
                             (loop for d from 1 to (floor n 2) collect d))))

(defun amicablep (n)
  (let ((other (divisor-sum n)))
    (and (/= other n) (= (divisor-sum other) n))))

(print (remove-if-not #'amicablep (loop for n from 2 to 8000 collect n)))
