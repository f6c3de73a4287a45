;;;; Vectors and tables are values: a change makes a new one, whoever else holds the old.

;;; Vectors.

(make-vector 2)         ;=> #(() ())
(make-vector 2 'x)      ;=> #(x x)
(make-vector 0)         ;=> #()
(vref #(a b) 1)         ;=> b
(vset #(a b) 0 'z)      ;=> #(z b)
(equal (vector 1) #(1)) ;=> T

;;; Whoever holds the old vector still sees the old items.

(let* ((old (make-vector 2 0))
       (new (vset old 0 1)))
  (list old new))
;=> (#(0 0) #(1 0))

(let* ((v (make-vector 2 0))
       (held (list v)))
  (setq v (vset v 0 1))
  (setq v (vset v 1 v))
  (list v held))
;=> (#(1 #(1 0)) (#(0 0)))

(defun poke ()
  (vset #(0) 0 1)
  #(0))

(list (poke) (poke)) ;=> (#(0) #(0))

(setq *v* (make-vector 2 0))

(let ((before *v*))
  (setq *v* (vset *v* 0 1))
  (ignore-errors (setq *v* (vset *v* 9 1)))
  (list before *v*))
;=> (#(0 0) #(1 0))

(let ((v (make-vector 2 0)))
  (mapc (lambda (i) (setq v (vset v i (vset v 0 'inner)))) '(0 1))
  v)
;=> #(#(inner 0) #(inner 0))

;;; Wrong arguments.

(vref #(1) 1)    ;!! `vref` expects an index from 0 to 0, but was given 1
(vref #() 0)     ;!! `vref` was given the index 0, but there are no items
(vset #(1) -1 0) ;!! `vset` expects an index from 0 to 0, but was given -1
(vset "s" 0 0)   ;!! `vset` expects a vector, but was given "s"
(make-vector -1) ;!! `make-vector` expects a length from 0 up, but was given -1

;;; Tables keep their keys in the order in which they were added.

(defun table-of (&rest keys)
  (let ((table (make-table)))
    (dolist (key keys table)
      (setq table (table-put table key (list key))))))

(let ((table (table-of 'b "s" '(1 2) 1.5 (expt 2 70) 'b)))
  (list (table-keys table)
        (table-count table)
        (tablep table)
        (tablep 1)))
;=> ((b "s" (1 2) 1.5 1180591620717411303424) 5 T ())

(let ((table (table-of '(1 2))))
  (list (table-get table (list 1 2))
        (table-get table 'z)
        (table-get table 'z 0)))
;=> (((1 2)) () 0)

(let* ((old (table-of 1 2 3))
       (new (table-put (table-remove old 1) 1 0)))
  (list (table-keys old)
        (table-keys new)
        (equal old (table-of 1 2 3))))
;=> ((1 2 3) (2 3 1) T)

(let ((table (apply #'table-of (loop for i below 100 collect i))))
  (dotimes (i 97)
    (setq table (table-remove table i)))
  (list (table-keys table) (table-get table 98)))
;=> ((97 98 99) (98))

(table-get '() 1) ;!! `table-get` expects a table, but was given ()
