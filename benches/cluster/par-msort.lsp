; Merge sort: long lists go into tasks and come back out.
(defun randoms (n seed made)
  (if (= n 0)
      made
      (randoms (- n 1) (mod (* seed 48271) 2147483647) (cons seed made))))

(defun skip (n xs)
  (if (= n 0) xs (skip (- n 1) (cdr xs))))

(defun reverse-onto (xs ys)
  (if (null? xs) ys (reverse-onto (cdr xs) (cons (car xs) ys))))

(defun merge-lists (xs ys done)
  (cond ((null? xs) (reverse-onto done ys))
        ((null? ys) (reverse-onto done xs))
        ((< (car xs) (car ys)) (merge-lists (cdr xs) ys (cons (car xs) done)))
        (T (merge-lists xs (cdr ys) (cons (car ys) done)))))

(defun msort (n xs)
  (if (= n 1)
      (cons (car xs) '())
      (let ((half (/ n 2)))
        (merge-lists (msort half xs) (msort (- n half) (skip half xs)) '()))))

(defun digest (xs sum)
  (if (null? xs) sum (digest (cdr xs) (mod (+ (* sum 31) (car xs)) 1000000007))))

(print (digest (msort 4000000 (randoms 4000000 1 '())) 0))
