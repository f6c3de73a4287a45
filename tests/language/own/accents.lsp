;;;; The two spellings of an accent. They are made from their codes here, since an editor may change
;;;; one into the other.

(defun text (&rest codes)
  (coerce (mapcar #'code-char codes) 'string))

(defun codes (text)
  (map 'list #'char-code text))

;;; Strings keep their characters until they are normalised.

(equal (text 101 769) (text 233)) ;=> ()
(codes (string-normalize-nfc (text 101 769))) ;=> (233)
(codes (string-normalize-nfc (text #x1112 #x1161 #x11ab))) ;=> (54620)
(codes (string-normalize-nfc (text 113 775 803))) ;=> (113 803 775)
(string-normalize-nfc "") ;=> ""
(string-normalize-nfc 'a) ;!! `string-normalize-nfc` expects a string, but was given a

;;; A symbol has one spelling, however it is made.

(eq (intern (text 101 769)) (intern (text 233)))                ;=> T
(eq (read-from-string (text 101 769)) (intern (text 101 769)))  ;=> T
(codes (symbol-name (read-from-string (text 124 101 769 124)))) ;=> (233)

;;; Characters that are only alike stay apart: the ligature fi, and a raised 2.

(eq (intern (text #xfb01)) 'fi)  ;=> ()
(eq (intern (text 120 178)) 'x2) ;=> ()

;;; Marks: an acute accent, a Devanagari vowel sign and virama, and an enclosing circle.

(map 'list #'combining-char-p (text 769 #x93e #x94d #x20dd)) ;=> (T T T T)
(map 'list #'combining-char-p (text 101 233 32 180)) ;=> (() () () ())
(combining-char-p "a") ;!! `combining-char-p` expects a character, but was given "a"
