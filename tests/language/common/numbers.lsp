;;;; Arithmetic, on small and large integers and on doubles.

;;; The operators, with any number of arguments.

(+)          ;=> 0
(+ 1)        ;=> 1
(+ 1 2)      ;=> 3
(+ 1 2 3 4)  ;=> 10
(*)          ;=> 1
(* 2)        ;=> 2
(* 2 3 4)    ;=> 24
(- 5)        ;=> -5
(- 5 1)      ;=> 4
(- 10 1 2 3) ;=> 4
(/ 24 2 3)   ;=> 4
(/ 1)        ;=> 1

;;; Across the bounds of a fixnum.

(+ 4611686018427387903 1)  ;=> 4611686018427387904
(- -4611686018427387904 1) ;=> -4611686018427387905
(* 3037000500 3037000500)  ;=> 9223372037000250000
(- -4611686018427387904)   ;=> 4611686018427387904

(- (expt 2 64) (expt 2 64))   ;=> 0
(/ (expt 10 30) (expt 10 28)) ;=> 100
(* -1 (expt 2 62))            ;=> -4611686018427387904
(/ -4611686018427387904 -1)   ;=> 4611686018427387904

;;; Remainders.

(mod 7 2)   ;=> 1
(mod -7 2)  ;=> 1
(mod 7 -2)  ;=> -1
(mod -7 -2) ;=> -1
(rem 7 2)   ;=> 1
(rem -7 2)  ;=> -1
(rem 7 -2)  ;=> 1
(rem -7 -2) ;=> -1
(mod -6 3)  ;=> 0

(let ((a -7)
      (b 2)
      (c -2)
      (d 12345678901234))
  (list (mod a b)
        (mod a c)
        (rem a b)
        (mod d 1000)
        (mod (- d) 1000)))
;=> (1 -1 -1 234 766)

(mod (expt 10 25) 7)     ;=> 3
(mod (- (expt 10 25)) 7) ;=> 4
(rem (- (expt 10 25)) 7) ;=> -3
(mod 5 (- (expt 10 25))) ;=> -9999999999999999999999995

(mod 5.5 2)  ;=> 1.5
(mod -5.5 2) ;=> 0.5
(rem -5.5 2) ;=> -1.5
(mod 4.0 2)  ;=> 0.0

;;; Comparison.

(< 1 2 3)  ;=> T
(< 1 3 2)  ;=> ()
(< 1)      ;=> T
(> 3 2 1)  ;=> T
(> 1 1)    ;=> ()
(<= 1 1 2) ;=> T
(>= 2 2 3) ;=> ()
(= 1 1 1)  ;=> T
(= 1 1 2)  ;=> ()
(= 1 1.0)  ;=> T

(/= 1 2)   ;=> T
(/= 1 1)   ;=> ()
(/= 1 2 3) ;=> T
(/= 1 2 1) ;=> ()
(/= 1)     ;=> T

;;; An integer and a double are compared exactly.

(< 1 1.5)                               ;=> T
(> 2.5 2)                               ;=> T
(< (expt 2 70) 1e30)                    ;=> T
(= 9007199254740993 9007199254740992.0) ;=> ()
(< 1e300 (expt 10 400))                 ;=> T

;;; The operators as function values.

