;;;; Strings, characters and symbols.

;;; Predicates and access

(defalias string? stringp)
(defalias schar char)
(defalias string-length length)

(defun keywordp (x)
  "Whether `x` is a keyword."
  (and (symbol? x)
       (> (length (symbol-name x)) 1)
       (equal (char (symbol-name x) 0) #\:)))

;;; Making strings

(defun string (x)
  "The string of a string, symbol or character."
  (cond ((stringp x) x)
        ((characterp x) (%string (list x)))
        (T (symbol-name x))))

(defun make-string (length &key (initial-element #\Space))
  "A string of `length` equal characters."
  (%repeat-char length initial-element))

(defun string-append (&rest strings)
  "The strings, joined."
  (%join strings))

(defun prin1-to-string (x)
  "What `prin1` writes."
  (%format "~s" (list x)))

(defun princ-to-string (x)
  "What `princ` writes."
  (%format "~a" (list x)))

(defalias write-to-string prin1-to-string)
(defalias number->string princ-to-string)

;;; Case and trimming

(defun string-upcase (text)
  "The text in upper case."
  (%string (loop for letter across (string text)
                 collect (char-upcase letter))))

(defun string-downcase (text)
  "The text in lower case."
  (%string (loop for letter across (string text)
                 collect (char-downcase letter))))

(defun string-capitalize (text)
  "The text with each word's first letter in upper case, and the others in lower."
  (%format "~:(~a~)" (list (string text))))

(defun string-left-trim (characters text)
  "The text without any of the characters at its start."
  (let ((text (string text)))
    (subseq text
            (or (%position (lambda (letter) (not (find letter characters))) text () 0 ())
                (length text)))))

(defun string-right-trim (characters text)
  "The text without any of the characters at its end."
  (let ((text (string text)))
    (subseq text
            0
            (+ (or (%position (lambda (letter) (not (find letter characters))) text T 0 ()) -1)
               1))))

(defun string-trim (characters text)
  "The text without any of the characters at either end."
  (string-left-trim characters (string-right-trim characters text)))

;;; Comparing strings

(defun string= (a b)
  "Whether the texts are the same."
  (equal (string a) (string b)))

(defun string-equal (a b)
  "Whether the texts are the same but for case."
  (equal (string-downcase a) (string-downcase b)))

;; The index at which the texts part, if their order is among those `wanted`: -1 when `a` sorts
;; first, 0 when they are the same, and 1 when `b` sorts first.
(defun %difference-if (a b wanted)
  (let ((a (string a))
        (b (string b)))
    (and (member (%compare-strings a b) wanted)
         (do ((index 0 (+ index 1))
              (shared (min (length a) (length b))))
             ((or (= index shared) (not (equal (char a index) (char b index))))
              index)))))

(defun string< (a b)
  "If `a` sorts before `b`, the index at which they part; else `()`."
  (%difference-if a b '(-1)))

(defun string> (a b)
  "If `a` sorts after `b`, the index at which they part; else `()`."
  (%difference-if a b '(1)))

(defun string<= (a b)
  "If `a` does not sort after `b`, the index at which they part; else `()`."
  (%difference-if a b '(-1 0)))

(defun string>= (a b)
  "If `a` does not sort before `b`, the index at which they part; else `()`."
  (%difference-if a b '(0 1)))

(defun string/= (a b)
  "If `a` is not `b`, the index at which they part; else `()`."
  (%difference-if a b '(-1 1)))

(defun string-lessp (a b)
  "As `string<`, in any case."
  (string< (string-downcase a) (string-downcase b)))

(defun string-greaterp (a b)
  "As `string>`, in any case."
  (string> (string-downcase a) (string-downcase b)))

;;; Comparing characters

(defun char= (&rest characters)
  "Whether the characters are all the same."
  (apply #'= (mapcar #'char-code characters)))

(definline char=/2 (a b)
  (= (char-code a) (char-code b)))

(defun char/= (&rest characters)
  "Whether the characters all differ."
  (apply #'/= (mapcar #'char-code characters)))

(definline char/=/2 (a b)
  (/= (char-code a) (char-code b)))

(defun char< (&rest characters)
  "Whether the characters rise."
  (apply #'< (mapcar #'char-code characters)))

(definline char</2 (a b)
  (< (char-code a) (char-code b)))

(defun char> (&rest characters)
  "Whether the characters fall."
  (apply #'> (mapcar #'char-code characters)))

(definline char>/2 (a b)
  (> (char-code a) (char-code b)))

(defun char<= (&rest characters)
  "Whether the characters never fall."
  (apply #'<= (mapcar #'char-code characters)))

(definline char<=/2 (a b)
  (<= (char-code a) (char-code b)))

(defun char>= (&rest characters)
  "Whether the characters never rise."
  (apply #'>= (mapcar #'char-code characters)))

(definline char>=/2 (a b)
  (>= (char-code a) (char-code b)))

(defun char-equal (a b)
  "Whether the characters are the same but for case."
  (equal (char-downcase a) (char-downcase b)))

;;; Letters and digits

(defun upper-case-p (character)
  "Whether it is an upper-case letter."
  (char/= character (char-downcase character)))

(defun lower-case-p (character)
  "Whether it is a lower-case letter."
  (char/= character (char-upcase character)))

;; The three ranges of codes are 0 to 9, A to Z and a to z. A letter's weight starts at 10.
(defun digit-char-p (character &optional (radix 10))
  "The value of a digit, or `()`."
  (let* ((code (char-code character))
         (weight (cond ((<= 48 code 57) (- code 48))
                       ((<= 65 code 90) (- code 55))
                       ((<= 97 code 122) (- code 87)))))
    (and weight (< weight radix) weight)))

(defun digit-char (weight &optional (radix 10))
  "The digit with a value, or `()`."
  (and (< weight radix)
       (char "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ" weight)))

;; The codes from 48 to 57 are the digits.
(defun alphanumericp (character)
  "Whether it is a letter or a digit."
  (or (alpha-char-p character) (<= 48 (char-code character) 57)))

(defun parse-integer (text &key (start 0) end (radix 10) junk-allowed)
  "The integer that a string spells, with blanks around it.
With `:junk-allowed`, the one that it starts with, or `()`."
  (let* ((digits (string-trim '(#\Space #\Tab #\Newline #\Return) (subseq text start end)))
         (signed (and (> (length digits) 0) (find (char digits 0) "+-")))
         (junk (%position (lambda (digit) (not (digit-char-p digit radix)))
                          digits () (if signed 1 0) ())))
    (cond (junk-allowed (%parse-integer (subseq digits 0 junk) radix))
          ((and (not junk) (%parse-integer digits radix)))
          (T (error "~s is not an integer" text)))))
