;;;; call/cc: escapes and re-entry.

;;; Escapes.

(* 20 (call/cc (lambda (f) (+ 30 (f 40))))) ;=> 800

(list (call/cc (lambda (k) 1))
      (call-with-current-continuation (lambda (k) (mapc k '(2 3)))))
;=> (1 2)

;;; Re-entry.

(defun count-entries ()
  (let ((again nil)
        (n 0))
    (call/cc (lambda (k) (setq again k)))
    (incf n)
    (if (< n 3) (again nil) (begin (setq again nil) n))))

(count-entries) ;=> 3

(setq results '() retry nil)

(let ((row (mapcar (lambda (x)
                     (call/cc (lambda (k)
                                (when (= x 2) (setq retry k))
                                x)))
                   '(1 2 3))))
  (push row results)
  (if (cdr results) results (retry 'two)))
;=> ((1 two 3) (1 2 3))

(let ((log '()))
  (dotimes (i 3)
    (when (= i 1)
      (call/cc (lambda (k) (setq retry k))))
    (push i log))
  (if (< (length log) 5) (retry) log))
;=> (2 1 2 1 0)

;;; Dynamic bindings are undone on the way out, and redone on the way in.

(defvar *level* 'outer)

(list (call/cc (lambda (k) (let ((*level* 'inner)) (k *level*)))) *level*) ;=> (inner outer)

(setq seen '())

(begin
  (let ((*level* 'inner))
    (call/cc (lambda (k) (setq retry k)))
    (push *level* seen))
  (push *level* seen)
  (if (< (length seen) 4) (retry nil) seen))
;=> (outer inner outer inner)

;;; A continuation runs no clean-up, and the `catch` that it leaves is gone.

(let ((log '()))
  (list (call/cc (lambda (k) (unwind-protect (k 1) (push 'cleaned log)))) log))
;=> (1 ())

(list (catch 'a (call/cc (lambda (k) (throw 'a 1))))
      (handler-case (begin (call/cc (lambda (k) k)) (error "late"))
        (error (e) e)))
;=> (1 "late")

(begin
  (call/cc (lambda (k) (catch 'gone (k 1))))
  (throw 'gone 2))
;!! `throw` found no `catch` for the tag gone

;;; An escape abandons the operands after it.

(defun burn (n)
  (if (< n 2) n (+ (burn (- n 1)) (burn (- n 2)))))

(defun forever ()
  (while T))

(call/cc (lambda (k) (+ (k (burn 15)) (forever)))) ;=> 610

;;; A long chain of captures.

(defun spin (n)
  (if (= n 0) 'done (call/cc (lambda (k) (spin (- n 1))))))

(spin 300000) ;=> done
