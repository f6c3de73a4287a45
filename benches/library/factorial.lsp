; Big integers: many operations by a small one, and a few between large ones.
(defun factorial (n) (if (= n 0) 1 (* n (factorial (- n 1)))))
(defun fibonacci (n) (let ((a 0) (b 1)) (dotimes (i n a) (psetq a b b (+ a b)))))
(defun product (low high)
  (if (= low high) low (let ((middle (ash (+ low high) -1))) (* (product low middle) (product (+ middle 1) high)))))

(print (mod (+ (loop repeat 20 sum (factorial 10000)) (fibonacci 200000) (product 1 100000) 1) 1000000007))
