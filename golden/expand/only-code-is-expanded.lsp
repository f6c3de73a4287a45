; A quoted call stays as it is, and so do the built-in forms.
(defmacro show (form) (let ((value (gensym))) `(let ((,value ,form)) (format t "~s = ~s~%" ',form ,value) ,value)))
(defmacro square (x) `(* ,x ,x))
(defun sum-of-squares (numbers) (loop for number in numbers when (> number 0) sum (show (square number))))
(print (sum-of-squares '(-1 2)))
