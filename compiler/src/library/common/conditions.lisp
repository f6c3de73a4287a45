;;;; Conditions: the standard's types, how one is made, and how it is reported. They are instances
;;;; as in classes.lisp, but need no generic functions.

;; Each row has a name, the parents, and the slots. A slot is named by its initarg, and starts as
;; `nil`. `%message` holds the words of an error that the library or a primitive raised.
(defun %standard-conditions ()
  '((condition (t) %message)
    (serious-condition (condition))
    (error (serious-condition))
    (warning (condition))
    (style-warning (warning))
    (storage-condition (serious-condition))
    (simple-condition (condition) :format-control :format-arguments)
    (simple-error (simple-condition error))
    (simple-warning (simple-condition warning))
    (type-error (error) :datum :expected-type)
    (simple-type-error (simple-condition type-error))
    (program-error (error))
    (control-error (error))
    (parse-error (error))
    (cell-error (error) :name)
    (unbound-variable (cell-error))
    (undefined-function (cell-error))
    (unbound-slot (cell-error) :instance)
    (arithmetic-error (error) :operation :operands)
    (division-by-zero (arithmetic-error))
    (floating-point-overflow (arithmetic-error))
    (floating-point-underflow (arithmetic-error))
    (floating-point-inexact (arithmetic-error))
    (floating-point-invalid-operation (arithmetic-error))
    (package-error (error) :package)
    (file-error (error) :pathname)
    (stream-error (error) :stream)
    (end-of-file (stream-error))
    (reader-error (parse-error stream-error))
    (print-not-readable (error) :object)
    ;; Scripts name these types of SBCL's in their handlers.
    (sb-int:simple-parse-error (simple-condition parse-error))
    (sb-int:simple-reader-error (reader-error simple-condition))
    (sb-int:simple-program-error (simple-condition program-error))
    (sb-int:simple-control-error (simple-condition control-error))
    (sb-int:simple-file-error (simple-condition file-error))
    (sb-ext:file-does-not-exist (sb-int:simple-file-error))
    (sb-ext:file-exists (sb-int:simple-file-error))))

