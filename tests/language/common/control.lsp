;;;; Conditionals, loops and exits.

;;; Conditionals and sequences.

(if 0 'yes 'no)  ;=> yes
(if nil 'yes)    ;=> ()
(when t 1 2)     ;=> 2
(when nil 1)     ;=> ()
(unless nil 1 2) ;=> 2
(unless t 1)     ;=> ()
(progn)          ;=> ()
(progn 1 2)      ;=> 2
(prog1 1 2)      ;=> 1
(prog2 1 2 3)    ;=> 2

;;; `and`, `or` and `cond`.

(and)                ;=> T
(and 1 2)            ;=> 2
(and 1 nil 2)        ;=> ()
(or)                 ;=> ()
(or nil 2)           ;=> 2
(or nil nil)         ;=> ()
(cond)               ;=> ()
(cond (nil 1))       ;=> ()
(cond (nil 1) (5))   ;=> 5
(cond ((= 1 1) 2 3)) ;=> 3

;;; Binding in parallel, in sequence, and without a value.

(let ((x 1))
  (list (let ((x 2) (y x)) (list x y))
        (let* ((x 2) (y x)) (list x y))
        (let (a (b)) (list a b))))
;=> ((2 1) (2 2) (() ()))

;;; Choosing by value and by type.

(mapcar (lambda (x)
          (case x
            (1 'one)
            ((2 3) 'few)
            (a 'letter)
            ((nil) 'empty)
            (#\c 'char)
            (otherwise 'other)))
        '(1 3 a nil #\c 9))
;=> (one few letter empty char other)

(case 5 (1 'one))                  ;=> ()
(case 5 (t 'any))                  ;=> any
(ecase 2 (2 'two))                 ;=> two
(ignore-errors (ecase 3 (2 'two))) ;=> ()

(mapcar (lambda (x)
          (typecase x
            (integer 'i)
            (float 'f)
            (string 's)
            (null 'n)
            (list 'l)
            (symbol 'y)
            (t 'other)))
        '(1 1.5 "s" nil (1) a #\c))
;=> (i f s n l y other)

;;; Assignment.

(let ((x 1)
      (y 2)
      (l '()))
  (setf x 10 y 20)
  (incf x)
  (decf y 5)
  (push x l)
  (push y l)
  (pushnew 11 l)
  (pushnew 0 l)
  (list (pop l) l))
;=> (0 (15 11))

(let ((a 1)
      (b 2)
      (c 3))
  (psetq a b b a)
  (rotatef a b c)
  (setq a (+ a 1) b (+ a 1))
  (list a b c))
;=> (2 3 2)

;;; `incf` reads its variable after the step is evaluated.

(let ((x 1)) (incf x (setq x 10))) ;=> 20

;;; Loops.

(let ((sum 0))
  (list (dolist (x '(1 2 3)) (incf sum x))
        (dolist (x '(4) sum) (incf sum x))
        (dolist (x '(1 2 3))
          (when (= x 2) (return x)))))
;=> (() 10 2)

(let ((l '()))
  (list (dotimes (i 3 i) (push i l))
        l
        (dotimes (i 0 'none))
        (dotimes (i -1 i))))
;=> (3 (2 1 0) none 0)

(list (do ((i 0 (1+ i))
           (a 0 b)
           (b 1 (+ a b)))
          ((= i 10) a))
      (do* ((i 0 (1+ i)) (j i i)) ((= i 3) j))
      (do ((i 0 (1+ i))
           x)
          (nil)
        (when (> i 2) (return x))))
;=> (55 3 ())

;;; `dolist` binds its variable anew for each item.

(mapcar #'funcall
        (let ((fs '()))
          (dolist (x '(1 2) fs)
            (push (lambda () x) fs))))
;=> (2 1)

;;; Blocks.

(list (block a 1 (return-from a 2) 3)
      (block a (block b (return-from a 1)) 2)
      (block nil (return))
      (+ 1 (block a (* 10 (return-from a 5)))))
;=> (2 1 () 6)

;;; An exit from inside a closure.

(defun first-even (items)
  (mapc (lambda (x) (when (evenp x) (return-from first-even x))) items)
  'none)

(list (first-even '(1 4 6)) (first-even '(1))) ;=> (4 none)

;;; A closure leaves the activation of the block that it was made in.

(defun nested-exit (n k)
  (block here
    (if (= n 0)
        (funcall k)
        (list n (nested-exit (- n 1) (if (= n 2) (lambda () (return-from here 'out)) k))))))

(nested-exit 3 nil) ;=> (3 out)

;;; `catch` and `throw`.

(defun toss (tag)
  (throw tag 'thrown))

(list (catch 'a 1)
      (catch 'a (toss 'a) 2)
      (catch 'a (catch 'b (toss 'a)) 3)
      (catch 'a (catch 'a (toss 'a)) 4)
      (ignore-errors (toss 'z)))
;=> (1 thrown thrown 4 ())

;;; Every kind of exit runs the clean-up.

(let ((log '()))
  (list (catch 'a (unwind-protect (toss 'a) (push 1 log)))
        (block b (unwind-protect (return-from b 2) (push 2 log)))
        log))
;=> (thrown 2 (2 1))

(let ((log '()))
  (list (ignore-errors (unwind-protect (error "x") (push 'cleaned log)))
        (unwind-protect 1 2)
        log))
;=> (() 1 (cleaned))

;;; Handlers take errors, and let throws pass.

(list (handler-case (error "bad ~a" 42)
        (error (e) (format nil "~a" e)))
      (handler-case 1 (error () 2))
      (handler-case (car 1) (error () 'caught)))
;=> ("bad 42" 1 caught)

(list (catch 'a (handler-case (toss 'a) (error () 'wrong)))
      (handler-case (handler-case (error "a") (error () (error "b")))
        (error (e) (princ-to-string e))))
;=> (thrown "b")

;;; Assertions.

(list (assert (= 1 1))
      (handler-case (assert (= 1 2)) (error () 'failed))
      (handler-case (assert nil () "n=~a" 3)
        (error (e) (princ-to-string e))))
;=> (() failed "n=3")

;;; Special variables.

(defvar *depth* 0)
(defvar *depth* 99)
(defvar *unset*)
(defparameter *mode* 'plain)
(defconstant +limit+ 10)

(defun state ()
  (list *depth* *mode*))

(defun deeper (*depth*)
  (state))

(list (state)
      (let ((*depth* 1)) (state))
      (let* ((*depth* 2)
             (*mode* *depth*))
        (state))
      (let ((*depth* 3) (*mode* *depth*)) (state))
      (deeper 7)
      +limit+)
;=> ((0 plain) (1 plain) (2 2) (3 0) (7 plain) 10)

;;; A binding is undone however its body is left.

(list (let ((*depth* 1)) (setq *depth* 5) (state))
      (catch 'a (let ((*depth* 1)) (toss 'a)))
      (ignore-errors (let ((*depth* 1)) (error "x")))
      (state))
;=> ((5 plain) thrown () (0 plain))

(list (boundp '*unset*)
      (let ((*unset* 1)) (boundp '*unset*))
      (boundp '*unset*))
;=> (() T ())

;;; Declarations that change nothing.

(declaim (optimize speed))
(proclaim '(optimize speed))

(let ((x 1))
  (declare (fixnum x))
  (the fixnum (+ x 1)))
;=> 2
