; Integers of two or three words, where each operation is short.
(defun power (base exponent modulus)
  (cond ((= exponent 0) 1)
        ((evenp exponent) (power (mod (* base base) modulus) (ash exponent -1) modulus))
        (T (mod (* base (power base (- exponent 1) modulus)) modulus))))

(print (loop for n from (expt 10 30) repeat 20000 count (= (power 2 (- n 1) n) 1)))
