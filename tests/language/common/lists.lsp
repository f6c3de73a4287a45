;;;; Lists, and lists as sets, trees and maps.

;;; Pairs.

(cons 1 2)           ;=> (1 . 2)
(cons 1 '(2))        ;=> (1 2)
(list)               ;=> ()
(list 1 (list 2))    ;=> (1 (2))
(car '())            ;=> ()
(cdr '())            ;=> ()
'(1 . (2 . (3 . 4))) ;=> (1 2 3 . 4)
'(1 . (2))           ;=> (1 2)

;;; Predicates.

(null '())   ;=> T
(null 1)     ;=> ()
(atom 1)     ;=> T
(atom '())   ;=> T
(atom '(1))  ;=> ()
(consp '(1)) ;=> T
(consp '())  ;=> ()
(listp '())  ;=> T
(listp 1)    ;=> ()
(endp '())   ;=> T

(symbolp 'a)  ;=> T
(symbolp '()) ;=> T
(symbolp "a") ;=> ()
(not 1)       ;=> ()
(not nil)     ;=> T
(identity 3)  ;=> 3
(keywordp :a) ;=> T
(keywordp 'a) ;=> ()

;;; Equality.

(eq 'a 'a)                        ;=> T
(eql 1 1)                         ;=> T
(eql 1 1.0)                       ;=> ()
(equal '(1 (2 "x")) '(1 (2 "x"))) ;=> T
(equal '(1) '(2))                 ;=> ()
(equal "a" "A")                   ;=> ()
(tree-equal '(1 (2)) '(1 (2)))    ;=> T

(equalp "a" "A")             ;=> T
(equalp '(1 #\a) '(1.0 #\A)) ;=> T
(equalp #(1 2) #(1 2))       ;=> T
(equalp 'a 'b)               ;=> ()

;;; Compositions of `car` and `cdr`, on trees whose leaves are numbered from left to right.

(defun full-tree (depth label)
  (if (= depth 0)
      label
      (cons (full-tree (- depth 1) (* label 2))
            (full-tree (- depth 1) (+ (* label 2) 1)))))

(let ((x (full-tree 2 1)))
  (list (caar x) (cadr x) (cdar x) (cddr x)))
;=> (4 6 5 7)

(let ((x (full-tree 3 1)))
  (list (caaar x)
        (caadr x)
        (cadar x)
        (caddr x)
        (cdaar x)
        (cdadr x)
        (cddar x)
        (cdddr x)))
;=> (8 12 10 14 9 13 11 15)

(let ((x (full-tree 4 1)))
  (list (caaaar x)
        (caaadr x)
        (caadar x)
        (caaddr x)
        (cadaar x)
        (cadadr x)
        (caddar x)
        (cadddr x)))
;=> (16 24 20 28 18 26 22 30)

(let ((x (full-tree 4 1)))
  (list (cdaaar x)
        (cdaadr x)
        (cdadar x)
        (cdaddr x)
        (cddaar x)
        (cddadr x)
        (cdddar x)
        (cddddr x)))
;=> (17 25 21 29 19 27 23 31)

;;; Items by position, and tails.

(let ((x '(1 2 3 4 5 6 7 8 9)))
  (list (first x)
        (second x)
        (third x)
        (fourth x)
        (fifth x)
        (sixth x)
        (seventh x)
        (eighth x)
        (ninth x)
        (tenth x)))
;=> (1 2 3 4 5 6 7 8 9 ())

(rest '(1 2))        ;=> (2)
(last '(1 2 3))      ;=> (3)
(last '(1 2 3) 2)    ;=> (2 3)
(last '())           ;=> ()
(last '(1 . 2))      ;=> (1 . 2)
(last '(1) 5)        ;=> (1)
(butlast '(1 2 3))   ;=> (1 2)
(butlast '(1 2 3) 2) ;=> (1)
(butlast '())        ;=> ()

(nth 0 '(a b))       ;=> a
(nth 5 '(a b))       ;=> ()
(nthcdr 1 '(a b))    ;=> (b)
(nthcdr 0 '(a))      ;=> (a)
(nthcdr 9 '(a))      ;=> ()
(length '())         ;=> 0
(list-length '(1 2)) ;=> 2

;;; Joining.

(append)                      ;=> ()
(append '(1))                 ;=> (1)
(append '(1) '(2))            ;=> (1 2)
(append '(1) '() '(2 3) '(4)) ;=> (1 2 3 4)
(append '(1) 2)               ;=> (1 . 2)
(append '() '())              ;=> ()

(let ((shared (list 1 2 3)))
  (list (revappend shared '(4)) shared (nreconc (list 1 2) '(3))))
;=> ((3 2 1 4) (1 2 3) (2 1 3))

;;; Making and copying.

(list* 1)                         ;=> 1
(list* 1 2)                       ;=> (1 . 2)
(list* 1 2 '(3))                  ;=> (1 2 3)
(make-list 2)                     ;=> (() ())
(make-list 2 :initial-element 'x) ;=> (x x)

(copy-list '(1))        ;=> (1)
(copy-tree '((1)))      ;=> ((1))
(copy-alist '((a . 1))) ;=> ((a . 1))
(copy-seq "ab")         ;=> "ab"

;;; Searching.

(member 2 '(1 2 3))               ;=> (2 3)
(member 9 '(1))                   ;=> ()
(member 2 '(1 2 3) :test #'<)     ;=> (3)
(member 'b '((a) (b)) :key #'car) ;=> ((b))
(member 1 '(1 2) :test-not #'=)   ;=> (2)

(member-if #'evenp '(1 2 3))              ;=> (2 3)
(member-if #'evenp '((1) (4)) :key #'car) ;=> ((4))

;;; Association lists and property lists.

(assoc 'b '((a . 1) nil (b . 2)))        ;=> (b . 2)
(assoc 'z '((a . 1)))                    ;=> ()
(assoc "b" '(("b" . 2)) :test #'string=) ;=> ("b" . 2)
(assoc 2 '((1 . a)) :key #'1+)           ;=> (1 . a)

(assoc-if #'evenp '((1 . a) (2 . b))) ;=> (2 . b)
(rassoc 2 '((a . 1) (b . 2)))         ;=> (b . 2)
(acons 'a 1 '())                      ;=> ((a . 1))
(pairlis '(a b) '(1 2) '((c . 3)))    ;=> ((b . 2) (a . 1) (c . 3))

(getf '(:a 1 :b 2) :b) ;=> 2
(getf '(:a 1) :z)      ;=> ()
(getf '() :z 5)        ;=> 5

;;; Sets.

(adjoin 1 '(1 2))                   ;=> (1 2)
(adjoin 3 '(1 2))                   ;=> (3 1 2)
(adjoin '(1 x) '((1 y)) :key #'car) ;=> ((1 y))

(union '(1 2 3) '(3 4))   ;=> (2 1 3 4)
(union '(1 2) '(2 3 4))   ;=> (4 3 1 2)
(union '(a b c) '(c d e)) ;=> (b a c d e)
(union '() '(1))          ;=> (1)

(intersection '(1 2 3) '(2 3 4))     ;=> (3 2)
(set-difference '(1 2 3 4) '(2))     ;=> (4 3 1)
(set-exclusive-or '(1 2 3) '(3 4 5)) ;=> (5 4 2 1)

(intersection '((1 a) (2 b)) '((2 c)) :key #'car)       ;=> ((2 b))
(set-difference '("a" "b") '("A") :test #'string-equal) ;=> ("b")

(subsetp '(1 2) '(2 1 3)) ;=> T
(subsetp '(1 9) '(1))     ;=> ()
(subsetp '() '())         ;=> T

;;; Trees.

(subst 'x 'a '(a (b a) . a))           ;=> (x (b x) . x)
(subst 'x '(b) '(a (b)) :test #'equal) ;=> (a x)
(subst-if 0 #'numberp '(1 (a 2)))      ;=> (0 (a 0))
(sublis '((a . 1) (b . 2)) '(a (b c))) ;=> (1 (2 c))

;;; Mapping.

(mapcar #'1+ '(1 2))           ;=> (2 3)
(mapcar #'+ '(1 2 3) '(10 20)) ;=> (11 22)
(mapcar #'list '(a) '(b) '(c)) ;=> ((a b c))
(mapcar #'car '())             ;=> ()

(let ((sum 0))
  (list (mapc (lambda (x) (incf sum x)) '(1 2))
        (mapc (lambda (x y) (incf sum (* x y))) '(1 2) '(3 4))
        sum))
;=> ((1 2) (1 2) 14)

(mapcan (lambda (x) (if (evenp x) (list x x))) '(1 2 3 4)) ;=> (2 2 4 4)
(mapcan #'list '(1 2) '(a b))                              ;=> (1 a 2 b)
(maplist #'identity '(1 2))                                ;=> ((1 2) (2))
(mapcon #'list '(1 2))                                     ;=> ((1 2) (2))

;;; `append` leaves a list that is still in use as it was.

(let ((x (list 1 2 3))) (append x x))       ;=> (1 2 3 1 2 3)
(let ((x (list 1 2 3))) (append x (cdr x))) ;=> (1 2 3 2 3)

(let ((x (list 2 3)))
  (list (append (cons 1 x) '(4) 5) x))
;=> ((1 2 3 4 . 5) (2 3))

(append (cons 1 2) '(3)) ;!! expected a list, but found 2

;;; Operators as function values.

(mapcar #'- '(5 6) '(1 2 3)) ;=> (4 4)
(mapcar #'- '(5))            ;=> (-5)
(reduce #'- '(9 1 2))        ;=> 6
(reduce #'+ '())             ;=> 0
(sort (list 2 3 1) #'>)      ;=> (3 2 1)

;;; Calls of a function value with optional and rest parameters.

(apply (lambda (a &optional b &rest c) (list a b c)) '(1)) ;=> (1 () ())
(apply (lambda (a &rest c) (list a c)) 1 '(2 3))           ;=> (1 (2 3))

(funcall (lambda (a &optional b) (list a b)) (list 1) (list 2) (list 3))
;!! `lambda` takes 1 to 2 arguments, but was given 3
