(loop for x inn '(1) collect x)
(loop for x in '(1) gather x)
(loop for x in '(1) collect x sum x)
