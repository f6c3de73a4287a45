;;;; Backquote and macros.

;;; Backquote.

(let ((x 1)
      (l '(2 3)))
  (list `(a ,x ,@l b)
        `(,@l)
        `(a . ,x)
        `((,x) ,@l . z)
        `x
        `,x
        `#(a ,x)
        `(,@'())))
;=> ((a 1 2 3 b) (2 3) (a . 1) ((1) 2 3 . z) x 1 #(a 1) ())

;;; `gensym` keeps a macro's variable apart from the caller's.

(defmacro swap (a b)
  (let ((old (gensym)))
    `(let ((,old ,a)) (setq ,a ,b ,b ,old))))

(let ((old 1)
      (new 2))
  (swap old new)
  (list old new))
;=> (2 1)

;;; Patterns as parameters.

(defmacro for-range ((name from &optional (to 3)) &body body)
  `(loop for ,name from ,from to ,to collect (progn ,@body)))

(for-range (i 1) (* i i))      ;=> (1 4 9)
(for-range (i 0 1) 'ignored i) ;=> (0 1)

;;; A recursive macro.

(defmacro my-and (&rest forms)
  (cond ((null forms) t)
        ((null (cdr forms)) (car forms))
        (t `(if ,(car forms) (my-and ,@(cdr forms))))))

(my-and)                             ;=> T
(my-and 1 2 3)                       ;=> 3
(my-and 1 nil (error "not reached")) ;=> ()

;;; Macros that call functions and other macros.

(defun power-code (x n)
  (if (= n 1) x `(* ,x ,(power-code x (- n 1)))))

(defmacro power (x n)
  (power-code x n))

(defmacro cube (x)
  `(power ,x 3))

(cube 2)                  ;=> 8
(macroexpand-1 '(cube y)) ;=> (power y 3)
(macroexpand '(cube y))   ;=> (* y (* y y))
(macroexpand '(car x))    ;=> (car x)
(macroexpand 5)           ;=> 5

;;; Macros that define macros.

(defmacro define-scaler (name factor)
  `(defmacro ,name (x)
     `(* ,',factor ,x)))

(define-scaler triple 3)

(triple (triple 2)) ;=> 18

(defmacro define-lister (name &rest forms)
  `(defmacro ,name ()
     `(list ,,@forms)))

(define-lister sums (+ 1 2) (+ 3 4))

(sums) ;=> (3 7)

;;; A macro that defines functions.

(defmacro define-pair (a b)
  `(progn
     (defun ,a ()
       ',b)
     (defun ,b ()
       (,a))))

(define-pair ping pong)

(pong) ;=> pong

;;; A macro that reads a global variable.

(defparameter *unroll* 3)

(defmacro unrolled (form &key (times *unroll*))
  `(list ,@(make-list times :initial-element form)))

(let ((n 0))
  (list (unrolled (incf n)) (unrolled n :times 1)))
;=> ((1 2 3) (3))
