; The copy of `sort` that compares in place still sorts its halves in parallel.
(print (sort '(2 1) #'<))
