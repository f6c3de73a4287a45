(defmacro spin () (while T))
(spin)
