;;;; Loops whose calls run ahead. Whatever a call ahead meets, the loop does just what it would have
;;;; done alone.

(defun burn (n)
  (if (< n 2) n (+ (burn (- n 1)) (burn (- n 2)))))

(defun slow (x)
  (burn 11)
  x)

(defun upto (n)
  (loop for i below n collect i))

;;; Each kind of loop.

(let ((sum 0.0))
  (dotimes (i 300 sum)
    (incf sum (/ (slow i) 3.0))))
;=> 14950.0

(do ((i 0 (+ i 3))
     (seen '() (cons (slow i) seen)))
    ((> i 20) seen))
;=> (18 15 12 9 6 3 0)

(loop for x in (upto 40)
      for y from 100 downto 0
      when (evenp x)
        sum (slow (* x y))
      sum (slow y))
;=> 31340

(begin
  (setq i 0 total 0)
  (while (< i 50)
    (setq total (+ total (slow i)))
    (setq i (+ i 1)))
  (list i total))
;=> (50 1225)

;;; A call beyond the loop's exit may never end, or fail.

(defun endless-after (limit x)
  (burn 11)
  (while (> x limit))
  x)

(dotimes (i 100)
  (when (= (endless-after 30 i) 30)
    (return 'left)))
;=> left

(list (some (lambda (x) (and (= (endless-after 30 x) 30) 'found)) (upto 100))
      (every (lambda (x) (< (endless-after 9 x) 9)) (upto 100)))
;=> (found ())

(find-if (lambda (x) (= (endless-after 20 x) 20)) (upto 100)) ;=> 20

(let ((reached 0))
  (ignore-errors (dotimes (i 100)
                   (/ (slow 1) (slow (- 40 i)))
                   (slow (if (= i 40) (car i)))
                   (setq reached i)))
  reached)
;=> 39

;;; The loop changes what its calls read.

(defun scaled (x)
  (* scale (slow x)))

(begin
  (setq scale 1)
  (loop for i from 1 to 30
        collect (scaled 1) into all
        do (when (= (mod i 10) 0) (incf scale))
        finally (return (reduce #'+ all))))
;=> 60

(defun rescale ()
  (incf scale))

(let ((sum 0)
      (hook #'rescale))
  (setq scale 0)
  (dotimes (i 30 sum)
    (incf sum (scaled 1))
    (funcall hook)))
;=> 435

(let* ((n 0)
       (peek (lambda () (slow n)))
       (sum 0))
  (dotimes (i 30 sum)
    (incf sum (funcall peek))
    (incf n)))
;=> 435

(let ((n 0))
  (last (mapcar (lambda (x)
                  (slow x)
                  (when (> x 20) (incf n))
                  n)
                (upto 40))))
;=> (19)

(defvar *base* 0)

(defun based (x)
  (+ *base* (slow x)))

(loop for i below 30 sum (let ((*base* i)) (based 0))) ;=> 435

;;; The arguments depend on earlier results.

(let ((i 0)
      (sum 0))
  (while (< i 60)
    (incf sum (slow i))
    (incf i (if (> sum 100) 2 1)))
  sum)
;=> 919

(let ((v (make-vector 40 1)))
  (loop for i from 1 below 40
        do (setq v (vset v i (slow (+ (vref v (- i 1)) 1)))))
  (vref v 39))
;=> 40

;;; Nested loops, and the library's.

(loop for i below 20 sum (loop for j to i sum (slow j))) ;=> 1330

(list (count-if (lambda (x) (evenp (slow x))) (upto 99))
      (length (mapcan (lambda (x) (list (slow x) x)) (upto 50)))
      (car (sort (upto 50) (lambda (a b) (> (slow a) b)))))
;=> (50 100 49)

;;; A map of a tiny function runs in a copy of the library's loop, which nothing may show.

(defun tiny-pair (x &optional (y 0))
  (cons x y))

(list (mapcar #'tiny-pair '(1))
      (mapcar #'tiny-pair '(1) '(2))
      (mapcan (lambda (x) (list x x)) '(1 2)))
;=> (((1 . 0)) ((1 . 2)) (1 1 2 2))

(list (remove-if #'evenp '(1 2 3))
      (remove-if #'oddp '(1 2 3))
      (funcall #'remove-if #'zerop '(0 1)))
;=> ((1 3) (2) (1))

(catch 'found (mapcar (lambda (x) (if (> x 1) (throw 'found x))) '(1 2 3))) ;=> 2
(mapcar (lambda (a b) a) '(1)) ;!! `lambda` takes 2 arguments, but was given 1

;;; A function that repeats by a tail call, and whose other calls run ahead.

(defun slow-twice (n)
  (if (< n 1) 0 (+ 2 (slow-twice (- n 1)))))

(defun swapping (n a b)
  (if (= n 0)
      (list a b)
      (swapping (- n 1) b (+ a (slow-twice n)))))

(swapping 300 0 1) ;=> (45300 45001)

(defun threes (n kept)
  (cond ((> n 12) kept)
        ((= (mod (slow-twice n) 3) 0) (threes (+ n 1) (cons n kept)))
        (T (threes (1+ n) kept))))

(threes 1 ()) ;=> (12 9 6 3)

(defun remembering (n made)
  (if (= n 0)
      made
      (remembering (- n 1) (cons (lambda () n) (if (slow-twice n) made)))))

(mapcar #'funcall (remembering 3 ())) ;=> (1 2 3)

(defun stepping (xs n)
  (cond ((null xs) n)
        ((slow-twice n) (stepping (cdr xs) (car 5)))
        (T (stepping (cdr xs) n))))

(stepping 7 1) ;!! `cdr` expects a list, but was given 7

(defun lagging (n a k sum)
  (if (= n 0)
      (list sum (funcall k))
      (lagging (- n 1) (+ a 1) (lambda () a) (+ sum (slow-twice n)))))

(lagging 4 0 () 0) ;=> (20 3)
