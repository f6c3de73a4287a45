(print ’a)
