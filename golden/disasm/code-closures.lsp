; An assigned variable is boxed only if a closure holds it. A local function takes outer variables as arguments.
(defun f (kept shared)
  (setq kept 1 shared 2)
  (labels ((inner (n) (+ n kept))) (cons (inner 1) (lambda () shared))))
