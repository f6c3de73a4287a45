;;;; Streams that read or build a string (chapter 21).
;;;;
;;;; Slot 1 is the state, and says what the others are. It is () once the stream is closed.
;;;;
;;;;   :input   The string, the index of the next character, the end, and the start.
;;;;   :output  A buffer, and how much of it is filled.
;;;;   :extend  The program's own string, which has a fill pointer, and ().
;;;;
;;;; Both kinds of output end with a place in the string, and its column.

(defun %make-string-stream (slots)
  (%record slots +instance+))

;;; Input

(definline %string-input? (x) (and (%string-stream? x) (eq (%slot x 1) :input)))

(defun %make-string-input (string start end)
  (unless (stringp string)
    (%type-error string 'string))
  (let ((end (or end (length string))))
    (unless (and (%integerp start) (%<= 0 start) (%<= start end) (%<= end (length string)))
      (%type-error (cons start end) `(cons (integer 0 ,end) (integer 0 ,(length string)))))
    (%make-string-stream (vector 'string-stream :input string start end start))))

(defun make-string-input-stream (string &optional (start 0) end)
  (%make-string-input string start end))

(definline %take-string-char (stream)
  (let ((index (%slot stream 3)))
    (when (%< index (%slot stream 4))
      (%set-slot stream 3 (%+ index 1))
      (%item (%slot stream 2) index))))

(defun %untake-string-char (stream)
  (if (%> (%slot stream 3) (%slot stream 5))
      (%set-slot stream 3 (%- (%slot stream 3) 1))
      (%fail 'stream-error "there is no character to unread" :stream stream)))

;; As `%next-line`.
(defun %take-string-line (stream)
  (let* ((string (%slot stream 2))
         (start (%slot stream 3))
         (end (%slot stream 4))
         (index start))
    (while (and (%< index end) (not (eql (%item string index) #\Newline)))
      (setq index (%+ index 1)))
    (%set-slot stream 3 (if (%< index end) (%+ index 1) end))
    (cond ((%< index end) (%slice string start index))
          ((%< start end) (vector (%slice string start end))))))

(defmacro with-input-from-string ((variable string &key index (start 0) end) &body body)
  (let ((parts (%split-stream-body body)))
    `(let ((,variable (%make-string-input ,string ,start ,end)))
       ,@(car parts)
       ,(if index
            `(multiple-value-prog1 (progn ,@(cdr parts))
               (setf ,index (%slot ,variable 3)))
            `(progn ,@(cdr parts))))))

;;; Output

;; Enough for most numbers and names.
(defconstant +first-buffer+ 32)

;; `target` is a string with a fill pointer, or ().
(defun %make-string-output (target)
  (%make-string-stream
   (if target
       (vector 'string-stream :extend target nil 0 0)
       (vector 'string-stream :output (%repeat-char +first-buffer+ #\Space) 0 0 0))))

(defun make-string-output-stream (&key (element-type 'character))
  (%check-character-type element-type)
  (%make-string-output nil))

(definline make-string-output-stream/0 () (%make-string-output nil))

;; Every string here holds any character.
(defun %check-character-type (type)
  (case type
    ((character base-char standard-char nil) nil)
    (t (error "~s is no type of characters" type))))

;; A program reaches this only if it has output go to a string of its own.
(defun %extensible (string)
  (if (or (null string) (and (stringp string) (array-has-fill-pointer-p string)))
      string
      (%type-error string '(and string (satisfies array-has-fill-pointer-p)))))

(defun %add-char (character stream)
  (cond ((eq (%slot stream 1) :output)
         (let ((fill (%slot stream 3)))
           (when (eql fill (length (%slot stream 2)))
             (%grow-buffer stream 1))
           (%set-item (%slot stream 2) fill character)
           (%set-slot stream 3 (%+ fill 1))))
        ((eq (%slot stream 1) :extend)
         (%if-uses %extensible (vector-push-extend character (%slot stream 2)) nil))
        (t (%refuse-string-output stream))))

(defun %add-string (string stream)
  (if (eq (%slot stream 1) :output)
      (let* ((fill (%slot stream 3))
             (end (%+ fill (length string))))
        (when (%> end (length (%slot stream 2)))
          (%grow-buffer stream (length string)))
        (%put-items (%slot stream 2) fill string)
        (%set-slot stream 3 end))
      (dotimes (index (length string))
        (%add-char (%item string index) stream))))

(definline %refuse-string-output (stream)
  (if (%slot stream 1) (%refuse-output stream) (%refuse-closed stream)))

;; Doubles the buffer, and adds room for `count` characters.
(defun %grow-buffer (stream count)
  (let ((buffer (%slot stream 2)))
    (%set-slot stream 2 (%join (list buffer (%repeat-char (%+ (length buffer) count) #\Space))))))

;; How many characters the string in slot 2 has so far.
(defun %string-fill (stream)
  (case (%slot stream 1)
    (:output (%slot stream 3))
    (:extend (length (%slot stream 2)))
    (t (%refuse-string-output stream))))

;; A line may be long, so the search for its start ends at the place that was asked about last.
(defun %string-column (stream)
  (let* ((fill (%string-fill stream))
         ;; A program can shorten its own string.
         (mark (if (%<= (%slot stream 4) fill) (%slot stream 4) 0))
         (start fill))
    (while (and (%> start mark) (not (eql (%item (%slot stream 2) (%- start 1)) #\Newline)))
      (setq start (%- start 1)))
    (let ((column (%+ (%- fill start) (if (and (eql start mark) (%> mark 0)) (%slot stream 5) 0))))
      (%set-slot stream 4 fill)
      (%set-slot stream 5 column)
      column)))

(defun %fresh-string-line (stream)
  (let ((fill (%string-fill stream)))
    (unless (or (eql fill 0) (eql (%item (%slot stream 2) (%- fill 1)) #\Newline))
      (%add-char #\Newline stream)
      t)))

(defun get-output-stream-string (stream)
  (unless (and (%string-stream? stream) (eq (%slot stream 1) :output))
    (%type-error stream 'string-stream))
  (let ((string (%slice (%slot stream 2) 0 (%slot stream 3))))
    (%set-slot stream 3 0)
    (%set-slot stream 4 0)
    string))

(defmacro with-output-to-string ((variable &optional string &key element-type) &body body)
  (let ((parts (%split-stream-body body)))
    `(let* ((%gathered (%make-string-output ,(and string `(%extensible ,string))))
            (,variable %gathered))
       ,@(car parts)
       ,@(and element-type `((%check-character-type ,element-type)))
       ,@(cdr parts)
       ,@(and (null string) '((get-output-stream-string %gathered))))))

;;; Positions

(defun %string-position (stream)
  (if (%string-input? stream)
      (%- (%slot stream 3) (%slot stream 5))
      (%string-fill stream)))

;; Only input can be moved.
(defun %set-string-position (stream position)
  (when (%string-input? stream)
    (let ((index (case position
                   (:start (%slot stream 5))
                   (:end (%slot stream 4))
                   (t (%+ (%slot stream 5) position)))))
      (when (and (%<= (%slot stream 5) index) (%<= index (%slot stream 4)))
        (%set-slot stream 3 index)
        t))))
