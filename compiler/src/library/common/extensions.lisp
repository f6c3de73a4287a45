;;;; The names beyond the standard that scripts for SBCL use: those of sb-ext, sb-posix and uiop.

;;; The process

;; As under `sbcl --script`, the name of the script is not among them.
(defvar sb-ext:*posix-argv* (cons "tlisp" (%arguments)))

(defvar uiop:*command-line-arguments* (%arguments))

(defun uiop:command-line-arguments ()
  (cdr sb-ext:*posix-argv*))

(defun uiop:raw-command-line-arguments ()
  sb-ext:*posix-argv*)

;; There are no threads for `timeout` to wait for.
(defun sb-ext:exit (&key code abort timeout)
  (declare (ignore timeout))
  (let ((status (%logand (or code (if abort 1 0)) 255)))
    (if abort (%exit status) (%raise "" status))))

(defun sb-ext:quit (&key recklessly-p (unix-status 0))
  (sb-ext:exit :code unix-status :abort recklessly-p))

(defun uiop:quit (&optional (code 0) (finish-output t))
  (sb-ext:exit :code code :abort (not finish-output)))

(defun uiop:die (code control &rest arguments)
  (format *error-output* "~&~?~&" control arguments)
  (uiop:quit code))

(defun sb-ext:posix-getenv (name)
  (%ask-system :getenv name nil))

(defalias sb-posix:getenv sb-ext:posix-getenv)
(defalias uiop:getenv sb-ext:posix-getenv)

(defun uiop:getenvp (name)
  (let ((value (uiop:getenv name)))
    (and (not (uiop:emptyp value)) value)))

(defun sb-ext:get-time-of-day ()
  (floor (%ask-system :now nil nil) 1000000))

;; A cell is freed when its last reference goes, and the machine looks for cycles by itself.
(defun sb-ext:gc (&key full gen)
  (declare (ignore full gen))
  nil)

;; This only tunes a collector, so it is kept and has no effect.
(defvar %bytes-between-collections 53687091)

(defun sb-ext:bytes-consed-between-gcs ()
  %bytes-between-collections)

(defun (setf sb-ext:bytes-consed-between-gcs) (count)
  (setq %bytes-between-collections count))

;; A script has none to start with.
(defun sb-ext:disable-debugger ()
  nil)

