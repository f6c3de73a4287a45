(defmacro m () (m))
(m)
