(print (* 4 1/2))
