;;;; Streams: their kinds, the standard variables, and what holds for all of them (chapter 21).
;;;;
;;;; A stream is an instance whose tag is its type:
;;;;
;;;;   stream               The process's standard output. It has no state, so tasks can print.
;;;;   file-stream          A file that the host keeps, or standard input or error (files.lisp).
;;;;   string-stream        See string-streams.lisp.
;;;;   The five composites  Slot 1 says whether it is open, and its parts follow.
;;;;
;;;; An operation names each kind under `%if-uses` of that kind's constructor. So a program that
;;;; only prints reaches no store and no primitive of the host.

;;; The standard streams

(defvar %stdout (%record (vector 'stream) +instance+))
(defvar %stdin (%make-file-stream +standard-input+ :input :default nil :default))
(defvar %stderr (%make-file-stream +standard-error+ (%for-writing :output) :default nil :default))

(defvar *standard-output* %stdout)
(defvar *standard-input* %stdin)
(defvar *error-output* %stderr)
(defvar *trace-output* %stdout)
(defvar *terminal-io* (%make-terminal))
(defvar *query-io* (make-synonym-stream '*terminal-io*))
(defvar *debug-io* (%make-composite (vector 'two-way-stream t %stdin %stderr)))
(defvar sb-sys:*stdout* %stdout)
(defvar sb-sys:*stdin* %stdin)
(defvar sb-sys:*stderr* %stderr)

;; A program reaches this only if it names `*terminal-io*`, and so may have bound it.
(defun %make-terminal ()
  (%make-composite (vector 'two-way-stream t %stdin %stdout)))

(definline %standard-output? (stream) (%instance? stream 'stream))

(defun %output-stream (designator)
  (cond ((null designator) *standard-output*)
        ((eq designator t) (%if-uses %make-terminal *terminal-io* %stdout))
        (t designator)))

(defun %input-stream (designator)
  (cond ((null designator) *standard-input*)
        ((eq designator t) (%if-uses %make-terminal *terminal-io* %stdin))
        (t designator)))

;;; Kinds

(definline %file-stream? (x) (%instance? x 'file-stream))
(definline %string-stream? (x) (%instance? x 'string-stream))

(defun %composite? (x)
  (or (%instance? x 'synonym-stream)
      (%instance? x 'two-way-stream)
      (%instance? x 'broadcast-stream)
      (%instance? x 'concatenated-stream)
      (%instance? x 'echo-stream)))

(defun streamp (x)
  (or (%standard-output? x) (%file-stream? x) (%string-stream? x) (%composite? x)))

;; The tag of a stream.
(defun %stream-kind (stream)
  (if (streamp stream)
      (%slot stream 0)
      (%type-error stream 'stream)))

;; The error for a stream that cannot do what was asked. `wanted` is a kind, such as "input".
(defun %refuse-stream (stream wanted)
  (cond ((%if-uses %make-file-stream (%closed-file? stream) nil) (%refuse-closed stream))
        ((and (or (%string-stream? stream) (%composite? stream)) (null (%slot stream 1)))
         (%refuse-closed stream))
        (t (%fail 'type-error
                  (%message "~s is no ~a stream" (list stream wanted))
                  :datum stream
                  :expected-type 'stream))))

(defun %refuse-closed (stream)
  (%fail 'stream-error "the stream is closed" :stream stream))

;;; Composite streams

(defun %make-composite (slots)
  (%record slots +instance+))

(defun %checked-input (stream)
  (if (input-stream-p stream) stream (%type-error stream '(satisfies input-stream-p))))

(defun %checked-output (stream)
  (if (output-stream-p stream) stream (%type-error stream '(satisfies output-stream-p))))

(defun make-synonym-stream (symbol)
  (unless (symbolp symbol)
    (%type-error symbol 'symbol))
  (%make-composite (vector 'synonym-stream t symbol)))

(defun make-broadcast-stream (&rest streams)
  (%make-composite (vector 'broadcast-stream t (mapcar #'%checked-output streams))))

(defun make-concatenated-stream (&rest streams)
  (%make-composite (vector 'concatenated-stream t (mapcar #'%checked-input streams))))

(defun make-two-way-stream (input output)
  (%make-composite (vector 'two-way-stream t (%checked-input input) (%checked-output output))))

;; Slot 4 says whether the next character has been echoed already, and was then unread.
(defun make-echo-stream (input output)
  (%make-composite (vector 'echo-stream t (%checked-input input) (%checked-output output) nil)))

(defun %stream-part (stream kind index)
  (if (%instance? stream kind)
      (%slot stream index)
      (%type-error stream kind)))

(defun synonym-stream-symbol (stream) (%stream-part stream 'synonym-stream 2))
(defun broadcast-stream-streams (stream) (%stream-part stream 'broadcast-stream 2))
(defun concatenated-stream-streams (stream) (%stream-part stream 'concatenated-stream 2))
(defun two-way-stream-input-stream (stream) (%stream-part stream 'two-way-stream 2))
(defun two-way-stream-output-stream (stream) (%stream-part stream 'two-way-stream 3))
(defun echo-stream-input-stream (stream) (%stream-part stream 'echo-stream 2))
(defun echo-stream-output-stream (stream) (%stream-part stream 'echo-stream 3))

;; The stream that a synonym stands for now.
(defun %synonym-target (stream)
  (let ((symbol (%slot stream 2)))
    ;; The linker knows only the variables that the program quotes, and `*query-io*` needs this one.
    (if (eq symbol '*terminal-io*) *terminal-io* (symbol-value symbol))))

;; The streams to which a composite passes its output. Any other stream is refused.
(defun %sinks (stream)
  (case (and (%composite? stream) (%slot stream 1) (%slot stream 0))
    (synonym-stream (list (%if-uses make-synonym-stream (%synonym-target stream) nil)))
    (broadcast-stream (%slot stream 2))
    ((two-way-stream echo-stream) (list (%slot stream 3)))
    (t (%refuse-stream stream "output"))))

;; The stream from which a composite takes its input now; () if a concatenation has none left.
(defun %source (stream)
  (case (and (%composite? stream) (%slot stream 1) (%slot stream 0))
    (synonym-stream (%if-uses make-synonym-stream (%synonym-target stream) nil))
    (concatenated-stream (car (%slot stream 2)))
    ((two-way-stream echo-stream) (%slot stream 2))
    (t (%refuse-stream stream "input"))))

;;; Properties

(defun open-stream-p (stream)
  (case (%stream-kind stream)
    (stream t)
    (file-stream (%if-uses %make-file-stream (not (%closed-file? stream)) nil))
    (t (and (%slot stream 1) t))))

(defun input-stream-p (stream)
  (and (open-stream-p stream)
       (case (%slot stream 0)
         (file-stream (not (eq (%file-direction stream) :output)))
         (string-stream (eq (%slot stream 1) :input))
         (synonym-stream (input-stream-p (%source stream)))
         ((stream broadcast-stream) nil)
         (t t))))

(defun output-stream-p (stream)
  (and (open-stream-p stream)
       (case (%slot stream 0)
         (file-stream (not (eq (%file-direction stream) :input)))
         (string-stream (not (eq (%slot stream 1) :input)))
         (synonym-stream (output-stream-p (%source stream)))
         (concatenated-stream nil)
         (t t))))

(defun interactive-stream-p (stream)
  (case (%stream-kind stream)
    (stream (%ask-file +standard-output+ :terminal? nil))
    (file-stream (%tell-file stream :terminal? nil))
    ((synonym-stream two-way-stream echo-stream) (interactive-stream-p (%source stream)))
    (t nil)))

(defun stream-element-type (stream)
  (case (%stream-kind stream)
    ((stream string-stream) 'character)
    (file-stream (%file-element-type stream))
    (broadcast-stream (let ((sink (%last-sink stream)))
                        (if sink (stream-element-type sink) t)))
    (t (let ((source (%source stream)))
         (and source (stream-element-type source))))))

(defun stream-external-format (stream)
  (case (%stream-kind stream)
    (stream :utf-8)
    (file-stream (if (eq (%file-format stream) :default) :utf-8 (%file-format stream)))
    (synonym-stream (stream-external-format (%source stream)))
    (broadcast-stream (let ((sink (%last-sink stream)))
                        (if sink (stream-external-format sink) :default)))
    (t nil)))

;; The part of a broadcast stream that answers for it, or () if it has none.
(defun %last-sink (stream)
  (car (%revappend (%sinks stream) ())))

;;; Closing

(defun close (stream &key abort)
  (%close stream abort))

(defun %close (stream abort)
  (case (%stream-kind stream)
    (stream nil)
    (file-stream (%if-uses %make-file-stream (%tell-file stream :close abort) nil))
    (string-stream (%if-uses %make-string-stream (%set-slot stream 1 nil) nil))
    (t (%if-uses %make-composite (%set-slot stream 1 nil) nil)))
  t)

;; The declarations that start a body, in front of its other forms.
(defun %split-stream-body (body)
  (if (and (consp (car body)) (eq (car (car body)) 'declare))
      (let ((parts (%split-stream-body (cdr body))))
        (cons (cons (car body) (car parts)) (cdr parts)))
      (cons () body)))

(defmacro with-open-stream ((variable stream) &body body)
  (let ((parts (%split-stream-body body)))
    `(let ((,variable ,stream))
       ,@(car parts)
       (%protect (progn ,@(cdr parts)) (%close ,variable nil)))))

;;; Printing

(defun %print-stream (x stream)
  (%emit (%join (list "#<" (%name-of (%slot x 0)) ">")) stream))

(defun %print-file-stream (x stream)
  (%emit (%format "#<FILE-STREAM for ~s>" (list (or (%file-name x) (%file-handle x)))) stream))

(defalias %print-string-stream %print-stream)
(defalias %print-synonym-stream %print-stream)
(defalias %print-broadcast-stream %print-stream)
(defalias %print-concatenated-stream %print-stream)
(defalias %print-two-way-stream %print-stream)
(defalias %print-echo-stream %print-stream)
