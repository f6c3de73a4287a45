(multiple-value-bind (q r) (floor 7 2) (print r))
