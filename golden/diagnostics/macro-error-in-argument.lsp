(defmacro twice (form) `(begin ,form ,form))
(twice
  (car 5))
