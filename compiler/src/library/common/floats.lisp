;;;; Floats: their limits, conversions, and parts. A short float is a single one, and a long float a
;;;; double.

;;; Limits

(defconstant pi 3.141592653589793d0)

(defconstant most-positive-single-float 3.4028235f38)
(defconstant most-negative-single-float -3.4028235f38)
(defconstant least-positive-single-float 1.4012985f-45)
(defconstant least-negative-single-float -1.4012985f-45)
(defconstant least-positive-normalized-single-float 1.1754944f-38)
(defconstant least-negative-normalized-single-float -1.1754944f-38)
(defconstant single-float-epsilon 5.960465f-8)
(defconstant single-float-negative-epsilon 2.9802326f-8)

(defconstant most-positive-double-float 1.7976931348623157d308)
(defconstant most-negative-double-float -1.7976931348623157d308)
(defconstant least-positive-double-float 4.9406564584124654d-324)
(defconstant least-negative-double-float -4.9406564584124654d-324)
(defconstant least-positive-normalized-double-float 2.2250738585072014d-308)
(defconstant least-negative-normalized-double-float -2.2250738585072014d-308)
(defconstant double-float-epsilon 1.1102230246251568d-16)
(defconstant double-float-negative-epsilon 5.551115123125784d-17)

(defconstant most-positive-short-float most-positive-single-float)
(defconstant most-negative-short-float most-negative-single-float)
(defconstant least-positive-short-float least-positive-single-float)
(defconstant least-negative-short-float least-negative-single-float)
(defconstant least-positive-normalized-short-float least-positive-normalized-single-float)
(defconstant least-negative-normalized-short-float least-negative-normalized-single-float)
(defconstant short-float-epsilon single-float-epsilon)
(defconstant short-float-negative-epsilon single-float-negative-epsilon)

(defconstant most-positive-long-float most-positive-double-float)
(defconstant most-negative-long-float most-negative-double-float)
(defconstant least-positive-long-float least-positive-double-float)
(defconstant least-negative-long-float least-negative-double-float)
(defconstant least-positive-normalized-long-float least-positive-normalized-double-float)
(defconstant least-negative-normalized-long-float least-negative-normalized-double-float)
(defconstant long-float-epsilon double-float-epsilon)
(defconstant long-float-negative-epsilon double-float-negative-epsilon)

;; No token spells an infinity. A product of doubles overflows to one without an error.
(defconstant sb-ext:double-float-positive-infinity (%* most-positive-double-float 2))
(defconstant sb-ext:double-float-negative-infinity (%* most-negative-double-float 2))
(defconstant sb-ext:single-float-positive-infinity (%single sb-ext:double-float-positive-infinity))
(defconstant sb-ext:single-float-negative-infinity (%single sb-ext:double-float-negative-infinity))
(defconstant sb-ext:long-float-positive-infinity sb-ext:double-float-positive-infinity)
(defconstant sb-ext:long-float-negative-infinity sb-ext:double-float-negative-infinity)
(defconstant sb-ext:short-float-positive-infinity sb-ext:single-float-positive-infinity)
(defconstant sb-ext:short-float-negative-infinity sb-ext:single-float-negative-infinity)

(defun sb-ext:float-infinity-p (float)
  (> (abs (%checked-float float)) most-positive-double-float))

(defun sb-ext:float-nan-p (float)
  (/= (%checked-float float) float))

(defun sb-ext:float-denormalized-p (float)
  (< 0 (float-precision float) (float-digits float)))

;;; Conversion

(definline %checked-float (x)
  (if (floatp x) x (%type-error x 'float)))

(defun float (real &optional (prototype nil given))
  (if given (float real prototype) (float real)))

(definline float/1 (real)
  (if (%double? real) real (%single real)))

(definline float/2 (real prototype)
  (cond ((%double? prototype) (%float real))
        ((%single? prototype) (%single real))
        (t (%type-error prototype 'float))))

(define-compiler-macro float (&whole form real &optional prototype)
  (cond ((%double? prototype) `(%float ,real))
        ((%single? prototype) `(%single ,real))
        (t form)))

(definline rational (real) (%rational real))

(defun rationalize (real)
  (if (floatp real)
      (multiple-value-bind (significand exponent sign) (integer-decode-float real)
        (if (or (zerop significand) (>= exponent 0))
            (rational real)
            (let ((half-gaps (ash 1 (- 1 exponent))))
              (* sign (%simplest-between (/ (- (* 2 significand) 1) half-gaps)
                                         (/ (+ (* 2 significand) 1) half-gaps))))))
      (rational real)))

;; The fraction with the least denominator between two positive ones. It is the start that their
;; continued fractions share.
(defun %simplest-between (low high)
  (let ((whole (ceiling low)))
    (if (< whole high)
        whole
        (let ((below (- whole 1)))
          (+ below (/ (%simplest-between (/ (- high below)) (/ (- low below)))))))))

;;; Parts

(defun float-radix (float)
  (%checked-float float)
  2)

(defun float-digits (float)
  (if (%double? (%checked-float float)) 53 24))

(defun float-precision (float)
  (integer-length (integer-decode-float float)))

;; True of -0.0 too.
(definline %sign-bit? (real)
  (or (minusp real) (eql real -0f0) (eql real -0d0)))

(defun float-sign (float &optional (magnitude (float 1 float)))
  (* (float (if (%sign-bit? float) -1 1) float)
     (abs (%checked-float magnitude))))

(defun integer-decode-float (float)
  (let ((exact (abs (rational (%checked-float float))))
        (sign (if (%sign-bit? float) -1 1)))
    (if (zerop exact)
        (values 0 0 sign)
        (let* ((scale (- 1 (integer-length (denominator exact))))
               (exponent (max (- (+ (integer-length (numerator exact)) scale) (float-digits float))
                              (if (%double? float) -1074 -149))))
          (values (ash (numerator exact) (- scale exponent)) exponent sign)))))

(defun decode-float (float)
  (multiple-value-bind (significand exponent sign) (integer-decode-float float)
    (let ((length (integer-length significand)))
      (values (/ (float significand float) (ash 1 length))
              (+ exponent length)
              (float sign float)))))

;; Any float but zero is out of range, once it is scaled by so many powers of 2.
(defconstant %widest-scale 2200)

(defun scale-float (float integer)
  (let ((factor (ash 1 (min (abs (%checked-integer integer)) %widest-scale))))
    (if (< 0 (abs (%checked-float float)) sb-ext:double-float-positive-infinity)
        (float (if (minusp integer) (/ (rational float) factor) (* (rational float) factor)) float)
        float)))
