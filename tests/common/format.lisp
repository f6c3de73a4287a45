;;;; The directives of `format` that only Common Lisp has, and its numbers.

(defun try (control &rest arguments)
  (dolist (argument arguments)
    (format t "[~a]" (handler-case (format nil control argument) (error () :error))))
  (terpri))

(dolist (control '("~f" "~,2f" "~,0f" "~5f" "~,,2f" "~4,1,,'*f" "~$" "~,3,10:@$" "~e" "~,2e" "~10e"
                   "~10,3,2e" "~,3,,0e" "~9,3,,3e" "~8,2,1,,'*e" "~g" "~12,3g"))
  (try control 0.0 0.5 0.125 2.675 1.005d0 -0.004 100.0 1234.567 1e10 1/3 123456789 'a))

(try "~r" 0 -21 100 1234567 1000001 (expt 10 63) (expt 10 66) 1.5)
(try "~:r" 0 -1 12 20 21 100 101 1200)
(try "~@r" 0 1994 4000)
(try "~:@r" 4 4999)
(try "~3,8,'0:r" 100)
(try "~6x" 255 17/3 '(17))
(try "~:a" nil '(nil))
(try "~:c" #\a #\Space #\Newline)
(try "~@c" #\a #\Newline)
(dolist (control '("~10<~a~>" "~10@<~a~>" "~10:@<~a~>" "~12<~a~;b~;c~>" "~2,4,1<~a~;b~;c~>"
                   "~10,,,'.<~a~;~^b~>" "~w" "~{~}"))
  (try control 1))
(format t "~{~<~%;~1,10:;~a ~>~}~%" '(111 222 333 444 555))
(format t "~? ~@? ~a~%" "<~a ~a>" '(1 2) "<~a>" 3 4)

(defun bracket (stream argument colon at &rest parameters)
  (format stream "[~a ~a ~a ~a]" argument colon at parameters))

(format t "~/bracket/ ~1,'x:/bracket/ ~/pprint-linear/~%" 1 2 '(3 4))
(format t (formatter "~a and ~a~%") 1 2)
(print (funcall (formatter "~a") *standard-output* 1 2 3))
(let ((string (make-array 0 :element-type 'character :fill-pointer 0 :adjustable t)))
  (format string "~a-~a" 1 2)
  (print string))
(print (with-output-to-string (stream)
         (write-string "abc" stream)
         (format stream "~6tx~&y")))
