;;;; A closure that cannot outlive its call holds a copy of a variable, and any other must share it.

(defun call-twice (f)
  (list (funcall f) (funcall f)))

(defun keep (f)
  (list f))

(defun pass-on (f)
  (keep f))

(defun wrap (f)
  (lambda () (funcall f)))

(defun call-with (f ignored)
  (funcall f))

;;; Closures that end with the call that they are passed to.

(loop for i below 3 collect (mapcar (lambda (x) (* x i)) '(1 2))) ;=> ((0 0) (1 2) (2 4))

(let ((n 0))
  (list (call-twice (lambda () (incf n))) n))
;=> ((1 2) 2)

;;; Closures that are kept, or whose variable is assigned after they are made.

(let ((n 0))
  (let ((kept (pass-on (lambda () n))))
    (setq n 1)
    (funcall (car kept))))
;=> 1

(let ((n 0))
  (let ((wrapped (wrap (lambda () n))))
    (setq n 2)
    (funcall wrapped)))
;=> 2

(let ((n 0))
  (call-with (lambda () n) (setq n 3)))
;=> 3

(let ((n 0))
  (let ((inner (car (call-twice (lambda () (lambda () n))))))
    (setq n 4)
    (funcall inner)))
;=> 4

(let ((n 0))
  (flet ((bump ()
           (incf n)))
    (call-twice (lambda () (bump) n))))
;=> (1 2)

(let ((n 0))
  (let ((same (funcall (lambda (f) f) (lambda () n))))
    (setq n 5)
    (funcall same)))
;=> 5

(defun through-a-closure (f)
  (car (call-twice (lambda () f))))

(let ((n 0))
  (let ((same (through-a-closure (lambda () n))))
    (setq n 6)
    (funcall same)))
;=> 6
