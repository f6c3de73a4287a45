;;;; The names that the library defines beyond the standard, for `read` and `intern` while the
;;;; program runs. The compiler finds them from their definitions, so a new one must be added here.

;; COMMON-LISP-USER inherits these.
(defun %sb-ext-symbols ()
  '(sb-ext:*posix-argv* sb-ext:bytes-consed-between-gcs sb-ext:defglobal
    sb-ext:define-load-time-global sb-ext:delete-directory sb-ext:disable-debugger
    sb-ext:double-float-negative-infinity sb-ext:double-float-positive-infinity sb-ext:exit
    sb-ext:file-does-not-exist sb-ext:file-exists sb-ext:float-denormalized-p
    sb-ext:float-infinity-p sb-ext:float-nan-p sb-ext:gc sb-ext:get-time-of-day
    sb-ext:long-float-negative-infinity sb-ext:long-float-positive-infinity
    sb-ext:native-namestring sb-ext:octets-to-string sb-ext:parse-native-namestring
    sb-ext:posix-getenv sb-ext:quit sb-ext:seed-random-state sb-ext:short-float-negative-infinity
    sb-ext:short-float-positive-infinity sb-ext:single-float-negative-infinity
    sb-ext:single-float-positive-infinity sb-ext:string-to-octets sb-ext:truly-the sb-ext:word))

;; Each row has the name of a package, and its symbols.
(defun %other-extensions ()
  '(("SB-INT" sb-int:simple-control-error sb-int:simple-file-error sb-int:simple-parse-error
     sb-int:simple-program-error sb-int:simple-reader-error)
    ("SB-MOP" sb-mop:class-direct-slots sb-mop:class-direct-subclasses
     sb-mop:class-direct-superclasses sb-mop:class-precedence-list sb-mop:class-slots
     sb-mop:finalize-inheritance sb-mop:slot-definition-allocation sb-mop:slot-definition-initargs
     sb-mop:slot-definition-name)
    ("SB-POSIX" sb-posix:getcwd sb-posix:getenv)
    ("SB-SYS" sb-sys:*stderr* sb-sys:*stdin* sb-sys:*stdout* sb-sys:make-fd-stream)
    ("UIOP" uiop:*command-line-arguments* uiop:appendf uiop:command-line-arguments
     uiop:define-package uiop:delete-empty-directory uiop:delete-file-if-exists uiop:die
     uiop:directory-exists-p uiop:directory-files uiop:emptyp uiop:ensure-directory-pathname
     uiop:ensure-list uiop:file-exists-p uiop:first-char uiop:getcwd uiop:getenv uiop:getenvp
     uiop:if-let uiop:last-char uiop:native-namestring uiop:nest uiop:parse-native-namestring
     uiop:pathname-directory-pathname uiop:println uiop:quit uiop:raw-command-line-arguments
     uiop:read-file-form uiop:read-file-forms uiop:read-file-line uiop:read-file-lines
     uiop:read-file-string uiop:slurp-stream-forms uiop:slurp-stream-lines
     uiop:slurp-stream-string uiop:split-string uiop:strcat uiop:string-prefix-p
     uiop:string-suffix-p uiop:stripln uiop:subdirectories uiop:temporary-directory
     uiop:while-collecting uiop:with-input-file uiop:with-output-file)))
