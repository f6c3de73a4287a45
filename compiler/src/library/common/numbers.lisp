;;;; The types of numbers, arithmetic, comparison and rounding. The primitives know every type of
;;;; number, so most functions here are one of them. A direct call of an operator with two or more
;;;; arguments compiles to its variant for two; the `defun` serves its use as a value.

;;; Types

(defconstant most-positive-fixnum 4611686018427387903)
(defconstant most-negative-fixnum -4611686018427387904)

;; The primitives `%number?` and `%floatp` know only the types of the classic dialect.
(definline %double? (x) (%floatp x))
(definline %ratio? (x) (eq (%shape x) +ratio+))

(definline integerp (x) (%integerp x))
(definline rationalp (x) (if (%integerp x) t (%ratio? x)))
(definline floatp (x) (if (%single? x) t (%floatp x)))
(definline realp (x) (if (%number? x) t (if (%single? x) t (%ratio? x))))
(definline complexp (x) (eq (%shape x) +complex+))

(definline numberp (x)
  (cond ((%number? x) t)
        ((%single? x) t)
        ((%shape x) (%<= (%shape x) +complex+))
        (t nil)))

;; These two return their argument, and fail unless it has the type.
(definline %checked-number (x) (%* x 1))
(definline %checked-integer (x) (%logand x -1))

;;; Arithmetic

