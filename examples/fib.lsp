; Nothing here mentions parallelism. `tlisp disasm` shows the SPAWN that the compiler places, and
; `tlisp run --stats` how the work was shared.
(defun fib (x)
  (if (< x 2) x (+ (fib (- x 1)) (fib (- x 2)))))

(print (fib 32))
