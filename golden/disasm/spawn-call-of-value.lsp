; The VM checks what the analysis cannot see.
(defun both (f x) (cons (funcall f x) (funcall f x)))
