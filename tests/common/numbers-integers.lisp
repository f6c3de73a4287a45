;;;; Bits, bytes, `parse-integer` and random states.

;; Prints all the values of each form, or the standard type of its error.
(defmacro show (&rest forms)
  `(progn ,@(mapcar (lambda (form) `(show-outcome (lambda () ,form))) forms) (terpri)))

(defun show-outcome (thunk)
  (dolist (value (handler-case (multiple-value-list (funcall thunk))
                   (division-by-zero () '(division-by-zero))
                   (floating-point-overflow () '(overflow))
                   (floating-point-invalid-operation () '(invalid))
                   (type-error () '(type-error))
                   (parse-error () '(parse-error))))
    (prin1 value)
    (princ " "))
  (princ "| "))

(dolist (a (list 12 -7 (expt 3 50)))
  (show (logand a 10 -2) (logior a 10) (logxor a 10) (logeqv a 10) (lognand a 10) (lognor a 10)
        (logandc1 a 10) (logorc2 a 10) (logcount a) (integer-length a) (logbitp 2 a)
        (logtest a 8) (ash a -2) (boole boole-andc2 a 10))
  (let ((byte (byte 4 2)))
    (show (ldb byte a) (ldb (byte 64 1) a) (dpb 5 byte a) (dpb -1 (byte 3 70) a) (ldb-test byte a)
          (mask-field byte a) (deposit-field 255 byte a) (byte-size byte) (byte-position byte))))

(let ((words (vector 0 255))
      (index -1))
  (show (setf (ldb (byte 4 4) (aref words (incf index))) 31)
        (incf (ldb (byte 2 0) (aref words 0)))
        (setf (mask-field (byte 4 0) (aref words 1)) 2)
        words
        index))

(show (parse-integer " -12 ") (parse-integer "+ff" :radix 16) (parse-integer "a12b" :start 1 :end 3)
      (parse-integer " 12 x" :junk-allowed t) (parse-integer "-" :junk-allowed t)
      (parse-integer "1 2") (parse-integer "") (parse-integer "1_0"))

(let* ((copy (make-random-state))
       (drawn (list (random 1000) (random 1.0) (random 1d0)))
       (fresh (make-random-state t)))
  (show (equal drawn (list (random 1000 copy) (random 1.0 copy) (random 1d0 copy)))
        (mapcar #'floatp drawn)
        (random-state-p fresh)
        (= (random 1000000 (make-random-state fresh))
           (let ((*random-state* fresh)) (random 1000000)))
        (random 0)))

(show (parse-integer "12 -34 56" :start 2 :junk-allowed t) (parse-integer "12 345" :start 2 :end 5)
      (parse-integer "1 2" :end 2) (parse-integer "1  x" :start 1 :end 2 :junk-allowed t))

(dolist (text '(" " "-" "1x" "x"))
  (handler-case (parse-integer text)
    (parse-error (condition) (format t "~a~%" condition))))
