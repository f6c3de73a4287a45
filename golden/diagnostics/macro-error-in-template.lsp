(defmacro head (x) `(car ,x))
(print
  (head 5))
