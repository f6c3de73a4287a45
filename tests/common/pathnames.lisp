;;;; Pathnames, universal time, and the extensions that scripts use.

(require :asdf)

(defmacro show (&rest forms)
  `(progn ,@(loop for form in forms
                  collect `(format t "~{~s~^ ; ~}~%" (multiple-value-list ,form)))))

(dolist (text '("a.b.c" ".emacs" "a." "../x/./y/" "/a//b" "**/*.*" "~/x" "" "a\\*b"))
  (show (values (pathname-directory text) (pathname-name text) (pathname-type text)
                (namestring (pathname text)) (and (wild-pathname-p text) t))))

(show (merge-pathnames "../a" "/x/y/z.lisp")
      (merge-pathnames (make-pathname :directory '(:relative :back "w")) #p"/x/y/z")
      (make-pathname :type "out" :defaults "/in/data.txt")
      (make-pathname :directory "a" :name "b.c")
      (values (equal #p"a/b" (pathname "a/b")) (pathnamep #p"") (pathnamep "") (princ-to-string #p"a"))
      (values (file-namestring "/a/b.c") (directory-namestring "/a/b.c"))
      (values (enough-namestring "/a/b/c.d" "/a/") (enough-namestring "/a/b" "/x/"))
      (values (parse-namestring "xa/b" nil *default-pathname-defaults* :start 1))
      (parse-namestring "a/b")
      (pathname-name "abc" :case :common)
      (loop for pattern in '("/a/**/*.txt" "d?y[12].*" "/a/*.txt" "*.lisp")
            collect (pathname-match-p "/a/b/day1.txt" pattern)))

(show (decode-universal-time 0 0)
      (decode-universal-time 3160857599 -11/2)
      (decode-universal-time 6316000000 8)
      (encode-universal-time 1 2 3 29 2 2024 5)
      (subseq (multiple-value-list (decode-universal-time (encode-universal-time 0 0 12 4 7 1976)))
              0 7)
      (let ((start (get-internal-real-time)))
        (sleep 1/100)
        (>= (- (get-internal-real-time) start) (/ internal-time-units-per-second 200)))
      (let ((*trace-output* (make-broadcast-stream)))
        (time (values 1 2))))

(sb-ext:defglobal **count** 3)

(show (uiop:split-string "a b  c")
      (uiop:split-string "a,b;c" :separator ",;" :max 2)
      (values (uiop:split-string "") (uiop:split-string " "))
      (values (uiop:string-prefix-p "ab" "abc") (uiop:string-suffix-p "abc" "ab"))
      (uiop:strcat "a" nil #\b)
      (uiop:if-let (x **count**) (+ x 1) :none)
      (with-input-from-string (in (format nil "a~c~%b" #\Return)) (uiop:slurp-stream-lines in))
      (values (uiop:command-line-arguments) (sb-ext:posix-getenv "NO_SUCH_VARIABLE"))
      (values (provide :mine) (require :mine) (and (member :common-lisp *features*) t)))

(unwind-protect (sb-ext:exit :code 0)
  (write-line "cleaned up"))
(write-line "not reached")
