;;;; Reading characters and bytes from streams (chapter 21). streams.lisp describes the kinds.

;;; What the reader builds on

;; The next character of a stream, which is no designator; () at its end.
(defun %next-char (stream)
  (cond ((%if-uses %make-string-input (%string-input? stream) nil)
         (%if-uses %make-string-input (%take-string-char stream) nil))
        ((%if-uses %make-file-stream (%text-file? stream) nil)
         (%if-uses %make-file-stream (%from-host (%take-char (%file-handle stream)) stream) nil))
        (t (%if-uses %make-composite
                     (%next-of-composite stream nil)
                     (%refuse-stream stream "character input")))))

;; Steps back over the character that was read last.
(defun %step-back (stream)
  (cond ((%if-uses %make-string-input (%string-input? stream) nil)
         (%if-uses %make-string-input (%untake-string-char stream) nil))
        ((%if-uses %make-file-stream (%text-file? stream) nil)
         (%if-uses %make-file-stream (%tell-file stream :unread nil) nil))
        (t (%if-uses %make-composite
                     (progn (%step-back (%source stream))
                            (when (%instance? stream 'echo-stream)
                              (%if-uses make-echo-stream (%set-slot stream 4 t) nil)))
                     (%refuse-stream stream "character input")))))

;; The next character, or (). It stays in the stream, and is not echoed.
(defun %peek (stream)
  (if (%if-uses make-echo-stream (%instance? stream 'echo-stream) nil)
      (%if-uses make-echo-stream (%peek (%source stream)) nil)
      (let ((character (%next-char stream)))
        (when character
          (%step-back stream))
        character)))

;; The next character or byte of a composite stream, or ().
(defun %next-of-composite (stream is-binary)
  (let* ((source (%source stream))
         (item (cond ((null source) nil)
                     (is-binary (%if-uses %next-byte (%next-byte source) nil))
                     (t (%next-char source)))))
    (cond ((and item (%instance? stream 'echo-stream))
           (%if-uses make-echo-stream (%echo item stream) nil)
           item)
          ((and source (null item) (%instance? stream 'concatenated-stream))
           (%if-uses make-concatenated-stream (%set-slot stream 2 (cdr (%slot stream 2))) nil)
           (%next-of-composite stream is-binary))
          (t item))))

(defun %echo (item stream)
  (cond ((%slot stream 4) (%set-slot stream 4 nil))
        ((%characterp item) (%emit-char item (%slot stream 3)))
        (t (write-byte item (%slot stream 3)))))

;; What a reading function gives at the end of a stream.
(defun %at-end (stream is-error value)
  (cond ((not is-error) value)
        ((%standard-input? stream) (%end-of-input stream))
        (t (%fail 'end-of-file "end of file" :stream stream))))

(definline %standard-input? (stream)
  (and (%file-stream? stream) (eql (%file-handle stream) +standard-input+)))

;; Unless a handler takes over, a script that reads past the end of its input ends quietly, with the
;; status 0. SBCL does so for the sake of pipes, and filters are written to rely on it.
(defun %end-of-input (stream)
  (signal 'end-of-file :stream stream)
  (%raise "" 0))

;;; Characters

(defun read-char (&optional stream (eof-error-p t) eof-value recursive-p)
  (let ((stream (%input-stream stream)))
    (or (%next-char stream)
        (%at-end stream (or eof-error-p recursive-p) eof-value))))

(defun unread-char (character &optional stream)
  (unless (%characterp character)
    (%type-error character 'character))
  (%step-back (%input-stream stream))
  nil)

(defun peek-char (&optional peek-type stream (eof-error-p t) eof-value recursive-p)
  (let* ((stream (%input-stream stream))
         (next (%peek stream)))
    (while (and next
                peek-type
                (if (eq peek-type t) (%blank-char? next) (not (eql next peek-type))))
      (%next-char stream)
      (setq next (%peek stream)))
    (or next (%at-end stream (or eof-error-p recursive-p) eof-value))))

(defun %blank-char? (character)
  (case character
    ((#\Space #\Newline #\Tab #\Return #\Page) t)
    (t nil)))

;; Whether reading would wait for someone else, rather than give an item or find the end.
(defun %would-wait? (stream)
  (cond ((%file-stream? stream) (not (%tell-file stream :ready? nil)))
        ((%composite? stream) (%would-wait? (%source stream)))
        (t nil)))

(defun listen (&optional stream)
  (let ((stream (%input-stream stream)))
    (cond ((%would-wait? stream) nil)
          ((%file-stream? stream) (not (%tell-file stream :ended? nil)))
          ((%instance? stream 'synonym-stream) (listen (%source stream)))
          (t (and (%peek stream) t)))))

(defun read-char-no-hang (&optional stream (eof-error-p t) eof-value recursive-p)
  (unless (%would-wait? (%input-stream stream))
    (read-char stream eof-error-p eof-value recursive-p)))

;; Only what has been typed at a terminal is dropped.
(defun clear-input (&optional stream)
  (let ((stream (%input-stream stream)))
    (while (and (interactive-stream-p stream) (listen stream))
      (%next-char stream))
    nil))

;;; Lines

(defun read-line (&optional stream (eof-error-p t) eof-value recursive-p)
  (let* ((stream (%input-stream stream))
         (line (%next-line stream)))
    (cond ((%stringp line) (%values line nil))
          (line (%values (%item line 0) t))
          (t (%values (%at-end stream (or eof-error-p recursive-p) eof-value) t)))))

;; The next line; a vector that holds it, if no newline ends it; or () at the end.
(defun %next-line (stream)
  (cond ((%if-uses %make-string-input (%string-input? stream) nil)
         (%if-uses %make-string-input (%take-string-line stream) nil))
        ((%text-file? stream) (%from-host (%take-line (%file-handle stream)) stream))
        (t (%if-uses %make-composite
                     (%gather-line stream)
                     (%refuse-stream stream "character input")))))

(defun %gather-line (stream)
  (let ((characters ())
        (next (%next-char stream)))
    (while (and next (not (eql next #\Newline)))
      (setq characters (cons next characters))
      (setq next (%next-char stream)))
    (cond (next (%string (%revappend characters ())))
          (characters (vector (%string (%revappend characters ())))))))

;;; Bytes and sequences

(defun %next-byte (stream)
  (if (%binary-file? stream)
      (%read-file-byte stream)
      (%next-of-composite stream t)))

(defun read-byte (stream &optional (eof-error-p t) eof-value)
  (or (%next-byte stream)
      (%at-end stream eof-error-p eof-value)))

(defun read-sequence (sequence stream &key (start 0) end)
  (let ((end (or end (length sequence))))
    (unless (and (%integerp start) (%<= 0 start) (%<= start end) (%<= end (length sequence)))
      (%type-error (cons start end) `(cons (integer 0 ,end) (integer 0 ,(length sequence)))))
    (let ((items (%next-items stream (%- end start) sequence)))
      (if (listp sequence)
          (%overwrite-list sequence start items)
          (%put-items sequence start items))
      (%+ start (length items)))))

;; A vector of the next `count` items, or of all that are left. A stream of both characters and
;; bytes gives those that suit `target`.
(defun %next-items (stream count target)
  (let ((is-binary (if (and (%text-file? stream) (%binary-file? stream))
                       (and (%shape target) (%>= (%shape target) +bits+))
                       (not (eq (stream-element-type stream) 'character)))))
    (cond ((and is-binary (%octet-file? stream))
           (%from-host (%take-bytes (%file-handle stream) count) stream))
          ((and (not is-binary) (%text-file? stream))
           (%from-host (%take-text (%file-handle stream) count) stream))
          (t (%vector (loop repeat count
                            for item = (if is-binary (%next-byte stream) (%next-char stream))
                            while item
                            collect item))))))

(defun %overwrite-list (list start items)
  (let ((rest (nthcdr start list)))
    (dotimes (index (length items))
      (%set-car rest (%item items index))
      (setq rest (cdr rest)))))

;;; Questions

(defun y-or-n-p (&optional control &rest arguments)
  (%ask-user control arguments "y" "n"))

(defun yes-or-no-p (&optional control &rest arguments)
  (%ask-user control arguments "yes" "no"))

;; Asks until the reply is one of two words. Of a reply to one letter, only the first counts.
(defun %ask-user (control arguments yes no)
  (loop
    (fresh-line *query-io*)
    (when control
      (format *query-io* "~? " control arguments))
    (format *query-io* "(~a or ~a) " yes no)
    (let* ((line (string-trim " " (read-line *query-io*)))
           (reply (if (and (eql (length yes) 1) (%> (length line) 1)) (%slice line 0 1) line)))
      (cond ((string-equal reply yes) (return t))
            ((string-equal reply no) (return nil))
            (t (format *query-io* "~&Please type \"~a\" for yes or \"~a\" for no.~%" yes no))))))
