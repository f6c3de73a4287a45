(+ 1 (make-list 1000 :initial-element 'item))
