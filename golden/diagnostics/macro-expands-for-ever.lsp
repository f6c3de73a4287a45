(defmacro grow (x) `(list (grow ,x) (grow ,x)))
(grow 1)