(defmacro sb-ext:truly-the (type form)
  `(the ,type ,form))

;; `defpackage` refuses the options that only UIOP has.
(defmacro uiop:define-package (name &rest options)
  `(defpackage ,name ,@(and (not (assoc :use options)) '((:use :common-lisp))) ,@options))

;; Benchmarks use this to get at the bytes of the standard streams. Buffering changes no output.
(defun sb-sys:make-fd-stream (descriptor &key input output (element-type 'character) buffering
                                           (external-format :default))
  (declare (ignore buffering))
  (unless (and (%one-of? (%format-name external-format) '("DEFAULT" "UTF-8" "UTF8"))
               (%one-of? element-type '(character base-char :default (unsigned-byte 8))))
    (error "the standard streams hold only octets and UTF-8, not ~s in ~s"
           element-type external-format))
  (cond ((and (eql descriptor +standard-input+) (not output))
         (if (consp element-type) (%make-file-stream descriptor :input 1 nil :default) %stdin))
        ((and (eql descriptor +standard-output+) output (not input)) %stdout)
        ((and (eql descriptor +standard-error+) output (not input)) %stderr)
        (t (error "`make-fd-stream` opens only 0 for input, and 1 or 2 for output"))))

(defmacro sb-ext:defglobal (name value &optional documentation)
  `(defvar ,name ,value ,@(and documentation (list documentation))))

(defmacro sb-ext:define-load-time-global (name value &optional documentation)
  `(sb-ext:defglobal ,name ,value ,documentation))

;;; Strings and lists

(defun uiop:emptyp (x)
  (or (null x) (and (vectorp x) (eql (length x) 0))))

(defun uiop:ensure-list (x)
  (if (listp x) x (list x)))

(defun uiop:strcat (&rest strings)
  (%join (loop for piece in strings when piece collect (string piece))))

(defun uiop:first-char (string)
  (and (stringp string) (%> (length string) 0) (%item string 0)))

(defun uiop:last-char (string)
  (and (stringp string) (%> (length string) 0) (%item string (%- (length string) 1))))

(defun uiop:string-prefix-p (prefix string)
  (let ((prefix (string prefix))
        (string (string string)))
    (and (%<= (length prefix) (length string))
         (equal prefix (%slice string 0 (length prefix))))))

(defun uiop:string-suffix-p (string suffix)
  (let* ((suffix (string suffix))
         (string (string string))
         (start (%- (length string) (length suffix))))
    (and (%>= start 0) (equal suffix (%slice string start (length string))))))

;; It splits from the end, so it is the first piece that `max` leaves whole.
(defun uiop:split-string (string &key max (separator '(#\Space #\Tab)))
  (let ((separators (%items separator))
        (pieces ())
        (count 1)
        (end (length string)))
    (loop for index from (%- end 1) downto 0
          while (or (null max) (%< count max))
          when (member (%item string index) separators)
            do (setq pieces (cons (%slice string (%+ index 1) end) pieces))
               (setq count (%+ count 1))
               (setq end index))
    (and (%> (length string) 0) (cons (%slice string 0 end) pieces))))

(defun uiop:stripln (string)
  (let ((ending (loop for ending in (list (%string '(#\Return #\Newline))
                                          (%string '(#\Newline))
                                          (%string '(#\Return)))
                      when (uiop:string-suffix-p string ending) return ending)))
    (values (%slice string 0 (%- (length string) (length ending))) ending)))

(define-modify-macro uiop:appendf (&rest lists) append)

(defmacro uiop:while-collecting (collectors &body body)
  (let ((lists (loop for nil in collectors collect (gensym))))
    `(let ,lists
       (flet ,(loop for collector in collectors
                    for list in lists
                    collect `(,collector (%item) (push %item ,list) (values)))
         ,@body
         (values ,@(loop for list in lists collect `(reverse ,list)))))))

(defmacro uiop:if-let (bindings then &optional else)
  (let ((bindings (if (symbolp (car bindings)) (list bindings) bindings)))
    `(let ,bindings
       (if (and ,@(mapcar #'car bindings)) ,then ,else))))

(defmacro uiop:nest (&rest forms)
  (if (cdr forms)
      `(,@(car forms) (uiop:nest ,@(cdr forms)))
      (car forms)))

(defun uiop:println (x &optional (stream *standard-output*))
  (princ x stream)
  (terpri stream)
  (values))

;;; Octets

;; The highest code that an encoding has one octet for, or `()` for UTF-8.
(defun %single-octet-limit (format)
  (let ((name (%format-name format)))
    (cond ((%one-of? name '("DEFAULT" "UTF-8" "UTF8")) nil)
          ((%one-of? name '("LATIN-1" "LATIN1" "ISO-8859-1")) 255)
          ((%one-of? name '("ASCII" "US-ASCII")) 127)
          (t (error "the external format ~s is not supported" format)))))

(defun sb-ext:string-to-octets (string &key (external-format :default) (start 0) end null-terminate)
  (let ((limit (%single-octet-limit external-format))
        (octets ()))
    (dolist (character (%items (%slice (%the-string string) start (or end (length string)))))
      (let ((code (%char-code character)))
        (cond ((%<= code (or limit 127)) (push code octets))
              (limit (error "~s cannot be encoded in ~s" character external-format))
              (t (setq octets (%revappend (%utf-8-octets code) octets))))))
    (%pack +u8+ (%revappend octets (and null-terminate '(0))))))

;; Each octet after the first holds six bits. The first starts with as many ones as there are octets.
(defun %utf-8-octets (code)
  (let ((more (cond ((%< code #x800) 1) ((%< code #x10000) 2) (t 3))))
    (cons (logior (logand (ash #xFF80 (- more)) #xFF) (ash code (* more -6)))
          (loop for place from (- more 1) downto 0
                collect (logior #x80 (logand (ash code (* place -6)) #x3F))))))

(defun sb-ext:octets-to-string (vector &key (external-format :default) (start 0) end)
  (let ((limit (%single-octet-limit external-format))
        (octets (%items (%slice vector start (or end (length vector))))))
    (%string (loop while octets
                   collect (let ((code (if limit (car octets) (%utf-8-code octets))))
                             (unless (and code (%<= code (or limit #x10FFFF)))
                               (error "the octets are not text in ~s" external-format))
                             (setq octets (if (or limit (%< code 128))
                                              (cdr octets)
                                              (nthcdr (length (%utf-8-octets code)) octets)))
                             (code-char code))))))

;; The code with which a list of octets starts, or `()` if that is not how the code is encoded.
(defun %utf-8-code (octets)
  (let ((first (car octets)))
    (if (%< first 128)
        first
        (let* ((more (cond ((%< first #xE0) 1) ((%< first #xF0) 2) (t 3)))
               (own (loop for octet in octets repeat (+ more 1) collect octet))
               (code (logand first (ash #x3F (- more)))))
          (dolist (octet (cdr own))
            (setq code (logior (ash code 6) (logand octet #x3F))))
          (and (%>= code 128) (equal own (%utf-8-octets code)) code)))))

;;; The contents of files

(defmacro uiop:with-input-file ((variable file &rest options) &body body)
  `(with-open-file (,variable ,file ,@options) ,@body))

(defmacro uiop:with-output-file ((variable file &rest options) &body body)
  `(with-open-file (,variable ,file :direction :output ,@options :if-does-not-exist :create)
     ,@body))

;; As in UIOP, a line loses the carriage return at its end.
(defun uiop:slurp-stream-lines (stream &key count)
  (loop for index from 0
        for line = (and (or (null count) (%< index count)) (read-line stream nil))
        while line
        collect (if (eql (uiop:last-char line) #\Return)
                    (%slice line 0 (%- (length line) 1))
                    line)))

(defun uiop:slurp-stream-string (stream)
  (if (%text-file? stream)
      (%from-host (%take-text (%file-handle stream) most-positive-fixnum) stream)
      (%string (loop for next = (%next-char stream) while next collect next))))

(defun uiop:slurp-stream-forms (stream &key count)
  (loop for index from 0
        for form = (if (and count (%>= index count)) stream (read stream nil stream))
        until (eq form stream)
        collect form))

;; What a function gives for a file, which is opened as `options` say.
(defun %slurp-file (file options function)
  (destructuring-bind (&key (external-format :default) (if-does-not-exist :error)) options
    (with-open-stream (stream (or (%open file :input 'character nil if-does-not-exist
                                         external-format)
                                  (return-from %slurp-file nil)))
      (funcall function stream))))

(defun uiop:read-file-lines (file &rest options)
  (%slurp-file file options (lambda (stream) (uiop:slurp-stream-lines stream))))

(defun uiop:read-file-string (file &rest options)
  (%slurp-file file options #'uiop:slurp-stream-string))

(defun uiop:read-file-forms (file &key count)
  (%slurp-file file () (lambda (stream) (uiop:slurp-stream-forms stream :count count))))

(defun uiop:read-file-line (file &key (at 0))
  (nth at (uiop:read-file-lines file)))

(defun uiop:read-file-form (file &key (at 0))
  (nth at (uiop:read-file-forms file :count (%+ at 1))))

;;; Files by name

(defun sb-ext:native-namestring (pathname)
  (%native-namestring (pathname pathname)))

(defalias uiop:native-namestring sb-ext:native-namestring)

(defun sb-ext:parse-native-namestring (name)
  (%parse-native name))

(defalias uiop:parse-native-namestring sb-ext:parse-native-namestring)

(defun uiop:getcwd ()
  (%parse-native (%ask-system :true-name "." nil)))

(defun sb-posix:getcwd ()
  (let ((name (%ask-system :true-name "." nil)))
    (%slice name 0 (max 1 (%- (length name) 1)))))

(defun uiop:temporary-directory ()
  (uiop:ensure-directory-pathname (%parse-native (or (uiop:getenvp "TMPDIR") "/tmp"))))

(defun uiop:pathname-directory-pathname (pathname)
  (and pathname (%make-pathname (pathname-directory pathname) nil nil)))

(defun uiop:ensure-directory-pathname (pathname)
  (if (pathname-name pathname)
      (%make-pathname (%append (or (pathname-directory pathname) '(:relative))
                               (list (%file-text pathname t)))
                      nil nil)
      (pathname pathname)))

(defun uiop:file-exists-p (file)
  (let ((found (and file (probe-file file))))
    (and found (pathname-name found) (merge-pathnames file))))

(defun uiop:directory-exists-p (file)
  (let ((found (and file (probe-file file))))
    (and found (not (pathname-name found)) found)))

(defun uiop:directory-files (folder &optional (pattern "*.*"))
  (loop for entry in (directory (merge-pathnames pattern (uiop:ensure-directory-pathname folder))
                                :resolve-symlinks nil)
        when (pathname-name entry) collect entry))

(defun uiop:subdirectories (folder)
  (directory (merge-pathnames "*/" (uiop:ensure-directory-pathname folder)) :resolve-symlinks nil))

(defun uiop:delete-file-if-exists (file)
  (and file (probe-file file) (delete-file file)))

(defun sb-ext:delete-directory (folder)
  (let ((name (%native-name (uiop:ensure-directory-pathname folder))))
    (%about-file (%ask-system :delete-directory name nil) name)
    (%parse-native name)))

(defalias uiop:delete-empty-directory sb-ext:delete-directory)
