; Takeuchi's function, returning each result by a throw.
(defun ctak (x y z) (catch 'ctak (aux x y z)))
(defun aux (x y z)
  (cond
    ((not (< y x)) (throw 'ctak z))
    (t (aux (catch 'ctak (aux (1- x) y z))
         (catch 'ctak (aux (1- y) z x))
         (catch 'ctak (aux (1- z) x y))))))
(print (ctak 27 18 9))