(apply #'+ '(1 2 3))  ;=> 6
(apply #'- '(9 2 3))  ;=> 4
(apply #'* '(2 3 4))  ;=> 24
(apply #'/ '(60 2 3)) ;=> 10
(funcall #'- 1)       ;=> -1
(funcall #'+)         ;=> 0

(apply #'< '(1 2 3)) ;=> T
(apply #'> '(3 2 2)) ;=> ()
(apply #'<= '(1 1))  ;=> T
(apply #'>= '(1))    ;=> T
(apply #'= '(2 2 2)) ;=> T

;;; Arithmetic on doubles.

(+ 1 2.5)        ;=> 3.5
(* 2 0.25)       ;=> 0.5
(- 1.5 1)        ;=> 0.5
(/ 1 4.0)        ;=> 0.25
(/ 1.0 3)        ;=> 0.3333333333333333
(+ 0.1 0.2)      ;=> 0.30000000000000004
(* 1e200 1e100)  ;=> 1.0e300
(/ 1e-200 1e100) ;=> 1.0e-300

;;; Doubles are read and printed.

1.0           ;=> 1.0
-0.5          ;=> -0.5
.5            ;=> 0.5
1e7           ;=> 1.0e7
9999999.0     ;=> 9999999.0
1.5e-3        ;=> 0.0015
1e-4          ;=> 1.0e-4
123456789.125 ;=> 1.23456789125e8
1e21          ;=> 1.0e21
2.5d0         ;=> 2.5
-0.0          ;=> -0.0

;;; Steps, signs and extremes.

(1+ 5)                ;=> 6
(1- 5)                ;=> 4
(1+ 1.5)              ;=> 2.5
(abs -3)              ;=> 3
(abs 3)               ;=> 3
(abs -2.5)            ;=> 2.5
(abs (- (expt 2 80))) ;=> 1208925819614629174706176
(signum -7)           ;=> -1
(signum 0)            ;=> 0
(signum 2.5)          ;=> 1.0

(min 3)                ;=> 3
(min 3 1)              ;=> 1
(min 3 1 2)            ;=> 1
(max 3 4)              ;=> 4
(max 1 5 2)            ;=> 5
(max 1 2.5)            ;=> 2.5
(apply #'max '(1 9 2)) ;=> 9

;;; Predicates on the value.

(zerop 0)   ;=> T
(zerop 0.0) ;=> T
(zerop 1)   ;=> ()
(plusp 1)   ;=> T
(plusp 0)   ;=> ()
(minusp -1) ;=> T
(minusp 0)  ;=> ()

(evenp 0)               ;=> T
(evenp -3)              ;=> ()
(oddp -3)               ;=> T
(oddp 4)                ;=> ()
(evenp (expt 2 70))     ;=> T
(oddp (1+ (expt 2 70))) ;=> T

;;; Divisors and multiples.

(gcd)          ;=> 0
(gcd 12)       ;=> 12
(gcd 12 18)    ;=> 6
(gcd -12 18 8) ;=> 2
(gcd 0 0)      ;=> 0
(gcd 0 -4)     ;=> 4
(gcd 4 0)      ;=> 4
(lcm)          ;=> 1
(lcm 4 6)      ;=> 12
(lcm 0 3)      ;=> 0
(lcm -4 6 5)   ;=> 60

;;; Powers, roots and logarithms.

(expt 2 10)           ;=> 1024
(expt 2 100)          ;=> 1267650600228229401496703205376
(expt -3 3)           ;=> -27
(expt 0 0)            ;=> 1
(expt 0 5)            ;=> 0
(expt -1 -3)          ;=> -1
(expt 2.0 -1)         ;=> 0.5
(expt 4 0.5)          ;=> 2.0
(expt 1 (expt 10 30)) ;=> 1

(sqrt 16.0)          ;=> 4.0
(sqrt 2.0)           ;=> 1.4142135623730951
(isqrt 17)           ;=> 4
(isqrt 0)            ;=> 0
(isqrt (expt 10 40)) ;=> 100000000000000000000
(exp 0.0)            ;=> 1.0
(exp 1.0)            ;=> 2.718281828459045
(log 1.0)            ;=> 0.0
(log 8.0 2.0)        ;=> 3.0

;;; Angles.

(sin 0.0)       ;=> 0.0
(cos 0.0)       ;=> 1.0
(tan 0.0)       ;=> 0.0
(asin 1.0)      ;=> 1.5707963267948966
(acos 1.0)      ;=> 0.0
(atan 1.0)      ;=> 0.7853981633974483
(atan 1.0 -1.0) ;=> 2.356194490192345
pi              ;=> 3.141592653589793

;;; Rounding. A tie goes to the even integer.

(floor 7 2)     ;=> 3
(floor -7 2)    ;=> -4
(floor 7 -2)    ;=> -4
(ceiling 7 2)   ;=> 4
(ceiling -7 2)  ;=> -3
(truncate -7 2) ;=> -3
(truncate 7 2)  ;=> 3
(floor 6 -2)    ;=> -3

(round 5 2)  ;=> 2
(round 7 2)  ;=> 4
(round -5 2) ;=> -2
(round -7 2) ;=> -4
(round 8 3)  ;=> 3
(round 2.5)  ;=> 2
(round 3.5)  ;=> 4
(round -2.6) ;=> -3

(floor 2.7)             ;=> 2
(floor -2.7)            ;=> -3
(ceiling 2.1)           ;=> 3
(truncate -2.7)         ;=> -2
(floor 5)               ;=> 5
(floor 7.5 2)           ;=> 3
(floor 1e20)            ;=> 100000000000000000000
(floor (expt 10 25) -7) ;=> -1428571428571428571428572

;;; Conversion.

(float 3 1.0)            ;=> 3.0
(float (expt 2 70) 1.0)  ;=> 1.1805916207174113e21
(coerce 1 'double-float) ;=> 1.0

;;; Bits.

(ash 1 10)            ;=> 1024
(ash 1 70)            ;=> 1180591620717411303424
(ash -5 -1)           ;=> -3
(ash 1024 -3)         ;=> 128
(ash 5 -100)          ;=> 0
(ash -5 -100)         ;=> -1
(ash (expt 2 70) -68) ;=> 4
(ash 0 (expt 10 30))  ;=> 0

(logand 12 10)          ;=> 8
(logior 12 10)          ;=> 14
(logxor 12 10)          ;=> 6
(logand)                ;=> -1
(logior 1 2 4)          ;=> 7
(logxor 1 3 7)          ;=> 5
(logand -1 (expt 2 70)) ;=> 1180591620717411303424
(lognot 5)              ;=> -6

(logbitp 2 4)         ;=> T
(logbitp 1 4)         ;=> ()
(logcount 255)        ;=> 8
(logcount -2)         ;=> 1
(integer-length 255)  ;=> 8
(integer-length -256) ;=> 8
(integer-length 0)    ;=> 0

;;; Predicates on the type.

(numberp 1)            ;=> T
(numberp 1e300)        ;=> T
(numberp 'a)           ;=> ()
(realp 1.5)            ;=> T
(integerp 1)           ;=> T
(integerp 1.0)         ;=> ()
(integerp (expt 2 70)) ;=> T
(floatp 1.0)           ;=> T
(floatp 1)             ;=> ()

;;; Constants and radixes.

most-positive-fixnum ;=> 4611686018427387903
most-negative-fixnum ;=> -4611686018427387904
#xff                 ;=> 255
#b101                ;=> 5
#o17                 ;=> 15
#x-10                ;=> -16

;;; Random numbers stay below their limit.

(< -1 (random 10) 10)                     ;=> T
(< 0.0 (random 1.0) 1.0)                  ;=> T
(< -1 (random (expt 10 30)) (expt 10 30)) ;=> T
(random 1)                                ;=> 0
