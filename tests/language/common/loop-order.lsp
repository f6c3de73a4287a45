;;;; The order in which `loop` binds, steps, tests and ends.

(defvar *notes* '())

(defun note (x)
  (push x *notes*)
  x)

(defmacro noting (form)
  `(let ((*notes* '()))
     (let ((value ,form))
       (list value (reverse *notes*)))))

;;; `repeat` counts whole passes, wherever it stands.

(noting (loop do (note 'a) repeat 0))                       ;=> (() ())
(noting (loop do (note 'a) repeat 2 do (note 'b)))          ;=> (() (a b a b))
(loop for i from 0 collect i repeat 3)                      ;=> (0 1 2)
(loop for i from 0 repeat 2 finally (return i))             ;=> 2
(loop repeat 2 for i from 0 finally (return i))             ;=> 1
(noting (loop while (note 'test) repeat 1 do (note 'body))) ;=> (() (test body test))
(loop for i from 0 collect i repeat 4 repeat 2)             ;=> (0 1)
(loop repeat 2.5 collect 'x)                                ;=> (x x x)

;;; The variable of `on` is the place in the list.

(loop for x on '(1 2 . 3) finally (return x))            ;=> 3
(loop for (a b) on '(1 2 3) finally (return (list a b))) ;=> (3 ())
(loop for x on '(1 2 3 4) do (setq x (cdr x)) collect x) ;=> ((2 3 4) (4))
(loop for x on '(1 2) for y in x collect y)              ;=> (1 2)

;;; Drivers that `and` joins see each other's old values, and none steps once a list has ended.

(loop for x in '(a b c) and previous = x collect previous)           ;=> (() a b)
(loop for x across "abc" and previous = 0 then x collect previous)   ;=> (0 #\a #\b)
(loop for x = 1 and y = x repeat 3 collect y)                        ;=> (() 1 1)
(loop for i from 0 and x in '(a b) finally (return (list i x)))      ;=> (1 b)
(loop for x in '(a b c) and y in '(1 2) finally (return (list x y))) ;=> (b 2)
(loop for i below 2 and x in '(a b c) finally (return (list i x)))   ;=> (2 c)

(let ((x 10))
  (loop for x from 1 to 3 and y from x collect y))
;=> (10 11 12)

(let ((x 10))
  (loop for x from 1 to 3 for y from x collect y))
;=> (1 2 3)

;;; Forms are evaluated in the order of the text.

(noting (loop for i by (note 2) to (note 4) from (note 1) collect i)) ;=> ((1 3) (2 4 1))

(noting (loop for x in '(1 2) by (lambda (list) (note 'by) (cdr list))
              do (note x)))
;=> (() (by 1 by 2))

(noting (loop for x in '(1) initially (note 'first) initially (note 'second)))
;=> (() (first second))

(let ((total 7))
  (loop sum 1 into total
        repeat 2
        with before = total
        finally (return before)))
;=> 7

;;; A type gives the first value.

(loop with a fixnum
       and b of-type double-float
       and c of-type list
       and d t
      return (list a b c d))
;=> (0 0.0 () ())

(loop with (a b) of-type (fixnum double-float)
       and (c d) fixnum
      return (list a b c d))
;=> (0 0.0 0 0)

(loop with a of-type (unsigned-byte 8)
       and b of-type (or null fixnum)
      return (list a b))
;=> (0 ())

(loop for x fixnum in '() finally (return x))  ;=> 0
(loop for x in '() sum x of-type double-float) ;=> 0.0

;;; Extremes.

(loop for x in '() minimize x into least finally (return least))       ;=> 0
(loop for x in '(-5 -3 -4) maximize x into most finally (return most)) ;=> -3

;;; `it` and `loop-finish`.

(let ((it 5))
  (loop for x in '(1 2) when (* x 10) collect it and collect it))
;=> (10 5 20 5)

(loop for x in '(1 2) when (* x 10) collect x and collect it) ;~> (1 10 2 20)

(noting (loop for x in '(1 2 3)
              do (when (= x 3) (loop-finish))
              collect x
              finally (note x)))
;=> ((1 2) (3))

;;; A counter cannot reach its limit by steps that lead away from it.

(loop for i from 10 to 1 by -1 collect i) ;!! `loop` needs a step above 0 after `by`, found -1

(let ((step 0))
  (loop for i to 3 by step collect i))
;!! `loop` needs a step above 0 after `by`, found 0

;;; A list that is read while it is gathered.

(loop for x in '(a b c)
      collect (length seen) into seen
      finally (return seen))
;=> (0 1 2)

(loop for x in '(a b a c b)
      unless (member x seen)
        collect x into seen
      finally (return seen))
;=> (a b c)

(loop for x in '(a b a c b)
      unless (member x seen)
        collect x into seen
      count (find 'c seen))
;=> 2

(loop for x in '(a b c)
      collect x into seen
      collect (copy-list (member 'b seen)))
;=> (() (b) (b c))

(loop for x in '(a b c)
      collect (list (null seen) (first seen) (second seen) (nth 2 seen))
      collect x into seen)
;=> ((T () () ()) (() a () ()) (() a b ()))

(loop for x in '(() (1 2) () (3))
      append x into all
      collect (list (length all) (car (last all)) (apply #'+ all)))
;=> ((0 () 0) (2 2 3) (2 2 3) (3 3 6))

(loop for x in '(1 2)
      collect x into seen
      collect (let ((seen '(9 9 9))) (length seen)))
;=> (3 3)

(loop for x in '(1 2)
      collect x into seen
      collect (lambda () (length seen)) into fs
      finally (return (mapcar #'funcall fs)))
;=> (2 2)

(loop for x in '(2 3 1)
      collect x into all
      finally (setq all (sort all #'<))
              (return all))
;=> (1 2 3)

(defun count-notes ()
  (length *notes*))

(loop for x in '(a b) collect x into *notes* collect (count-notes)) ;=> (1 2)

;;; `do`, `dotimes` and `dolist`.

(list (dotimes (i -3 i))
      (dotimes (i 3 i))
      (dolist (x '(1 2) x)))
;=> (0 3 ())

(noting (dotimes (i 5) (note i) (incf i))) ;=> (() (0 2 4))

(do ((i 0 (+ i 1))
     (j 0 i)
     k)
    ((= i 2) (list j k)))
;=> (1 ())

(do* ((i 0 (+ i 1)) (j 0 i)) ((= i 2) j)) ;=> 2
