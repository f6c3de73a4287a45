;;;; Packages (chapter 11), as the running program sees them. The compiler's reader has its own.
;;;;
;;;; A symbol is spelt with its home, so a package need not hold its own symbols. A name is looked
;;;; for among those that were imported, exported or made to shadow; then in the used packages; and
;;;; failing that it is the package's own. Which of those exist is recorded only if the program asks.

;;; The structure

(defun %new-package (name home nicknames uses)
  (%record (vector 'package name home nicknames uses
                   (%make-map +by-contents+) (%make-map +by-contents+) () ())
           +instance+))

(definline packagep (x) (%instance? x 'package))

;; The name is `()` once the package is deleted. The home is in its symbols, and never changes.
(definline %package-name (package) (%slot package 1))
(definline %package-home (package) (%slot package 2))
(definline %package-nicknames (package) (%slot package 3))
(definline %package-uses (package) (%slot package 4))

;; Tables from names to symbols. The first also has what the second has.
(definline %package-listed (package) (%slot package 5))
(definline %package-externals (package) (%slot package 6))
(definline %package-shadows (package) (%slot package 7))

;; Pairs of a name and the package that it means while this one is current.
(definline %local-nicknames (package) (%slot package 8))

(definline %standard-package? (package) (equal (%package-home package) "COMMON-LISP"))
(definline %keyword-package? (package) (equal (%package-home package) "KEYWORD"))

(defun %print-package (package stream)
  (%emit (if (%package-name package)
             (%format "#<PACKAGE ~s>" (list (%package-name package)))
             "#<PACKAGE (deleted)>")
         stream))

;; The packages with which a program starts, its own first. A program that does not reach this
;; has all its symbols in those three of the standard.
(defun %initial-packages ()
  (let* ((standard (%new-package "COMMON-LISP" "COMMON-LISP" '("CL") ()))
         (extensions (%extension-package "SB-EXT" (%sb-ext-symbols) standard)))
    `(,(%new-package "COMMON-LISP-USER" "COMMON-LISP-USER" '("CL-USER") (list standard extensions))
      ,standard
      ,(%new-package "KEYWORD" "KEYWORD" () ())
      ,(%new-package "TLISP" "TLISP" () (list standard))
      ,extensions
      ,@(loop for row in (%other-extensions)
              collect (%extension-package (car row) (cdr row) standard)))))

(defun %extension-package (name symbols standard)
  (let ((package (%new-package name name () (list standard))))
    (dolist (symbol symbols package)
      (%list-external symbol package))))

(defvar %packages (%initial-packages))
(defvar *package* (car %packages))

(defun %package-error (package control &rest arguments)
  (%fail 'package-error (%format control arguments) :package package))

;;; Finding packages

(defun %name-string (designator)
  (cond ((stringp designator) (%slice designator 0 (length designator)))
        ((symbolp designator) (%name-of designator))
        ((%characterp designator) (%string (list designator)))
        (t (%type-error designator '(or string symbol character)))))

(defun %one-of? (item items)
  (while (and items (not (equal (car items) item)))
    (setq items (cdr items)))
  (and items t))

(defun find-package (designator)
  (if (packagep designator)
      designator
      (let ((name (%name-string designator)))
        (or (%if-uses %add-local-nickname
                      (cdr (assoc name (%local-nicknames *package*) :test #'equal))
                      nil)
            (%package-named name)))))

(defun %package-named (name)
  (let ((packages %packages))
    (while (and packages
                (not (equal name (%package-name (car packages))))
                (not (%one-of? name (%package-nicknames (car packages)))))
      (setq packages (cdr packages)))
    (car packages)))

(defun %the-package (designator)
  (let ((package (find-package designator)))
    (if (and package (%package-name package))
        package
        (%package-error designator "the name ~s does not designate any package" designator))))

(defun %package-with-home (home)
  (let ((packages %packages))
    (while (and packages (not (equal home (%package-home (car packages)))))
      (setq packages (cdr packages)))
    (car packages)))

(defun %in-package (name)
  (setq *package* (%the-package name)))

(defun list-all-packages ()
  (%append %packages ()))

(defun package-name (package)
  (%package-name (if (packagep package) package (%the-package package))))

(defun package-nicknames (package)
  (%package-nicknames (%the-package package)))

(defun package-use-list (package)
  (%package-uses (%the-package package)))

(defun package-shadowing-symbols (package)
  (%package-shadows (%the-package package)))

(defun package-used-by-list (package)
  (let ((package (%the-package package)))
    (loop for user in %packages
          when (%one-of? package (%package-uses user)) collect user)))

;;; Homes

;; The symbols whose package is no longer that of their spelling, each with its package or `()`.
(defvar %moved-symbols (%make-map +by-identity+))

(defun %move-symbol (symbol package)
  (%map-put %moved-symbols symbol package))

(defun %moved? (symbol)
  (%if-uses %move-symbol (not (eql (%map-get %moved-symbols symbol 0) 0)) nil))

(defun symbol-package (symbol)
  (if (%moved? symbol)
      (%if-uses %move-symbol (%map-get %moved-symbols symbol nil) nil)
      (%package-with-home (%home-of symbol))))

;; The symbols that exist with the home of their spelling: those of the program's text, and those
;; that it has interned since.
(defvar %existing-symbols
  (let ((table (%make-map +by-identity+)))
    (dolist (symbol (%source-symbols) table)
      (%map-put table symbol t))))

;; Reaching this starts the record.
(defun %exists? (symbol)
  (and (%map-get %existing-symbols symbol nil) (not (%moved? symbol))))

;; Whether the symbol is new, if there is a record.
(definline %note-symbol (symbol)
  (%if-uses %exists?
            (unless (%map-get %existing-symbols symbol nil)
              (%map-put %existing-symbols symbol t)
              t)
            nil))

;;; Finding symbols
;;;
;;; `nil` is a symbol, so these functions give 0 for none.

(defun %external-symbol (name package)
  (cond ((%standard-package? package)
         (if (%standard-name? name) (%symbol-in "COMMON-LISP" name) 0))
        (t (%map-get (%package-externals package) name 0))))

(defun %inherited-symbol (name package)
  (let ((uses (%package-uses package))
        (symbol 0))
    (while (and uses (eql symbol 0))
      (setq symbol (%external-symbol name (car uses)))
      (setq uses (cdr uses)))
    symbol))

(defun %known-symbol (name package)
  (let ((listed (%map-get (%package-listed package) name 0)))
    (cond ((symbolp listed) listed)
          ((%standard-package? package) (%external-symbol name package))
          (t (%inherited-symbol name package)))))

;; The symbol that a name stands for in a package, or would if it were interned.
(defun %resolve (name package)
  (let ((known (%known-symbol name package)))
    (if (symbolp known) known (%symbol-in (%package-home package) name))))

;; How a symbol that `%resolve` gave is accessible in the package, or `()` if it does not exist.
(defun %symbol-status (symbol package)
  (let ((name (%name-of symbol)))
    (cond ((symbolp (%external-symbol name package)) :external)
          ((symbolp (%map-get (%package-listed package) name 0)) :internal)
          ((symbolp (%inherited-symbol name package)) :inherited)
          ((not (%exists? symbol)) nil)
          ((%keyword-package? package) :external)
          (t :internal))))

(defun find-symbol (name &optional (package *package*))
  (let* ((package (%the-package package))
         (symbol (%resolve (%the-string name) package))
         (status (%symbol-status symbol package)))
    (values (and status symbol) status)))

(defun %intern-in (name package)
  (let ((symbol (%known-symbol name package)))
    (if (symbolp symbol)
        (%values symbol (%symbol-status symbol package))
        (let* ((symbol (%own-symbol name package))
               (is-new (%note-symbol symbol)))
          (%values symbol (and (not is-new) (%symbol-status symbol package)))))))

;; Once a package's own symbol has been uninterned, its successor needs another spelling.
(defun %own-symbol (name package)
  (when (%standard-package? package)
    (%package-error package "~s cannot be interned in the locked package COMMON-LISP" name))
  (let ((symbol (%symbol-in (%package-home package) name)))
    (%if-uses unintern
              (when (%moved? symbol)
                (setq symbol (make-symbol name))
                (%move-symbol symbol package)
                (%list-symbol symbol package))
              nil)
    symbol))

(defun intern (name &optional (package *package*))
  (%intern-in (%the-string name) (%the-package package)))

(defun intern/1 (name)
  (%if-uses %initial-packages
            (%intern-in (%the-string name) *package*)
            (let ((name (%the-string name)))
              (cond ((%standard-name? name) (values (%symbol-in "COMMON-LISP" name) :inherited))
                    ((%map-get %sb-ext-names name nil)
                     (values (%symbol-in "SB-EXT" name) :inherited))
                    (t (%intern-at "COMMON-LISP-USER" name :internal))))))

(defvar %sb-ext-names
  (let ((table (%make-map +by-contents+)))
    (dolist (symbol (%sb-ext-symbols) table)
      (%map-put table (%name-of symbol) t))))

;; The symbols of one of the library's packages beyond the standard, or `()` for any other.
(defun %extensions-of (home)
  (if (equal home "SB-EXT")
      (%sb-ext-symbols)
      (loop for row in (%other-extensions)
            when (equal (car row) home) return (cdr row))))

(defun %extension? (symbol)
  (let ((symbols (%extensions-of (%home-of symbol))))
    (while (and symbols (not (eq (car symbols) symbol)))
      (setq symbols (cdr symbols)))
    (and symbols t)))

;; Interns a package's own symbol, with no need of the package itself.
(defun %intern-at (home name status)
  (let* ((symbol (%symbol-in home name))
         (is-new (%note-symbol symbol)))
    (%values symbol (and (not is-new) (%exists? symbol) status))))

(define-compiler-macro intern (&whole form name &optional package)
  (if (%one-of? package '(:keyword "KEYWORD" ':keyword 'cl-user::keyword 'keyword))
      `(%intern-at "KEYWORD" (%the-string ,name) :external)
      form))

;; What the printer writes before a symbol's name: `()` if it is accessible.
(defun %symbol-prefix (symbol)
  (let ((home (%home-of symbol)))
    (cond ((equal home "KEYWORD") ":")
          ((%if-uses %initial-packages t nil)
           (%if-uses %initial-packages (%prefix-in symbol *package*) nil))
          ((eql (%item home 0) #\#) "#:")
          ((%one-of? home '("COMMON-LISP" "COMMON-LISP-USER" "SB-EXT")) nil)
          (t (%join (list home (if (equal home "TLISP") "::" ":")))))))

(defun %prefix-in (symbol package)
  (let ((name (%name-of symbol))
        (home (symbol-package symbol)))
    (cond ((null home) "#:")
          ((eq (%resolve name package) symbol) nil)
          (t (%join (list (or (%if-uses %add-local-nickname
                                        (car (rassoc home (%local-nicknames package)))
                                        nil)
                              (%package-name home))
                          (if (symbolp (%external-symbol name home)) ":" "::")))))))

;;; Changing what a package holds

(defun %listed (designator)
  (if (listp designator) designator (list designator)))

(defun %others (item items)
  (loop for other in items unless (eq other item) collect other))

(defun %list-symbol (symbol package)
  (%map-put (%package-listed package) (%name-of symbol) symbol))

(defun %list-external (symbol package)
  (%list-symbol symbol package)
  (%map-put (%package-externals package) (%name-of symbol) symbol))

;; Refuses to make a symbol accessible where its name stands for another.
(defun %check-conflict (symbol package)
  (let ((other (%resolve (%name-of symbol) package)))
    (when (and (not (eq other symbol))
               (or (symbolp (%known-symbol (%name-of symbol) package))
                   (%if-uses %exists? (%exists? other) nil)))
      (%package-error package "~s conflicts with ~s in the package ~a"
                      symbol other (%package-name package)))))

;; As that, for a symbol that would be inherited, which a shadowing one hides.
(defun %check-inheritance (symbol package)
  (unless (%one-of? (%resolve (%name-of symbol) package) (%package-shadows package))
    (%check-conflict symbol package)))

(defun %adopt (symbol package)
  (unless (symbol-package symbol)
    (%move-symbol symbol package))
  (%list-symbol symbol package))

(defun import (symbols &optional (package *package*))
  (let ((package (%the-package package)))
    (dolist (symbol (%listed symbols) t)
      (%check-conflict symbol package)
      (%adopt symbol package))))

(defun %check-accessible (symbol package)
  (unless (eq (%resolve (%name-of symbol) package) symbol)
    (%package-error package "~s is not accessible in the package ~a"
                    symbol (%package-name package))))

(defun export (symbols &optional (package *package*))
  (let ((package (%the-package package)))
    (dolist (symbol (%listed symbols) t)
      (%check-accessible symbol package)
      (dolist (user (package-used-by-list package))
        (%check-inheritance symbol user))
      (%list-external symbol package))))

(defun unexport (symbols &optional (package *package*))
  (let ((package (%the-package package)))
    (when (or (%standard-package? package) (%keyword-package? package))
      (%package-error package "the package ~a is locked" (%package-name package)))
    (dolist (symbol (%listed symbols) t)
      (%check-accessible symbol package)
      (%map-remove (%package-externals package) (%name-of symbol)))))

(defun %add-shadow (symbol package)
  (%list-symbol symbol package)
  (%set-slot package 7 (cons symbol (%others symbol (%package-shadows package)))))

(defun shadow (names &optional (package *package*))
  (let ((package (%the-package package)))
    (dolist (designator (%listed names) t)
      (let* ((name (%name-string designator))
             (listed (%map-get (%package-listed package) name 0)))
        (%add-shadow (if (symbolp listed) listed (%own-symbol name package)) package)))))

(defun shadowing-import (symbols &optional (package *package*))
  (let ((package (%the-package package)))
    (dolist (symbol (%listed symbols) t)
      (let ((other (%resolve (%name-of symbol) package)))
        (when (and (not (eq other symbol)) (%present? other package))
          (%remove-symbol other package)))
      (%adopt symbol package)
      (%add-shadow symbol package))))

(defun %present? (symbol package)
  (or (eq (%map-get (%package-listed package) (%name-of symbol) 0) symbol)
      (and (eq (symbol-package symbol) package) (%if-uses %exists? (%exists? symbol) t))))

(defun %remove-symbol (symbol package)
  (%map-remove (%package-listed package) (%name-of symbol))
  (%map-remove (%package-externals package) (%name-of symbol))
  (%set-slot package 7 (%others symbol (%package-shadows package)))
  (when (eq (symbol-package symbol) package)
    (%move-symbol symbol nil)))

(defun unintern (symbol &optional (package *package*))
  (let ((package (%the-package package))
        (uncovered 0))
    (when (%present? symbol package)
      (when (%standard-package? package)
        (%package-error package "the package ~a is locked" (%package-name package)))
      (dolist (used (%package-uses package))
        (let ((other (%external-symbol (%name-of symbol) used)))
          (when (symbolp other)
            (when (and (symbolp uncovered) (not (eq other uncovered)))
              (%package-error package "without ~s, ~s conflicts with ~s" symbol other uncovered))
            (setq uncovered other))))
      (%remove-symbol symbol package)
      t)))

(defun %table-values (table)
  (let ((place (%map-next table 0))
        (values ()))
    (while place
      (setq values (cons (%map-value table place) values))
      (setq place (%map-next table (%+ place 1))))
    (%revappend values ())))

(defun use-package (packages &optional (package *package*))
  (let ((package (%the-package package)))
    (dolist (designator (%listed packages) t)
      (let ((used (%the-package designator)))
        (when (%keyword-package? used)
          (%package-error used "the package KEYWORD cannot be used"))
        (unless (%one-of? used (%package-uses package))
          (dolist (symbol (%table-values (%package-externals used)))
            (%check-inheritance symbol package))
          (%set-slot package 4 (%append (%package-uses package) (list used))))))))

(defun unuse-package (packages &optional (package *package*))
  (let ((package (%the-package package)))
    (dolist (designator (%listed packages) t)
      (%set-slot package 4 (%others (%the-package designator) (%package-uses package))))))

;;; Making and deleting packages

;; The names as strings, once it is known that no package but this one has any.
(defun %free-names (designators package)
  (loop for designator in designators
        do (let ((owner (find-package designator)))
             (when (and owner (not (eq owner package)))
               (%package-error designator "a package named ~s already exists" designator)))
        collect (%name-string designator)))

;; A package that was renamed keeps its home, which a new one of its old name cannot have.
(defun %add-package (name)
  (let ((home name))
    (while (%package-with-home home)
      (setq home (%join (list home "'"))))
    (let ((package (%new-package name home () ())))
      (setq %packages (%append %packages (list package)))
      package)))

(defun make-package (name &key nicknames use)
  (let* ((names (%free-names (cons name nicknames) nil))
         (package (%add-package (car names))))
    (%set-slot package 3 (cdr names))
    (use-package use package)
    package))

(defun rename-package (package name &optional nicknames)
  (let* ((package (%the-package package))
         (names (%free-names (cons (if (packagep name) (%package-name name) name) nicknames)
                             package)))
    (%set-slot package 1 (car names))
    (%set-slot package 3 (cdr names))
    package))

(defun delete-package (designator)
  (unless (and (packagep designator) (null (%package-name designator)))
    (let ((package (%the-package designator)))
      (when (or (%standard-package? package) (package-used-by-list package))
        (%package-error package "the package ~a is in use" (%package-name package)))
      (dolist (symbol (%present-symbols package))
        (%map-remove %existing-symbols symbol))
      (setq %packages (%others package %packages))
      (%set-slot package 1 nil)
      (%set-slot package 3 ())
      t)))

;;; `defpackage`
;;;
;;; It expands to one call for each option, so a plain definition links little.

(defun %ensure-package (name)
  (or (find-package name) (%add-package name)))

(defun %add-nicknames (names package)
  (dolist (name (%free-names names package))
    (unless (%one-of? name (%package-nicknames package))
      (%set-slot package 3 (%append (%package-nicknames package) (list name))))))

(defun %add-local-nickname (nickname meant package)
  (%set-slot package 8 (cons (cons nickname (%the-package meant)) (%local-nicknames package))))

(defun %intern-all (names package)
  (loop for name in names collect (%intern-in name package)))

(defun %symbols-from (package names)
  (%intern-all names (%the-package package)))

(defun %package-option-call (key items)
  (let ((names (loop for item in items
                     collect (if (consp item) item (%designated-name item)))))
    (case key
      (:nicknames `(%add-nicknames ',names %package))
      (:shadow `(shadow ',names %package))
      (:shadowing-import-from
       `(shadowing-import (%symbols-from ,(car names) ',(cdr names)) %package))
      (:use `(use-package ',names %package))
      (:import-from `(import (%symbols-from ,(car names) ',(cdr names)) %package))
      (:intern `(%intern-all ',names %package))
      (:export `(export (%intern-all ',names %package) %package))
      (:local-nicknames
       `(progn ,@(loop for (nickname meant) in items
                       collect `(%add-local-nickname ,(%designated-name nickname)
                                                     ,(%designated-name meant)
                                                     %package))))
      (:documentation `(%if-uses documentation (%set-documentation %package t ,@names) nil)))))

(defmacro defpackage (name &rest options)
  (let ((keys '(:nicknames :shadow :shadowing-import-from :use :import-from :intern :export
                :local-nicknames :documentation))
        (calls ()))
    (dolist (option options)
      (unless (or (%one-of? (car option) keys) (eq (car option) :size))
        (error "`defpackage` has no option ~s" (car option))))
    (dolist (key keys)
      (dolist (option options)
        (when (eq (car option) key)
          (setq calls (cons (%package-option-call key (cdr option)) calls)))))
    `(let ((%package (%ensure-package ,(%designated-name name))))
       ,@(%revappend calls '(%package)))))

;;; Going through symbols

(defun %present-symbols (package)
  (if (%standard-package? package)
      (%consult '(standard-names))
      (let ((symbols (%table-values (%package-listed package)))
            (place (%map-next %existing-symbols 0)))
        (while place
          (let ((symbol (%map-key %existing-symbols place)))
            (when (and (equal (%home-of symbol) (%package-home package))
                       (%exists? symbol)
                       (not (symbolp (%known-symbol (%name-of symbol) package))))
              (setq symbols (cons symbol symbols))))
          (setq place (%map-next %existing-symbols (%+ place 1))))
        symbols)))

(defun %external-symbols (package)
  (if (or (%standard-package? package) (%keyword-package? package))
      (%present-symbols package)
      (%table-values (%package-externals package))))

(defun %accessible-symbols (package)
  (%append (%present-symbols package)
           (loop for used in (%package-uses package)
                 append (loop for symbol in (%external-symbols used)
                              unless (symbolp (%map-get (%package-listed package)
                                                        (%name-of symbol)
                                                        0))
                                collect symbol))))

(defun %all-symbols ()
  (loop for package in %packages append (%present-symbols package)))

(defmacro do-symbols ((variable &optional (package '*package*) result) &body body)
  `(dolist (,variable (%accessible-symbols (%the-package ,package)) ,result) ,@body))

(defmacro do-external-symbols ((variable &optional (package '*package*) result) &body body)
  `(dolist (,variable (%external-symbols (%the-package ,package)) ,result) ,@body))

(defmacro do-all-symbols ((variable &optional result) &body body)
  `(dolist (,variable (%all-symbols) ,result) ,@body))

;; For each symbol with one of these statuses, the values that an iterator gives.
(defun %package-entries (packages statuses)
  (loop for designator in (%listed packages)
        for package = (%the-package designator)
        append (loop for symbol in (%accessible-symbols package)
                     for status = (%symbol-status symbol package)
                     when (%one-of? status statuses) collect (list t symbol status package))))

(defmacro with-package-iterator ((name packages status &rest statuses) &body body)
  (let ((entries (gensym)))
    `(let ((,entries (%package-entries ,packages '(,status ,@statuses))))
       (macrolet ((,name () '(if ,entries (values-list (pop ,entries)) nil)))
         ,@body))))

(defun find-all-symbols (name)
  (let ((symbols ()))
    (dolist (package %packages symbols)
      (multiple-value-bind (symbol status) (find-symbol (%name-string name) package)
        (when (and status (not (%one-of? symbol symbols)))
          (setq symbols (cons symbol symbols)))))))

(defun apropos-list (name &optional package)
  (let ((part (%name-string name)))
    (sort (remove-duplicates
           (loop for symbol in (if package
                                   (%accessible-symbols (%the-package package))
                                   (%all-symbols))
                 when (search part (%name-of symbol) :test #'char-equal) collect symbol))
          #'string<)))

(defun apropos (name &optional package)
  (dolist (symbol (apropos-list name package) (values))
    (format t "~&~s~:[~; (bound)~]~:[~; (fbound)~]~%" symbol (boundp symbol) (fboundp symbol))))
