(defconstant +n+ 1)
(setq +n+ 2)
(setq T 1)
