;;;; File streams, and what can be done to files by name (chapters 20 and 21).
;;;;
;;;; The host keeps each open file, with its buffer, position and column, under a number. So reading
;;;; and writing one stores nothing here. A primitive of the host gives a list of the reason where
;;;; it fails; vm/src/runtime/request.rs has the requests.

(defconstant +standard-input+ 0)
(defconstant +standard-output+ 1)
(defconstant +standard-error+ 2)

;;; File streams

;; `layout` is `character`, :default for both characters and octets, or the size of an integer in
;; bytes, which is negative if it has a sign.
(defun %make-file-stream (handle direction layout name format)
  (%record (vector 'file-stream handle direction layout name format) +instance+))

(definline %file-handle (stream) (%slot stream 1))
(definline %file-direction (stream) (%slot stream 2))
(definline %file-layout (stream) (%slot stream 3))
(definline %file-name (stream) (%slot stream 4))
(definline %file-format (stream) (%slot stream 5))

(definline %text-file? (x) (and (%file-stream? x) (%symbol? (%file-layout x))))
(definline %binary-file? (x) (and (%file-stream? x) (not (eq (%file-layout x) 'character))))

(defun %octet-file? (x)
  (and (%file-stream? x) (or (eql (%file-layout x) 1) (eq (%file-layout x) :default))))

(defun %closed-file? (x)
  (and (%file-stream? x) (not (%ask-file (%file-handle x) :open? nil))))

;; The bytes that one element takes.
(defun %element-bytes (stream)
  (let ((layout (%file-layout stream)))
    (cond ((%symbol? layout) 1)
          ((%< layout 0) (%- 0 layout))
          (t layout))))

(defun %file-element-type (stream)
  (if (%text-file? stream)
      'character
      (%integer-type (%file-layout stream))))

(defun %integer-type (layout)
  (if (%< layout 0)
      (list 'signed-byte (%* layout -8))
      (list 'unsigned-byte (%* layout 8))))

;; A program reaches this only if it may write to a file.
(defun %for-writing (direction)
  direction)

;; The reply of the host, unless it is a failure.
(definline %from-host (reply stream)
  (if (consp reply)
      (%fail 'stream-error (car reply) :stream stream)
      reply))

(defun %tell-file (stream verb argument)
  (%from-host (%ask-file (%file-handle stream) verb argument) stream))

(defun %put-in-file (data stream)
  (%from-host (%put (%file-handle stream) data) stream))

;;; Integers in files, with the lowest byte first

(defun %read-file-byte (stream)
  (if (%octet-file? stream)
      (%from-host (%take-bytes (%file-handle stream) nil) stream)
      (let* ((size (%element-bytes stream))
             (bytes (%from-host (%take-bytes (%file-handle stream) size) stream))
             (number 0))
        (when (eql (length bytes) size)
          (dotimes (index size)
            (setq number (%logior number (%ash (%item bytes index) (%* index 8)))))
          (if (and (%< (%file-layout stream) 0) (%> (%item bytes (%- size 1)) 127))
              (%- number (%ash 1 (%* size 8)))
              number)))))

(defun %checked-byte (integer layout)
  (if (and (%integerp integer)
           (if (%< layout 0)
               (%< (%integer-length integer) (%* layout -8))
               (and (%>= integer 0) (%<= (%integer-length integer) (%* layout 8)))))
      integer
      (%type-error integer (%integer-type layout))))

(defun %write-file-byte (integer stream)
  (%checked-byte integer (if (%text-file? stream) 1 (%file-layout stream)))
  (dotimes (index (%element-bytes stream))
    (%put-in-file (%logand (%ash integer (%* index -8)) 255) stream)))

;;; Opening

(defun open (file &key (direction :input) (element-type 'character)
                       (if-exists :error) (if-does-not-exist :default) (external-format :default))
  (%open file (%for-writing direction) (%layout-of element-type)
         if-exists if-does-not-exist external-format))

;; With constant options, a call links neither writing nor `subtypep` unless it needs them.
(define-compiler-macro open (&whole call file &rest options)
  (if (%plain-open-options? options)
      (let ((direction (getf options :direction :input))
            (type (getf options :element-type ''character)))
        `(%open ,file
                ,(if (member direction '(:input :probe)) direction `(%for-writing ,direction))
                ,(cond ((equal type ''character) type)
                       ((equal type ''(unsigned-byte 8)) 1)
                       (t `(%layout-of ,type)))
                ,(getf options :if-exists :error)
                ,(getf options :if-does-not-exist :default)
                ,(getf options :external-format :default)))
      call))

(defun %plain-open-options? (options)
  (or (null options)
      (and (member (car options)
                   '(:direction :element-type :if-exists :if-does-not-exist :external-format))
           (cdr options)
           (let ((form (car (cdr options))))
             (or (atom form) (eq (car form) 'quote)))
           (%plain-open-options? (cdr (cdr options))))))

;; The largest integer in a file, in bytes.
(defconstant +widest-element+ 128)

(defun %layout-of (type)
  (cond ((eq type :default) type)
        ((eq type 'unsigned-byte) 1)
        ((eq type 'signed-byte) -1)
        ((subtypep type 'character) 'character)
        ((loop for size from 1 to +widest-element+
               when (subtypep type (%integer-type size)) return size
               when (subtypep type (%integer-type (%- 0 size))) return (%- 0 size)))
        (t (error "a file cannot have elements of the type ~s" type))))

(defun %open (file direction layout if-exists if-missing format)
  (let* ((name (%native-name file))
         (writes (case direction
                   ((:input :probe) nil)
                   ((:output :io) t)
                   (t (%type-error direction '(member :input :output :io :probe)))))
         (if-missing (cond ((not (eq if-missing :default)) if-missing)
                           ((eq direction :probe) nil)
                           ((and writes (not (eq if-exists :append)) (not (eq if-exists :overwrite)))
                            :create)
                           (t :error)))
         (action (cond ((not (%ask-system :exists? name nil)) (%if-missing name if-missing))
                       (writes (%if-uses %for-writing (%if-present name if-exists) nil))
                       (t :overwrite))))
    (when action
      (let* ((handle (%open-file name (list direction action) (%format-name format)))
             (stream (%make-file-stream (%about-file handle name) direction layout name format)))
        (when (eq direction :probe)
          (%tell-file stream :close nil))
        stream))))

;; These two give the host's word for how to open the file, or () if it is not to be opened.
(defun %if-missing (name choice)
  (case choice
    ((:create nil) choice)
    (:error (%fail-to-open 'sb-ext:file-does-not-exist name "does not exist"
                           "No such file or directory"))
    (t (%type-error choice '(member :error :create nil)))))

(defun %if-present (name choice)
  (case choice
    ((:supersede :append :overwrite :rename :rename-and-delete nil) choice)
    ((:error :new-version) (%fail-to-open 'sb-ext:file-exists name "already exists" "File exists"))
    (t (%type-error choice '(member :error :new-version :rename :rename-and-delete
                                    :overwrite :append :supersede nil)))))

(defun %format-name (format)
  (cond ((%symbol? format) (%name-of format))
        ((and (consp format) (null (cdr format))) (%format-name (car format)))
        (t (error "the external format ~s is not supported" format))))

(defun %file-error (name reason)
  (%fail 'file-error (%format "~s: ~a" (list name reason)) :pathname (%failed-pathname name)))

(defun %failed-pathname (name)
  (%if-uses file-error-pathname (%parse-native name) name))

;; Programs print these conditions, so their reports are in SBCL's words.
(defun %fail-to-open (type name state reason)
  (%fail type
         (%format "the file ~s ~a" (list name state))
         :pathname (%failed-pathname name)
         '%message nil
         :format-control (%format "~~@<The file #P~~s ~a: ~~2i~~_~a~~:@>" (list state reason))
         :format-arguments (list (%absolute-name name))))

(defun %absolute-name (name)
  (if (and (%> (length name) 0) (eql (%item name 0) #\/))
      name
      (%join (list (or (%ask-system :true-name "." nil) "") name))))

;; The reply of the host, unless it is a failure.
(defun %about-file (reply name)
  (if (consp reply)
      (%file-error name (car reply))
      reply))

;; The name by which the system knows a file. A program that makes no pathname needs no parser.
(defun %native-name (file)
  (%if-uses %make-pathname
            (%native-namestring (merge-pathnames file))
            (cond ((stringp file) (%slice file 0 (length file)))
                  ((and (%file-stream? file) (%file-name file)))
                  (t (%type-error file '(or string pathname file-stream))))))

;; A file that was being made is removed if the body is left early.
(defmacro with-open-file ((variable file &rest options) &body body)
  (let ((parts (%split-stream-body body)))
    `(let* ((%opened (open ,file ,@options))
            (,variable %opened))
       ,@(car parts)
       (%protect (multiple-value-prog1 (progn ,@(cdr parts))
                   (%close-file %opened nil))
                 (%close-file %opened t)))))

(defun %close-file (stream abort)
  (when stream
    (%tell-file stream :close abort)))

;;; Positions and lengths

(defun file-position (stream &optional position)
  (case (%stream-kind stream)
    (file-stream (if position
                     (%set-file-position stream position)
                     (let ((bytes (%tell-file stream :position nil)))
                       (and bytes (%floor bytes (%element-bytes stream))))))
    (string-stream (%if-uses %make-string-stream
                             (if position
                                 (%set-string-position stream position)
                                 (%string-position stream))
                             nil))
    (synonym-stream (file-position (%source stream) position))
    (broadcast-stream (let ((result (if position nil 0)))
                        (dolist (sink (%sinks stream) result)
                          (setq result (file-position sink position)))))
    (t nil)))

(defun %set-file-position (stream position)
  (%tell-file stream :seek (case position
                             (:start 0)
                             (:end (or (%tell-file stream :length nil) 0))
                             (t (%* position (%element-bytes stream))))))

(defun file-length (stream)
  (case (%stream-kind stream)
    (file-stream (let ((bytes (%tell-file stream :length nil)))
                   (and bytes (%floor bytes (%element-bytes stream)))))
    (synonym-stream (file-length (%source stream)))
    (broadcast-stream (let ((sink (%last-sink stream)))
                        (if sink (file-length sink) 0)))
    (t (%type-error stream 'file-stream))))

(defun file-string-length (stream object)
  (case (%stream-kind stream)
    (file-stream (%tell-file stream :measure (string object)))
    (broadcast-stream (let ((sink (%last-sink stream)))
                        (if sink (file-string-length sink object) 1)))
    (t (%type-error stream 'file-stream))))

;;; Files by name

(defun probe-file (file)
  (let ((found (%ask-system :true-name (%native-name file) nil)))
    (and found (%parse-native found))))

(defun truename (file)
  (or (probe-file file)
      (%if-missing (%native-name file) :error)))

(defun delete-file (file)
  (let ((name (%native-name file)))
    (%about-file (%ask-system :delete name nil) name)
    t))

(defun rename-file (file new-name)
  (let* ((old (merge-pathnames file))
         (old-truename (truename old))
         (new (merge-pathnames new-name old))
         (name (%native-name old)))
    (%about-file (%ask-system :rename name (%native-name new)) name)
    (values new old-truename (truename new))))

(defun file-write-date (file)
  (let ((name (%native-name file)))
    (%+ (%about-file (%ask-system :write-date name nil) name) +unix-epoch+)))

(defun ensure-directories-exist (file &key verbose)
  (let* ((folder (make-pathname :name nil :type nil :defaults (merge-pathnames file)))
         (name (%native-namestring folder))
         (is-missing (not (%ask-system :exists? name nil))))
    (when is-missing
      (when verbose
        (format t "~&creating directory: ~a~%" name))
      (%about-file (%ask-system :make-directory name nil) name))
    (values file is-missing)))

;;; Directories

(defun directory (pattern &key (resolve-symlinks t))
  (let* ((pattern (merge-pathnames pattern))
         (parts (pathname-directory pattern))
         (names (loop for folder in (%folders-matching (%directory-root parts) (%directory-steps parts))
                      append (%entries-matching folder pattern)))
         (found (if resolve-symlinks
                    (mapcar (lambda (name) (or (%ask-system :true-name name nil) name)) names)
                    names)))
    (loop for (name next) on (sort found #'string<)
          unless (equal name next)
            collect (%parse-native name))))

;; The names in a folder. That of a directory ends with a slash.
(defun %entries (folder)
  (%items (%ask-system :entries folder nil)))

(defun %folder-name? (name)
  (eql (%item name (%- (length name) 1)) #\/))

;; The names of the folders to which the steps of a directory lead from `folder`.
(defun %folders-matching (folder steps)
  (let ((step (car steps)))
    (cond ((null steps) (and (%ask-system :exists? folder nil) (list folder)))
          ((not (%wild? step))
           (%folders-matching (%join (list folder (%part-text step t) "/")) (cdr steps)))
          (t (append (and (eq step :wild-inferiors) (%folders-matching folder (cdr steps)))
                     (loop for name in (%entries folder)
                           for inner = (%join (list folder name))
                           when (and (%folder-name? name)
                                     (%part-matches? (string-right-trim "/" name) step))
                             append (cond ((not (eq step :wild-inferiors))
                                           (%folders-matching inner (cdr steps)))
                                          ;; A link could lead round in a circle.
                                          ((not (%ask-system :link? inner nil))
                                           (%folders-matching inner steps)))))))))

(defun %entries-matching (folder pattern)
  (if (or (pathname-name pattern) (pathname-type pattern))
      (loop for name in (%entries folder)
            for entry = (%parse-native (string-right-trim "/" name))
            when (and (%part-matches? (pathname-name entry) (or (pathname-name pattern) :wild))
                      (%part-matches? (pathname-type entry) (pathname-type pattern)))
              collect (%join (list folder name)))
      (list folder)))
