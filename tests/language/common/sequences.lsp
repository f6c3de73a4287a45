;;;; Functions on lists, strings and vectors alike.

;;; Access.

(length "abc")   ;=> 3
(length #(1 2))  ;=> 2
(elt '(a b) 1)   ;=> b
(elt "ab" 0)     ;=> #\a
(elt #(1 2) 1)   ;=> 2
(aref #(1 2) 0)  ;=> 1
(svref #(1 2) 1) ;=> 2
(vector 1 'a)    ;=> #(1 a)
(vectorp #())    ;=> T
(vectorp '())    ;=> ()

;;; Reversing, cutting and joining.

(reverse '(1 2 3))    ;=> (3 2 1)
(reverse "abc")       ;=> "cba"
(reverse #(1 2))      ;=> #(2 1)
(nreverse (list 1 2)) ;=> (2 1)
(reverse '())         ;=> ()

(subseq '(a b c d) 1)   ;=> (b c d)
(subseq '(a b c d) 1 3) ;=> (b c)
(subseq "hello" 1 3)    ;=> "el"
(subseq #(1 2 3) 2)     ;=> #(3)
(subseq '(a) 1)         ;=> ()
(subseq '() 0 0)        ;=> ()

(concatenate 'string "a" "b" '(#\c)) ;=> "abc"
(concatenate 'list '(1) #(2) "c")    ;=> (1 2 #\c)
(concatenate 'vector '(1) '(2))      ;=> #(1 2)
(concatenate 'string)                ;=> ""

;;; Conversion and mapping.

(coerce "ab" 'list)     ;=> (#\a #\b)
(coerce '(#\a) 'string) ;=> "a"
(coerce '(1 2) 'vector) ;=> #(1 2)
(coerce "a" 'character) ;=> #\a

(map 'list #'+ '(1 2) #(10 20))  ;=> (11 22)
(map 'string #'char-upcase "ab") ;=> "AB"
(map 'vector #'1+ '(1))          ;=> #(2)
(map nil #'1+ '(1))              ;=> ()

;;; Reducing.

(reduce #'+ '(1 2 3))                                 ;=> 6
(reduce #'+ '())                                      ;=> 0
(reduce #'list '(1 2 3))                              ;=> ((1 2) 3)
(reduce #'list '(1 2 3) :from-end t :initial-value 0) ;=> (1 (2 (3 0)))
(reduce #'+ #(5))                                     ;=> 5

(reduce #'+ '((1) (2)) :key #'car)      ;=> 3
(reduce #'list '() :initial-value nil)  ;=> ()
(reduce #'+ '(1 2 3 4) :start 1 :end 3) ;=> 5

;;; Testing all the items.

(every #'evenp '(2 4))      ;=> T
(every #'evenp '(2 3))      ;=> ()
(every #'evenp '())         ;=> T
(every #'< '(1 2) '(2 3 0)) ;=> T
(every #'alpha-char-p "ab") ;=> T

(some #'evenp '(1 3))                               ;=> ()
(some (lambda (x) (and (> x 1) (* x 10))) '(1 2 3)) ;=> 20
(some #'> '(1 5) '(2 3))                            ;=> T
(notany #'evenp '(1))                               ;=> T
(notevery #'evenp '(2))                             ;=> ()

;;; Finding.

(position 'b '(a b b))             ;=> 1
(position 'b '(a b b) :from-end t) ;=> 2
(position #\l "hello" :start 3)    ;=> 3
(position 9 '(1))                  ;=> ()
(position 2 '((1) (2)) :key #'car) ;=> 1

(position-if #'evenp '(1 2))     ;=> 1
(position-if-not #'evenp '(2 3)) ;=> 1
(position 1 '(1 2 1) :start 1)   ;=> 2
(position #\o "hello" :end 3)    ;=> ()

(find 2 '(1 2))                         ;=> 2
(find 9 '(1))                           ;=> ()
(find 'b '((a 1) (b 2)) :key #'car)     ;=> (b 2)
(find #\a "cat")                        ;=> #\a
(find 1 '(1 2 3) :test #'< :from-end t) ;=> 3

(find-if #'evenp '(1 2 4))             ;=> 2
(find-if #'evenp '(1 2 4) :from-end t) ;=> 4
(find-if-not #'evenp #(2 3))           ;=> 3

;;; Counting.

(count 1 '(1 2 1))                       ;=> 2
(count #\l "hello")                      ;=> 2
(count-if #'evenp '(1 2 4))              ;=> 2
(count-if-not #'evenp '(1 2 4))          ;=> 1
(count 1 '((1) (1)) :key #'car :start 1) ;=> 1

;;; Removing.

(remove 1 '(1 2 1))                      ;=> (2)
(remove #\l "hello")                     ;=> "heo"
(remove 1 '(1 2 1) :count 1)             ;=> (2 1)
(remove 1 '(1 2 1) :count 1 :from-end t) ;=> (1 2)
(remove 2 '(1 2 3) :test #'<)            ;=> (1 2)

(remove-if #'evenp '(1 2 3))                     ;=> (1 3)
(remove-if-not #'evenp #(1 2 3))                 ;=> #(2)
(remove-if #'evenp '((1) (2)) :key #'car)        ;=> ((1))
(remove-if-not #'evenp '(1 3 5) :start 1 :end 2) ;=> (1 5)

(delete 1 (list 1 2))             ;=> (2)
(delete-if #'oddp (list 1 2))     ;=> (2)
(delete-if-not #'oddp (list 1 2)) ;=> (1)
(delete-duplicates (list 1 1))    ;=> (1)

;;; Duplicates.

(remove-duplicates '(a b a c b))              ;=> (a c b)
(remove-duplicates '(a b a c b) :from-end t)  ;=> (a b c)
(remove-duplicates "hello")                   ;=> "helo"
(remove-duplicates '((1 a) (1 b)) :key #'car) ;=> ((1 b))

(remove-duplicates '("a" "A" "b") :test #'string-equal) ;=> ("A" "b")

;;; Substituting.

(substitute 'x 'a '(a b a))                ;=> (x b x)
(substitute #\_ #\Space "a b")             ;=> "a_b"
(substitute-if 0 #'oddp '(1 2 3) :count 1) ;=> (0 2 3)

;;; Searching and comparing.

(search "lo" "hello")                    ;=> 3
(search '(1 2) '(0 1 2 1 2) :from-end t) ;=> 3
(search "x" "abc")                       ;=> ()
(search "" "a")                          ;=> 0
(search "a" "aba" :start2 1)             ;=> 2

(mismatch "abc" "abd") ;=> 2
(mismatch '(1) '(1))   ;=> ()
(mismatch '(1) '(1 2)) ;=> 1

;;; Sorting and merging.

(sort (list 3 1 2) #'<)         ;=> (1 2 3)
(sort (vector 3 1 2) #'>)       ;=> #(3 2 1)
(sort (list "b" "a") #'string<) ;=> ("a" "b")
(sort (list) #'<)               ;=> ()
(sort (copy-seq "cab") #'char<) ;=> "abc"

(stable-sort (list '(2 a) '(1 b) '(2 c) '(1 d)) #'< :key #'car) ;=> ((1 b) (1 d) (2 a) (2 c))
(merge 'list (list 1 3) (list 2 4) #'<)                         ;=> (1 2 3 4)
