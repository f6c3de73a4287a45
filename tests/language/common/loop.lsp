;;;; The clauses of loop.

;;; The simple loop.

(let ((i 0))
  (loop (incf i) (when (> i 3) (return i))))
;=> 4

;;; Walking a sequence.

(loop for x in '(1 2 3) collect (* x x))     ;=> (1 4 9)
(loop for x on '(1 2 3) collect x)           ;=> ((1 2 3) (2 3) (3))
(loop for x across "ab" collect x)           ;=> (#\a #\b)
(loop for x in '(1 2 3) by #'cddr collect x) ;=> (1 3)

;;; Counting.

(loop for i from 1 to 3 collect i)          ;=> (1 2 3)
(loop for i below 3 collect i)              ;=> (0 1 2)
(loop for i from 9 downto 1 by 4 collect i) ;=> (9 5 1)
(loop for i from 3 above 1 collect i)       ;=> (3 2)

(loop for i from 1 upto 0 collect i)          ;=> ()
(loop for i downfrom 2 to 1 collect i)        ;=> (2 1)
(loop for x from 0.5 to 1.5 by 0.5 collect x) ;=> (0.5 1.0 1.5)

;;; `=`, `then` and `repeat`.

(loop for x = 1 then (* x 2) repeat 4 collect x) ;=> (1 2 4 8)
(loop repeat 2 for x = 'a collect x)             ;=> (a a)
(loop repeat 0 collect 1)                        ;=> ()

;;; Several drivers, in sequence and in parallel.

(loop for x in '(a b c) for i from 0 collect (cons i x)) ;=> ((0 . a) (1 . b) (2 . c))
(loop for i from 1 to 3 for j = (* i 10) collect j)      ;=> (10 20 30)

(loop for a = 0 then b and b = 1 then (+ a b) repeat 7 collect a) ;=> (0 1 1 2 3 5 8)
(loop for a = 0 then b for b = 1 then (+ a b) repeat 5 collect a) ;=> (0 1 2 4 8)

;;; Patterns.

(loop for (a b) in '((1 2) (3)) collect (list b a)) ;=> ((2 1) (() 3))
(loop for (k . v) in '((a . 1)) collect v)          ;=> (1)
(loop for (a nil b) on '(1 2 3) collect (list a b)) ;=> ((1 3) (2 ()) (3 ()))

;;; `with`.

(loop with n = 5 with m = (* n 2) return m)              ;=> 10
(loop with (a b) = '(1 2) and c = 3 return (list a b c)) ;=> (1 2 3)

;;; `while` and `until`.

(loop for i from 0 while (< i 3) collect i)              ;=> (0 1 2)
(loop for i from 0 collect i until (> i 1))              ;=> (0 1 2)
(loop for x in '(1 2) while x for y = (* x 2) collect y) ;=> (2 4)

;;; Accumulating.

(loop for x in '((1) (2 3)) append x)            ;=> (1 2 3)
(loop for x in '(1 2) nconc (list x x))          ;=> (1 1 2 2)
(loop for x in '(1 2) collect x append (list 0)) ;=> (1 0 2 0)

(loop for i to 4 sum i)             ;=> 10
(loop for i to 4 count (evenp i))   ;=> 3
(loop for x in '(1 9 3) maximize x) ;=> 9
(loop for x in '(4 2 3) minimize x) ;=> 2

(loop for i from 1 to 5
      when (evenp i)
        collect i into evens
      else
        collect i into odds
      sum i into total
      finally (return (list evens odds total)))
;=> ((2 4) (1 3 5) 15)

;;; `always`, `never` and `thereis`.

(loop for x in '(2 4) always (evenp x))          ;=> T
(loop for x in '(2 3) always (evenp x))          ;=> ()
(loop for x in '(1) never (evenp x))             ;=> T
(loop for x in '(1 2) thereis (and (evenp x) x)) ;=> 2

;;; Conditional clauses.

(loop for i to 5 unless (evenp i) collect i and collect '-) ;=> (1 - 3 - 5 -)

(loop for i to 3
      if (= i 0)
        collect 'zero
      else if (= i 1)
        collect 'one
      else
        collect i
      end)
;=> (zero one 2 3)

;;; Beginning and ending.

(loop for x in '(1 2 3) when (member x '(2)) return it) ;=> (2)
(loop for i from 1 to 3 finally (return i))             ;=> 4

(let ((log '()))
  (loop for i below 2
        initially (push 'start log)
        do (push i log)
           (push '- log)
        finally (push 'end log))
  log)
;=> (end - 1 - 0 start)

(loop named outer
      for i from 1
      do (loop for j from 1 to i
               when (= (* i j) 6)
                 do (return-from outer (list i j))))
;=> (3 2)

;;; Keywords as clause names, types, and nesting.

(loop :for i :from 1 :to 2 :collect i)                   ;=> (1 2)
(loop for i of-type fixnum below 2 summing i)            ;=> 1
(loop for i below 2 collect (loop for j to i collect j)) ;=> ((0) (0 1))
