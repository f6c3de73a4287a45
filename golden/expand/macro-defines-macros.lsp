; A macro defines two macros. One calls the other, and also uses the outer macro's parameter.
(defmacro define-steps (step double amount)
  `(progn
     (defmacro ,step (x) `(+ ,x 1))
     (defmacro ,double (x) `(* ,',amount (,',step (,',step ,x))))))
(define-steps next scaled 10)
(print (scaled (next 1)))
