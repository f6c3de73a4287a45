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

;; The second character has its own parameter, so that a call as a `:test` makes no list.
(defun char= (a &optional (b nil given) &rest more)
  (%in-order char=/2))

(defun char< (a &optional (b nil given) &rest more)
  (%in-order char</2))

(defun char> (a &optional (b nil given) &rest more)
  (%in-order char>/2))

(defun char<= (a &optional (b nil given) &rest more)
  (%in-order char<=/2))

(defun char>= (a &optional (b nil given) &rest more)
  (%in-order char>=/2))

(defun char-equal (a &optional (b nil given) &rest more)
  (%in-order char-equal/2))

(defun char-lessp (a &optional (b nil given) &rest more)
  (%in-order char-lessp/2))

(defun char-greaterp (a &optional (b nil given) &rest more)
  (%in-order char-greaterp/2))

(defun char-not-greaterp (a &optional (b nil given) &rest more)
  (%in-order char-not-greaterp/2))

(defun char-not-lessp (a &optional (b nil given) &rest more)
  (%in-order char-not-lessp/2))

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

(defun char-name (char)
  (%char-name char))

(defun name-char (name)
  (%name-char (string name)))
