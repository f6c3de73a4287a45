;;;; The directives of `format`, and its errors.

;;; Values are padded by the least amount, and then in steps.

(format nil "[~7,4a][~7,4@a][~,,2a][~6,3,1,'.s]" "ab" "ab" "ab" "a")
;=> "[ab        ][        ab][ab  ][\"a\"....]"

(format nil "[~v,v,v,va][~va][~#a][~+3a]" 5 2 1 #\- "a" nil "b" "c" "d") ;=> "[a-----][b][c ][d  ]"
(format nil "~:a ~:s" nil nil)                                           ;=> "() ()"

;;; Characters and plurals.

(format nil "~c ~:c ~:c ~@c ~@c ~:@c" #\a #\a #\Tab #\a #\Newline #\Space)
;=> "a a Tab #\\a #\\Newline Space"

(format nil "~p|~p|~p|~@p|~@p" 1 2 1.0 1 0) ;=> "|s|s|y|ies"

;;; Integers.

(format nil "~,,'.,4:d ~12,'*,'_,2:@x ~,,' ,4:b ~@o" 123456789 65535 -37 0)
;=> "1.2345.6789 ******+FF_FF -10 0101 +0"

(format nil "~:d ~x" (expt 10 21) (- (expt 2 70)))
;=> "1,000,000,000,000,000,000,000 -400000000000000000"

(format nil "[~5d][~5,'*x][~5f][~,,5$]" "a" 1.5 "b" "c") ;~> "[    a][**1.5][    b][    c]"

;;; Fixed notation: scale, overflow and padding.

(format nil "~,,2f ~,,-2f ~,1,2f ~,,2f" 1.5 1.5 0.07 0.0) ;=> "150.0 0.015 7.0 0.0"

(format nil "~4,2,,'*f ~4,2,,'*f ~3,,,'*f ~7,2,,,'0f" 1234.5 1.5 100.0 1.5)
;=> "**** 1.50 *** 0001.50"

;;; Without a number of decimals, the width decides.

(format nil "[~2f][~2f][~3f][~4f][~4f][~1f][~6f]" 1.5 0.55 123.5 100.0 1e-5 1.5 -1.23456)
;=> "[2.][.6][124.][100.][ 0.0][1.5][-1.235]"

;;; Rounding goes by the exact value, and a half goes up.

(format nil "~,2f ~,2f ~,2f ~,1f ~,0f ~,2f ~,2f" 0.005 0.015 1.005 0.25 0.5 9.999 0.0004)
;=> "0.01 0.01 1.00 0.3 1. 10.00 0.00"

(format nil "~,20f ~f ~f" 0.1 1e21 1e-12)
;=> "0.10000000000000000000 1000000000000000000000.0 0.000000000001"

(length (format nil "~,2000f" 0.5)) ;=> 2002

(format nil "~,1f ~$" 9007199254740993 (expt 2 70))
;~> "9007199254740993.0 1180591620717411303424.00"

;;; Money.

(format nil "~2,4$ ~,0$ ~0$ ~$ ~3,2,9,'*@$ ~3,2,9,'*:@$" 1.5 0.4 2.5 -0.0 1.5 1.5)
;=> "0001.50 .40 3. -0.00 **+01.500 +**01.500"

;;; Columns.

(format nil "a~3,8@tb~2@tc~0,4@td")                   ;=> "a       b  cd"
(format nil "abcde~2,4tf~2,0tg~0,0@th~12ti")          ;=> "abcde fgh   i"
(map 'list #'char-code (format nil "~&~0&a~2&b~2tc")) ;=> (97 10 10 98 32 99)

;;; Case. The outermost conversion decides.

(format nil "~:(a1b 2c d-e~) ~@( ab CD~) ~(A~:@(b~)~) ~:@(ß~)") ;=> "A1b 2c D-E  Ab cd ab ß"

;;; Moving among the arguments.

(format nil "~2*~a~2:*~a~@*~a~3@*~a" 1 2 3 4) ;=> "3214"

;;; Clauses.

(format nil "~1[a~;b~]~-1[a~:;b~]~5[a~]~v[a~;b~]~#[a~;b~:;c~]~[a~:;b~]" nil 0 (expt 10 30))
;=> "bbabb"

;;; Iteration.

(format nil "~2{~a~}|~0{a~:}|~{a~:}|~{~}|~1:{~a~}" '(1 2 3) '() '() "~a-" '(1 2) '((1) (2)))
;=> "12||a|1-2-|1"

(format nil "~:@{~a=~a~:^, ~}" '(1 2) '(3 4)) ;=> "1=2, 3=4"
(format nil "~1@{~a~}~a" 1 2)                 ;=> "12"

;;; Escapes.

(format nil "~:{~a~^-~a;~}" '((1 2) (3) (4 5)))                ;=> "1-2;34-5;"
(format nil "~:{~a~v:^,~}" '((1 1) (2 0) (3 1)))               ;=> "1,2"
(format nil "~{~a~1,#^,~}|~{~a~1,#,2^,~}" '(1 2 3) '(1 2 3 4)) ;=> "1,2|1,2"
(format nil "a~1^b~'x,'y^c~(D~0^E~)f")                         ;=> "abcd"

;;; Modifiers and parameters that a directive does not take.

(format nil "~:f" 1.0) ;!! `format` takes no `:` for `~f` in "~:f"
(format nil "~:t")     ;!! `format` takes no `:` for `~t` in "~:t"
(format nil "~@%")     ;!! `format` takes no `@` for `~%` in "~@%"
(format nil "~:@*")    ;!! `format` takes `:` or `@`, but not both, for `~*` in "~:@*"
(format nil "~::a" 1)  ;!! `format` found a modifier twice for `~a` in "~::a"
(format nil "~2c" #\a) ;!! `format` takes no parameters for `~c` in "~2c"
(format nil "~1,2%")   ;!! `format` takes at most 1 parameter for `~%` in "~1,2%"
(format nil "~(a~:)")  ;!! `format` takes no `:` for `~)` in "~(a~:)"
(format nil "~e" 1.0)  ;!! `format` does not know the directive `~e` in "~e"

;;; Parameters of the wrong kind or size.

(format nil "~5,0d" 1)
;!! `format` expects a character as the padding of `~d`, but was given 0, in "~5,0d"

(format nil "~5,0a" 1)
;!! `format` expects an integer from 1 to 1000000 as the step of `~a`, but was given 0, in "~5,0a"

(format nil "~va" 1.5 1)
;!! `format` expects an integer from 0 to 1000000 as the width of `~a`, but was given 1.5, in "~va"

(format nil "~2000000%")
;!! `format` expects an integer from 0 to 1000000 as the count of `~%`, but was given 2000000, in "~2000000%"

(format nil "~99999999999999999999a" 1)
;!! `format` found a parameter that is too large in "~99999999999999999999a"

(format nil "~-a" 1) ;!! `format` found no digits after the `-` of a parameter in "~-a"

(format nil "~1,'a,3^")
;!! `format` needs three integers or three characters to compare for `~^` in "~1,'a,3^"

;;; Directives out of place.

(format nil "~:p" 1) ;!! `format` has no argument before `~:p` in "~:p"

(format nil "~{~:^~}" '(1))
;!! `format` takes `~:^` only directly inside `~:{` or `~:@{` in "~{~:^~}"

(format nil "~:[a~]" 1)       ;!! `format` needs two clauses for `~:[` in "~:[a~]"
(format nil "~[a~:;b~;c~]" 1) ;!! `format` takes `~:;` only before the last clause in "~[a~:;b~;c~]"
(format nil "~{a~;b~}" '())   ;!! `format` found a stray `~;` inside `~{` in "~{a~;b~}"

;;; Work without an end.

(format nil "~{a~}" '(1)) ;!! `format` would never end, since its `~{` takes no argument, in "~{a~}"

(format nil "~9999@{~9999@{~0*~}~}" 1)
;!! `format` repeats `~{` more than 1000000 times without taking an argument in "~9999@{~9999@{~0*~}~}"

(format nil "~@{~}" "~:*~@{~}" 1) ;!! `format` found directives nested too deeply in "~@{~}"
