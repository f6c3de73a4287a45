;;;; `eval`, `compile`, `load` and `macroexpand`, and what they share with compiled code.

(setq *print-pretty* nil)

(defmacro show (&rest forms)
  `(progn ,@(loop for form in forms
                  collect `(format t "~{~s~^ ; ~}~%"
                                   (handler-case (multiple-value-list ,form)
                                     (type-error () '(type-error))
                                     (error () '(error)))))))

(defvar *depth* 0)
(defconstant +limit+ 3)
(defun depth () *depth*)
(defun greeting () :old)
(defun greet () (greeting))
(defmacro swap (a b) `(rotatef ,a ,b))
(defmacro expansion (form &environment env) `',(macroexpand form env))

(dolist (form '((+ 1 2 3) (floor 7 2) (values) +limit+ (> pi 3)
                (let ((a 1) (b 2)) (swap a b) (list a b))
                (let* ((*depth* 5) (seen (depth))) (list seen (incf *depth*)))
                (let ((x 1)) (declare (special x)) (symbol-value 'x))
                (labels ((down (n) (if (= n 0) :done (down (1- n))))) (down 100000))
                (flet ((f (a &optional (b a given) &rest r &key (k 3) &allow-other-keys)
                         (list a b given r k)))
                  (list (f 1) (f 1 2 :k 4 :z 5)))
                (mapcar #'funcall (mapcar (lambda (x) (lambda () x)) '(1 2)))
                (block out (dolist (x '(1 2 3)) (when (= x 2) (return-from out (values x 0)))))
                (let ((n 0)) (tagbody top (incf n) (if (< n 5) (go top))) n)
                (let (log) (list (catch 'a (unwind-protect (throw 'a 1) (push 2 log))) log))
                (loop for x in '(1 2 3) for y from 10 collect (* x y))
                (multiple-value-bind (q r) (floor 7 2) `(,q ,@(list r)))
                (destructuring-bind (a (b) &key c) '(1 (2) :c 3) (list a b c))
                (macrolet ((m (x) `(car ,x))) (let ((l (list 1))) (setf (m l) 2) l))
                (symbol-macrolet ((s (car l))) (let ((l (list 1))) (setq s 5) l))
                (let ((table (make-hash-table))) (incf (gethash 1 table 0)) (gethash 1 table))
                (let ((plist ())) (setf (getf plist :a) 1) plist)
                (case 2 (1 :a) (2 :b)) (format nil "~a-~r" 1 2) (sort (list 3 1 2) #'<)
                (handler-case (car 1) (type-error () :caught))
                (progn (defmacro inc (x) `(1+ ,x)) (defun next (x) "Adds one." (inc x)) (next 1))
                (documentation 'next 'function)
                (progn (defstruct cell value) (cell-value (make-cell :value 4)))
                (progn (defvar *late* 1) (let ((*late* 2)) (symbol-value '*late*)))
                (defun greeting () :new) (greet)
                (undefined-thing 1) undefined-variable ((lambda (x) x)) (go nowhere)))
  (show (eval form)))

(show (macroexpand-1 '(swap a b)) (macroexpand-1 '(car x))
      (macrolet ((m () :local)) (expansion (m)))
      (and (macro-function 'when) t) (macro-function 'car)
      (funcall (compile nil '(lambda (x) (* x x))) 4) (compile 'depth)
      (funcall (coerce '(lambda () 1) 'function)) (funcall (intern "NEXT") 2)
      (mapcar #'constantp '(1 :a 'a a +limit+)) (eval (read-from-string "`(1 ,#.(+ 1 1))"))
      (let ((cell (list 1))) (eq cell (eval `(dolist (x '(1) ',cell)))))
      (with-input-from-string (s "(defun loaded () 7) (setq *depth* (loaded))") (load s))
      *depth*)

(show (macroexpand-1 '(when a b)) (macroexpand-1 '(unless a b c))
      (with-compilation-unit () (step (+ 1 2))) *compile-file-pathname*
      (eval '(progn (defstruct late x) (late-x (make-late :x 1)))))

(defun traced (n) (if (< n 2) (values 1 "one") (* n (traced (- n 1)))))
(show (trace traced) (traced 2) (trace) (untrace) (traced 2))

;;; Vectors in backquotes

(show (eval '(let ((x 1) (more '(2 3))) `#(,x ,@more 4)))
      (eval '(let ((x 1)) `(a #(b #(,x)) #(c) . #(,x))))
      (eval (read-from-string "(let ((x 1)) `(,`#(,x) ,'#(x)))"))
      (eval (eval '(let ((x '(+ 1 2))) ``#(a ,,x)))))

;;; Constants behind symbol macros

(defmacro constant-here-p (form &environment environment) (and (constantp form environment) t))
(show (symbol-macrolet ((bound 7) (depth *depth*))
        (list (constant-here-p bound) (constant-here-p depth)))
      (eval '(symbol-macrolet ((bound +limit+)) (constant-here-p bound)))
      (eval '(symbol-macrolet ((bound 7)) (let ((bound 8)) bound))))

;;; Names of the standard that have no function

(show (eval '(defun car (x) x)) (eval '(defun when (x) x)))
#+sbcl (sb-ext:unlock-package :common-lisp)
(show (eval '(defun speed (x) (* 2 x))) (eval '(speed 2))
      (eval '(defun speed (x) (* 3 x))) (eval '(speed 2)))

;;; The expansion of `or` has only standard and new names

(let* ((expansion (macroexpand-1 '(or a b)))
       (variable (car (first (second expansion)))))
  (show (symbol-package variable) (subst 'value variable expansion)
        (eval (macroexpand-1 '(or nil nil (values 1 2)))) (eval (macroexpand-1 '(or)))))
