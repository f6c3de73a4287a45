;;;; Type specifiers.

(defun width (n)
  (typecase n
    (fixnum 'fixnum)
    (bignum 'bignum)
    (t 'other)))

;;; A fixnum has 63 bits.

(mapcar #'width (list 0 (- (expt 2 62) 1) (expt 2 62) 1.0)) ;=> (fixnum fixnum bignum other)
(mapcar #'width (list (- (expt 2 62)) (- -1 (expt 2 62))))  ;=> (fixnum bignum)

;;; Names that overlap.

(mapcar (lambda (x)
          (typecase x
            (simple-vector 'simple)
            (vector 'vector)
            (sequence 'sequence)))
        '(#(1) "a" (1) () 1))
;=> (simple vector sequence sequence ())

(mapcar (lambda (x)
          (typecase x
            (boolean 'boolean)
            (keyword 'keyword)
            (symbol 'symbol)))
        (list t nil :a 'a 1))
;=> (boolean boolean keyword symbol ())

(mapcar (lambda (x)
          (typecase x
            (nil 'none)
            (bit 'bit)
            (rational 'rational)
            (real 'real)))
        '(1 2 1.0 a))
;=> (bit rational real ())

;;; Combinations.

(mapcar (lambda (x)
          (typecase x
            ((or string null) 1)
            ((and integer (not (eql 3))) 2)
            ((member 3 a) 3)))
        '("" () 2 3 a b))
;=> (1 1 2 3 3 ())

(etypecase 1 (string 'string) (t 'other)) ;=> other
(etypecase 1 (string 'string))            ;!! no clause of `etypecase` matches 1

;;; The type of a result.

(coerce "ab" 'vector)        ;=> "ab"
(coerce "ab" 'simple-vector) ;=> #(#\a #\b)
(concatenate 'vector "ab")   ;=> #(#\a #\b)

(coerce '(#\a) '(vector character))                    ;=> "a"
(map '(simple-array character (*)) #'char-upcase "ab") ;=> "AB"

(coerce '(1 2) '(vector fixnum 2)) ;=> #(1 2)
(concatenate '(string 2) "a" "b")  ;=> "ab"
(map nil #'+ '(1))                 ;=> ()

(coerce 1 '(double-float 0.0 1.0)) ;=> 1.0
(coerce 1 '(double-float 0.0 (1.0))) ;!! 1.0 is not of the type (double-float 0.0 (1.0))
(coerce '(1 2) '(vector * 3)) ;!! a sequence of length 2 is not of the type (vector * 3)
(coerce '(1 256) '(vector (unsigned-byte 8))) ;!! 256 is not of the type (unsigned-byte 8)

(coerce '(1 2) '(array * (1 2)))
;!! expected an array of one dimension, found the type (array * (1 2))

(coerce "ab" 'character) ;!! cannot coerce "ab" to the type character
(coerce 1.5 'integer)    ;!! cannot coerce 1.5 to the type integer
(concatenate nil '(1))   ;!! expected the type list, string or vector, found ()
