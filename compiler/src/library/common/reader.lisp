;;;; The reader (chapters 2 and 23): tokens, the standard macro characters, and readtables.
;;;; What follows `#` is read in reader-sharp.lisp.
;;;;
;;;; The standard syntax is code, and a readtable holds only what differs from it. So a program
;;;; that changes no readtable links none. Where a macro character reads nothing, as a comment does,
;;;; the functions here give the marker.

(defvar *read-base* 10)
(defvar *read-eval* t)
(defvar *read-suppress* nil)
(defvar *read-default-float-format* 'single-float)
(defvar *readtable* (%new-readtable))

;; How many backquotes are open, less the commas.
(defvar %backquotes 0)

(defun %reader-error (stream control &rest arguments)
  (%fail 'reader-error (%format control arguments) :stream stream))

(defun %needed-char (stream)
  (or (%next-char stream) (%at-end stream t nil)))

;;; Syntax types

(defun %standard-syntax (character)
  (case character
    ((#\Space #\Newline #\Tab #\Return #\Page) :whitespace)
    ((#\( #\) #\' #\" #\; #\` #\,) :terminating)
    (#\# :non-terminating)
    (#\\ :single-escape)
    (#\| :multiple-escape)
    (t :constituent)))

(definline %syntax (character)
  (%if-uses %set-syntax
            (car (%syntax-entry character *readtable*))
            (%standard-syntax character)))

;; The next character that is not whitespace, or `()`.
(defun %skip-whitespace (stream)
  (let ((character (%next-char stream)))
    (while (and character (eq (%syntax character) :whitespace))
      (setq character (%next-char stream)))
    character))

;;; Tokens

;; The characters of the token that starts with `character`, the last first. One that was escaped
;; is in a list of its own, and `()` stands where bars were opened.
(defun %token (stream character)
  (let ((items ()))
    (while (case (and character (%syntax character))
             ((:constituent :non-terminating) (setq items (cons character items)))
             (:single-escape (setq items (cons (list (%needed-char stream)) items)))
             (:multiple-escape (setq items (%barred stream (cons () items))))
             ((nil) nil)
             (t (%step-back stream) nil))
      (setq character (%next-char stream)))
    items))

(defun %barred (stream items)
  (let ((character (%needed-char stream)))
    (case (%syntax character)
      (:multiple-escape items)
      (:single-escape (%barred stream (cons (list (%needed-char stream)) items)))
      (t (%barred stream (cons (list character) items))))))

(defun %escaped? (items)
  (while (%characterp (car items))
    (setq items (cdr items)))
  (and items t))

;; The text of a token's items, with the letters that were not escaped in the given case.
(defun %token-text (items mode)
  (let ((characters ()))
    (dolist (item items (%string characters))
      (when item
        (setq characters (cons (cond ((consp item) (car item))
                                     ((eq mode :upcase) (%char-upcase item))
                                     ((eq mode :downcase) (%char-downcase item))
                                     (t item))
                               characters))))))

(defun %token-name (items)
  (%token-text items (%if-uses %set-readtable-case (%token-case items) :upcase)))

(defun %token-case (items)
  (let ((mode (readtable-case *readtable*)))
    (if (eq mode :invert)
        (let ((text (%token-text items :preserve)))
          (cond ((equal text (%token-text items :downcase)) :upcase)
                ((equal text (%token-text items :upcase)) :downcase)))
        mode)))

;; The number that a token spells, or `()`.
(defun %token-number (items radix stream)
  (let* ((format *read-default-float-format*)
         (number (and (not (%escaped? items))
                      (%parse-number (%token-text items :upcase)
                                     radix
                                     (or (eq format 'double-float) (eq format 'long-float))))))
    (if (%stringp number) (%reader-error stream "~a" number) number)))

(defun %dots? (items)
  (while (eql (car items) #\.)
    (setq items (cdr items)))
  (null items))

(defun %token-object (items stream)
  (cond (*read-suppress* nil)
        ((%token-number items *read-base* stream))
        ((%dots? items) (%reader-error stream "a dot stands where an object should"))
        (t (%token-symbol items stream))))

(defun %token-symbol (items stream)
  (let ((rest items)
        (name ()))
    (while (and rest (not (eql (car rest) #\:)))
      (setq name (cons (car rest) name))
      (setq rest (cdr rest)))
    (let* ((is-internal (eql (car (cdr rest)) #\:))
           (prefix (if is-internal (cdr (cdr rest)) (cdr rest)))
           (text (%token-name (%revappend name ()))))
      (cond ((null rest) (values (intern text)))
            ((or (null name) (%one-of? #\: prefix))
             (%reader-error stream "misplaced colon in ~a" (%token-name items)))
            ((null prefix) (values (%intern-at "KEYWORD" text :external)))
            (t (%qualified-symbol (%token-name prefix) text is-internal stream))))))

(defun %qualified-symbol (prefix name is-internal stream)
  (let ((package (%if-uses %initial-packages (find-package prefix) nil)))
    (cond (package
           (%if-uses %initial-packages
                     (if (or is-internal
                             (%keyword-package? package)
                             (symbolp (%external-symbol name package)))
                         (values (%intern-in name package))
                         (%reader-error stream "~a is not external in ~a" name prefix))
                     nil))
          ((equal prefix "KEYWORD") (values (%intern-at "KEYWORD" name :external)))
          ((or (and is-internal (%one-of? prefix '("CL-USER" "COMMON-LISP-USER")))
               (and (%standard-name? name) (%one-of? prefix '("CL" "COMMON-LISP"))))
           (values (intern name)))
          ((%extension? (%symbol-in prefix name)) (%symbol-in prefix name))
          (t (%reader-error stream "there is no symbol ~a in a package ~a" name prefix)))))

;;; Objects

;; The object that starts with this character, which is not whitespace; or the marker.
(defun %read-from (stream character)
  (case (%syntax character)
    ((:terminating :non-terminating)
     (%if-uses %set-syntax
               (%call-reader-macro stream character)
               (%read-standard-macro stream character)))
    (t (%token-object (%token stream character) stream))))

;; The next object, or the marker at the end of the stream.
(defun %read-next (stream)
  (let ((character (%skip-whitespace stream)))
    (if character
        (let ((object (%read-from stream character)))
          (if (%unsupplied? object) (%read-next stream) object))
        (%unsupplied))))

(defun %read-needed (stream)
  (let ((object (%read-next stream)))
    (if (%unsupplied? object) (%at-end stream t nil) object)))

(defun %read-standard-macro (stream character)
  (case character
    (#\( (%read-list stream #\) t))
    (#\) (%reader-error stream "unmatched close parenthesis"))
    (#\' (list 'quote (%read-needed stream)))
    (#\" (%read-text stream character))
    (#\; (%skip-line stream))
    (#\` (let ((%backquotes (%+ %backquotes 1)))
           (list 'quasiquote (%read-needed stream))))
    (#\, (%read-comma stream))
    (t (%read-dispatch stream character))))

(defun %skip-line (stream)
  (let ((character (%next-char stream)))
    (if (and character (not (eql character #\Newline))) (%skip-line stream) (%unsupplied))))

(defun %read-text (stream delimiter)
  (let ((character (%needed-char stream))
        (characters ()))
    (while (not (eql character delimiter))
      (when (eq (%syntax character) :single-escape)
        (setq character (%needed-char stream)))
      (setq characters (cons character characters))
      (setq character (%needed-char stream)))
    (%string (%revappend characters ()))))

(defun %read-comma (stream)
  (unless (or (%> %backquotes 0) *read-suppress*)
    (%reader-error stream "comma not inside a backquote"))
  (let ((operator (case (%needed-char stream)
                    ((#\@ #\.) 'unquote-splicing)
                    (t (%step-back stream) 'unquote)))
        (%backquotes (%- %backquotes 1)))
    (list operator (%read-needed stream))))

;; The objects up to `closer`. A dot may stand before the last, if `allows-dot`.
(defun %read-list (stream closer allows-dot)
  (let ((items ())
        (character (%skip-whitespace stream)))
    (while (not (or (eql character closer) (and allows-dot (%lone-dot? stream character))))
      (let ((item (if character (%read-from stream character) (%at-end stream t nil))))
        (unless (%unsupplied? item)
          (setq items (cons item items))))
      (setq character (%skip-whitespace stream)))
    (if (eql character closer)
        (%revappend items ())
        (let ((rest (%read-list stream closer nil)))
          (unless (and items rest (null (cdr rest)))
            (%reader-error stream "a dot in a list needs objects before it, and one after"))
          (%revappend items (car rest))))))

(defun %lone-dot? (stream character)
  (and (eql character #\.)
       (not *read-suppress*)
       (let ((next (%peek stream)))
         (and next (case (%syntax next) ((:whitespace :terminating) t))))))

;;; Entry points

(defun %read-object (stream eof-error-p eof-value recursive-p)
  (let ((object (if recursive-p
                    (%read-next stream)
                    (let ((%labels ())
                          (%backquotes 0))
                      (%read-next stream)))))
    (cond ((%unsupplied? object) (%at-end stream eof-error-p eof-value))
          (*read-suppress* nil)
          (t object))))

(defun read-preserving-whitespace (&optional stream (eof-error-p t) eof-value recursive-p)
  (%read-object (%input-stream stream) eof-error-p eof-value recursive-p))

(defun read (&optional stream (eof-error-p t) eof-value recursive-p)
  (let* ((stream (%input-stream stream))
         (object (%read-object stream eof-error-p eof-value recursive-p))
         (next (and (not recursive-p) (%next-char stream))))
    (when (and next (not (eq (%syntax next) :whitespace)))
      (%step-back stream))
    object))

(defun read-delimited-list (character &optional stream recursive-p)
  (let* ((stream (%input-stream stream))
         (items (if recursive-p
                    (%read-list stream character nil)
                    (let ((%labels ()))
                      (%read-list stream character nil)))))
    (and (not *read-suppress*) items)))

(defun read-from-string (string &optional (eof-error-p t) eof-value
                         &key (start 0) end preserve-whitespace)
  (let* ((index 0)
         (object (with-input-from-string (stream string :start start :end end :index index)
                   (if preserve-whitespace
                       (%read-object stream eof-error-p eof-value nil)
                       (read stream eof-error-p eof-value)))))
    (values object index)))

;;; Readtables
;;;
;;; Slot 1 is the case. Slot 2 has an entry for each character whose syntax was changed: its type,
;;; its function, and for a dispatching character the functions of its sub-characters, in an
;;; association list. In place of a function, a character stands for its standard behaviour.

(defun %new-readtable ()
  (%record (vector 'readtable :upcase ()) +instance+))

(definline readtablep (x) (%instance? x 'readtable))

(defun %print-readtable (readtable stream)
  (declare (ignore readtable))
  (%emit "#<READTABLE>" stream))

(defun %the-readtable (x)
  (if (readtablep x) x (%type-error x 'readtable)))

(defun copy-readtable (&optional (from *readtable*) to)
  (let ((from (%the-readtable (or from (%new-readtable))))
        (to (%the-readtable (or to (%new-readtable)))))
    (%set-slot to 1 (%slot from 1))
    (%set-slot to 2 (%slot from 2))
    to))

(defun readtable-case (readtable)
  (%slot (%the-readtable readtable) 1))

(defun (setf readtable-case) (mode readtable)
  (%set-readtable-case readtable mode))

(defun %set-readtable-case (readtable mode)
  (case mode
    ((:upcase :downcase :preserve :invert) (%set-slot (%the-readtable readtable) 1 mode) mode)
    (t (%type-error mode '(member :upcase :downcase :preserve :invert)))))

(defun %syntax-entry (character readtable)
  (or (and readtable (cdr (car (%find-named character (%slot (%the-readtable readtable) 2)))))
      (let ((type (%standard-syntax character)))
        (case type
          ((:terminating :non-terminating) (list type character))
          (t (list type nil))))))

(defun %set-syntax (character readtable entry)
  (unless (%characterp character)
    (%type-error character 'character))
  (%set-slot readtable 2 (cons (cons character entry) (%slot (%the-readtable readtable) 2)))
  t)

;; What a reader macro of the program gives: its first value, or the marker if it has none.
(defun %macro-result (&optional (object (%unsupplied)) &rest others)
  (declare (ignore others))
  object)

(defun %as-macro-values (object)
  (if (%unsupplied? object) (values) object))

(defun %call-reader-macro (stream character)
  (let ((function (car (cdr (%syntax-entry character *readtable*)))))
    (if (%characterp function)
        (%read-like function stream character)
        (multiple-value-call #'%macro-result (funcall function stream character)))))

;; Reads after `character` as the standard syntax does after `model`. `#\Nul` is the model of a
;; dispatching character that starts empty.
(defun %read-like (model stream character)
  (case model
    (#\" (%read-text stream character))
    ((#\# #\Nul) (%read-dispatch stream character))
    (t (%read-standard-macro stream model))))

(defun get-macro-character (character &optional (readtable *readtable*))
  (let* ((entry (%syntax-entry character readtable))
         (function (car (cdr entry))))
    (values (if (%characterp function)
                (lambda (stream character)
                  (%as-macro-values (%read-like function (%input-stream stream) character)))
                function)
            (eq (car entry) :non-terminating))))

(defun set-macro-character (character function &optional non-terminating-p (readtable *readtable*))
  (%set-syntax character readtable
               (list (if non-terminating-p :non-terminating :terminating) function)))

(defun set-syntax-from-char (to from &optional (to-readtable *readtable*) from-readtable)
  (%set-syntax to to-readtable (%syntax-entry from from-readtable)))

(defun make-dispatch-macro-character (character &optional non-terminating-p (readtable *readtable*))
  (set-macro-character character #\Nul non-terminating-p readtable))

(defun %dispatch-entry (character readtable)
  (let ((entry (%syntax-entry character readtable)))
    (case (car (cdr entry))
      ((#\# #\Nul) entry)
      (t (error "~s is not a dispatching macro character" character)))))

(defun get-dispatch-macro-character (character sub-character &optional (readtable *readtable*))
  (let* ((entry (%dispatch-entry character readtable))
         (key (%char-upcase sub-character))
         (own (%find-named key (cdr (cdr entry)))))
    (cond (own (cdr (car own)))
          ((and (eql (car (cdr entry)) #\#) (find key "\\'(*:.BOXRCASP=#+-|"))
           (lambda (stream character number)
             (declare (ignore character))
             (%as-macro-values (%read-sharp (%input-stream stream) key number)))))))

(defun set-dispatch-macro-character (character sub-character function
                                     &optional (readtable *readtable*))
  (when (digit-char-p sub-character)
    (error "the digit ~s cannot be a sub-character" sub-character))
  (let ((entry (%dispatch-entry character readtable)))
    (%set-syntax character readtable
                 `(,(car entry) ,(car (cdr entry))
                   ,(cons (%char-upcase sub-character) function) ,@(cdr (cdr entry))))))

(defun %read-dispatch (stream character)
  (let ((number nil)
        (next (%needed-char stream)))
    (while (and (%<= (%char-code #\0) (%char-code next)) (%<= (%char-code next) (%char-code #\9)))
      (setq number (%+ (%* (or number 0) 10) (%- (%char-code next) (%char-code #\0))))
      (setq next (%needed-char stream)))
    (%if-uses %set-syntax
              (let ((function (get-dispatch-macro-character character next)))
                (if function
                    (multiple-value-call #'%macro-result (funcall function stream next number))
                    (%no-dispatch stream next)))
              (%read-sharp stream (%char-upcase next) number))))

(defun %no-dispatch (stream character)
  (if (and *read-suppress* (not (%one-of? character '(#\< #\) #\Space #\Newline #\Tab))))
      (%unsupplied)
      (%reader-error stream "no dispatch function is defined for ~s" character)))
