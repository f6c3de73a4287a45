;;;; String streams and composite streams.

(defmacro show (&rest forms)
  `(progn ,@(loop for form in forms
                  collect `(format t "~{~s~^ ; ~}~%"
                                   (handler-case (multiple-value-list ,form)
                                     (end-of-file () '(end-of-file))
                                     (stream-error () '(stream-error))
                                     (type-error () '(type-error)))))))

(defun input (text) (make-string-input-stream text))

(write-string "abcdef" nil :start 1 :end 3)
(fresh-line)
(fresh-line)
(write-line "line")
(write-char #\x t)
(write-sequence '(#\y #\z) *standard-output*)
(terpri)
(finish-output)

(show (with-output-to-string (out)
        (fresh-line out)
        (write-string "one" out)
        (princ (fresh-line out) out)
        (dotimes (i 40) (write-char #\- out)))
      (with-output-to-string (*standard-output*) (princ 12) (write-line "ab" nil :start 1))
      (let ((text (make-array 1 :element-type 'character :fill-pointer 1 :adjustable t
                                :initial-element #\>)))
        (list (with-output-to-string (out text) (write-string "more" out) 7) text))
      (let ((out (make-string-output-stream)))
        (write-string "abc" out)
        (list (file-position out) (get-output-stream-string out) (get-output-stream-string out))))

(with-input-from-string (in (format nil "  ab~%~%last"))
  (show (peek-char t in) (read-char in) (unread-char #\a in) (listen in) (read-line in)
        (read-line in) (peek-char #\s in) (file-position in) (read-line in)
        (read-line in nil :end) (read-char in nil) (listen in) (read-char in)))

(show (let (index)
        (list (with-input-from-string (in "abcdef" :start 1 :end 4 :index index) (read-char in))
              index))
      (let ((buffer (make-string 5 :initial-element #\.)))
        (list (read-sequence buffer (input "abc") :start 1) buffer))
      (let ((list (list 1 2 3)))
        (list (read-sequence list (input "abc") :end 2) list))
      (let ((*standard-input* (input "typed"))) (read-line))
      (let ((in (input "a"))) (close in) (read-char in))
      (write-char #\a (input ""))
      (read-char (make-string-output-stream))
      (make-string-input-stream "abc" 4))

(defvar *target*)

(let* ((first (make-string-output-stream))
       (*target* (make-string-output-stream))
       (both (make-broadcast-stream first (make-synonym-stream '*target*)))
       (echo (make-echo-stream (make-concatenated-stream (input "a") (input "") (input "bc")) both))
       (two-way (make-two-way-stream (input "in") first)))
  (format both "~a " 1)
  (write-string "nowhere" (make-broadcast-stream))
  (show (read-char echo) (unread-char #\a echo) (peek-char nil echo) (read-line echo)
        (read-line two-way) (write-string "!" two-way)
        (get-output-stream-string first) (get-output-stream-string *target*))
  (dolist (stream (list first both echo two-way (input "") *standard-output* *standard-input*))
    (show (list (streamp stream) (input-stream-p stream) (output-stream-p stream)
                (open-stream-p stream) (typep stream 'string-stream)
                (or (eq stream echo) (stream-element-type stream))))))

;; The column of a long line is found without searching all of it each time.
(let ((text (make-array 0 :element-type 'character :fill-pointer 0 :adjustable t)))
  (with-output-to-string (out text)
    (dotimes (i 30000) (princ i out))
    (format out "~%ab~4tc"))
  (format text "~7td~&e")
  (write-line (subseq text (- (length text) 10)))
  (setf (fill-pointer text) 3)
  (write-line text))

(write-line (or (read-line *query-io* nil) "no reply"))

;; Reading past the end of the standard input ends a script quietly, once handlers have declined.
(handler-bind ((end-of-file (lambda (c) (write-line (symbol-name (type-of c))))))
  (unwind-protect (loop (read-line))
    (write-line "cleaned")))
(write-line "not reached")
