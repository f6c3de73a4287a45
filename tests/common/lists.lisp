;;;; Lists, association lists, property lists and mapping.

(defmacro show (&rest forms)
  `(progn ,@(mapcar (lambda (form) `(progn (prin1 ,form) (terpri))) forms)))

(defvar *l* (list 1 2 3 4 5 6 7 8 9 10))
(defvar *pairs* '((a . 1) nil ("b" . 2) (3 . 3)))

(show (list (first *l*) (fourth *l*) (tenth *l*) (nth 20 *l*) (cadddr *l*) (nthcdr 8 *l*))
      (list (last *l*) (last *l* 2) (last *l* 0) (last '(1 2 . 3)) (last ()))
      (list (butlast *l* 7) (butlast '(1 2 . 3)) (butlast ()) (ldiff *l* (cddr *l*)))
      (list (list* 1) (list* 1 2 '(3)) (apply #'list* 1 '(2 3)) (make-list 2 :initial-element 'x))
      (list (append) (append '(1) 2) (append '(1) () '(2) '(3)) (copy-list '(1 . 2)))
      (list (tailp (cddr *l*) *l*) (list-length *l*) (nreconc (list 1 2) '(3)) (endp ()))
      (let ((circle (list 1 2 3)))
        (setf (cdr (last circle)) circle)
        (list (list-length circle) (mapcar #'+ '(1 1 1 1) circle) (map 'list #'+ #(1 1) circle)))
      (let ((l (list 1 (list 2) 3 4 5)))
        (setf (caadr l) 'a (fifth l) 'b (nth 2 l) 'c)
        (list (eq (rplaca l 0) l) l))
      (let ((a (list 1)) (b (list 2)))
        (list (nconc () a () b (list 3)) a b (nconc (list 0) a)))
      (let ((l (list 1 2 3)))
        (list (nbutlast l 3) (nbutlast l) l)))

(show (list (member 9 *l*) (member "b" '("a" "b") :test #'equal) (member 8 *l* :test '<))
      (list (member 9 *l* :key #'1- :test #'=) (member 1 '(1 2) :test-not #'eql))
      (list (member-if #'evenp '(1 2 3)) (member-if-not #'evenp '(1 2 3) :key #'1+))
      (list (assoc 'a *pairs*) (assoc nil *pairs*) (assoc "b" *pairs* :test #'equal))
      (list (assoc-if #'numberp *pairs*) (assoc-if-not #'symbolp *pairs*) (rassoc 2 *pairs*))
      (list (rassoc-if #'evenp *pairs* :key #'1+) (pairlis '(a b) '(1 2) (acons 'c 3 ())))
      (list (getf '(a 1 b 2) 'b) (getf '(a 1) 'c 0) (copy-alist *pairs*))
      (multiple-value-list (get-properties '(a 1 b 2 c 3) '(c b))))

(show (list (mapcar '1+ '(1 2)) (mapcar #'list '(1 2) '(3 4) '(5)) (maplist #'length '(a b c)))
      (list (mapcan #'list '(1 2) '(3 4)) (mapcon #'copy-list '(1 2 3)))
      (mapcan (lambda (x) (and (oddp x) (list x x))) *l*)
      (list (mapc #'princ '(1 2)) (mapl #'princ '(1 2))))

;; Arguments are evaluated in the order of the call.
(show (member (princ 1) (princ '(1)) :key (progn (princ 'k) nil) :test (princ 'eql)))

(show (handler-case (nth (- (length *l*)) *l*) (type-error () 'type-error))
      (handler-case (endp (car *l*)) (type-error () 'type-error)))

(show (mapcar #'list *l* '(a b c) '(x y))
      (mapc (lambda (a b) (princ (+ a b))) '(1 2) *l*)
      (maplist #'length '(a b c))
      (mapcan #'list *l* '(a b)))
