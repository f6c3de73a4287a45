;;;; Lists as sets and as trees, with the order and the sharing that SBCL gives.

(defmacro show (&rest forms)
  `(progn ,@(mapcar (lambda (form) `(progn (prin1 ,form) (terpri))) forms)))

(defun range (from below)
  (loop for i from from below below collect i))

(defun digest (list)
  (list (length list) (reduce (lambda (sum x) (mod (+ (* sum 31) x) 1000003)) list
                              :initial-value 0)))

(dolist (operation (list #'union #'nunion #'intersection #'nintersection #'set-difference
                         #'nset-difference #'set-exclusive-or #'nset-exclusive-or))
  (let ((a (range 1 5)) (b (range 3 8)))
    (show (list (funcall operation a b) a)
          (list (funcall operation (range 1 6) (range 4 7))
                (funcall operation (list 1 1 2) ())
                (funcall operation (range 1 4) (range 2 4) :test #'>)
                (funcall operation (range 1 3) (list -2 -3) :key #'abs))
          (list (digest (funcall operation (range 0 79) (range 70 200)))
                (digest (funcall operation (cons 3 (range 0 90)) (range 80 200)))
                (digest (funcall operation (range 0 100) (range -110 -20) :key #'abs))))))

(show (list (union '("a" "b") '("b") :test #'equal) (intersection '(1 2 3) '(3 2)))
      (list (adjoin 1 '(1 2)) (adjoin 3 '(1 2)) (adjoin '(1) '((1 2)) :key #'car))
      (list (subsetp '(1 2) '(2 3 1)) (subsetp '("a") '("b") :test #'equal)))

(let ((tree '(a (b a) (c) . a))
      (shared '(a (b) c)))
  (show (list (subst 1 'a tree) (subst 1 '(c) tree :test #'equal) (subst-if 0 #'null tree))
        (list (subst-if-not 0 #'listp tree) (sublis '((a . 1) (c . 2)) tree))
        (list (eq (subst 1 'z tree) tree) (eq (cdr (subst 1 'a shared)) (cdr shared)))
        (let ((copy (copy-tree tree)))
          (list (tree-equal copy tree) (nsubst 1 'a copy) (nsublis '((b . 2)) copy) copy))
        (list (tree-equal '("a") (list (copy-seq "a"))) (tree-equal '(1) '(1.0) :test #'equalp))))

(show (list (subsetp (range 5 150) (range 0 200)) (subsetp (range 5 201) (range 0 200))
            (subsetp (range 100 200) (range -200 0) :key #'abs)))
