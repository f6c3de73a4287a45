; Takeuchi's function, passing each argument in a dynamic variable.
(defvar sx)
(defvar sy)
(defvar sz)
(defun stak (sx sy sz) (aux))
(defun aux ()
  (if (not (< sy sx))
    sz
    (let ((sx (let ((sx (1- sx)) (sy sy) (sz sz)) (aux)))
          (sy (let ((sx (1- sy)) (sy sz) (sz sx)) (aux)))
          (sz (let ((sx (1- sz)) (sy sx) (sz sy)) (aux))))
      (aux))))
(print (stak 27 18 9))
