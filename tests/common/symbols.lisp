;;;; Symbols, their values, functions and properties; and packages.

(setq *print-pretty* nil)

(defmacro show (&rest forms)
  `(progn ,@(loop for form in forms
                  collect `(format t "~{~s~^ ; ~}~%"
                                   (handler-case (multiple-value-list ,form)
                                     (type-error () '(type-error))
                                     (error () '(error)))))))

(defvar *v* 1)
(defun twice (x) (* 2 x))

(show (symbol-name 'abc) (symbol-name nil) (keywordp :a) (keywordp 'a) (make-symbol "x")
      (eq (make-symbol "X") (make-symbol "X")) (let ((*gensym-counter* 7)) (list (gensym) (gensym "A")))
      (gensym 3) (copy-symbol 'a) (symbol-package (gensym)) (gentemp "FRESH")
      (setf (get 'a 'x) 1 (get 'a 'y) 2) (incf (get 'a 'z 5)) (symbol-plist 'a)
      (and (remprop 'a 'y) t) (get 'a 'y :none)
      (mapcar #'symbol-value '(*v* :k t nil)) (let ((*v* 2)) (symbol-value '*v*))
      (set (car '(fresh)) 3) (mapcar #'boundp '(fresh unknown)) (makunbound 'fresh)
      (symbol-value (car '(fresh))) (set (car '(:k)) 1)
      (funcall 'twice 2) (funcall (symbol-function 'twice) 3) (funcall (car '(unknown)))
      (mapcar (lambda (name) (and (fboundp name) t)) '(twice car when if unknown))
      (progn (setf (symbol-function 'triple) (lambda (x) (* 3 x))) (funcall 'triple 2))
      (fmakunbound 'triple) (fboundp 'triple) (special-operator-p 'if))

(defpackage :shapes (:use :cl) (:nicknames :sh) (:shadow #:list) (:export #:area #:side))
(in-package :shapes)
(defun area (x) (* x x))
(cl-user::show 'area 'list 'cl:list 'cl-user::twice *package*)
(in-package :cl-user)

(show 'sh:area 'sh::list (sh:area 3) (package-name :sh) (package-nicknames :shapes)
      (package-use-list :sh) (package-shadowing-symbols :sh) (symbol-package 'car)
      (find-symbol "AREA" :sh) (find-symbol "CAR" :sh) (find-symbol "NOTHING" :sh)
      (intern "NOVEL") (intern "NOVEL") (intern "K" :keyword) (find-package "NONE")
      (intern "X" "NONE")
      (sort (let (all) (do-external-symbols (s :sh all) (push s all))) #'string<)
      (let ((count 0)) (do-external-symbols (s :cl count) (incf count))))

(let* ((p (make-package "SCRATCH" :use '(:sh))) (s (intern "OWN" p)))
  (show s (export s p) s (find-symbol "SIDE" p) (unexport s p) (import 'twice p)
        (find-symbol "TWICE" p) (import (make-symbol "OWN") p) (unintern s p) s
        (eq s (intern "OWN" p)) (package-used-by-list :sh) (rename-package p "OTHER")
        (intern "NEXT" p) (make-package "OTHER") (delete-package p) (package-name p)))

(defpackage :near (:use :cl) (:local-nicknames (:s :shapes)) (:documentation "Close by."))
(in-package :near)
(cl-user::show 's:area (read-from-string "s::list") (documentation *package* t))
(in-package :cl-user)
(show (find-package :s) (intern "EXIT") (eq (read-from-string "sb-ext:quit") 'quit) (list * ++ /))