;; The type of the condition for a failure of the library, which has a message.
(defun %failure-type (type)
  (case type
    (parse-error 'sb-int:simple-parse-error)
    (reader-error 'sb-int:simple-reader-error)
    (program-error 'sb-int:simple-program-error)
    (control-error 'sb-int:simple-control-error)
    (file-error 'sb-int:simple-file-error)
    (t type)))

(defmacro define-condition (name parents slots &rest options)
  `(progn ,@(%class-forms name (or parents '(condition)) slots options '%condition-class)
          ',name))

;;; Making

(defun make-condition (type &rest initargs)
  (%make-condition type initargs))

(defun %make-condition (type initargs)
  (let ((class (if (symbolp type) (%class-named type) type)))
    (unless (%instance? class (%fixed-number %condition-class))
      (%fail 'type-error
             (%format "~s does not designate a condition class." (list type))
             :datum type
             :expected-type 'symbol))
    (let* ((layout (%class-layout class))
           (condition (%allocate layout)))
      (%fill-slots condition layout t (%with-default-initargs layout initargs))
      condition)))

;; The condition that the arguments of `error` and its kin stand for.
(defun %designated-condition (datum arguments default-type)
  (cond ((symbolp datum) (%make-condition datum arguments))
        ((or (stringp datum) (functionp datum))
         (%make-condition default-type (list :format-control datum :format-arguments arguments)))
        ((%of-class? datum 'condition) datum)
        ((%class? datum) (%make-condition datum arguments))
        (t (%type-error datum '(or string function symbol condition)))))

;;; The errors of the library and of primitives

;; The rows of `Mishap`, in vm/src/runtime/unwind.rs.
(defconstant +wrong-type+ 0)
(defconstant +division-by-zero+ 1)
(defconstant +unbound-variable+ 2)
(defconstant +undefined-function+ 3)
(defconstant +float-overflow+ 5)
(defconstant +float-invalid+ 6)

(defun %condition-of-error (message detail)
  (let* ((parts (if detail (%items detail) '(simple-error)))
         (kind (car parts))
         (data (cdr parts)))
    (cond ((symbolp kind) (%condition-of-failure kind message data))
          ((eql kind +wrong-type+) (%condition-of-wrong-type (car data) (second data)))
          ((eql kind +division-by-zero+)
           (%make-condition 'division-by-zero (list :operation '/ :operands (cdr data))))
          ((or (eql kind +float-overflow+) (eql kind +float-invalid+))
           (%make-condition (if (eql kind +float-overflow+)
                                'floating-point-overflow
                                'floating-point-invalid-operation)
                            (list :operation (%intern (string-upcase (car data)))
                                  :operands (cdr data))))
          ((eql kind +unbound-variable+)
           (%make-condition 'unbound-variable (list :name (%intern (car data)))))
          ((eql kind +undefined-function+)
           (%make-condition 'undefined-function (list :name (%intern (car data)))))
          (t (%condition-of-failure 'program-error (%wrong-count-text message) ())))))

;; SBCL's words for the machine's, which end with the number of arguments.
(defun %wrong-count-text (message)
  (let ((start (length message)))
    (while (not (eql (%item message (%- start 1)) #\Space))
      (setq start (%- start 1)))
    (%join (list "invalid number of arguments: " (%slice message start (length message))))))

;; The message is the report, except for the types whose slots say all that it does.
(defun %condition-of-failure (type message initargs)
  (let ((is-plain (if (eq type 'type-error)
                      (%text-after "the value " message)
                      (and initargs
                           (member type '(unbound-variable undefined-function end-of-file
                                          division-by-zero floating-point-overflow))))))
    (%make-condition (%failure-type type)
                     (%append initargs
                              (list '%message (if is-plain nil message)
                                    :format-control "~a"
                                    :format-arguments (list message))))))

;; What follows a prefix in a string, or `()` if it does not start so.
(defun %text-after (prefix text)
  (let ((end (length prefix)))
    (and (%<= end (length text))
         (equal (%slice text 0 end) prefix)
         (%slice text end (length text)))))

;; `words` is what a primitive says that it expected.
(defun %condition-of-wrong-type (datum words)
  (let* ((last-index (%text-after "an index from 0 to " words))
         (size (and last-index (%+ (%parse-integer last-index 10) 1))))
    (%make-condition
     'type-error
     (list :datum datum
           :expected-type (if size `(integer 0 (,size)) (%type-of-words words))
           '%message (and size
                          (%format "Invalid index ~s for (SIMPLE-VECTOR ~d), should be a ~
                                    non-negative integer below ~:*~d."
                                   (list datum size)))))))

(defun %type-of-words (words)
  (dolist (row '(("a list, " . sequence) ("a list" . list) ("a proper list" . list)
                 ("a cons" . cons) ("a number" . number) ("a real" . real)
                 ("a rational" . rational) ("an integer from 0 up" . unsigned-byte)
                 ("an integer" . integer) ("a fixnum" . fixnum) ("a length" . unsigned-byte)
                 ("a single float" . single-float) ("a double" . double-float) ("a float" . float)
                 ("a character" . character) ("a string" . string) ("a symbol" . symbol)
                 ("a vector" . vector) ("an array" . array) ("a hash table" . hash-table)
                 ("a function" or function symbol) ("a record" . structure-object))
               t)
    (when (%text-after (car row) words)
      (return (cdr row)))))

;;; Readers

;; A slot of a condition that must be of the given type.
(defun %condition-slot (condition type name)
  (unless (%of-class? condition type)
    (%type-error condition type))
  (let ((layout (%layout-of-instance condition)))
    (%read-slot condition layout (%find-slot layout name))))

