(defmacro m (a b) a)
(m 1)
