; Formats, reverses and compares short strings.
(defun pal (s) (string= s (reverse s)))
(print (loop for i below 1000000 count (pal (format nil "~d" i))))
