;;;; Files of text and of integers, in a folder of this run's own.

(defmacro show (&rest forms)
  `(progn ,@(loop for form in forms
                  collect `(format t "~{~s~^ ; ~}~%"
                                   (handler-case (multiple-value-list ,form)
                                     (end-of-file () '(end-of-file))
                                     (file-error () '(file-error))
                                     (stream-error () '(stream-error))
                                     (type-error () '(type-error)))))))

(setq *default-pathname-defaults*
      (loop for number from (nth-value 1 (sb-ext:get-time-of-day))
            for folder = (format nil "/tmp/tlisp-files-~d/" number)
            when (nth-value 1 (ensure-directories-exist folder))
              return (truename folder)))

(defun save (name text &rest options)
  (with-open-stream (out (apply #'open name :direction :output options))
    (write-string text out)))

(defun bytes (name)
  (with-open-file (in name :element-type '(unsigned-byte 8))
    (let ((buffer (make-array (file-length in) :element-type '(unsigned-byte 8))))
      (values buffer (read-sequence buffer in)))))

(defun names (pattern)
  (mapcar #'enough-namestring (directory pattern)))

(save "a.txt" (format nil "h~allo~c~%end" (code-char 233) #\Return))
(with-open-file (in "a.txt")
  (show (read-char in) (char-code (read-char in)) (file-position in)
        (unread-char (code-char 233) in) (file-position in) (map 'list #'char-code (read-line in))
        (listen in) (read-line in) (listen in) (read-line in) (file-length in)
        (file-position in 3) (peek-char nil in) (file-namestring in) (close in)
        (open-stream-p in) (read-char in)))

(show (open "missing") (open "missing" :if-does-not-exist nil) (save "a.txt" "")
      (open "a.txt" :direction :output :if-exists nil) (save "missing" "" :if-exists :append)
      (open-stream-p (open "a.txt" :direction :probe))
      (save "a.txt" "abc" :if-exists :supersede) (save "a.txt" "d" :if-exists :append)
      (save "a.txt" "X" :if-exists :overwrite) (bytes "a.txt")
      (with-open-file (both "a.txt" :direction :io :if-exists :overwrite)
        (read-char both)
        (file-position both 1)
        (write-char #\- both)
        (file-position both 2)
        (list (read-char both) (file-position both :start) (read-line both)))
      (block early
        (with-open-file (out "unfinished" :direction :output)
          (return-from early :left)))
      (probe-file "unfinished"))

(dolist (format '(:latin-1 :utf-8 :utf-16le))
  (save "a.txt" (string (code-char 233)) :if-exists :supersede :external-format format)
  (show (bytes "a.txt")
        (with-open-file (in "a.txt" :external-format format) (char-code (read-char in)))))

(loop for (type . numbers) in '(((unsigned-byte 8) 0 255) ((signed-byte 16) -2 300) (bit 1 0))
      do (with-open-file (out "b.bin" :direction :output :if-exists :supersede :element-type type)
           (write-sequence numbers out)
           (show (write-byte 100000 out)))
         (with-open-file (in "b.bin" :element-type type)
           (show (bytes "b.bin") (file-length in) (read-byte in) (read-byte in)
                 (read-byte in nil :end))))

(ensure-directories-exist "d/e/")
(save "d/e/c.txt" "")
(show (names "*.*") (names "*.txt") (names "**/*.txt") (names "*/") (names "b*.*")
      (enough-namestring (rename-file "a.txt" "z")) (probe-file "a.txt")
      (< (abs (- (file-write-date "z.txt") (get-universal-time))) 60)
      (mapcar #'delete-file '("z.txt" "b.bin" "d/e/c.txt")) (delete-file "z.txt")
      (truename "z.txt"))
(mapc #'sb-ext:delete-directory (list "d/e/" "d/" *default-pathname-defaults*))
