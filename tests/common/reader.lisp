;;;; The reader that programs call, and readtables.

(setq *print-pretty* nil)

(defmacro show (&rest forms)
  `(progn ,@(loop for form in forms
                  collect `(format t "~{~s~^ ; ~}~%"
                                   (handler-case (multiple-value-list ,form)
                                     (type-error () '(type-error))
                                     (error () '(error)))))))

(defun reads (&rest texts)
  (dolist (text texts)
    (show (handler-case (read-from-string text)
            (end-of-file () :end)
            (reader-error () :refused)))))

(reads "abc def" "(a . b) " "(1 2.5 -3/6 1d0 10. +1 1+)" "|a b|c\\d" ":key" "cl:car" "cl-user::x"
       "\"a\\\"b\"" "'a" "#'car" "#\\a" "#\\Space" "#\\(" "#(1 2)" "#3(1)" "#*101" "#:g" "#xFF"
       "#b-101" "#3r12" "#c(1 2)" "#2a((1 2) (3 4))" "; note
        x" "#| a #| b |# |# y" "(#+common-lisp a #-common-lisp b #+(or) no:such c)"
       "(#1=(a) #1#)" "" "(a" ")" "(a . b c)" "(. a)" "..." ",a" "no:such" "#<a>" "#2#" "||")

(show (read-from-string "" nil :none) (read-from-string "a b c" t nil :start 2)
      (read-from-string "a b" t nil :preserve-whitespace t)
      (let ((*read-base* 16)) (read-from-string "(ff 10. g)"))
      (let ((*read-default-float-format* 'double-float)) (type-of (read-from-string "1.5")))
      (let ((*read-suppress* t)) (read-from-string "(a #\\nonsense b:c)"))
      (let ((x (read-from-string "#1=(a . #1#)"))) (eq x (cdr x)))
      (with-input-from-string (s "1 2 ] 3") (list (read-delimited-list #\] s) (read s))))

(let ((*readtable* (copy-readtable)))
  (set-macro-character #\[ (lambda (s c) c (coerce (read-delimited-list #\] s t) 'vector)))
  (set-macro-character #\] (get-macro-character #\)))
  (set-macro-character #\! (lambda (s c) s c (values)))
  (set-dispatch-macro-character #\# #\? (lambda (s c n) (list c n (read s t nil t))))
  (make-dispatch-macro-character #\$)
  (set-dispatch-macro-character #\$ #\a (lambda (s c n) s n c))
  (set-syntax-from-char #\, #\Space)
  (reads "[1 [a] ! 2]" "#3?x" "(a,b)" "$a" "$b" "]" "#(1)")
  (dolist (mode '(:preserve :downcase :invert))
    (setf (readtable-case *readtable*) mode)
    (write-line (format nil "~{~a ~}" (mapcar #'symbol-name (read-from-string "(ab Ab AB)"))))))
(reads "[a]")
