#+sbcl (print 1)
