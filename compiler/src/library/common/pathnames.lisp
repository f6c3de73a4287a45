;;;; Pathnames, as on Unix (chapter 19). There are no logical ones, and no hosts or devices.
;;;;
;;;; A pathname is an instance with a directory, a name and a type. A part of those is a string, a
;;;; keyword, or `(:wild . text)` for a pattern such as `a*`. Each pathname is made only once, which
;;;; is what makes two with the same parts `equal`.

;; The pathnames so far, by the list of their parts.
(defvar %pathnames (%make-map 2))

(defvar *default-pathname-defaults* (%parse-native (or (%ask-system :true-name "." nil) "")))

(defun %make-pathname (directory name type)
  (let ((parts (list directory name type)))
    (or (%map-get %pathnames parts nil)
        (let ((new (%record (vector 'pathname directory name type) +instance+)))
          (%map-put %pathnames parts new)
          new))))

(definline pathnamep (x) (%instance? x 'pathname))

(defun pathname (designator)
  (cond ((pathnamep designator) designator)
        ((stringp designator) (%parse-pathname designator nil))
        ((and (%file-stream? designator) (%file-name designator))
         (%parse-native (%file-name designator)))
        ((%instance? designator 'synonym-stream) (pathname (%source designator)))
        (t (%type-error designator '(or string pathname file-stream)))))

;;; Parts

;; A part as the option `:case` has it. The common case is the opposite of the local one.
(defun %in-case (part case)
  (cond ((eq case :local) part)
        ((not (eq case :common)) (%type-error case '(member :local :common)))
        ((consp part) (cons (%in-case (car part) case) (%in-case (cdr part) case)))
        ((not (%stringp part)) part)
        ((equal part (string-downcase part)) (string-upcase part))
        ((equal part (string-upcase part)) (string-downcase part))
        (t part)))

(defun pathname-directory (pathname &key (case :local))
  (%in-case (pathname-directory pathname) case))

(defun pathname-name (pathname &key (case :local))
  (%in-case (pathname-name pathname) case))

(defun pathname-type (pathname &key (case :local))
  (%in-case (pathname-type pathname) case))

(defun pathname-directory/1 (pathname) (%slot (pathname pathname) 1))
(defun pathname-name/1 (pathname) (%slot (pathname pathname) 2))
(defun pathname-type/1 (pathname) (%slot (pathname pathname) 3))

(defun pathname-host (pathname &key (case :local))
  (pathname pathname)
  (%in-case nil case))

(defalias pathname-device pathname-host)

(defun pathname-version (pathname)
  (and (pathname-name pathname) :newest))

(defun make-pathname (&key host device (directory nil has-directory) (name nil has-name)
                           (type nil has-type) version defaults (case :local))
  (unless (and (member host '(nil :unspecific))
               (member device '(nil :unspecific))
               (member version '(nil :unspecific :newest :wild)))
    (error "a pathname has no host, device or version"))
  (let ((defaults (pathname (or defaults "")))
        (directory (%in-case (%checked-directory directory) case)))
    (%make-pathname (if has-directory directory (pathname-directory defaults))
                    (if has-name (%in-case (%checked-part name) case) (pathname-name defaults))
                    (if has-type (%in-case (%checked-part type) case) (pathname-type defaults)))))

;; A string is copied, since the program may change its own.
(defun %checked-part (part)
  (cond ((stringp part) (%slice part 0 (length part)))
        ((or (member part '(nil :wild :unspecific)) (%wild? part)) part)
        (t (%type-error part '(or string (member nil :wild :unspecific))))))

(defun %checked-directory (directory)
  (cond ((member directory '(nil :unspecific)) nil)
        ((eq directory :wild) (list :absolute :wild-inferiors))
        ((stringp directory) (list :absolute (%checked-part directory)))
        ((and (consp directory) (member (car directory) '(:absolute :relative)))
         (cons (car directory)
               (loop for step in (cdr directory)
                     collect (if (member step '(:up :back :home)) step (%checked-part step)))))
        (t (%type-error directory '(or string (cons (member :absolute :relative)))))))

(defun merge-pathnames (pathname &optional (defaults *default-pathname-defaults*) version)
  (declare (ignore version))
  (let ((given (pathname pathname))
        (defaults (pathname defaults)))
    (%make-pathname (%merge-directories (pathname-directory given) (pathname-directory defaults))
                    (or (pathname-name given) (pathname-name defaults))
                    (or (pathname-type given) (pathname-type defaults)))))

(defun %merge-directories (given default)
  (cond ((null given) default)
        ((or (null default) (eq (car given) :absolute)) given)
        (t (let ((steps (%revappend default ())))
             (dolist (step (cdr given) (%revappend steps ()))
               (setq steps (if (and (eq step :back) (%stringp (car steps)))
                               (cdr steps)
                               (cons step steps))))))))

(defun user-homedir-pathname (&optional host)
  (declare (ignore host))
  (%parse-native (or (%ask-system :true-name "~/" nil) "/")))

(defun translate-logical-pathname (pathname &key)
  (pathname pathname))

;;; Parsing

(defun parse-namestring (thing &optional host defaults &key (start 0) end junk-allowed)
  ;; Any text is a namestring of the one host.
  (declare (ignore host defaults junk-allowed))
  (if (stringp thing)
      (let ((end (or end (length thing))))
        (values (pathname (%slice thing start end)) end))
      (values (pathname thing) start)))

;; The pathname of a name that the system has given, in which no character is special.
(defun %parse-native (text)
  (%parse-pathname text t))

(defun %parse-pathname (text is-native)
  (let* ((pieces (%pieces-of-path text))
         (file (car pieces))
         (dot (%type-dot file is-native)))
    (%make-pathname (%parse-directory (%revappend (cdr pieces) ()) is-native)
                    (and (%> (length file) 0)
                         (%parse-part (%slice file 0 (or dot (length file))) is-native))
                    (and dot (%parse-part (%slice file (%+ dot 1) (length file)) is-native)))))

;; What stands between the slashes, from the last piece to the first.
(defun %pieces-of-path (text)
  (let ((pieces ())
        (start 0))
    (dotimes (index (length text))
      (when (eql (%item text index) #\/)
        (setq pieces (cons (%slice text start index) pieces))
        (setq start (%+ index 1))))
    (cons (%slice text start (length text)) pieces)))

;; The index of the dot before the type, or (). A dot at the start is part of the name.
(defun %type-dot (file is-native)
  (loop for index from (%- (length file) 1) above 0
        when (and (eql (%item file index) #\.)
                  (or is-native (not (eql (%item file (%- index 1)) #\\))))
          return index))

(defun %parse-directory (pieces is-native)
  (let ((is-home (and (not is-native) (equal (car pieces) "~"))))
    (and pieces
         (%append (cond (is-home '(:absolute :home))
                        ((equal (car pieces) "") '(:absolute))
                        (t '(:relative)))
                  (loop for piece in (if is-home (cdr pieces) pieces)
                        unless (equal piece "")
                          collect (cond ((equal piece "..") :up)
                                        ((and (equal piece "**") (not is-native)) :wild-inferiors)
                                        (t (%parse-part piece is-native))))))))

(defun %parse-part (text is-native)
  (cond (is-native text)
        ((equal text "*") :wild)
        (t (let ((rest (%items text))
                 (plain ()))
             (while (and rest (not (%wildcard? (car rest))))
               (when (and (eql (car rest) #\\) (cdr rest))
                 (setq rest (cdr rest)))
               (setq plain (cons (car rest) plain))
               (setq rest (cdr rest)))
             (if rest (cons :wild text) (%string (%revappend plain ())))))))

(defun %wildcard? (character)
  (or (eql character #\*) (eql character #\?) (eql character #\[)))

;;; Namestrings

;; How a part is written. For the system, nothing is escaped.
(defun %part-text (part is-native)
  (case part
    (:wild "*")
    (:wild-inferiors "**")
    ((:up :back) "..")
    (t (cond ((consp part) (cdr part))
             (is-native part)
             (t (%escaped part (lambda (next) (or (%wildcard? next) (eql next #\\)))))))))

(defun %escaped (text is-special)
  (%string (loop for character across text
                 when (funcall is-special character) collect #\\
                 collect character)))

;; The text that a directory starts with, and the steps that follow it.
(defun %directory-root (directory)
  (cond ((not (eq (car directory) :absolute)) "")
        ((eq (car (cdr directory)) :home) "~/")
        (t "/")))

(defun %directory-steps (directory)
  (if (eq (car (cdr directory)) :home) (cdr (cdr directory)) (cdr directory)))

(defun %directory-text (directory is-native)
  (%join (cons (%directory-root directory)
               (loop for step in (%directory-steps directory)
                     collect (%part-text step is-native)
                     collect "/"))))

(defun %given-part? (part)
  (and part (not (eq part :unspecific))))

(defun %file-text (pathname is-native)
  (let ((name (pathname-name pathname))
        (type (pathname-type pathname)))
    (cond ((not (%given-part? name))
           (if (%given-part? type) (error "a pathname with a type and no name has no namestring") ""))
          ((%given-part? type)
           (%join (list (%part-text name is-native) "." (%part-text type is-native))))
          ((or is-native (not (%stringp name)) (equal name "")) (%part-text name is-native))
          ;; A dot after the first character would be read as the start of a type.
          (t (let ((text (%part-text name nil)))
               (%join (list (%slice text 0 1)
                            (%escaped (%slice text 1 (length text))
                                      (lambda (next) (eql next #\.))))))))))

(defun directory-namestring (pathname)
  (%directory-text (pathname-directory pathname) nil))

(defun file-namestring (pathname)
  (%file-text pathname nil))

(defun host-namestring (pathname)
  (pathname pathname)
  "")

(defun namestring (pathname)
  (%join (list (directory-namestring pathname) (file-namestring pathname))))

(defun %native-namestring (pathname)
  (when (wild-pathname-p pathname)
    (%fail 'file-error "a pathname with a wildcard names no one file" :pathname pathname))
  (%join (list (%directory-text (pathname-directory pathname) t) (%file-text pathname t))))

(defun enough-namestring (pathname &optional (defaults *default-pathname-defaults*))
  (let* ((directory (pathname-directory pathname))
         (base (pathname-directory defaults))
         (differs (mismatch base directory :test #'equal))
         (name (pathname-name pathname))
         (type (pathname-type pathname))
         (shows-type (and type (not (equal type (pathname-type defaults))))))
    (namestring
     (%make-pathname (cond ((null differs) nil)
                           ((and base (eql differs (length base)))
                            (cons :relative (nthcdr differs directory)))
                           (t directory))
                     (and (or shows-type (not (equal name (pathname-name defaults)))) name)
                     (and shows-type type)))))

(defun %print-pathname (pathname stream)
  (%emit (cond ((and (pathname-type pathname) (not (pathname-name pathname)))
                (%format "#<PATHNAME (with no namestring) :TYPE ~s>"
                         (list (pathname-type pathname))))
               ((or *print-escape* *print-readably*)
                (%format "#P~s" (list (namestring pathname))))
               (t (namestring pathname)))
         stream))

;;; Wildcards

(defun %wild? (part)
  (or (eq part :wild) (eq part :wild-inferiors) (and (consp part) (eq (car part) :wild))))

(defun wild-pathname-p (pathname &optional field)
  (case field
    ((nil) (or (wild-pathname-p pathname :directory)
               (wild-pathname-p pathname :name)
               (wild-pathname-p pathname :type)))
    (:directory (loop for step in (pathname-directory pathname) thereis (%wild? step)))
    (:name (%wild? (pathname-name pathname)))
    (:type (%wild? (pathname-type pathname)))
    ((:host :device :version) nil)
    (t (%type-error field '(member nil :host :device :directory :name :type :version)))))

(defun pathname-match-p (pathname wildcard)
  (and (or (null (pathname-directory wildcard))
           (%steps-match? (or (pathname-directory pathname) '(:relative))
                          (pathname-directory wildcard)))
       (%part-matches? (pathname-name pathname) (or (pathname-name wildcard) :wild))
       (%part-matches? (pathname-type pathname) (or (pathname-type wildcard) :wild))))

(defun %steps-match? (steps patterns)
  (cond ((null patterns) (null steps))
        ((eq (car patterns) :wild-inferiors)
         (or (%steps-match? steps (cdr patterns))
             (and steps (%steps-match? (cdr steps) patterns))))
        (t (and steps
                (%part-matches? (car steps) (car patterns))
                (%steps-match? (cdr steps) (cdr patterns))))))

(defun %part-matches? (part pattern)
  (cond ((or (eq pattern :wild) (eq pattern :wild-inferiors)) t)
        ((and (consp pattern) (%stringp part)) (%glob (%items part) (%items (cdr pattern))))
        (t (equal part pattern))))

;; Whether a list of characters matches one that may have `*`, `?`, `[abc]` and escapes.
(defun %glob (text pattern)
  (let ((first (car pattern))
        (rest (cdr pattern)))
    (cond ((null pattern) (null text))
          ((eql first #\*) (or (%glob text rest) (and text (%glob (cdr text) pattern))))
          ((null text) nil)
          ((eql first #\?) (%glob (cdr text) rest))
          ((eql first #\[)
           (let ((end (member #\] rest)))
             (and (member (car text) (ldiff rest end)) (%glob (cdr text) (cdr end)))))
          ((eql first #\\) (and (eql (car text) (car rest)) (%glob (cdr text) (cdr rest))))
          (t (and (eql (car text) first) (%glob (cdr text) rest))))))
