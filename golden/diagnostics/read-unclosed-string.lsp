(print "abc)
(print 2)
