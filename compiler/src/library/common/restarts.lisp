;;;; Restarts. One of `restart-case` has no function: its arguments are thrown to the restart
;;;; itself, so establishing it makes no closure.

;; The restarts in force, innermost first.
(defvar %restarts ())

;; Lists of a condition and the restarts that belong to it.
(defvar %restart-owners ())

(defconstant +restart-name+ 1)
(defconstant +restart-function+ 2)
(defconstant +restart-report+ 3)
(defconstant +restart-interactive+ 4)
(defconstant +restart-test+ 5)

(definline %make-restart (name function report interactive test)
  (%record (vector 'restart name function report interactive test) +instance+))

(definline %restart? (x) (%instance? x 'restart))

(defun restart-name (restart)
  (if (%restart? restart)
      (%slot restart +restart-name+)
      (%type-error restart 'restart)))

(defun %print-restart (restart stream)
  (let ((name (%slot restart +restart-name+))
        (report (%slot restart +restart-report+)))
    (cond (*print-escape*
           (print-unreadable-object (restart stream :type t :identity t)
             (prin1 name stream)))
          ((null report) (prin1 name stream))
          ((stringp report) (write-string report stream))
          (t (funcall report stream)))))

;;; Establishing

(defmacro restart-bind (bindings &body body)
  `(let ((%restarts
           (list* ,@(loop for (name function . options) in bindings
                          collect `(%make-restart ',name
                                                  ,function
                                                  ,(getf options :report-function)
                                                  ,(getf options :interactive-function)
                                                  ,(getf options :test-function)))
                  %restarts)))
     ,@body))

(defmacro restart-case (form &rest clauses)
  (let ((outcome (gensym))
        (bindings ())
        (branches ())
        (variables ()))
    (dolist (clause clauses)
      (let ((variable (gensym))
            (options ())
            (body (cddr clause)))
        (while (and (cdr body) (member (car body) '(:report :interactive :test)))
          (setq options (list* (car body) (%function-form (second body)) options))
          (setq body (cddr body)))
        (push variable variables)
        (push `(,variable (%make-restart ',(car clause)
                                         nil
                                         ,(getf options :report)
                                         ,(getf options :interactive)
                                         ,(getf options :test)))
              bindings)
        (push `((%thrown-to? ,variable ,outcome)
                (apply (lambda ,(second clause) ,@body) (%signal-value ,outcome)))
              branches)))
    (setq variables (reverse variables))
    `(let ,(reverse bindings)
       (%try (let ((%restarts (list* ,@variables %restarts)))
               ,(%owning-restarts form variables))
             (,outcome)
             (cond ,@(reverse branches)
                   (t (%rethrow ,outcome)))))))

;; The form for an option that is a string, or else names a function.
(defun %function-form (option)
  (if (or (null option) (stringp option)) option `(function ,option)))

(definline %thrown-to? (tag signal)
  (and (consp (%signal-tag signal)) (eq (car (%signal-tag signal)) tag)))

;; If a form signals, its condition owns the restarts in these variables.
(defun %owning-restarts (form variables)
  (let ((default (and (consp form)
                      (case (car form)
                        (error 'simple-error)
                        (warn 'simple-warning)
                        (signal 'simple-condition)))))
    (if default
        `(%if-uses %push-handlers
                   (let ((%condition
                           (%designated-condition ,(second form) (list ,@(cddr form)) ',default)))
                     (with-condition-restarts %condition (list ,@variables)
                       (,(car form) %condition)))
                   ,form)
        form)))

(defmacro with-condition-restarts (condition restarts &body body)
  `(let ((%restart-owners (cons (cons ,condition ,restarts) %restart-owners)))
     ,@body))

(defmacro with-simple-restart ((name control &rest arguments) &body body)
  `(restart-case ,(if (cdr body) `(progn ,@body) (car body))
     (,name ()
       :report (lambda (%stream) (format %stream ,control ,@arguments))
       (values nil t))))

;;; Finding

;; Whether a restart passes its own test, and does not belong only to other conditions.
(defun %restart-applies? (restart condition)
  (let ((test (%slot restart +restart-test+))
        (owners (and condition
                     (loop for (owner . restarts) in %restart-owners
                           when (member restart restarts)
                             collect owner))))
    (and (or (null owners) (member condition owners))
         (or (null test) (funcall test condition)))))

(defun compute-restarts (&optional condition)
  (loop for restart in %restarts
        when (%restart-applies? restart condition)
          collect restart))

(defun find-restart (identifier &optional condition)
  (dolist (restart %restarts)
    (when (or (eq restart identifier)
              (and (eq (%slot restart +restart-name+) identifier)
                   (%restart-applies? restart condition)))
      (return restart))))

(defun %active-restart (identifier condition)
  (or (find-restart identifier condition)
      (%fail 'control-error (%format "No restart ~s is active." (list identifier)))))

;;; Invoking

(defun %invoke-restart (restart arguments)
  (let ((function (%slot restart +restart-function+)))
    (if function
        (apply function arguments)
        (%throw restart arguments))))

(defun invoke-restart (restart &rest arguments)
  (%invoke-restart (%active-restart restart nil) arguments))

(defun invoke-restart-interactively (identifier)
  (let* ((restart (%active-restart identifier nil))
         (interactive (%slot restart +restart-interactive+)))
    (%invoke-restart restart (and interactive (funcall interactive)))))

(defun %invoke-if-active (name condition arguments)
  (let ((restart (find-restart name condition)))
    (and restart (%invoke-restart restart arguments))))

(defun continue (&optional condition)
  (%invoke-if-active 'continue condition ()))

(defun use-value (value &optional condition)
  (%invoke-if-active 'use-value condition (list value)))

(defun store-value (value &optional condition)
  (%invoke-if-active 'store-value condition (list value)))

(defun muffle-warning (&optional condition)
  (%invoke-restart (%active-restart 'muffle-warning condition) ()))

;; Without a restart of the program's own, it gives up the script, as SBCL's does.
(defun abort (&optional condition)
  (if (find-restart 'abort condition)
      (progn (%invoke-if-active 'abort condition ())
             (%fail 'control-error "the restart `abort` returned"))
      (%raise "aborted" 0)))
