;;;; Parameters, closures and local functions.

;;; Optional parameters.

(defun optionals (a &optional (b (* a 2)) (c 'none given))
  "A docstring."
  (list a b c given))

(optionals 1)                ;=> (1 2 none ())
(optionals 1 nil)            ;=> (1 () none ())
(optionals 1 2 3)            ;=> (1 2 3 T)
(funcall #'optionals 1)      ;=> (1 2 none ())
(apply #'optionals 1 '(2 3)) ;=> (1 2 3 T)

;;; Rest parameters.

(defun rests (a &rest more)
  (list a more))

(rests 1)                  ;=> (1 ())
(rests 1 2 3)              ;=> (1 (2 3))
(funcall #'rests 1 2)      ;=> (1 (2))
(apply #'rests '(1))       ;=> (1 ())
(apply #'rests 1 2 '(3 4)) ;=> (1 (2 3 4))

;;; Keyword parameters.

(defun keys (&key a (b 2) (c (+ b 1) given))
  (list a b c given))

(keys)                                 ;=> (() 2 3 ())
(keys :b 5)                            ;=> (() 5 6 ())
(keys :c 1 :a 0)                       ;=> (0 2 1 T)
(keys :a 1 :a 2)                       ;=> (1 2 3 ())
(apply #'keys '(:a 1))                 ;=> (1 2 3 ())
(ignore-errors (apply #'keys '(:z 1))) ;=> ()

;;; All kinds at once.

(defun mixed (a &optional b &rest all &key k &allow-other-keys &aux (sum (list a b)))
  (list sum all k))

(mixed 1 2 :z 0 :k 3) ;=> ((1 2) (:z 0 :k 3) 3)

;;; A string alone is the body, and not a docstring.

(defun just-a-string ()
  "the value")

(just-a-string) ;=> "the value"

;;; Lambda expressions and function values.

((lambda (x y) (- x y)) 5 3)       ;=> 2
(funcall (function (lambda () 1))) ;=> 1
(functionp #'car)                  ;=> T
(functionp 'car)                   ;=> ()

;;; Closures share the variables that they capture.

(defun counter ()
  (let ((n 0))
    (list (lambda () (incf n)) (lambda () n))))

(let ((a (counter))
      (b (counter)))
  (funcall (car a))
  (funcall (car a))
  (funcall (car b))
  (list (funcall (cadr a)) (funcall (cadr b))))
;=> (2 1)

(defun adder (n)
  (lambda (x) (lambda (y) (+ n x y))))

(funcall (funcall (adder 1) 10) 100) ;=> 111

(let* ((x 1)
       (get (lambda () x)))
  (setq x 2)
  (funcall get))
;=> 2

(let ((total 0))
  (defun tally (n)
    (incf total n)))

(list (tally 2) (tally 3)) ;=> (2 5)

;;; Local functions.

(defun twice (x)
  (* x 2))

(list (flet ((twice (x)
               (+ (twice x) 1)))
        (twice 5))
      (labels ((twice (x)
                 (if (> x 50) x (twice (* x 2)))))
        (twice 5)))
;=> (11 80)

(labels ((even (n)
           (or (= n 0) (odd (- n 1))))
         (odd (n)
           (and (> n 0) (even (- n 1)))))
  (list (even 100) (mapcar #'odd '(1 2))))
;=> (T (T ()))

(let ((k 1)
      (log '()))
  (flet ((note (&optional (x k))
           (push x log)))
    (note)
    (setq k 2)
    (note)
    (mapc #'note '(9)))
  log)
;=> (9 2 1)

;;; Functions that take and return functions.

(funcall (constantly 7) 1 2)   ;=> 7
(funcall (complement #'<) 1 2) ;=> ()
(funcall #'funcall #'+ 1 2)    ;=> 3
(apply #'apply #'+ '((1 2)))   ;=> 3

(apply #'+ (make-list 10000 :initial-element 1)) ;=> 10000

;;; Patterns.

(destructuring-bind (a (b . c) &optional (d 4) &rest e) '(1 (2 . 3))
  (list a b c d e))
;=> (1 2 3 4 ())

(list (destructuring-bind (&key x (y 2)) '(:x 1)
        (list x y))
      (ignore-errors (destructuring-bind (a) (list 1 2) a))
      (ignore-errors (destructuring-bind (a b) (list 1)
                       (list a b))))
;=> ((1 2) () ())
