;;;; Time, the names of the system, tracing, features and modules (chapters 24 and 25).

;;; Internal time

(defconstant internal-time-units-per-second 1000000)

(defun get-internal-real-time ()
  (%clock))

;; That of all the workers together.
(defun get-internal-run-time ()
  (%ask-system :run-time nil nil))

(defun sleep (seconds)
  (unless (and (realp seconds) (>= seconds 0))
    (%type-error seconds '(real 0)))
  (%sleep (round (* seconds internal-time-units-per-second))))

(defmacro time (form)
  `(let ((%real-start (get-internal-real-time))
         (%run-start (get-internal-run-time)))
     (multiple-value-prog1 ,form
       (%report-time (%- (get-internal-real-time) %real-start)
                     (%- (get-internal-run-time) %run-start)))))

;; Both times are in microseconds.
(defun %report-time (real run)
  (%fresh-line *trace-output*)
  (%emit (%format "Evaluation took:~%  ~d.~3,'0d seconds of real time~%"
                  (list (%floor real 1000000) (%mod (%floor real 1000) 1000)))
         *trace-output*)
  (%emit (%format "  ~d.~6,'0d seconds of total run time~%  ~%"
                  (list (%floor run 1000000) (%mod run 1000000)))
         *trace-output*))

;;; Universal time

;; The universal time at which 1970 began.
(defconstant +unix-epoch+ 2208988800)

(defconstant +seconds-in-hour+ 3600)
(defconstant +seconds-in-day+ 86400)

(defun get-universal-time ()
  (%+ (%floor (%ask-system :now nil nil) 1000000) +unix-epoch+))

(defun get-decoded-time ()
  (decode-universal-time (get-universal-time)))

;; The days from the start of 1900 to a date. Years are counted from March, so that a leap day comes
;; last, and the lengths of the months repeat in fives of 153 days.
(defun %day-number (date month year)
  (let ((years (if (< month 3) (- year 1) year))
        (months (mod (- month 3) 12))
        (days-to-1900 693901))
    (+ (* years 365) (%floor years 4) (- (%floor years 100)) (%floor years 400)
       (%floor (+ (* months 153) 2) 5)
       (- date 1 days-to-1900))))

;; The seconds by which the local clock is ahead of universal time.
(defun %local-offset (time)
  (%ask-system :zone-offset (- time +unix-epoch+) nil))

(defun decode-universal-time (time &optional zone)
  (%check-time-part time 0 '*)
  (let* ((is-summer (and (null zone) (%ask-system :summer? (- time +unix-epoch+) nil)))
         (offset (if zone (* zone (- +seconds-in-hour+)) (%local-offset time)))
         (days (%floor (+ time offset) +seconds-in-day+))
         (seconds (mod (+ time offset) +seconds-in-day+))
         (year (+ 1900 (%floor days 365)))
         (month 12))
    (while (> (%day-number 1 1 year) days)
      (setq year (- year 1)))
    (while (> (%day-number 1 month year) days)
      (setq month (- month 1)))
    (values (mod seconds 60)
            (mod (%floor seconds 60) 60)
            (%floor seconds +seconds-in-hour+)
            (+ (- days (%day-number 1 month year)) 1)
            month
            year
            (mod days 7)
            is-summer
            (- (if is-summer 1 0) (/ offset +seconds-in-hour+)))))

(defun encode-universal-time (second minute hour date month year &optional zone)
  (%check-time-part second 0 59)
  (%check-time-part minute 0 59)
  (%check-time-part hour 0 23)
  (%check-time-part date 1 31)
  (%check-time-part month 1 12)
  (%check-time-part year 0 '*)
  (let* ((year (if (< year 100) (%nearest-year year) year))
         (local (+ second (* minute 60) (* hour +seconds-in-hour+)
                   (* (%day-number date month year) +seconds-in-day+))))
    (%check-time-part (if zone
                          (+ local (* zone +seconds-in-hour+))
                          (- local (%local-offset (- local (%local-offset local)))))
                      0 '*)))

(defun %check-time-part (number lowest highest)
  (if (and (%integerp number) (>= number lowest) (or (eq highest '*) (<= number highest)))
      number
      (%type-error number (list 'integer lowest highest))))

;; The year within fifty of this one that ends in two given digits.
(defun %nearest-year (digits)
  (let ((earliest (- (nth-value 5 (get-decoded-time)) 50)))
    (+ earliest (mod (- digits earliest) 100))))

;;; The system

(defun lisp-implementation-type () "tlisp")
(defun lisp-implementation-version () (%ask-system :version nil nil))

(defun software-type () (%item (%ask-system :identity nil nil) 0))
(defun software-version () (%item (%ask-system :identity nil nil) 1))
(defun machine-instance () (%item (%ask-system :identity nil nil) 2))

(defun machine-type ()
  (substitute #\- #\_ (string-upcase (%item (%ask-system :identity nil nil) 3))))

;; The standard has these be () where there is nothing to say.
(defun machine-version () nil)
(defun short-site-name () nil)
(defun long-site-name () nil)

(defun file-author (file)
  (truename file)
  nil)

;;; The variables of a prompt, which nothing sets in a script

(defvar - nil)
(defvar + nil)
(defvar ++ nil)
(defvar +++ nil)
(defvar * nil)
(defvar ** nil)
(defvar *** nil)
(defvar / nil)
(defvar // nil)
(defvar /// nil)

;;; Tracing

;; For each function that is traced, in order: its name, and a closure that ends the tracing.
(defvar %traced ())

(defvar %trace-depth 0)

(defmacro trace (&rest names)
  (dolist (name names)
    (when (or (not (%names-function? name)) (keywordp name))
      (error "`trace` takes only the names of functions, not ~s" name))
    (when (%library-name? name)
      (error "only the program's own functions can be traced, not ~s" name)))
  `(progn ,@(loop for name in names collect (%tracing-form name))
          ,(if names `(list ,@(loop for name in names collect `',name)) '(mapcar #'car %traced))))

(defun %tracing-form (name)
  `(unless (assoc ',name %traced :test #'equal)
     (let* ((%plain #',name)
            (%tracer (lambda (&rest %arguments) (%call-traced ',name %plain %arguments))))
       (%set-function ,name %tracer)
       (%note-traced ',name (lambda ()
                              (when (eq #',name %tracer)
                                (%set-function ,name %plain)))))))

(defun %note-traced (name undo)
  (setq %traced (%append %traced (list (cons name undo)))))

(defun %call-traced (name function arguments)
  (let ((margin (%repeat-char (%* (%+ %trace-depth 1) 2) #\Space)))
    (format *trace-output* "~a~d: ~s~%" margin %trace-depth (cons name arguments))
    (let ((values (let ((%trace-depth (%+ %trace-depth 1)))
                    (multiple-value-list (apply function arguments)))))
      (format *trace-output* "~a~d: ~s returned~{ ~s~}~%" margin %trace-depth name values)
      (values-list values))))

(defmacro untrace (&rest names)
  `(%untrace ',names))

(defun %untrace (names)
  (setq %traced (loop for entry in %traced
                      if (or (null names) (%one-of? (car entry) names))
                        do (funcall (cdr entry))
                      else collect entry))
  t)

;; A script has no debugger to stop in.
(defmacro step (form)
  `(let () ,form))

;;; Features and modules

(defvar *features* (list :tlisp :64-bit :ansi-cl :common-lisp :ieee-floating-point :unix))

(defvar *modules* ())

(defun provide (module)
  (unless (member (string module) *modules* :test #'equal)
    (setq *modules* (cons (string module) *modules*)))
  t)

;; The names of `uiop` and `sb-posix` are always there. ASDF counts for the sake of the first.
(defun require (module &optional pathnames)
  (if (and pathnames (not (member (string module) *modules* :test #'equal)))
      (let ((before *modules*))
        (dolist (file (if (listp pathnames) pathnames (list pathnames)))
          (load file))
        (ldiff *modules* before))
      (require module)))

;; Only a program that names the files of a module links `load`.
(defun require/1 (module)
  (let ((name (string module)))
    (cond ((member name *modules* :test #'equal) nil)
          ((member name '("ASDF" "asdf" "UIOP" "uiop" "SB-POSIX" "sb-posix") :test #'equal)
           (provide name)
           (list name))
          (t (error "there is no module ~a to require" name)))))
