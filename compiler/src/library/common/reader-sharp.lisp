;;;; What the reader does after `#` (section 2.4.8). reader.lisp has the rest.

;; `key` is the sub-character, in upper case, and `number` what stood before it, or `()`.
(defun %read-sharp (stream key number)
  (case key
    (#\| (%skip-comment stream))
    ((#\+ #\-) (%read-conditional stream (eql key #\+)))
    (#\' (list 'function (%read-needed stream)))
    (#\= (if *read-suppress* (%unsupplied) (%read-labelled stream number)))
    (#\# (and (not *read-suppress*) (%labelled-object stream number)))
    ((#\\ #\* #\: #\B #\O #\X #\R)
     (let ((items (if (eql key #\\)
                      (let ((first (%needed-char stream)))
                        (%append (%token stream (%next-char stream)) `((,first))))
                      (%token stream (%next-char stream)))))
       (and (not *read-suppress*) (%sharp-token key number items stream))))
    ((#\( #\. #\C #\A #\S #\P)
     (let ((object (if (eql key #\() (%read-list stream #\) nil) (%read-needed stream))))
       (and (not *read-suppress*) (%sharp-object key number object stream))))
    (t (%no-dispatch stream key))))

(defun %sharp-token (key number items stream)
  (case key
    (#\\ (let ((name (%token-text items :preserve)))
           (cond ((eql (length name) 1) (%item name 0))
                 ((name-char name))
                 (t (%reader-error stream "unrecognized character name ~s" name)))))
    (#\* (%pack +bits+ (%filled (%token-bits items stream) number stream)))
    (#\: (when (%one-of? #\: items)
           (%reader-error stream "the symbol after #: has a package marker"))
         (make-symbol (%token-name items)))
    (t (let* ((radix (case key (#\B 2) (#\O 8) (#\X 16) (t number)))
              (value (and radix (%<= 2 radix) (%<= radix 36) (%token-number items radix stream))))
         (if (or (%integerp value) (eq (%shape value) +ratio+))
             value
             (%reader-error stream "~a is no rational in the radix ~s" (%token-name items) radix))))))

(defun %token-bits (items stream)
  (let ((bits ()))
    (dolist (item items bits)
      (setq bits (cons (case item
                         (#\0 0)
                         (#\1 1)
                         (t (%reader-error stream "~s is not a bit" item)))
                       bits)))))

;; The items, with the last repeated up to a length, if one is given.
(defun %filled (items size stream)
  (let ((missing (if size (%- size (length items)) 0))
        (reversed (%revappend items ())))
    (when (or (%< missing 0) (and (%> missing 0) (null items)))
      (%reader-error stream "~s cannot fill a vector of the length ~s" items size))
    (dotimes (i missing (%revappend reversed ()))
      (setq reversed (cons (car reversed) reversed)))))

(defun %sharp-object (key number object stream)
  (case key
    (#\( (%vector (%filled object number stream)))
    (#\. (unless *read-eval*
           (%reader-error stream "#. cannot be read while *read-eval* is nil"))
         (%if-uses eval
                   (values (eval object))
                   (%reader-error stream "#. can be read only by a program that calls `eval`")))
    (#\C (unless (and (consp object) (eql (length object) 2))
           (%reader-error stream "#C needs a list of two numbers, not ~s" object))
         (complex (car object) (car (cdr object))))
    (#\A (unless number
           (%reader-error stream "#A needs a rank"))
         (%read-array object number stream))
    (#\S (unless (consp object)
           (%reader-error stream "#S needs a list, not ~s" object))
         (%read-structure (car object) (cdr object)))
    (t (%if-uses pathname
                 (pathname object)
                 (%reader-error stream "#P can be read only by a program that uses pathnames")))))

;; Each round takes the rows of one level apart into those of the next.
(defun %read-array (contents rank stream)
  (let ((rows (list contents))
        (dimensions ()))
    (dotimes (level rank)
      (let ((size (length (car rows)))
            (items ()))
        (dolist (row rows)
          (unless (eql (length row) size)
            (%reader-error stream "the rows of an array differ in length"))
          (setq items (%revappend (%items row) items)))
        (setq dimensions (cons size dimensions))
        (setq rows (%revappend items ()))))
    (if (eql rank 1)
        (%vector rows)
        (%record (%vector (cons (%vector rows) (%revappend dimensions ()))) +grid+))))

;;; Comments and features

(defun %skip-comment (stream)
  (let ((depth 1)
        (previous nil))
    (while (%> depth 0)
      (let ((character (%needed-char stream)))
        (cond ((and (eql previous #\|) (eql character #\#))
               (setq depth (%- depth 1))
               (setq previous nil))
              ((and (eql previous #\#) (eql character #\|))
               (setq depth (%+ depth 1))
               (setq previous nil))
              (t (setq previous character)))))
    (%unsupplied)))

(defun %read-conditional (stream is-wanted)
  (let ((test (let ((*read-suppress* nil))
                (%if-uses %initial-packages
                          (let ((*package* (find-package "KEYWORD")))
                            (%read-needed stream))
                          (%read-needed stream)))))
    (if (eq (%feature? test stream) is-wanted)
        (%read-needed stream)
        (let ((*read-suppress* t))
          (%read-needed stream)
          (%unsupplied)))))

(defun %feature? (test stream)
  (flet ((keyword (symbol)
           (%if-uses %initial-packages symbol (%symbol-in "KEYWORD" (%name-of symbol)))))
    (if (atom test)
        (%one-of? (keyword test) *features*)
        (let ((truths (loop for part in (cdr test) collect (%feature? part stream))))
          (case (keyword (car test))
            ((:not not) (not (car truths)))
            ((:and and) (not (%one-of? nil truths)))
            ((:or or) (%one-of? t truths))
            (t (%reader-error stream "unknown operator in the feature expression ~s" test)))))))

;;; Labels

;; The labels of the object being read, as (number placeholder) and later (number object), the
;; latest first.
(defvar %labels ())

(defun %labelled-object (stream number)
  (let ((entry (%find-named number %labels)))
    (unless entry
      (%reader-error stream "the label #~d# is not defined" number))
    (car (cdr (car entry)))))

(defun %read-labelled (stream number)
  (when (or (null number) (%find-named number %labels))
    (%reader-error stream "#= needs a label that is new, not ~s" number))
  (let ((placeholder (vector number)))
    (setq %labels (cons (list number placeholder) %labels))
    (let ((object (%read-needed stream)))
      (when (eq object placeholder)
        (%reader-error stream "the label #~d= stands only for itself" number))
      (setq %labels (cons (list number object) %labels))
      (%tie object placeholder object (%make-map +by-identity+)))))

;; `x`, after `object` has been stored wherever it held the placeholder.
(defun %tie (x placeholder object seen)
  (flet ((tie (part) (%tie part placeholder object seen)))
    (unless (or (eq x placeholder) (%map-get seen x nil))
      (%map-put seen x t)
      (cond ((consp x)
             (%set-car x (tie (car x)))
             (%set-cdr x (tie (cdr x))))
            ((eq (%shape x) +vector+)
             (dotimes (index (length x))
               (%set-item x index (tie (%item x index)))))
            ((eq (%shape x) +grid+) (tie (%slot x 0)))
            ((%structure? x)
             (dotimes (index (%slot-count x))
               (%set-slot x index (tie (%slot x index)))))))
    (if (eq x placeholder) object x)))
