;;;; Characters: chapter 13 of the standard. A character is a Unicode scalar value.

(defconstant char-code-limit 1114112)

(definline characterp (x) (%characterp x))
(definline char-code (char) (%char-code char))
(definline char-int (char) (%char-code char))
(definline code-char (code) (%code-char code))

(defun character (designator)
  (cond ((characterp designator) designator)
        ((and (or (stringp designator) (symbolp designator))
              (eql (length (string designator)) 1))
         (%item (string designator) 0))
        (t (%type-error designator '(or character (string 1) symbol)))))

;;; Comparisons

(definline char=/2 (a b) (%= (%char-code a) (%char-code b)))
(definline char/=/2 (a b) (not (%= (%char-code a) (%char-code b))))
(definline char</2 (a b) (%< (%char-code a) (%char-code b)))
(definline char>/2 (a b) (%> (%char-code a) (%char-code b)))
(definline char<=/2 (a b) (%<= (%char-code a) (%char-code b)))
(definline char>=/2 (a b) (%>= (%char-code a) (%char-code b)))

(definline char</3 (a b c) (and (char< a b) (char< b c)))
(definline char<=/3 (a b c) (and (char<= a b) (char<= b c)))
(definline char>=/3 (a b c) (and (char>= a b) (char>= b c)))

;; Without regard to case, a letter sorts as its lower case does.
(definline char-equal/2 (a b) (char= (char-downcase a) (char-downcase b)))
(definline char-not-equal/2 (a b) (char/= (char-downcase a) (char-downcase b)))
(definline char-lessp/2 (a b) (char< (char-downcase a) (char-downcase b)))
(definline char-greaterp/2 (a b) (char> (char-downcase a) (char-downcase b)))
(definline char-not-greaterp/2 (a b) (char<= (char-downcase a) (char-downcase b)))
(definline char-not-lessp/2 (a b) (char>= (char-downcase a) (char-downcase b)))

;; The body of a comparison of any number of characters: whether `test` holds of all neighbours.
(defmacro %each-char-and-next (test char more)
  `(let ((previous (%code-char (%char-code ,char)))
         (rest ,more))
     (while (and rest (,test previous (car rest)))
       (setq previous (car rest))
       (setq rest (cdr rest)))
     (null rest)))

(defun char= (char &rest more) (%each-char-and-next char=/2 char more))
(defun char< (char &rest more) (%each-char-and-next char</2 char more))
(defun char> (char &rest more) (%each-char-and-next char>/2 char more))
(defun char<= (char &rest more) (%each-char-and-next char<=/2 char more))
(defun char>= (char &rest more) (%each-char-and-next char>=/2 char more))
(defun char-equal (char &rest more) (%each-char-and-next char-equal/2 char more))
(defun char-lessp (char &rest more) (%each-char-and-next char-lessp/2 char more))
(defun char-greaterp (char &rest more) (%each-char-and-next char-greaterp/2 char more))
(defun char-not-greaterp (char &rest more) (%each-char-and-next char-not-greaterp/2 char more))
(defun char-not-lessp (char &rest more) (%each-char-and-next char-not-lessp/2 char more))

(defun char/= (char &rest more) (%chars-differ? #'char=/2 char more))
(defun char-not-equal (char &rest more) (%chars-differ? #'char-equal/2 char more))

;; Whether `same?` holds of no two of the characters, neighbours or not.
(defun %chars-differ? (same? char more)
  (dolist (other more)
    (when (funcall same? char other)
      (return-from %chars-differ? nil)))
  (or (null more) (%chars-differ? same? (car more) (cdr more))))

;;; Case

(defconstant +ascii-limit+ 128)

;; Whether the code of a character lies between those of two others.
(definline %char-between? (char low high)
  (and (%<= (%char-code low) (%char-code char)) (%<= (%char-code char) (%char-code high))))

(definline %ascii? (char) (%< (%char-code char) +ascii-limit+))

;; A letter has another case only if that leads back to it, which is not so of the micro sign.
(defun char-upcase (char)
  (cond ((%char-between? char #\a #\z) (%char-upcase char))
        ((%ascii? char) char)
        ((eql (%char-downcase (%char-upcase char)) char) (%char-upcase char))
        (t char)))

(defun char-downcase (char)
  (cond ((%char-between? char #\A #\Z) (%char-downcase char))
        ((%ascii? char) char)
        ((eql (%char-upcase (%char-downcase char)) char) (%char-downcase char))
        (t char)))

(defun upper-case-p (char)
  (if (%ascii? char) (%char-between? char #\A #\Z) (char/= char (char-downcase char))))

(defun lower-case-p (char)
  (if (%ascii? char) (%char-between? char #\a #\z) (char/= char (char-upcase char))))

(defun both-case-p (char)
  (or (upper-case-p char) (lower-case-p char)))

;;; Classes of characters

(defun alpha-char-p (char)
  (if (%ascii? char)
      (or (%char-between? char #\a #\z) (%char-between? char #\A #\Z))
      (and (%alpha-char-p char) (not (%combining-char-p char)))))

(defun alphanumericp (char)
  (or (alpha-char-p char) (if (digit-char-p char) t nil)))

(defun graphic-char-p (char)
  (or (%char-between? char #\Space #\~) (%>= (%char-code char) 160)))

(defun standard-char-p (char)
  (or (%char-between? char #\Space #\~) (eql char #\Newline)))

;;; Digits

(defun digit-char-p/1 (char)
  (cond ((%char-between? char #\0 #\9) (%- (%char-code char) (%char-code #\0)))
        ((%ascii? char) nil)
        (t (%foreign-digit (%char-code char)))))

;; The weight of a decimal digit of another script. Each script has its ten in a row.
(defun %foreign-digit (code)
  (dolist (zero '(1632 1776 1984 2406 2534 2662 2790 2918 3046 3174 3302 3430 3558 3664 3792 3872
                  4160 4240 6112 6160 6470 6608 6784 6800 6992 7088 7232 7248 42528 43216 43264
                  43472 43504 43600 44016 65296 66720 69734 69872 69942 70096 70384 70736 70864
                  71248 71360 71472 71904 72784 73040 92768 93008 120782 120792 120802 120812
                  120822 125264))
    (cond ((%< code zero) (return nil))
          ((%< code (%+ zero 10)) (return (%- code zero))))))

(defun %check-digit-radix (radix)
  (unless (and (%integerp radix) (%<= 2 radix) (%<= radix 36))
    (%type-error radix '(integer 2 36))))

(defun digit-char-p (char &optional (radix 10))
  (%check-digit-radix radix)
  (let ((weight (cond ((%char-between? char #\a #\z)
                       (%+ 10 (%- (%char-code char) (%char-code #\a))))
                      ((%char-between? char #\A #\Z)
                       (%+ 10 (%- (%char-code char) (%char-code #\A))))
                      (t (digit-char-p/1 char)))))
    (and weight (%< weight radix) weight)))

(defun digit-char (weight &optional (radix 10))
  (%check-digit-radix radix)
  (cond ((not (and (%integerp weight) (%>= weight 0))) (%type-error weight 'unsigned-byte))
        ((%< weight radix) (%char "0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ" weight))))

;;; Names

;; The names of the first 160 characters, by their codes, but for the letters and digits of ASCII.
(defun %listed-char-names ()
  '((0 "Nul" "Soh" "Stx" "Etx" "Eot" "Enq" "Ack" "Bel" "Backspace" "Tab" "Newline" "Vt" "Page"
     "Return" "So" "Si" "Dle" "Dc1" "Dc2" "Dc3" "Dc4" "Nak" "Syn" "Etb" "Can" "Em" "Sub" "Esc" "Fs"
     "Gs" "Rs" "Us" "Space" "EXCLAMATION_MARK" "QUOTATION_MARK" "NUMBER_SIGN" "DOLLAR_SIGN"
     "PERCENT_SIGN" "AMPERSAND" "APOSTROPHE" "LEFT_PARENTHESIS" "RIGHT_PARENTHESIS" "ASTERISK"
     "PLUS_SIGN" "COMMA" "HYPHEN-MINUS" "FULL_STOP" "SOLIDUS" "DIGIT_ZERO" "DIGIT_ONE" "DIGIT_TWO"
     "DIGIT_THREE" "DIGIT_FOUR" "DIGIT_FIVE" "DIGIT_SIX" "DIGIT_SEVEN" "DIGIT_EIGHT" "DIGIT_NINE"
     "COLON" "SEMICOLON" "LESS-THAN_SIGN" "EQUALS_SIGN" "GREATER-THAN_SIGN" "QUESTION_MARK"
     "COMMERCIAL_AT")
    (91 "LEFT_SQUARE_BRACKET" "REVERSE_SOLIDUS" "RIGHT_SQUARE_BRACKET" "CIRCUMFLEX_ACCENT"
     "LOW_LINE" "GRAVE_ACCENT")
    (123 "LEFT_CURLY_BRACKET" "VERTICAL_LINE" "RIGHT_CURLY_BRACKET" "TILDE" "Rubout" "C80" "C81"
     "Break-Permitted" "No-Break-Permitted" "C84" "Next-Line" "Start-Selected-Area"
     "End-Selected-Area" "Character-Tabulation-Set" "Character-Tabulation-With-Justification"
     "Line-Tabulation-Set" "Partial-Line-Forward" "Partial-Line-Backward" "Reverse-Linefeed"
     "Single-Shift-Two" "Single-Shift-Three" "Device-Control-String" "Private-Use-One"
     "Private-Use-Two" "Set-Transmit-State" "Cancel-Character" "Message-Waiting"
     "Start-Guarded-Area" "End-Guarded-Area" "Start-String" "C99" "Single-Character-Introducer"
     "Control-Sequence-Introducer" "String-Terminator" "Operating-System-Command"
     "Privacy-Message" "Application-Program-Command" "NO-BREAK_SPACE")))

(defconstant +last-named-code+ 160)

(defun char-name (char)
  (let ((code (%char-code char)))
    (cond ((%char-between? char #\A #\Z) (%join (list "LATIN_CAPITAL_LETTER_" (string char))))
          ((%char-between? char #\a #\z)
           (%join (list "LATIN_SMALL_LETTER_" (string (%char-upcase char)))))
          ((%> code +last-named-code+) (%code-name code))
          (t (dolist (run (%listed-char-names))
               (let ((index (%- code (car run))))
                 (when (%< index (length (cdr run)))
                   (return (%item (%vector (cdr run)) index)))))))))

;; `U`, and the code in hexadecimal.
(defun %code-name (code)
  (let ((digits ()))
    (while (%> code 0)
      (setq digits (cons (digit-char (%mod code 16) 16) digits))
      (setq code (%floor code 16)))
    (%string (cons #\U digits))))

(defun name-char (name)
  (let* ((name (string name))
         (code (or (%code-of-alias name) (%code-of-name name) (%code-in-name name))))
    (and code (%code-char code))))

(defun %code-of-alias (name)
  (if (and (eql (length name) 2)
           (eql (%item name 0) #\^)
           (%char-between? (%char-upcase (%item name 1)) #\@ #\_))
      (%- (%char-code (%char-upcase (%item name 1))) (%char-code #\@))
      (dolist (alias '(("Null" . 0) ("Bs" . 8) ("Ht" . 9) ("Linefeed" . 10) ("Lf" . 10) ("Nl" . 10)
                       ("Ff" . 12) ("Np" . 12) ("Form" . 12) ("Formfeed" . 12) ("Cr" . 13)
                       ("Escape" . 27) ("Altmode" . 27) ("Sp" . 32) ("Del" . 127) ("Delete" . 127)
                       ("Bell" . 128276)))
        (when (%equalp name (car alias))
          (return (cdr alias))))))

(defun %code-of-name (name)
  (dotimes (code (%+ +last-named-code+ 1))
    (when (%equalp name (char-name (%code-char code)))
      (return code))))

;; The code in a name such as `U+3BB` or `U3BB`.
(defun %code-in-name (name)
  (and (%> (length name) 1)
       (char-equal (%item name 0) #\U)
       (let ((code (%parse-integer (%slice name 1 (length name)) 16)))
         (and code (%<= 0 code) (%< code char-code-limit) code))))