(defun simple-condition-format-control (condition)
  (%condition-slot condition 'simple-condition :format-control))

(defun simple-condition-format-arguments (condition)
  (%condition-slot condition 'simple-condition :format-arguments))

(defun type-error-datum (condition)
  (%condition-slot condition 'type-error :datum))

(defun type-error-expected-type (condition)
  (%condition-slot condition 'type-error :expected-type))

(defun cell-error-name (condition)
  (%condition-slot condition 'cell-error :name))

(defun unbound-slot-instance (condition)
  (%condition-slot condition 'unbound-slot :instance))

(defun arithmetic-error-operation (condition)
  (%condition-slot condition 'arithmetic-error :operation))

(defun arithmetic-error-operands (condition)
  (%condition-slot condition 'arithmetic-error :operands))

(defun package-error-package (condition)
  (%condition-slot condition 'package-error :package))

(defun file-error-pathname (condition)
  (%condition-slot condition 'file-error :pathname))

(defun stream-error-stream (condition)
  (%condition-slot condition 'stream-error :stream))

(defun print-not-readable-object (condition)
  (%condition-slot condition 'print-not-readable :object))

;;; Reports

(defun %report-text (condition)
  (princ-to-string condition))

(defun %report (condition stream)
  (let ((message (%condition-slot condition 'condition '%message)))
    (if message
        (write-string message stream)
        (dolist (class (%slot (%layout-of-instance condition) +layout-precedence+))
          (let ((report (%slot class +class-report+)))
            (cond ((stringp report) (return (write-string report stream)))
                  (report (return (funcall report condition stream)))
                  ((%standard-report (%slot class +class-name+) condition stream) (return))))))))

;; Writes the report of the standard type `name`, in SBCL's words. False if it has none of its own.
(defun %standard-report (name condition stream)
  (flet ((part (slot) (%condition-slot condition name slot))
         (say (control &rest arguments) (apply #'format stream control arguments) t))
    (case name
      (simple-condition (apply #'say (part :format-control) (part :format-arguments)))
      (type-error
       (%write-display (list "The value" (part :datum) "is not of type" (part :expected-type))
                       stream)
       t)
      (unbound-variable (say "The variable ~s is unbound." (part :name)))
      (undefined-function (say "The function ~a is undefined." (%qualified-name (part :name))))
      (unbound-slot (say "The slot ~a is unbound in the object ~s."
                         (%qualified-name (part :name))
                         (part :instance)))
      (arithmetic-error (say "arithmetic error ~s signalled~@[~%Operation was (~s~{ ~s~}).~]"
                             (%instance-type condition)
                             (part :operation)
                             (part :operands)))
      (end-of-file (say "end of file on ~s" (part :stream)))
      (print-not-readable (say "~s cannot be printed readably." (part :object)))
      (condition (let ((type (%instance-type condition)))
                   (say "Condition ~a was signalled."
                        (if (equal (%home-of type) "COMMON-LISP") type (%qualified-name type))))))))

;; Writes phrases and values in turn. Pretty printing gives each a line, and indents the values.
(defun %write-display (parts stream)
  (let* ((margin (%repeat-char (or (%column (%output-stream stream)) 0) #\Space))
         (gap (if *print-pretty* (%format "~%~a" (list margin)) " "))
         (indent (if *print-pretty* "  " "")))
    (loop for (phrase value . more) on parts by #'cddr
          do (format stream "~a~a~a~s~a" phrase gap indent value (if more gap "")))))

;; A function's or slot's name, with its package whichever is current.
(defun %qualified-name (name)
  (cond ((consp name) (%format "(SETF ~a)" (list (%qualified-name (second name)))))
        ((keywordp name) (prin1-to-string name))
        (t (let ((home (%home-of name)))
             (%join (list home (if (equal home "COMMON-LISP") ":" "::") (%name-of name)))))))

(defun %print-condition (condition stream)
  (if *print-escape*
      (let ((summary (%condition-summary condition)))
        (%print-unreadable condition stream t (not (eq (%instance-type condition) 'type-error))
                           (and summary (lambda () (apply #'format stream summary)))))
      (%report condition stream)))

;; A control string and its arguments, for what is shown after the type; or `()`.
(defun %condition-summary (condition)
  (cond ((%of-class? condition 'simple-condition)
         (list "~s" (simple-condition-format-control condition)))
        ((%of-class? condition 'type-error)
         (list "expected-type: ~s datum: ~s"
               (type-error-expected-type condition)
               (type-error-datum condition)))
        ((%of-class? condition 'cell-error) (list "~a" (cell-error-name condition)))))
