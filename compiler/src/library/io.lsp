;;;; Standard input and output. There are no stream objects: `T` and `()` stand for the standard
;;;; streams.

;;; Streams

(defconstant *standard-output* T
  "Standard output, as a stream argument.")

(defconstant *standard-input* T
  "Standard input, as a stream argument.")

(defconstant *query-io* T
  "Standard input and output, as a stream argument.")

(defun %check-stream (stream)
  (unless (member stream '(() T))
    (error "expected the stream T or (), found ~s" stream)))

;;; Output

(defun %write-to (stream control item)
  (%check-stream stream)
  (%write control (list item))
  item)

(defun format (stream control &rest arguments)
  "Fills the arguments into the control string. To `T` it writes the text; to `()` it returns it."
  (cond ((null? stream) (%format control arguments))
        ((equal stream T) (%write control arguments))
        (T (%check-stream stream))))

(defun princ (x &optional stream)
  "Writes `x` without quotes or escapes, and returns it."
  (%write-to stream "~a" x))

(defun prin1 (x &optional stream)
  "Writes `x` as `read` would read it, and returns it."
  (%write-to stream "~s" x))

(defun write-line (string &optional stream)
  "Writes a string and a newline."
  (%write-to stream "~a~%" string))

(defun terpri (&optional stream)
  "Writes a newline."
  (%write-to stream "~%" ()))

(defun fresh-line (&optional stream)
  "Writes a newline, unless at the start of a line."
  (%write-to stream "~&" ()))

(defun finish-output (&optional stream)
  "Nothing: output is flushed before input, and soon after it is written."
  ())

(defalias force-output finish-output)
(defalias write prin1)
(defalias write-string princ)
(defalias write-char princ)
(defalias display princ)
(defalias newline terpri)

;;; Input

;; The marker of a left-out argument stands for the end, since no input can read as that.
(defun %or-end (input must-exist end)
  (cond ((not (%unsupplied? input)) input)
        (must-exist (error "the input has ended"))
        (T end)))

(defun read (&optional stream (must-exist T) end)
  "The next datum on standard input. At its end: an error, or `end` if `must-exist` is `()`."
  (%check-stream stream)
  (%or-end (%read (%unsupplied)) must-exist end))

(defun read-line (&optional stream (must-exist T) end)
  "The next line of standard input. At its end: an error, or `end` if `must-exist` is `()`."
  (%check-stream stream)
  (%or-end (%read-line (%unsupplied)) must-exist end))

(defun read-from-string (string &optional (must-exist T) end)
  "The first datum in a string."
  (%or-end (%read-string string (%unsupplied)) must-exist end))

;;; The process

(defvar *args* (%arguments)
  "The strings after `--` on the command line.")

(defun exit (&optional (status 0))
  "Ends the program with a status from 0 to 255. It runs no clean-up."
  (%exit status))

(defun quit ()
  "Ends the program with status 0."
  (%exit 0))

;;; Time

(defconstant internal-time-units-per-second 1000000
  "The unit of `get-internal-real-time`.")

(defun get-internal-real-time ()
  "Microseconds since the run began."
  (%clock))

;; What `time` calls after its form.
(defun %report-time (start)
  (%write-error (%format "time: ~,3f s~%" (list (/ (- (%clock) start) 1e6)))))
