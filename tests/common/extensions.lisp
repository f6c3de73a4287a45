;;;; The names of sb-ext and uiop that need no file.

(require :asdf)

(defmacro show (&rest forms)
  `(progn ,@(loop for form in forms
                  collect `(format t "~{~s~^ ; ~}~%"
                                   (handler-case (multiple-value-list ,form)
                                     (error () '(error)))))))

(defun octets (&rest items)
  (coerce items '(vector (unsigned-byte 8))))

(defun codes (octets format)
  (map 'list #'char-code (sb-ext:octets-to-string octets :external-format format)))

(defvar *text* (map 'string #'code-char '(97 233 8364 128512)))

(show (sb-ext:string-to-octets *text* :external-format :utf-8)
      (sb-ext:string-to-octets *text* :external-format :latin-1 :end 2 :null-terminate t)
      (sb-ext:string-to-octets *text* :external-format :latin-1)
      (codes (sb-ext:string-to-octets *text* :external-format :utf-8) :utf-8)
      (codes (octets 233) :latin-1)
      (codes (octets 233 97) :utf-8)
      (codes (octets 192 128) :utf-8))

(show (uiop:while-collecting (odd even) (dotimes (i 5) (if (oddp i) (odd i) (even i))))
      (let ((list '(1))) (uiop:appendf list '(2) '(3)) list)
      (length (nth-value 1 (uiop:stripln (format nil "a~c~%" #\Return))))
      (uiop:stripln "a")
      (eval '(uiop:split-string "a b"))
      (sb-ext:truly-the fixnum 1))

(uiop:define-package :plain (:export #:name))
(show 'plain:name (mapcar #'package-name (package-use-list :plain)))
