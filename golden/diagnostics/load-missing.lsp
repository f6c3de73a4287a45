(load "no-such-file")
