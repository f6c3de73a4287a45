;;;; The Scheme spellings, and the fall-back between the two namespaces.

;;; Functions and variables.

(define (square x)
  (* x x))

(define cube (lambda (x) (* x (square x))))
(define base 10)

(define (compose f g)
  (lambda (x) (f (g x))))

(cube 2)                  ;=> 8
((compose square cube) 2) ;=> 64
(map square '(1 2))       ;=> (1 4)
(filter even? '(1 2))     ;=> (2)
base                      ;=> 10

;;; A function that is assigned.

(define hook (lambda () 'first))

(define (run-hook)
  (hook))

(list (run-hook)
      (begin (set! hook (lambda () 'second)) (run-hook)))
;=> (first second)

;;; Named `let`.

(let walk ((i 0)
           (done '()))
  (cond ((= i 3) done)
        (else (walk (+ i 1) (cons i done)))))
;=> (2 1 0)

(let spin ((i 0))
  (if (< i 3000000) (spin (+ i 1)) i))
;=> 3000000

;;; Inner definitions, rest parameters and `letrec`.

(define (hypot2 a b)
  (define (sum)
    (+ aa bb))
  (define aa (square a))
  (define bb (square b))
  (sum))

(define (gather . items)
  items)

(hypot2 3 4)         ;=> 25
(gather 1 2)         ;=> (1 2)
((lambda all all) 1) ;=> (1)

(letrec ((f (lambda (n) (if (zero? n) 'done (f (- n 1))))))
  (f 3))
;=> done

;;; Scheme's names for built-in functions.

#t               ;=> T
#f               ;=> ()
(pair? '(1))     ;=> T
(atom? 1)        ;=> T
(eq? 'a 'a)      ;=> T
(eqv? 1 1)       ;=> T
(equal? "a" "a") ;=> T
(procedure? car) ;=> T
(odd? 1)         ;=> T
(integer? 1)     ;=> T
(string? "")     ;=> T

(modulo -7 2)       ;=> 1
(remainder -7 2)    ;=> -1
(quotient -7 2)     ;=> -3
(list-ref '(a b) 1) ;=> b
(memq 'b '(a b))    ;=> (b)
(assq 'a '((a 1)))  ;=> (a 1)
(for-each car '())  ;=> ()

(string-append "a" "b") ;=> "ab"
(string-length "ab")    ;=> 2
(number->string 12)     ;=> "12"
(vector-ref #(1) 0)     ;=> 1
(vector-length #())     ;=> 0

;;; `apply` and `funcall` in tail position take no stack.

(define (bounce f n)
  (if (= n 0) 'landed (apply f (list f (- n 1)))))

(define (hop f n)
  (if (= n 0) 'landed (funcall f f (- n 1))))

(bounce bounce 300000) ;=> landed
(hop hop 3000000)      ;=> landed
