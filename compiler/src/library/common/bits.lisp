;;;; Integers as rows of bits, in two's complement: the logical operations, and bytes.

;;; Logical operations

(definline ash (integer count) (%ash integer count))
(definline integer-length (integer) (%integer-length integer))
(definline logcount (integer) (%logcount integer))

(definline logand/2 (a b) (%logand a b))
(definline logior/2 (a b) (%logior a b))
(definline logxor/2 (a b) (%logxor a b))
(definline logeqv/2 (a b) (lognot (%logxor a b)))

(definline lognot (integer) (%logxor integer -1))
(definline lognand (a b) (lognot (%logand a b)))
(definline lognor (a b) (lognot (%logior a b)))
(definline logandc1 (a b) (%logand (lognot a) b))
(definline logandc2 (a b) (%logand a (lognot b)))
(definline logorc1 (a b) (%logior (lognot a) b))
(definline logorc2 (a b) (%logior a (lognot b)))

(defun logand (&rest integers)
  (let ((bits -1))
    (dolist (integer integers bits)
      (setq bits (logand bits integer)))))

(defun logior (&rest integers)
  (let ((bits 0))
    (dolist (integer integers bits)
      (setq bits (logior bits integer)))))

(defun logxor (&rest integers)
  (let ((bits 0))
    (dolist (integer integers bits)
      (setq bits (logxor bits integer)))))

(defun logeqv (&rest integers)
  (let ((bits -1))
    (dolist (integer integers bits)
      (setq bits (logeqv bits integer)))))

(definline logtest (a b)
  (not (%= (%logand a b) 0)))

(definline logbitp (index integer)
  (if (%< index 0)
      (%type-error index 'unsigned-byte)
      (oddp (%ash integer (%- 0 index)))))

;; As in SBCL, one bit of an integer is a place that holds a truth value.
(define-setf-expander logbitp (index place &environment environment)
  (multiple-value-bind (variables forms stores writer reader)
      (get-setf-expansion `(ldb (byte 1 ,index) ,place) environment)
    (let ((new (gensym)))
      (values variables
              forms
              (list new)
              `(let ((,(car stores) (if ,new 1 0))) ,writer ,new)
              `(eql ,reader 1)))))

(defconstant boole-clr 0)
(defconstant boole-set 1)
(defconstant boole-1 2)
(defconstant boole-2 3)
(defconstant boole-c1 4)
(defconstant boole-c2 5)
(defconstant boole-and 6)
(defconstant boole-ior 7)
(defconstant boole-xor 8)
(defconstant boole-eqv 9)
(defconstant boole-nand 10)
(defconstant boole-nor 11)
(defconstant boole-andc1 12)
(defconstant boole-andc2 13)
(defconstant boole-orc1 14)
(defconstant boole-orc2 15)

(defun boole (operation a b)
  (%checked-integer a)
  (%checked-integer b)
  (cond ((eql operation boole-clr) 0)
        ((eql operation boole-set) -1)
        ((eql operation boole-1) a)
        ((eql operation boole-2) b)
        ((eql operation boole-c1) (lognot a))
        ((eql operation boole-c2) (lognot b))
        ((eql operation boole-and) (logand a b))
        ((eql operation boole-ior) (logior a b))
        ((eql operation boole-xor) (logxor a b))
        ((eql operation boole-eqv) (logeqv a b))
        ((eql operation boole-nand) (lognand a b))
        ((eql operation boole-nor) (lognor a b))
        ((eql operation boole-andc1) (logandc1 a b))
        ((eql operation boole-andc2) (logandc2 a b))
        ((eql operation boole-orc1) (logorc1 a b))
        ((eql operation boole-orc2) (logorc2 a b))
        (t (%type-error operation '(mod 16)))))

;;; Bytes
;;;
;;; A byte specifier is a pair of its size and its position. A call that has `(byte size position)`
;;; written in it makes no pair.

(definline byte (size position) (cons size position))
(definline byte-size (byte) (car byte))
(definline byte-position (byte) (cdr byte))

;; The size or position of a byte, which a shift would take in the other direction if it were
;; negative.
(definline %bit-count (count)
  (if (%< count 0) (%type-error count 'unsigned-byte) count))

(definline %ones (size)
  (%- (%ash 1 (%bit-count size)) 1))

(definline %load-bits (ones position integer)
  (%logand (%ash integer (%- 0 position)) ones))

;; `integer`, with those bits of `new` that are set in `mask`.
(definline %merge-bits (new mask integer)
  (%logior (%logand new mask) (logandc2 integer mask)))

(definline %deposit-bits (new ones position integer)
  (%merge-bits (%ash new position) (%ash ones position) integer))

(defun %byte-mask (byte)
  (ash (%ones (byte-size byte)) (%bit-count (byte-position byte))))

(defun ldb (byte integer)
  (%load-bits (%ones (byte-size byte)) (%bit-count (byte-position byte)) integer))

(defun dpb (new byte integer)
  (%deposit-bits new (%ones (byte-size byte)) (%bit-count (byte-position byte)) integer))

(definline ldb-test (byte integer)
  (logtest (%byte-mask byte) integer))

(definline mask-field (byte integer)
  (logand (%byte-mask byte) integer))

(definline deposit-field (new byte integer)
  (%merge-bits new (%byte-mask byte) integer))

;; Whether a form is a call of `byte`.
(defun %byte-form? (form)
  (and (consp form) (eq (car form) 'byte) (eql (length form) 3)))

;; Forms for the ones and the position of such a call. A usual size is worked out at once; the
;; evaluator of macros has only small integers.
(defun %byte-operands (form)
  (let ((size (car (cdr form)))
        (position (car (cdr (cdr form)))))
    (list (cond ((eql size 64) '#xffffffffffffffff)
                ((and (integerp size) (<= 0 size 61)) (- (ash 1 size) 1))
                (t `(%ones ,size)))
          (if (and (integerp position) (>= position 0)) position `(%bit-count ,position)))))

(define-compiler-macro ldb (&whole form byte integer)
  (if (%byte-form? byte)
      `(%load-bits ,@(%byte-operands byte) ,integer)
      form))

(define-compiler-macro dpb (&whole form new byte integer)
  (if (%byte-form? byte)
      `(%deposit-bits ,new ,@(%byte-operands byte) ,integer)
      form))

;; The expansion of a place that `reader` takes out of the integer in `place`, and `writer` puts in.
(defun %byte-place (reader writer byte place environment)
  (multiple-value-bind (variables forms stores store-form access-form)
      (get-setf-expansion place environment)
    (let* ((new (gensym))
           (is-call (%byte-form? byte))
           (own (if is-call (list (gensym) (gensym)) (list (gensym))))
           (specifier (if is-call (cons 'byte own) (car own))))
      (values (append own variables)
              (append (if is-call (cdr byte) (list byte)) forms)
              (list new)
              `(let ((,(car stores) (,writer ,new ,specifier ,access-form)) ,@(cdr stores))
                 ,store-form
                 ,new)
              `(,reader ,specifier ,access-form)))))

(define-setf-expander ldb (byte place &environment environment)
  (%byte-place 'ldb 'dpb byte place environment))

(define-setf-expander mask-field (byte place &environment environment)
  (%byte-place 'mask-field 'deposit-field byte place environment))
