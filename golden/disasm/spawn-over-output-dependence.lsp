; Both calls assign the global, and read it only after that.
(defun scratch (n) (setq g n) (while (> g 0) (setq g (mod (* g g) n))))
(defun f (x) (list (scratch x) (scratch x)))
