(defun UNION (a b) a)
(defun union (a b) b)
(Union 1 2)
