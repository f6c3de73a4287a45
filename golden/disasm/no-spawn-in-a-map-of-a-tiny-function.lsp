; `mapcar` is copied for `1+`, and calls it directly.
(print (mapcar #'1+ '(1 2)))
