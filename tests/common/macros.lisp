;;;; A macro sees the world that the earlier top-level forms have left, and its effects happen once.

(defmacro show (form) `(format t "~s~%" ,form))

;; The statement could print, and must be seen all the same.
(setf (get :op 'handler) (lambda (x) (if x 1 (warn "never"))))
(defmacro has-handler (key) (if (get key 'handler) ''some ''none))
(show (list (has-handler :op) (has-handler :other)))

(defvar *names* ())
(progn (push 'first *names*) (format t "noted~%"))
(defmacro names () `',*names*)
(show (names))

(defmacro noisy (x) (format t "expanding~%") (push x *names*) x)
(show (noisy 2))
(show (list (names) *names*))

;; The file is written by the run alone.
(defvar *log* (with-open-file (out "log" :direction :output :if-exists :append :if-does-not-exist :create)
                (write-line "once" out)))
(defmacro logged () (boundp '*log*) (length *names*))
(show (logged))
(show (with-open-file (in "log") (loop for line = (read-line in nil) while line collect line)))

(defmacro fresh () (let ((table (make-hash-table))) (setf (gethash 1 table) (gensym "X")) `',(gethash 1 table)))
(show (loop repeat 3 thereis (eq (fresh) (make-symbol "X1"))))

(defun documented (x) "Gives X." x)
(defparameter *documented* 1 "One.")
(show (list (documentation 'documented 'function) (documentation '*documented* 'variable)))

;; `load` replaces a function that the program never quotes.
(defun version () 1)
(with-open-file (out "patch.lisp" :direction :output) (princ "(defun version () 2)" out))
(show (version))
(load (format nil "~a.lisp" (read-from-string "\"patch\"")))
(show (version))

(set-dispatch-macro-character #\# #\! (lambda (stream character number)
                                        (declare (ignore character number))
                                        (length (read-line stream nil nil t))))
(show #!four
      )
