;;;; `format`, and the pretty printer's functions (chapter 22). print.lisp has what they build on.

(defun format (destination control &rest arguments)
  (%format-anywhere destination control arguments))

;; A call that makes a string is then known to write nothing, and the functions that `~/f/` names
;; are linked.
(define-compiler-macro format (&whole form &rest arguments)
  (if (cdr arguments)
      (let* ((destination (car arguments))
             (control (car (cdr arguments)))
             (operands `(,(%linking-directives control) (list ,@(cdr (cdr arguments))))))
        (cond ((null destination) `(%format-string ,@operands))
              ((eq destination t) `(%format-output ,@operands))
              (t `(%format-anywhere ,destination ,@operands))))
      form))

(defun %format-string (control arguments)
  (if (%functionp control)
      (%if-uses %links-formatters
                (with-output-to-string (stream) (apply control stream arguments))
                (%type-error control 'string))
      (%text-from 0 control arguments ())))

(defun %format-output (control arguments)
  (%format-on *standard-output* control arguments))

(defun %format-on (stream control arguments)
  (if (%functionp control)
      (%if-uses %links-formatters
                (progn (apply control stream arguments) nil)
                (%type-error control 'string))
      (%print-on stream control arguments ())))

(defun %format-anywhere (destination control arguments)
  (cond ((null destination) (%format-string control arguments))
        ((eq destination t) (%format-output control arguments))
        ((stringp destination) (%format-onto destination control arguments))
        (t (%format-on destination control arguments))))

;; A string with a fill pointer.
(defun %format-onto (string control arguments)
  (%if-uses %window
            (dolist (character (%items (%format-after string control arguments)))
              (vector-push-extend character string))
            (%type-error string 'stream)))

;; The text that goes on from a string. Finding the column may take a search of the whole string, so
;; only a directive that needs it does that.
(defun %format-after (string control arguments)
  (if (and (stringp control) (%needs-column? (%items control)))
      (let ((newline (position #\Newline string :from-end t)))
        (%text-from (%- (length string) (if newline (%+ newline 1) 0)) control arguments ()))
      (%format-string control arguments)))

(defun %needs-column? (characters)
  (let ((directive (%next-directive characters)))
    (and directive
         (or (%one-of? (car directive) '(#\& #\t #\T #\?))
             (%needs-column? (cdr directive))))))

;;; Functions as control strings

;; A program reaches this if it may give `format` a function. Others are spared a call of an unknown
;; function in each use of it.
(definline %linking-formatters (control)
  (%links-formatters)
  control)

(defun %links-formatters ()
  nil)

(defmacro formatter (control)
  `(%linking-formatters
    (lambda (%stream &rest %arguments)
      (%run-formatter ,(%linking-directives control) %stream %arguments))))

(defun %run-formatter (control stream arguments)
  (%print-on (%output-stream stream) control arguments ())
  (last arguments (%text-from t control arguments ())))

;;; `~/f/`

;; The form of a control string, with what links the functions that it names.
(defun %linking-directives (control)
  (cond ((%stringp control)
         (let ((names (%directive-names (%items control))))
           (if names `(progn (%links-directives ',names) ,control) control)))
        ((and (consp control) (%one-of? (car control) '(lambda function)))
         `(%linking-formatters ,control))
        (t control)))

(defun %links-directives (names)
  names)

;; The tail of a control string's characters that starts with the letter of the first directive.
(defun %next-directive (characters)
  (while (and characters (not (eql (car characters) #\~)))
    (setq characters (cdr characters)))
  (setq characters (cdr characters))
  (while (%in-directive-head? (car characters))
    (setq characters (if (eql (car characters) #\') (cdr (cdr characters)) (cdr characters))))
  characters)

(defun %directive-names (characters)
  (setq characters (%next-directive characters))
  (when characters
    (if (eql (car characters) #\/)
        (let ((name ()))
          (setq characters (cdr characters))
          (while (and characters (not (eql (car characters) #\/)))
            (setq name (cons (car characters) name))
            (setq characters (cdr characters)))
          (cons (%directive-symbol (%revappend name ())) (%directive-names characters)))
        (%directive-names (cdr characters)))))

(defun %in-directive-head? (character)
  (case character
    ((#\: #\@ #\, #\' #\# #\v #\V #\- #\0 #\1 #\2 #\3 #\4 #\5 #\6 #\7 #\8 #\9) t)))

;; The symbol that a list of characters names, with or without a package.
(defun %directive-symbol (characters)
  (let ((package "COMMON-LISP-USER")
        (part ()))
    (dolist (character characters)
      (cond ((not (eql character #\:)) (setq part (cons (%char-upcase character) part)))
            (part (setq package (%string (%revappend part ())))
                  (setq part ()))))
    (let ((name (%string (%revappend part ()))))
      (%symbol-in (cond ((%standard-name? name) "COMMON-LISP")
                        ((equal package "CL-USER") "COMMON-LISP-USER")
                        (t package))
                  name))))

;; `call` has the name, the argument, the two modifiers and the parameters.
(defun %directive-text (call)
  (%recorded (lambda (stream)
               (apply (%directive-symbol (%items (car call))) stream (cdr call)))))

;;; Logical blocks

(defmacro pprint-logical-block ((variable object &key prefix per-line-prefix (suffix ""))
                                &body body)
  (let ((stream (case variable ((nil) '*standard-output*) ((t) '*terminal-io*) (t variable)))
        (parts (%split-stream-body body)))
    `(%logical-block
      ,stream ,object ,(or per-line-prefix prefix "") ,(and per-line-prefix t) ,suffix
      (lambda (%block-stream %block-items)
        (let ((,stream %block-stream)
              (%block-count 0))
          ,@(car parts)
          (block %logical-block ,@(cdr parts)))))))

(defmacro pprint-exit-if-list-exhausted ()
  '(when (null %block-items)
     (return-from %logical-block nil)))

(defmacro pprint-pop ()
  '(if (%ends-block? %block-stream %block-items %block-count)
       (return-from %logical-block nil)
       (progn (setq %block-count (%+ %block-count 1))
              (pop %block-items))))

;; Writes what takes the place of the other items, if they are a dotted tail or are too many.
(defun %ends-block? (stream items count)
  (cond ((not (listp items)) (%print-one ". ~w" items stream))
        ((and *print-length* (not *print-readably*) (%>= count *print-length*))
         (%emit "..." stream)
         t)))

(defun %logical-block (designator object prefix is-per-line suffix body)
  (let ((stream (%output-stream designator))
        (level (and (not *print-readably*) *print-level*)))
    (cond ((not (listp object)) (%print-one "~w" object stream))
          ((eql level 0) (%emit "#" stream))
          (t (let ((text (let ((*print-level* (and level (%- level 1))))
                           (%recorded (lambda (inner) (funcall body inner object))))))
               (%print-on stream (vector text prefix is-per-line suffix) () ()))))
    nil))

;; Outside a logical block, the pretty printer's functions do nothing.
(defun %pprint-mark (designator control &rest parameters)
  (let ((stream (%output-stream designator)))
    (and *print-pretty* (%recording? stream) (%print-on stream control parameters ()))))

(defun pprint-newline (kind &optional stream)
  (%pprint-mark stream (ecase kind (:linear "~_") (:fill "~:_") (:miser "~@_") (:mandatory "~:@_"))))

(defun pprint-indent (relative-to n &optional stream)
  (%pprint-mark stream (ecase relative-to (:block "~vi") (:current "~v:i")) (%truncate n 1)))

(defun pprint-tab (kind colnum colinc &optional stream)
  (%pprint-mark stream
                (ecase kind
                  (:line "~v,vt")
                  (:line-relative "~v,v@t")
                  (:section "~v,v:t")
                  (:section-relative "~v,v:@t"))
                colnum
                colinc))

;; The items of a list, with a blank between them, and then the marks of a control string.
(defun %pprint-items (designator list has-parentheses marks &rest parameters)
  (let ((stream (%output-stream designator)))
    (pprint-logical-block (stream list :prefix (if has-parentheses "(" "")
                                       :suffix (if has-parentheses ")" ""))
      (pprint-exit-if-list-exhausted)
      (while t
        (%print-one "~w" (pprint-pop) stream)
        (pprint-exit-if-list-exhausted)
        (%print-on stream marks parameters ())))))

(defun pprint-fill (stream list &optional (colon-p t) at-sign-p)
  (declare (ignore at-sign-p))
  (%pprint-items stream list colon-p " ~:_"))

(defun pprint-linear (stream list &optional (colon-p t) at-sign-p)
  (declare (ignore at-sign-p))
  (%pprint-items stream list colon-p " ~_"))

(defun pprint-tabular (stream list &optional (colon-p t) at-sign-p tabsize)
  (declare (ignore at-sign-p))
  (%pprint-items stream list colon-p " ~0,v:@t~:_" (or tabsize 16)))
