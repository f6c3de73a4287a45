; Sums and products keep their bits, whoever adds the terms.
(defvar *total* 0)
(defvar *infinity* (* 1e300 1e300))

(defun add (term) (incf *total* term))

; Prints the sum in a local, a captured variable, a global and an argument.
(defmacro sums (start term)
  `(print (list (let ((sum ,start)) (dotimes (i 2000 sum) (incf sum ,term)))
                (let ((sum ,start)) (mapc (lambda (i) (incf sum ,term)) (indices)) sum)
                (let ((*total* ,start)) (dotimes (i 2000 *total*) (add ,term)))
                (labels ((from (i sum) (if (= i 2000) sum (from (+ i 1) (+ sum ,term)))))
                  (from 0 ,start)))))

(defun indices () (loop for i below 2000 collect i))

(sums 0 (/ 1.0 (+ i 1)))
(sums -0.0 -0.0)
(sums -0.0 (if (= i 1500) 0 -0.0))
(sums 0 (if (= i 1200) 0.5 9007199254740993))
(sums 0 (if (= i 1200) *infinity* i))
(sums 0 (case i (1100 *infinity*) (1700 (- *infinity*)) (t 0.1)))
(sums 4611686018427387000 (* i 4611686018427387903))
(sums 0 (if (= i 1200) (expt 10 30) 0.1))

; Subtracting an integer zero keeps the sign of a negative zero.
(print (let ((sum -0.0)) (dotimes (i 2000 sum) (decf sum (* i 0)))))
(print (let ((sum -0.0)) (dotimes (i 2000 sum) (decf sum (if (evenp i) 0 0.0)))))

(print (let ((product 1)) (dotimes (i 60 product) (setq product (* product (+ i 1))))))
(print (let ((product -1)) (dotimes (i 2000 product) (setq product (* product (if (= i 1499) 0.0 -1))))))
(print (let ((product 0)) (dotimes (i 2000 product) (setq product (* product (if (= i 1999) 1.5 1000000))))))
(print (let ((bits 0)) (dotimes (i 2000 bits) (setq bits (logxor bits (- (ash i (mod i 80))))))))

; The steps of a double are rounded one at a time.
(print (do ((x 0.0 (+ x 0.1)) (count 0 (+ count 1)) (sum 0 (+ sum x))) ((>= x 300) (list x count sum))))
(print (loop for x from 0 to 200 by 0.1 sum x))
(print (loop for i from 4611686018427386400 to 4611686018427388000 sum (mod i 7)))
(print (do ((i 9007199254739500 (+ i 1)) (sum 0 (+ sum (mod i 5)))) ((> i 9007199254741100.0) sum)))
(print (loop for i from 0 below 2000.5 sum i))
