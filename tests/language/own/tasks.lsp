;;;; Calls that may run elsewhere, with effects that must still happen in order.

(defun burn (n)
  (if (< n 2) n (+ (burn (- n 1)) (burn (- n 2)))))

(defun forever ()
  (while T))

(defun after (n thunk)
  (burn n)
  (funcall thunk))

;;; A later operand sees what an earlier one assigned.

(let ((x 1))
  (list (after 18 (lambda () (setq x 2)))
        (after 5 (lambda () x))
        (after 5 (lambda () (setq x 3)))
        x))
;=> (2 2 3 3)

(setq flag nil)

(list (after 18 (lambda () (setq flag T)))
      (after 1 (lambda () (while (not flag)) 'released)))
;=> (T released)

;;; An exit or an error abandons the later operands, even endless ones.

(catch 'out (list (after 18 (lambda () (throw 'out 'first))) (forever))) ;=> first

(catch 'out
  (list (burn 18)
        (after 1 (lambda () (throw 'out (list 'second))))
        (forever)))
;=> (second)

(block out (list (if (> (burn 18) 0) (return-from out 'jumped)) (forever))) ;=> jumped

(defun endless-recursion (n)
  (+ 1 (endless-recursion n)))

(handler-case
    (list (after 18 (lambda () (error "first")))
          (endless-recursion 0))
  (error (e) e))
;=> "first"

;;; Dynamic bindings.

(defvar *scale* 1)

(defun scaled (n)
  (* *scale* (burn n)))

(defun rebound (n)
  (let ((*scale* 10))
    (+ (scaled n) (scaled n))))

(list (rebound 15) (scaled 15) (rebound 15) *scale*) ;=> (12200 610 12200 1)

;;; Captured variables, in results and inside arguments.

(defun make-counter (n)
  (let ((count (burn n)))
    (lambda () (incf count))))

(let ((a (make-counter 15))
      (b (make-counter 10)))
  (list (a) (b) (b)))
;=> (611 56 57)

(defun hidden (holder)
  (burn 15)
  (funcall (car holder)))

(let* ((n 0)
       (holder (list (lambda () (incf n)))))
  (list (hidden holder) (hidden holder) n))
;=> (1 2 2)

;;; Results that share structure with their arguments.

(defun share (n shared)
  (if (= n 0)
      shared
      (let ((half (share (- n 1) shared)))
        (cons half half))))

(let ((shared (list 1)))
  (list (share 1 shared)
        (share 2 shared)
        (burn 12)
        (share 1 shared)))
;=> (((1) 1) (((1) 1) (1) 1) 144 ((1) 1))

;;; Each call changes its own copy of a vector.

(defun filled (v x)
  (dotimes (i (length v) v)
    (setq v (vset v i x))))

(let ((v (make-vector 2 0)))
  (list (filled v 1) (filled v 2) v))
;=> (#(1 1) #(2 2) #(0 0))
