;;;; Vectors and tables. Most of their functions are primitives.

;;; Vectors

(defun vector (&rest items)
  "The vector of its arguments."
  (%vector items))

(definline make-vector (length &optional item)
  "A vector of `length` times `item`."
  (%make-vector length item))

(defalias aref vref)
(defalias svref vref)
(defalias vector-ref vref)
(defalias vector-length length)

;;; Tables

(definline table-get (table key &optional default)
  "The value of a key, or `default`."
  (%table-get table key default))
