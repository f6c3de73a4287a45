;;;; Writing characters and bytes to streams (chapter 21). streams.lisp describes the kinds.

;;; What the printer builds on

;; Writes a string to a stream, which is no designator.
(defun %emit (string stream)
  (cond ((%standard-output? stream) (%write "~a" (list string)))
        ((%if-uses %make-string-output (%string-stream? stream) nil)
         (%if-uses %make-string-output (%add-string string stream) nil))
        ((%if-uses %for-writing (%text-file? stream) nil)
         (%if-uses %for-writing (%put-in-file string stream) nil))
        (t (%if-uses %make-composite
                     (dolist (sink (%sinks stream))
                       (%emit string sink))
                     (%refuse-output stream)))))

(defun %emit-char (character stream)
  (cond ((%standard-output? stream) (%write "~a" (list character)))
        ((%if-uses %make-string-output (%string-stream? stream) nil)
         (%if-uses %make-string-output (%add-char character stream) nil))
        ((%if-uses %for-writing (%text-file? stream) nil)
         (%if-uses %for-writing (%put-in-file character stream) nil))
        (t (%emit (%repeat-char 1 character) stream))))

;; A program with no other output than the standard one does not link the finer errors.
(definline %refuse-output (stream)
  (%type-error stream '(satisfies output-stream-p)))

;; The column of the next character. Only the root job knows that of the standard output, so a
;; task that asks for it is run again at home.
(defun %column (stream)
  (cond ((%standard-output? stream) (%ask-file +standard-output+ :column nil))
        ((%string-stream? stream) (%if-uses %make-string-output (%string-column stream) 0))
        ((%file-stream? stream) (%if-uses %for-writing (%tell-file stream :column nil) 0))
        (t (%if-uses %make-composite
                     (let ((sinks (%sinks stream)))
                       (if sinks (%column (car sinks)) 0))
                     (%refuse-output stream)))))

;; Starts a line, unless one has just been started, and says whether it did. The standard output
;; settles that later, in the root job, and so always says no. So does a recording (print.lisp).
(defun %fresh-line (stream)
  (cond ((%standard-output? stream) (%write "~&" ()))
        ((%recording? stream) (%if-uses %recorded (%print-on stream "~&" () ()) nil))
        ((%if-uses %make-string-output (%string-stream? stream) nil)
         (%if-uses %make-string-output (%fresh-string-line stream) nil))
        ((%if-uses %for-writing (%text-file? stream) nil)
         (%if-uses %for-writing
                   (when (%> (%tell-file stream :column nil) 0)
                     (%put-in-file #\Newline stream)
                     t)
                   nil))
        (t (%if-uses %make-composite
                     (let ((started nil))
                       (dolist (sink (%sinks stream) started)
                         (setq started (%fresh-line sink))))
                     (%refuse-output stream)))))

;;; Characters

(defun write-char (character &optional stream)
  (unless (%characterp character)
    (%type-error character 'character))
  (%emit-char character (%output-stream stream))
  character)

(defun terpri (&optional stream)
  (%emit-char #\Newline (%output-stream stream))
  nil)

(defun fresh-line (&optional stream)
  (%fresh-line (%output-stream stream)))

(defun write-string (string &optional stream &key (start 0) end)
  (write-string (%slice string start (or end (length string))) stream)
  string)

(definline write-string/1 (string) (write-string string nil))

(defun write-string/2 (string stream)
  (%emit (if (%stringp string) string (%slice (%the-string string) 0 (length string)))
         (%output-stream stream))
  string)

(defun write-line (string &optional stream &key (start 0) end)
  (write-line (%slice string start (or end (length string))) stream)
  string)

(definline write-line/1 (string) (write-line string nil))

(defun write-line/2 (string stream)
  (write-string string stream)
  (terpri stream)
  string)

;;; Bytes and sequences

(defun write-byte (integer stream)
  (cond ((%standard-output? stream) (%put +standard-output+ (%checked-byte integer 1)))
        ((%binary-file? stream) (%write-file-byte integer stream))
        (t (dolist (sink (%sinks stream))
             (write-byte integer sink))))
  integer)

(defun write-sequence (sequence stream &key (start 0) end)
  (let* ((items (if (listp sequence) (%vector sequence) sequence))
         (part (%slice items start (or end (length items)))))
    (cond ((%stringp part) (%emit part stream))
          ((and (eql (%shape part) +u8+) (%octet-file? stream)) (%put-in-file part stream))
          (t (dotimes (index (length part))
               (let ((item (%item part index)))
                 (if (%characterp item)
                     (%emit-char item stream)
                     (write-byte item stream))))))
    sequence))

;;; Buffers
;;;
;;; The standard output is flushed by the machine: soon, and before anything that waits.

(defun finish-output (&optional stream)
  (let ((stream (%output-stream stream)))
    (cond ((%standard-output? stream) nil)
          ((%string-stream? stream) nil)
          ((%file-stream? stream) (%if-uses %for-writing (%tell-file stream :flush nil) nil))
          (t (%if-uses %make-composite
                       (dolist (sink (%sinks stream))
                         (finish-output sink))
                       (%refuse-output stream))))
    nil))

(defalias force-output finish-output)

;; What has been written counts as sent, so there is nothing to clear.
(defun clear-output (&optional stream)
  (%stream-kind (%output-stream stream))
  nil)
