;; A nest of loops that is left at the first find: a sum of three cubes that is a cube.
(defun cube (n) (* n n n))

(defun find-cubes (from)
  (loop for d from from do
    (loop for a from 1 below d do
      (loop for b from a below d do
        (loop for c from b below d do
          (when (and (= (+ (cube a) (cube b) (cube c)) (cube d))
                     (= (gcd a b c) 1)
                     (> a 110))
            (return-from find-cubes (list a b c d))))))))

(print (find-cubes 2))
