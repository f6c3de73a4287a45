;;;; The printer and `format`.

(defvar *print-array* t)
(defvar *print-base* 10)
(defvar *print-case* :upcase)
(defvar *print-circle* nil)
(defvar *print-escape* t)
(defvar *print-gensym* t)
(defvar *print-length* nil)
(defvar *print-level* nil)
(defvar *print-lines* nil)
(defvar *print-miser-width* 40)
(defvar *print-pretty* t)
(defvar *print-radix* nil)
(defvar *print-readably* nil)
(defvar *print-right-margin* nil)

(defun %format-to (designator control arguments)
  (if designator
      (%emit (%format control arguments) (%output-stream designator))
      (%write control arguments))
  nil)

(defun format (destination control &rest arguments)
  (cond ((null destination) (%format control arguments))
        ((eq destination t) (%format-to nil control arguments))
        (t (%format-to destination control arguments))))

(defun prin1 (object &optional stream) (%format-to stream "~s" (list object)) object)
(defun princ (object &optional stream) (%format-to stream "~a" (list object)) object)
(defun print (object &optional stream) (%format-to stream "~%~s " (list object)) object)
(defun prin1-to-string (object) (%format "~s" (list object)))
(defun princ-to-string (object) (%format "~a" (list object)))
(defun write-to-string (object) (%format "~s" (list object)))
