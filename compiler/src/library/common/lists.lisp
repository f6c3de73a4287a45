;;;; Lists: making, joining, searching and mapping them, association lists and property lists.

;;; Pairs and tails

(definline rplaca (pair value) (%set-car pair value) pair)
(definline rplacd (pair value) (%set-cdr pair value) pair)

(definline endp (list)
  (cond ((%list? list) nil)
        (list (%type-error list 'list))
        (t t)))

(defun nthcdr (n list)
  (%index n)
  (while (and list (%> n 0))
    (setq list (cdr list)
          n (%- n 1)))
  list)

(definline nth (n list) (%car (nthcdr n list)))
(definline (setf nth) (value n list) (%set-car (nthcdr n list) value) value)

(defun last (list &optional (n 1))
  (%index n)
  (let ((ahead list))
    (while (and (consp ahead) (%> n 0))
      (setq ahead (cdr ahead)
            n (%- n 1)))
    (while (consp ahead)
      (setq ahead (cdr ahead)
            list (cdr list)))
    list))

(defun last/1 (list)
  (while (consp (cdr list))
    (setq list (cdr list)))
  list)

;; A new list of the first `n` items.
(defun %take (n list)
  (let ((taken ()))
    (dotimes (i n (%revappend taken ()))
      (push (pop list) taken))))

;; The length of a list that may be dotted.
(defun %pair-count (list)
  (let ((count 0))
    (unless (endp list)
      (while (consp list)
        (setq list (cdr list)
              count (%+ count 1))))
    count))

(defun butlast (list &optional (n 1))
  (%take (%- (%pair-count list) (%index n)) list))

(defun nbutlast (list &optional (n 1))
  (let ((kept (%- (%pair-count list) (%index n))))
    (when (%> kept 0)
      (%set-cdr (nthcdr (%- kept 1) list) ())
      list)))

;; A circle shows when the fast walk meets the slow one.
(defun list-length (list)
  (do ((count 0 (%+ count 2))
       (fast list (cdr (cdr fast)))
       (slow list (cdr slow)))
      ((endp fast) count)
    (cond ((endp (cdr fast)) (return (%+ count 1)))
          ((and (eq fast slow) (%> count 0)) (return nil)))))

(defun tailp (tail list)
  (while (and (consp list) (not (eql list tail)))
    (setq list (cdr list)))
  (eql list tail))

(defun ldiff (list tail)
  (let ((front ()))
    (unless (endp list)
      (while (and (consp list) (not (eql list tail)))
        (push (pop list) front)))
    (%revappend front (if (eql list tail) () list))))

;;; Making and joining

(defun make-list (size &key initial-element)
  (%repeated size initial-element))

(define-compiler-macro make-list (&whole form &rest arguments)
  (%by-position form 1 '((%repeated :initial-element))))

(defun %repeated (size item)
  (let ((made ()))
    (dotimes (i (%expect-pairs (%index size)) made)
      (push item made))))

(defun list* (item &rest more)
  (%spread item more))

(define-compiler-macro list* (&whole form &rest arguments)
  (if arguments (%nested '%cons arguments) form))

;; The form that combines the values of `forms` from the right, with an operator of two arguments.
(defun %nested (operator forms)
  (if (cdr forms)
      (list operator (car forms) (%nested operator (cdr forms)))
      `(values ,(car forms))))

(defun copy-list (list)
  (let ((copied ()))
    (unless (endp list)
      (while (consp list)
        (push (pop list) copied)))
    (%revappend copied list)))

(defun copy-alist (pairs)
  (let ((copied ()))
    (dolist (pair pairs (%revappend copied ()))
      (push (if (consp pair) (cons (car pair) (cdr pair)) pair) copied))))

(defun append (&rest lists)
  (let* ((backward (%revappend lists ()))
         (joined (car backward)))
    (dolist (list (cdr backward) joined)
      (setq joined (%append list joined)))))

(definline append/2 (front back)
  (%append front back))

(definline append/3 (front middle back)
  (%append front (%append middle back)))

(defun nconc (&rest lists)
  (let* ((backward (%revappend lists ()))
         (joined (car backward)))
    (dolist (list (cdr backward) joined)
      (setq joined (nconc list joined)))))

(defun nconc/2 (front back)
  (cond ((endp front) back)
        (t (%set-cdr (last front) back)
           front)))

;; `copy-list` and its kin may give a dotted list, which `append` would refuse.
(define-compiler-macro nconc (&whole form &rest lists)
  (dolist (list (butlast lists) (cons 'append lists))
    (unless (and (%freshness list) (not (member (car list) '(copy-list copy-tree))))
      (return form))))

(definline nreconc (list tail)
  (%revappend list tail))

;;; Searching

(defun member (item list &key key test test-not)
  (%member item list (%test-of test test-not) key))

(defun member/2 (item list)
  (while (and list (not (eql item (car list))))
    (setq list (cdr list)))
  list)

(define-compiler-macro member (&whole form &rest arguments)
  (if (cdr (cdr arguments))
      (%by-position form 2 '((%member-by :test) (%member :test :key)))
      form))

(defun %member-by (item list test)
  (do ((tail list (cdr tail)))
      ((null tail))
    (when (funcall test item (car tail))
      (return tail))))

(defun %member (item list test key)
  (do ((tail list (cdr tail)))
      ((null tail))
    (when (%matches? item test key (car tail))
      (return tail))))

(defun member-if (predicate list &key key)
  (%member predicate list #'%passes key))

(defun member-if/2 (predicate list)
  (do ((tail list (cdr tail)))
      ((null tail))
    (when (funcall predicate (car tail))
      (return tail))))

(defun member-if-not (predicate list &key key)
  (%member predicate list #'%fails key))

;;; Association lists

(definline acons (key value pairs)
  (%cons (%cons key value) pairs))

(defun pairlis (keys values &optional pairs)
  (while (and keys values)
    (push (cons (pop keys) (pop values)) pairs))
  (if (or keys values)
      (error "`pairlis` expects as many keys as values")
      pairs))

(defun assoc (item pairs &key key test test-not)
  (%assoc item pairs (%test-of test test-not) key))

(defun assoc/2 (item pairs)
  (dolist (pair pairs)
    (when (and (eql item (car pair)) pair)
      (return pair))))

(define-compiler-macro assoc (&whole form &rest arguments)
  (if (cdr (cdr arguments))
      (%by-position form 2 '((%assoc-by :test) (%assoc :test :key)))
      form))

(defun %assoc-by (item pairs test)
  (dolist (pair pairs)
    (when (and pair (funcall test item (car pair)))
      (return pair))))

(defun %assoc (item pairs test key)
  (dolist (pair pairs)
    (when (and pair (%matches? item test key (car pair)))
      (return pair))))

(defun assoc-if (predicate pairs &key key)
  (%assoc predicate pairs #'%passes key))

(defun assoc-if-not (predicate pairs &key key)
  (%assoc predicate pairs #'%fails key))

(defun rassoc (item pairs &key key test test-not)
  (%rassoc item pairs (%test-of test test-not) key))

(define-compiler-macro rassoc (&whole form &rest arguments)
  (%by-position form 2 '((%rassoc :test :key))))

(defun %rassoc (item pairs test key)
  (dolist (pair pairs)
    (when (and pair (%matches? item test key (cdr pair)))
      (return pair))))

(defun rassoc-if (predicate pairs &key key)
  (%rassoc predicate pairs #'%passes key))

(defun rassoc-if-not (predicate pairs &key key)
  (%rassoc predicate pairs #'%fails key))

;;; Property lists

(defun getf (properties name &optional default)
  (do ((tail properties (cdr (cdr tail))))
      ((null tail) default)
    (cond ((atom (cdr tail)) (%type-error (cdr tail) 'cons))
          ((eq (car tail) name) (return (car (cdr tail)))))))

(defun get-properties (properties names)
  (while (and properties (not (member (car properties) names)))
    (setq properties (cdr (cdr properties))))
  (values (car properties) (car (cdr properties)) properties))

;;; Mapping

;; Calls a function on the first items of the lists, or on the lists if `whole` is true, and so on
;; down them until one ends. Returns the results if they are `wanted`.
(defun %map-lists (function lists whole wanted)
  (let ((results ()))
    (while (not (member () lists))
      (let ((result (apply function (if whole lists (%cars lists)))))
        (when wanted
          (push result results)))
      (setq lists (%cdrs lists)))
    (%revappend results ())))

(defun %cars (lists)
  (and lists (cons (car (car lists)) (%cars (cdr lists)))))

(defun %cdrs (lists)
  (and lists (cons (cdr (car lists)) (%cdrs (cdr lists)))))

(defun mapcar (function list &rest more)
  (if more
      (%map-lists function (cons list more) nil t)
      (mapcar/2 function list)))

(defun mapcar/2 (function list)
  (let ((results ()))
    (dolist (item list (%revappend results ()))
      (push (funcall function item) results))))

(defun mapcar/3 (function a b)
  (let ((results ()))
    (while (and a b)
      (push (funcall function (car a) (car b)) results)
      (setq a (cdr a)
            b (cdr b)))
    (%revappend results ())))

(defun mapcar/4 (function a b c)
  (let ((results ()))
    (while (and a b c)
      (push (funcall function (pop a) (pop b) (pop c)) results))
    (%revappend results ())))

(defun mapc (function list &rest more)
  (%map-lists function (cons list more) nil nil)
  list)

(defun mapc/2 (function list)
  (dolist (item list list)
    (funcall function item)))

(defun mapc/3 (function a b)
  (do ((tail a (cdr tail))
       (other b (cdr other)))
      ((not (and tail other)) a)
    (funcall function (car tail) (car other))))

(defun maplist (function list &rest more)
  (%map-lists function (cons list more) t t))

(defun maplist/2 (function list)
  (do ((tail list (cdr tail))
       (results ()))
      ((null tail) (%revappend results ()))
    (push (funcall function tail) results)))

(defun mapl (function list &rest more)
  (%map-lists function (cons list more) t nil)
  list)

(defun mapcan (function list &rest more)
  (%joined-results (%map-lists function (cons list more) nil t)))

(defun mapcan/2 (function list)
  (%joined-results (mapcar function list)))

(defun mapcan/3 (function a b)
  (%joined-results (mapcar function a b)))

(defun mapcon (function list &rest more)
  (%joined-results (%map-lists function (cons list more) t t)))

;; What `nconc` would give, without its stores. It goes from the last list to the first, so that
;; none is copied twice. An atom counts only at the end.
(defun %joined-results (lists)
  (let* ((backward (%revappend lists ()))
         (joined (pop backward)))
    (while backward
      (let ((list (pop backward)))
        (when (consp list)
          (setq joined (if joined (%append list joined) list)))))
    joined))
