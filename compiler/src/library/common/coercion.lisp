;;;; The shape of vector that a type asks for, and `coerce`. Macros call all but the conversions.

;;; Element types
;;;
;;; The *extent* of a type says roughly what it holds: `()` if nothing, `character`, `single-float`,
;;; `double-float`, `t`, or for integers a pair of whether any is negative and their most bits.

(defun %extent-of-value (x)
  (cond ((integerp x) (cons (%< x 0) (%integer-length x)))
        ((characterp x) 'character)
        ((%single? x) 'single-float)
        ((%floatp x) 'double-float)
        (t t)))

(defun %wider-extent (a b)
  (cond ((or (null a) (null b)) (or a b))
        ((and (consp a) (consp b))
         (cons (or (car a) (car b)) (if (%< (cdr a) (cdr b)) (cdr b) (cdr a))))
        ((eq a b) a)
        (t t)))

(defun %narrower-extent (a b)
  (cond ((eq a t) b)
        ((and (consp a) (consp b))
         (cons (and (car a) (car b)) (if (%< (cdr a) (cdr b)) (cdr a) (cdr b))))
        (t a)))

;; The extent of the integer at a bound of a range. `inward` is the step from an exclusive bound.
(defun %extent-of-bound (bound inward)
  (%extent-of-value (if (consp bound) (%+ (car bound) inward) bound)))

(defun %extent (specifier)
  (let* ((type (%canonical-type specifier))
         (first (%type-parameter type 0))
         (extent (eq (car type) 'and)))
    (case (car type)
      ((character base-char standard-char extended-char) 'character)
      ((single-float double-float) (car type))
      ((signed-byte) (cons t (%- first 1)))
      ((unsigned-byte) (cons nil first))
      ((integer) (%wider-extent (%extent-of-bound first 1)
                                (%extent-of-bound (%type-parameter type 1) -1)))
      ((member) (dolist (x (cdr type) extent)
                  (setq extent (%wider-extent extent (%extent-of-value x)))))
      ((or) (dolist (part (cdr type) extent)
              (setq extent (%wider-extent extent (%extent part)))))
      ((and) (dolist (part (cdr type) extent)
               (setq extent (%narrower-extent extent (%extent part)))))
      (t t))))

;; The narrowest shape for integers of so many bits, besides the sign.
(defun %integer-shape (signed bits)
  (if signed
      (cond ((%< bits 8) +i8+)
            ((%< bits 16) +i16+)
            ((%< bits 32) +i32+)
            ((%< bits 63) +fixnums+)
            ((%< bits 64) +i64+)
            (t +vector+))
      (cond ((%<= bits 1) +bits+)
            ((%<= bits 8) +u8+)
            ((%<= bits 16) +u16+)
            ((%<= bits 32) +u32+)
            ((%<= bits 64) +u64+)
            (t +vector+))))

;; The shape of the simple vectors of an element type.
(defun %element-shape (type)
  (let ((extent (or (eq type t) (%extent type))))
    (case extent
      ((t nil) +vector+)
      ((character) +string+)
      ((single-float) +singles+)
      ((double-float) +doubles+)
      (t (%integer-shape (car extent) (cdr extent))))))

;; Whether a type is a name of the program's that has no definition yet.
(defun %undefined-type? (type)
  (and (symbolp type)
       (not (%standard-name? (%name-of type)))
       (not (%lookup 'type type))
       (not (%lookup 'structure type))))

;; The form of the shape, for the form of an element type.
(defun %element-shape-form (form)
  (cond ((eq form t) +vector+)
        ((and (%quoted? form) (not (%undefined-type? (car (cdr form)))))
         (%element-shape (car (cdr form))))
        (t `(%element-shape ,form))))

(defun %shape-element-type (shape)
  (%item #(t character bit
           (unsigned-byte 8) (unsigned-byte 16) (unsigned-byte 32) (unsigned-byte 64)
           (signed-byte 8) (signed-byte 16) (signed-byte 32) (signed-byte 64)
           fixnum single-float double-float)
         (%- shape +vector+)))

(defun upgraded-array-element-type (type &optional environment)
  (declare (ignore environment))
  (%shape-element-type (%element-shape type)))

;;; Conversions

;; What a value must become to be of a type: `list`, the shape of a vector, `character`, `function`,
;; `complex` or a type of float. It is `()` if there is no conversion.
(defun %conversion (specifier)
  (let ((type (%canonical-type specifier)))
    (case (car type)
      ((list cons null) 'list)
      ((%array) (let ((dimensions (%type-parameter type 2)))
                  (and (consp dimensions)
                       (null (cdr dimensions))
                       (or (%wanted-shape (%type-parameter type 1)) +vector+))))
      ((character base-char standard-char extended-char) 'character)
      ((function compiled-function) 'function)
      ((complex float single-float double-float) (car type))
      ((and) (dolist (part (cdr type))
               (when (%conversion part)
                 (return (%conversion part))))))))

;; `list`, or the shape of the vectors of a sequence type.
(defun %sequence-shape (type)
  (let ((conversion (%conversion type)))
    (if (or (eq conversion 'list) (integerp conversion))
        conversion
        (%type-error type '(or list vector)))))

(defun %to-vector (sequence shape)
  (%pack shape (%items sequence)))

(defun %to-function (designator)
  (if (and (consp designator) (eq (car designator) 'lambda))
      (eval designator)
      (fdefinition designator)))

;; The type of the parts is that of a canonical type of complex numbers.
(defun %to-complex (number type)
  (let ((prototype (case (%conversion (%type-parameter type 0))
                     ((double-float) 1d0)
                     ((single-float) 1f0)
                     ((float) (if (floatp (realpart number)) (realpart number) 1f0)))))
    (if prototype
        (complex (float (realpart number) prototype) (float (imagpart number) prototype))
        (complex (realpart number) (imagpart number)))))

;; With a computed type, a `lambda` expression is converted only in a program that has `eval`, since
;; all others would pay for that.
(defun coerce (x type)
  (if (typep x type)
      x
      (let* ((conversion (%conversion type))
             (result (case conversion
                       ((nil) x)
                       ((list) (%items x))
                       ((character) (character x))
                       ((function) (%if-uses eval (%to-function x) (fdefinition x)))
                       ((float) (float x))
                       ((single-float) (float x 1f0))
                       ((double-float) (float x 1d0))
                       ((complex) (%to-complex x (%canonical-type type)))
                       (t (%to-vector x conversion)))))
        (if (or (eq conversion 'complex) (typep result type)) result (%type-error x type)))))

(define-compiler-macro coerce (&whole form x type)
  (if (and (%quoted? type) (not (%undefined-type? (car (cdr type)))))
      (%coercion-form x (car (cdr type)))
      form))

(defun %coercion-form (x type)
  (case type
    ((list) `(%items ,x))
    ((character) `(character ,x))
    ((single-float short-float) `(float ,x 1f0))
    ((double-float long-float) `(float ,x 1d0))
    ((float) `(float ,x))
    (t `(let ((%it ,x))
          (if ,(%type-test type) %it ,(%conversion-form x type))))))

;; The form that converts the variable `%it`, which is the value of `x` and not of the type.
(defun %conversion-form (x type)
  (let* ((conversion (%conversion type))
         (result (cond ((null conversion) '%it)
                       ((integerp conversion) `(%to-vector %it ,conversion))
                       ((eq conversion 'complex) `(%to-complex %it ',(%canonical-type type)))
                       ((not (eq conversion 'function)) (%coercion-form '%it conversion))
                       ((and (%quoted? x) (symbolp (car (cdr x)))) '(fdefinition %it))
                       (t '(%to-function %it)))))
    (if (or (eq conversion 'complex) (%among? type '(string vector simple-vector function)))
        result
        `(let ((%it ,result))
           (if ,(%type-test type) %it (%type-error %it ',type))))))
