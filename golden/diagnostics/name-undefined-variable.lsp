(defun area (width) (* width widht))
(area 2)
