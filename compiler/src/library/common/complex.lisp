;;;; The irrational functions, where the argument or the result is complex. The formulas and the
;;;; branch cuts are from Kahan, "Branch Cuts for Complex Elementary Functions" (1987).

;; The number with two parts that were computed as doubles from `number`.
(defun %fit-complex (number real imaginary)
  (let ((part (realpart number)))
    (complex (%fit part real) (%fit part imaginary))))

;; The product with i, and the quotient by it. Multiplying would lose the sign of a zero.
(defun %turned (number)
  (complex (- (imagpart number)) (realpart number)))

(defun %turned-back (number)
  (complex (imagpart number) (- (realpart number))))

;; The imaginary part as a double. A real lies on the upper side of a cut.
(definline %height (number)
  (if (complexp number) (%float (imagpart number)) 0d0))

(defun %complex-sqrt (number)
  (let* ((x (%float (realpart number)))
         (y (%height number))
         (larger (%sqrt (if (zerop y) (abs x) (+ (/ (abs x) 2) (/ (%root-of-squares x y) 2)))))
         (smaller (if (zerop larger) y (/ y larger 2))))
    (if (minusp x)
        (%fit-complex number (abs smaller) (if (%sign-bit? y) (- larger) larger))
        (%fit-complex number larger smaller))))

;; The distance of a point from zero. The plain formula serves where the squares are in range.
(defun %root-of-squares (x y)
  (let ((squares (+ (* x x) (* y y))))
    (if (< 1d-290 squares 1d290) (%sqrt squares) (%modulus (complex x y)))))

(defun %complex-log (number)
  (if (complexp number)
      (let* ((x (%float (realpart number)))
             (y (%height number))
             (larger (max (abs x) (abs y)))
             (smaller (min (abs x) (abs y)))
             (squares (+ (* x x) (* y y))))
        (%fit-complex
         number
         (cond ((zerop larger) (%pole 'log number))
               ((and (< (%sqrt 1/2) larger) (or (<= larger 5/4) (< squares 3)))
                (/ (%log1p (+ (* (- larger 1) (+ larger 1)) (* smaller smaller))) 2))
               ((< 1d-290 squares 1d290) (/ (%log squares) 2))
               (t (%log (%modulus (complex x y)))))
         (%atan y x)))
      (complex (log (- number)) (%fit number pi))))

(defun %complex-sin (number)
  (let ((x (realpart number))
        (y (imagpart number)))
    (complex (* (%fit x (%sin x)) (%fit y (%cosh y)))
             (* (%fit x (%cos x)) (%fit y (%sinh y))))))

(defun %complex-cos (number)
  (let ((x (realpart number))
        (y (imagpart number)))
    (complex (* (%fit x (%cos x)) (%fit y (%cosh y)))
             (- (* (%fit x (%sin x)) (%fit y (%sinh y)))))))

;; Beyond this real part, the hyperbolic tangent is 1 to the last bit, and its terms overflow.
(defconstant %flat-tanh 177)

(defun %complex-tanh (number)
  (let ((x (%float (realpart number)))
        (y (%height number)))
    (if (> (abs x) %flat-tanh)
        (%fit-complex number (float-sign x) (float-sign y 0d0))
        (let* ((tangent (%tan y))
               (secant-squared (+ 1 (* tangent tangent)))
               (sine (%sinh x))
               (cosine (%sqrt (+ 1 (* sine sine))))
               (divisor (+ 1 (* secant-squared sine sine))))
          (%fit-complex number (/ (* secant-squared cosine sine) divisor) (/ tangent divisor))))))

;; The square root of `sign` times a number, plus `offset`. That of a real stays on its side of the
;; cut, as the standard's formulas have it.
(defun %offset-root (offset sign number)
  (let ((real (+ offset (* sign (realpart number)))))
    (%complex-sqrt (if (complexp number) (complex real (* sign (imagpart number))) real))))

;; `(atan y x)` for an `x` that is not negative. Kahan divides first, which shows in the last bit.
(defun %angle-of-slope (y x)
  (if (zerop x) (atan y x) (atan (/ y x))))

(defun %complex-asin (number)
  (let* ((below (%offset-root 1 -1 number))
         (above (%offset-root 1 1 number)))
    (complex (%angle-of-slope (realpart number) (realpart (* below above)))
             (asinh (imagpart (* (conjugate below) above))))))

(defun %complex-acos (number)
  (let ((below (%offset-root 1 -1 number))
        (above (%offset-root 1 1 number)))
    (complex (* 2 (%angle-of-slope (realpart below) (realpart above)))
             (asinh (imagpart (* (conjugate above) below))))))

(defun %complex-acosh (number)
  (let ((below (%offset-root -1 1 number))
        (above (%offset-root 1 1 number)))
    (complex (asinh (realpart (* (conjugate below) above)))
             (* 2 (%angle-of-slope (imagpart below) (realpart above))))))

;; The function is odd, so it is computed on the right of the imaginary axis.
(defun %complex-atanh (number)
  (let* ((sign (if (%sign-bit? (realpart number)) -1 1))
         (x (* sign (%float (realpart number))))
         (y (if (complexp number) (* sign (%height number)) (* sign 0d0)))
         (squares (+ (* (- 1 x) (- 1 x)) (* y y))))
    (if (zerop squares)
        (%pole 'atanh number)
        (%fit-complex number
                      (* sign (/ (%log1p (/ (* 4 x) squares)) 4))
                      (* sign (/ (%atan (* 2 y) (- (* (- 1 x) (+ 1 x)) (* y y))) 2))))))
