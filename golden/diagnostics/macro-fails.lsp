(defmacro m (x) (car x))
(m 5)
