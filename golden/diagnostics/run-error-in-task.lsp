(defun burn (n) (if (< n 2) n (+ (burn (- n 1)) (burn (- n 2)))))
(defun bad (n) (if (= n 0) (/ 1 n) (+ (burn 12) (bad (- n 1)))))
(print (+ (burn 18) (bad 3)))
