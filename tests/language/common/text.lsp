; Strings, characters, symbols and format.
(list "a\"b\\c" #\a #\Newline #\( (char "abc" 1) (schar "abc" 0) (stringp "a") (stringp 'a) (characterp #\a) (length "naïve")) ;=> ("a\"b\\c" #\a #\Newline #\( #\b #\a T () T 5)
(list (char-code #\A) (code-char 955) (char-upcase #\a) (char-downcase #\A) (char-upcase #\1) (alpha-char-p #\1) (alphanumericp #\1)) ;~> (65 #\λ #\A #\a #\1 () T)
(list (char= #\a #\a) (char/= #\a #\b) (char< #\a #\b #\c) (char> #\a #\b) (char<= #\a #\a) (char>= #\a #\b) (char-equal #\a #\A)) ;=> (T T T () T () T)
(list (upper-case-p #\A) (lower-case-p #\A) (digit-char-p #\7) (digit-char-p #\a) (digit-char-p #\a 16) (digit-char 11 16) (digit-char 11)) ;=> (T () 7 () 10 #\B ())
(list (string= "a" "a") (string= "a" "A") (string-equal "a" "A") (string= 'a 'a) (string #\a) (string "s") (make-string 2 :initial-element #\x)) ;=> (T () T T "a" "s" "xx")
(list (string< "abc" "abd") (string< "b" "a") (string> "b" "a") (string<= "a" "a") (string>= "a" "ab") (string/= "ab" "ac") (string< "a" "ab")) ;=> (2 () 0 1 () 1 1)
(list (string-lessp "a" "B") (string-greaterp "a" "B") (string-upcase "aB") (string-downcase "aB") (string-capitalize "hello wORLD")) ;=> (0 () "AB" "ab" "Hello World")
(list (string-trim " " "  a b ") (string-left-trim '(#\x) "xxa") (string-right-trim "x" "axx") (string-trim " " "  ")) ;=> ("a b" "a" "a" "")
(list (parse-integer "42") (parse-integer " -7 ") (parse-integer "+5") (parse-integer "ff" :radix 16) (parse-integer "a12b" :start 1 :end 3)) ;=> (42 -7 5 255 12)
(list (parse-integer "12x" :junk-allowed t) (parse-integer "x" :junk-allowed t) (parse-integer "123456789012345678901234567890")) ;=> (12 () 123456789012345678901234567890)
(list (eq (intern (symbol-name 'abc)) 'abc) (symbolp (gensym)) (eq (gensym) (gensym))) ;=> (T T ())
(list (prin1-to-string "a") (princ-to-string "a") (write-to-string '(1 "x")) (read-from-string "(1 \"a\" 2.5) x") (read-from-string "" nil 'end)) ;=> ("\"a\"" "a" "(1 \"x\")" (1 "a" 2.5) end)
(format nil "~a ~s ~a ~s ~a" "x" "x" #\c #\c '(1 "two" (#\3))) ;=> "x \"x\" c #\\c (1 two (3))"
(format nil "[~5a][~5@a][~2a][~5s][~5,,,'*a]" "ab" "ab" "abcd" "a" 1) ;=> "[ab   ][   ab][abcd][\"a\"  ][1****]"
(format nil "[~d][~5d][~5,'0d][~:d][~@d][~d][~vd]" 42 42 42 -1234567 5 (expt 10 20) 4 7) ;=> "[42][   42][00042][-1,234,567][+5][100000000000000000000][   7]"
(format nil "~b ~o ~x ~8,'0b ~c" 5 8 255 5 #\x) ;=> "101 10 FF 00000101 x"
(format nil "[~f][~,2f][~8,3f][~,0f][~,2f][~,1f][~@f][~,2f]" 1.5 3.14159 2.5 2.5 0.125 -0.04 1.0 3) ;=> "[1.5][3.14][   2.500][3.][0.13][-0.0][+1.0][3.00]"
(format nil "[~,2f][~4,2f][~3,2f][~5f][~$][~,3f][~,2f]" 2.675 0.5 0.5 3.14159 2.5 1e10 0.999) ;=> "[2.67][0.50][.50][3.142][2.50][10000000000.000][1.00]"
(map 'list #'char-code (format nil "a~%b~&~&c~2%~~")) ;=> (97 10 98 10 99 10 10 126)
(format nil "~{~a~^, ~}|~{~a=~a ~}|~:{(~a ~a)~}|~{~}" '(1 2 3) '(a 1 b 2) '((1 2) (3 4)) '()) ;~> "1, 2, 3|a=1 b=2 |(1 2)(3 4)|"
(format nil "~{~{~a~}~^;~} ~@{~a~^-~}" '((1 2) (3)) 4 5) ;=> "12;3 4-5"
(format nil "~[a~;b~:;c~] ~[a~;b~:;c~] ~:[no~;yes~] ~@[x=~a~] ~@[y~]" 1 7 nil 3 nil) ;=> "b c no x=3 "
(format nil "~d file~:p, ~d fl~:@p, ~a~*~a" 1 2 'a 'b 'c) ;=> "1 file, 2 flies, ac"
(format nil "~(~a~) ~:@(~a~) ~@(~a~) a~5tb~3tc" "AB" "ab" "ab cd") ;=> "ab AB Ab cd a b c"
(handler-case (format nil "~a") (error () 'too-few)) ;=> too-few
