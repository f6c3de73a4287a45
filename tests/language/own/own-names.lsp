;;;; A program may define any name that is not reserved. The library and the derived forms keep
;;;; their own.

(defun append (a b)
  'my-append)

(defun list (&rest items)
  'my-list)

(defun revappend (a b)
  'my-revappend)

(defun not (x)
  'my-not)

(defun when (a b)
  'my-when)

(defun equal (a b)
  'my-equal)

;;; The program's calls reach its own definitions.

(cons (append 1 2) (cons (list) (cons (not 1) (cons (when nil 2) '()))))
;=> (my-append my-list my-not my-when)

;;; Backquote, the library and the derived forms do not.

(let ((x '(1 2))) `(,@x ,x))                               ;=> (1 2 (1 2))
(mapcan (lambda (x) (cons x '())) (reverse '(1 2)))        ;=> (2 1)
(loop for i below 2 collect (case i (0 'zero) (t 'other))) ;=> (zero other)

;;; The variables of a derived form are not the program's.

(let ((%count 1)
      (%rest 2))
  (dotimes (i 1)
    (dolist (x '(1))
      (setq %count (+ %count %rest))))
  %count)
;=> 3

;;; Assigning `t` leaves `T` as it is.

(setq t 'reassigned)

(cons t (cons (unless nil T) (member 1 '(1)))) ;=> (reassigned T 1)
