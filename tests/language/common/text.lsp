;;;; Strings, characters, symbols and format.

;;; Literals, access and predicates.

"a\"b\\c"        ;=> "a\"b\\c"
#\a              ;=> #\a
#\Newline        ;=> #\Newline
#\(              ;=> #\(
(char "abc" 1)   ;=> #\b
(schar "abc" 0)  ;=> #\a
(stringp "a")    ;=> T
(stringp 'a)     ;=> ()
(characterp #\a) ;=> T
(length "naïve") ;=> 5

;;; Characters.

(char-code #\A)     ;~> 65
(code-char 955)     ;~> #\λ
(char-upcase #\a)   ;~> #\A
(char-downcase #\A) ;~> #\a
(char-upcase #\1)   ;~> #\1
(alpha-char-p #\1)  ;~> ()
(alphanumericp #\1) ;~> T

(char= #\a #\a)      ;=> T
(char/= #\a #\b)     ;=> T
(char< #\a #\b #\c)  ;=> T
(char> #\a #\b)      ;=> ()
(char<= #\a #\a)     ;=> T
(char>= #\a #\b)     ;=> ()
(char-equal #\a #\A) ;=> T

(upper-case-p #\A)    ;=> T
(lower-case-p #\A)    ;=> ()
(digit-char-p #\7)    ;=> 7
(digit-char-p #\a)    ;=> ()
(digit-char-p #\a 16) ;=> 10
(digit-char 11 16)    ;=> #\B
(digit-char 11)       ;=> ()

;;; Making and comparing strings.

(string= "a" "a")                    ;=> T
(string= "a" "A")                    ;=> ()
(string-equal "a" "A")               ;=> T
(string= 'a 'a)                      ;=> T
(string #\a)                         ;=> "a"
(string "s")                         ;=> "s"
(make-string 2 :initial-element #\x) ;=> "xx"

(string< "abc" "abd") ;=> 2
(string< "b" "a")     ;=> ()
(string> "b" "a")     ;=> 0
(string<= "a" "a")    ;=> 1
(string>= "a" "ab")   ;=> ()
(string/= "ab" "ac")  ;=> 1
(string< "a" "ab")    ;=> 1

;;; Case and trimming.

(string-lessp "a" "B")            ;=> 0
(string-greaterp "a" "B")         ;=> ()
(string-upcase "aB")              ;=> "AB"
(string-downcase "aB")            ;=> "ab"
(string-capitalize "hello wORLD") ;=> "Hello World"

(string-trim " " "  a b ")      ;=> "a b"
(string-left-trim '(#\x) "xxa") ;=> "a"
(string-right-trim "x" "axx")   ;=> "a"
(string-trim " " "  ")          ;=> ""

;;; Parsing integers.

(parse-integer "42")                   ;=> 42
(parse-integer " -7 ")                 ;=> -7
(parse-integer "+5")                   ;=> 5
(parse-integer "ff" :radix 16)         ;=> 255
(parse-integer "a12b" :start 1 :end 3) ;=> 12

(parse-integer "12x" :junk-allowed t)            ;=> 12
(parse-integer "x" :junk-allowed t)              ;=> ()
(parse-integer "123456789012345678901234567890") ;=> 123456789012345678901234567890

;;; Symbols.

(eq (intern (symbol-name 'abc)) 'abc) ;=> T
(symbolp (gensym))                    ;=> T
(eq (gensym) (gensym))                ;=> ()

;;; Printing to a string, and reading from one.

(prin1-to-string "a")                ;=> "\"a\""
(princ-to-string "a")                ;=> "a"
(write-to-string '(1 "x"))           ;=> "(1 \"x\")"
(read-from-string "(1 \"a\" 2.5) x") ;=> (1 "a" 2.5)
(read-from-string "" nil 'end)       ;=> end

;;; `format` of any value. The rarer directives and parameters are in format.lsp.

(format nil "~a ~s ~a ~s ~a" "x" "x" #\c #\c '(1 "two" (#\3))) ;=> "x \"x\" c #\\c (1 two (3))"

(format nil "[~5a][~5@a][~2a][~5s][~5,,,'*a]" "ab" "ab" "abcd" "a" 1)
;=> "[ab   ][   ab][abcd][\"a\"  ][1****]"

;;; `format` of numbers.

(format nil "[~d][~5d][~5,'0d][~:d][~@d][~d][~vd]" 42 42 42 -1234567 5 (expt 10 20) 4 7)
;=> "[42][   42][00042][-1,234,567][+5][100000000000000000000][   7]"

(format nil "~b ~o ~x ~8,'0b ~c" 5 8 255 5 #\x) ;=> "101 10 FF 00000101 x"

(format nil "[~f][~,2f][~8,3f][~,0f][~,2f][~,1f][~@f][~,2f]" 1.5 3.14159 2.5 2.5 0.125 -0.04 1.0 3)
;=> "[1.5][3.14][   2.500][3.][0.13][-0.0][+1.0][3.00]"

(format nil "[~,2f][~4,2f][~3,2f][~5f][~$][~,3f][~,2f]" 2.675 0.5 0.5 3.14159 2.5 1e10 0.999)
;=> "[2.67][0.50][.50][3.142][2.50][10000000000.000][1.00]"

;;; `format` of line breaks.

(map 'list #'char-code (format nil "a~%b~&~&c~2%~~")) ;=> (97 10 98 10 99 10 10 126)

;;; `format` with iteration and choice.

(format nil "~{~a~^, ~}|~{~a=~a ~}|~:{(~a ~a)~}|~{~}" '(1 2 3) '(a 1 b 2) '((1 2) (3 4)) '())
;~> "1, 2, 3|a=1 b=2 |(1 2)(3 4)|"

(format nil "~{~{~a~}~^;~} ~@{~a~^-~}" '((1 2) (3)) 4 5) ;=> "12;3 4-5"

(format nil "~[a~;b~:;c~] ~[a~;b~:;c~] ~:[no~;yes~] ~@[x=~a~] ~@[y~]" 1 7 nil 3 nil)
;=> "b c no x=3 "

;;; `format` with plurals, case and columns.

(format nil "~d file~:p, ~d fl~:@p, ~a~*~a" 1 2 'a 'b 'c)          ;=> "1 file, 2 flies, ac"
(format nil "~(~a~) ~:@(~a~) ~@(~a~) a~5tb~3tc" "AB" "ab" "ab cd") ;=> "ab AB Ab cd a b c"

;;; `format` with too few arguments.

(handler-case (format nil "~a") (error () 'too-few)) ;=> too-few