(definline +/2 (a b) (%+ a b))
(definline -/2 (a b) (%- a b))
(definline */2 (a b) (%* a b))
(definline //2 (a b) (%divide a b))

(definline +/1 (a) (%checked-number a))
(definline */1 (a) (%checked-number a))
(definline //1 (a) (%divide 1 a))

;; A subtraction from 0 would leave 0.0 positive.
(definline -/1 (a) (%* a -1))

(definline 1+ (number) (%+ number 1))
(definline 1- (number) (%- number 1))

(defun + (&optional (a 0) (b nil given) &rest more)
  (if given
      (let ((sum (%+ a b)))
        (dolist (c more sum)
          (setq sum (%+ sum c))))
      (%checked-number a)))

(defun * (&optional (a 1) (b 1) &rest more)
  (let ((product (%* a b)))
    (dolist (c more product)
      (setq product (%* product c)))))

(defun - (a &optional (b nil given) &rest more)
  (if given
      (let ((left (%- a b)))
        (dolist (c more left)
          (setq left (%- left c))))
      (%* a -1)))

(defun / (a &optional (b nil given) &rest more)
  (if given
      (let ((left (%divide a b)))
        (dolist (c more left)
          (setq left (%divide left c))))
      (%divide 1 a)))

;;; Comparison

(definline =/2 (a b) (%number= a b))
(definline /=/2 (a b) (%null? (%number= a b)))
(definline </2 (a b) (%< a b))
(definline >/2 (a b) (%> a b))
(definline <=/2 (a b) (%<= a b))
(definline >=/2 (a b) (%>= a b))

(defun = (a &optional (b a) &rest more)
  (and (%number= a b)
       (dolist (c more t)
         (unless (%number= b c)
           (return nil)))))

(defun /= (number &rest more)
  (%checked-number number)
  (while (and more
              (dolist (other more t)
                (when (%number= number other)
                  (return nil))))
    (setq number (car more))
    (setq more (cdr more)))
  (null more))

;; The body of a comparison with the parameters `a`, `b`, `given` and `more`. A lone argument is
;; compared with itself, only to check its type.
(defmacro %in-order (test)
  `(if given
       (and (,test a b)
            (dolist (c more t)
              (if (,test b c) (setq b c) (return nil))))
       (progn (,test a a) t)))

(defun < (a &optional (b nil given) &rest more)
  (%in-order %<))

(defun > (a &optional (b nil given) &rest more)
  (%in-order %>))

(defun <= (a &optional (b nil given) &rest more)
  (%in-order %<=))

(defun >= (a &optional (b nil given) &rest more)
  (%in-order %>=))

;; The analysis of shared loops recognises these two shapes.
(definline min/2 (a b) (if (%< b a) b a))
(definline max/2 (a b) (if (%> b a) b a))

(defun min (a &optional (b a) &rest more)
  (let ((least (min a b)))
    (dolist (c more least)
      (setq least (min least c)))))

(defun max (a &optional (b a) &rest more)
  (let ((greatest (max a b)))
    (dolist (c more greatest)
      (setq greatest (max greatest c)))))

;;; Signs and parity

(definline zerop (number) (%number= number 0))
(definline plusp (real) (%> real 0))
(definline minusp (real) (%< real 0))
(definline evenp (integer) (%= (%logand integer 1) 0))
(definline oddp (integer) (%= (%logand integer 1) 1))

;; A zero is subtracted too, which turns -0.0 into 0.0.
(definline abs (number)
  (cond ((complexp number) (%modulus number))
        ((%<= number 0) (%- 0 number))
        (t number)))

(defun signum (number)
  (cond ((zerop number) number)
        ((rationalp number) (if (plusp number) 1 -1))
        (t (/ number (abs number)))))

;;; Rounding

(definline mod (number divisor) (%mod number divisor))
(definline rem (number divisor) (%rem number divisor))

(definline floor (number &optional (divisor 1))
  (%values (%floor number divisor) (%mod number divisor)))

(definline truncate (number &optional (divisor 1))
  (%values (%truncate number divisor) (%rem number divisor)))

;; Compiled code divides integers in line for `%floor`, but calls out for `%ceiling`.
(definline ceiling (number &optional (divisor 1))
  (let ((quotient (if (%integerp number)
                      (%- 0 (%floor (%- 0 number) divisor))
                      (%ceiling number divisor))))
    (%values quotient (%left-over number divisor quotient))))

(definline round (number &optional (divisor 1))
  (let ((quotient (%round number divisor)))
    (%values quotient (%left-over number divisor quotient))))

;; The remainder that goes with a quotient. It starts from that of `truncate`, as `mod` does, so
;; that floats are rounded alike.
(definline %left-over (number divisor quotient)
  (%- (%rem number divisor) (%* (%- quotient (%truncate number divisor)) divisor)))

(defun ffloor (number &optional (divisor 1))
  (multiple-value-bind (quotient remainder) (floor number divisor)
    (values (%float-quotient quotient remainder number divisor) remainder)))

(defun fceiling (number &optional (divisor 1))
  (multiple-value-bind (quotient remainder) (ceiling number divisor)
    (values (%float-quotient quotient remainder number divisor) remainder)))

(defun ftruncate (number &optional (divisor 1))
  (multiple-value-bind (quotient remainder) (truncate number divisor)
    (values (%float-quotient quotient remainder number divisor) remainder)))

(defun fround (number &optional (divisor 1))
  (multiple-value-bind (quotient remainder) (round number divisor)
    (values (%fit remainder (%float quotient)) remainder)))

;; The remainder has the format of the wider argument. A zero has the sign of the exact quotient.
(defun %float-quotient (quotient remainder number divisor)
  (%fit remainder
        (if (and (zerop quotient) (floatp remainder) (%sign-bit? (/ number divisor)))
            -0d0
            (%float quotient))))

;;; Rationals

(defun numerator (rational)
  (cond ((integerp rational) rational)
        ((%ratio? rational) (%slot rational 0))
        (t (%type-error rational 'rational))))

(defun denominator (rational)
  (cond ((integerp rational) 1)
        ((%ratio? rational) (%slot rational 1))
        (t (%type-error rational 'rational))))

(definline isqrt (natural) (%isqrt natural))
(definline gcd/2 (a b) (%gcd a b))

(defun gcd (&rest integers)
  (let ((divisor 0))
    (dolist (integer integers divisor)
      (setq divisor (%gcd divisor integer)))))

(defun lcm/2 (a b)
  (let ((divisor (%gcd a b)))
    (if (eql divisor 0)
        0
        (abs (* a (%truncate b divisor))))))

(defun lcm (&rest integers)
  (let ((multiple 1))
    (dolist (integer integers multiple)
      (setq multiple (lcm multiple integer)))))

;;; Complex numbers

(definline complex (real &optional (imaginary 0))
  (%complex real imaginary))

(definline realpart (number)
  (if (complexp number) (%slot number 0) (%checked-number number)))

(definline imagpart (number)
  (if (complexp number) (%slot number 1) (%* 0 number)))

(defun conjugate (number)
  (if (complexp number)
      (complex (realpart number) (- (imagpart number)))
      (%checked-number number)))

;; No type of parts has a form of its own.
(defun upgraded-complex-part-type (type &optional environment)
  (declare (ignore environment))
  (if (subtypep type 'real)
      type
      (error "The parts of a complex number cannot be of the type ~s." type)))

;;; Parsing

(defun parse-integer (string &key (start 0) end (radix 10) junk-allowed)
  (%parse-digits string start end radix junk-allowed))

(definline parse-integer/1 (string)
  (%parse-digits string 0 nil 10 nil))

;; Only the digits are copied, since a program may take one number after another from a long string.
;; Programs print the errors, so those have SBCL's words.
(defun %parse-digits (string start end radix junk-allowed)
  (let* ((stop (%range-end (%the-string string) start end))
         (sign (%after-blanks string start stop))
         (first (if (and (< sign stop) (%sign-char? (%item string sign))) (+ sign 1) sign))
         (last first))
    (while (and (< last stop) (< (%digit-weight (%item string last)) radix))
      (setq last (+ last 1)))
    (let ((integer (and (< first last) (%parse-integer (%slice string sign last) radix))))
      (cond (junk-allowed (values integer last))
            ((and integer (= (%after-blanks string last stop) stop)) (values integer stop))
            (t (%fail 'parse-error
                      (%message (cond ((= sign stop) "no non-whitespace characters in string ~s.")
                                      ((= first stop) "no digits in string ~s")
                                      (t "junk in string ~s"))
                                (list string))))))))

(definline %sign-char? (character)
  (or (eql character #\-) (eql character #\+)))

;; The value of a digit or letter. That of any other character is too large for every radix.
(definline %digit-weight (character)
  (let ((code (%char-code character)))
    (cond ((<= 48 code 57) (- code 48))
          ((<= 65 code 90) (- code 55))
          ((<= 97 code 122) (- code 87))
          (t 36))))

;; The first index from `index` on that has no white space, or else `stop`.
(defun %after-blanks (text index stop)
  (while (and (< index stop)
              (case (%char-code (%item text index)) ((9 10 12 13 32) t)))
    (setq index (+ index 1)))
  index)
