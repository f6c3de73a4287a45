(defun answer (x) (case x ((t) 'yes) (otherwise 'no) (maybe 'perhaps)))
(defun settings () '((verbose . t) (colour . t)))
(defun offsets () '(-1 +1 2.))
(defun half () (/ 1 2))
(defun is-red (colour) (member colour '(Red red)))
(defun is-empty (text) (eq text ""))

;; None of these gets a warning.
(defun letters () '(r s t u))
(defun last-clause (x) (case x (1 'one) (t 'many)))
(defun template (test) `(cond (,test 1) (t 2)))
(defmacro quoted (form) `',form)
(defun code () (quoted (if t +1 2)))
(defun whole () (/ 6 2))
