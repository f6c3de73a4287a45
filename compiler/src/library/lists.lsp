;;;; Lists, and lists as sets, trees and maps.

;;; Predicates

(definline null (x)
  "Whether `x` is `()`."
  (null? x))

(definline endp (list)
  "Whether the list is empty."
  (null? list))

(defalias consp list?)
(defalias pair? list?)

(definline atom (x)
  "Whether `x` is not a pair."
  (null? (list? x)))

(defalias atom? atom)

(definline listp (x)
  "Whether `x` is a pair or `()`."
  (or (list? x) (null? x)))

(definline symbolp (x)
  "Whether `x` is a symbol or `()`."
  (or (symbol? x) (null? x)))

;;; Compositions of `car` and `cdr`

(definline caar (list)
  "`(car (car list))`."
  (car (car list)))

(definline cadr (list)
  "`(car (cdr list))`."
  (car (cdr list)))

(definline cdar (list)
  "`(cdr (car list))`."
  (cdr (car list)))

(definline cddr (list)
  "`(cdr (cdr list))`."
  (cdr (cdr list)))

(definline caaar (list)
  "`(car (car (car list)))`."
  (car (car (car list))))

(definline caadr (list)
  "`(car (car (cdr list)))`."
  (car (car (cdr list))))

(definline cadar (list)
  "`(car (cdr (car list)))`."
  (car (cdr (car list))))

(definline caddr (list)
  "`(car (cdr (cdr list)))`."
  (car (cdr (cdr list))))

(definline cdaar (list)
  "`(cdr (car (car list)))`."
  (cdr (car (car list))))

(definline cdadr (list)
  "`(cdr (car (cdr list)))`."
  (cdr (car (cdr list))))

(definline cddar (list)
  "`(cdr (cdr (car list)))`."
  (cdr (cdr (car list))))

(definline cdddr (list)
  "`(cdr (cdr (cdr list)))`."
  (cdr (cdr (cdr list))))

(definline caaaar (list)
  "`(car (car (car (car list))))`."
  (car (car (car (car list)))))

(definline caaadr (list)
  "`(car (car (car (cdr list))))`."
  (car (car (car (cdr list)))))

(definline caadar (list)
  "`(car (car (cdr (car list))))`."
  (car (car (cdr (car list)))))

(definline caaddr (list)
  "`(car (car (cdr (cdr list))))`."
  (car (car (cdr (cdr list)))))

(definline cadaar (list)
  "`(car (cdr (car (car list))))`."
  (car (cdr (car (car list)))))

(definline cadadr (list)
  "`(car (cdr (car (cdr list))))`."
  (car (cdr (car (cdr list)))))

(definline caddar (list)
  "`(car (cdr (cdr (car list))))`."
  (car (cdr (cdr (car list)))))

(definline cadddr (list)
  "`(car (cdr (cdr (cdr list))))`."
  (car (cdr (cdr (cdr list)))))

(definline cdaaar (list)
  "`(cdr (car (car (car list))))`."
  (cdr (car (car (car list)))))

(definline cdaadr (list)
  "`(cdr (car (car (cdr list))))`."
  (cdr (car (car (cdr list)))))

(definline cdadar (list)
  "`(cdr (car (cdr (car list))))`."
  (cdr (car (cdr (car list)))))

(definline cdaddr (list)
  "`(cdr (car (cdr (cdr list))))`."
  (cdr (car (cdr (cdr list)))))

(definline cddaar (list)
  "`(cdr (cdr (car (car list))))`."
  (cdr (cdr (car (car list)))))

(definline cddadr (list)
  "`(cdr (cdr (car (cdr list))))`."
  (cdr (cdr (car (cdr list)))))

(definline cdddar (list)
  "`(cdr (cdr (cdr (car list))))`."
  (cdr (cdr (cdr (car list)))))

(definline cddddr (list)
  "`(cdr (cdr (cdr (cdr list))))`."
  (cdr (cdr (cdr (cdr list)))))

;;; Items by position

(definline rest (list)
  "All items but the first."
  (cdr list))

(definline first (list)
  "The first item, or `()`."
  (car list))

(definline second (list)
  "The second item, or `()`."
  (cadr list))

(definline third (list)
  "The third item, or `()`."
  (caddr list))

(definline fourth (list)
  "The fourth item, or `()`."
  (cadddr list))

(definline fifth (list)
  "The fifth item, or `()`."
  (nth 4 list))

(definline sixth (list)
  "The sixth item, or `()`."
  (nth 5 list))

(definline seventh (list)
  "The seventh item, or `()`."
  (nth 6 list))

(definline eighth (list)
  "The eighth item, or `()`."
  (nth 7 list))

(definline ninth (list)
  "The ninth item, or `()`."
  (nth 8 list))

(definline tenth (list)
  "The tenth item, or `()`."
  (nth 9 list))

;;; Indices and tails

;; Returns `n`, after checking that it can be an index or a count.
(definline %index (n)
  (if (and (integerp n) (>= n 0))
      n
      (error "expected an integer from 0 up, found ~s" n)))

(defun nthcdr (n list)
  "The list without its first `n` items."
  (%index n)
  (while (and list (> n 0))
    (setq list (cdr list)
          n (- n 1)))
  list)

(defun nth (n list)
  "The item at an index, counted from 0, or `()`."
  (car (nthcdr n list)))

(defun list-ref (list n)
  "As `nth`, with Scheme's order of arguments."
  (nth n list))

(defun last (list &optional (n 1))
  "The last `n` pairs."
  (do ((ahead (nthcdr n list) (cdr ahead))
       (tail list (cdr tail)))
      ((atom ahead) tail)))

(defun %take (n list)
  (let ((taken ()))
    (dotimes (i n (revappend taken ()))
      (push (pop list) taken))))

(defun butlast (list &optional (n 1))
  "The list without its last `n` items."
  (%take (- (length list) (%index n)) list))

(defalias list-length length)

;;; Making and joining lists

(defun list (&rest items)
  "The list of its arguments."
  items)

(defun make-list (length &key initial-element)
  "A list of `length` equal items."
  (let ((made ()))
    (dotimes (i (%expect-pairs (%index length)) made)
      (push initial-element made))))

(definline copy-list (list)
  "The list itself, since data never changes."
  list)

(defalias copy-tree copy-list)
(defalias copy-alist copy-list)
(defalias copy-seq copy-list)

(defun append (&rest lists)
  "The items of the lists, in front of the last argument."
  (let* ((backward (revappend lists ()))
         (joined (car backward)))
    (dolist (list (cdr backward) joined)
      (setq joined (append list joined)))))

(definline append/2 (front back)
  (%append front back))

(defun append/3 (front middle back)
  (%append front (%append middle back)))

(defalias nreconc revappend)

(defun %list* (item more)
  (let ((backward (revappend more (list item))))
    (revappend (cdr backward) (car backward))))

(defun list* (item &rest more)
  "The list of the arguments, with the last one as its tail."
  (%list* item more))

;;; Matching, for all the functions that take :test and :key

(definline %keyed (key item)
  (if key (funcall key item) item))

;; Whether the options ask for no more than `equal` on the items themselves.
(definline %plain? (test test-not key)
  (and (null? (or test-not key))
       (or (null? test) (equal test #'equal))))

;; A predicate for the items that match `item`. The plain case has its own, which calls nothing.
(defun %matcher (item test test-not key)
  (cond ((%plain? test test-not key)
         (lambda (other) (equal item other)))
        (test
         (lambda (other) (funcall test item (%keyed key other))))
        (test-not
         (lambda (other) (not (funcall test-not item (%keyed key other)))))
        (T
         (lambda (other) (equal item (funcall key other))))))

(defun %keyed-test (test key)
  (if key
      (lambda (item) (funcall test (funcall key item)))
      test))

(defun %negated (test)
  (lambda (item) (not (funcall test item))))

;;; Searching

(defun member (item list &key test test-not key)
  "The list from the first item that matches, or `()`."
  (if (%plain? test test-not key)
      (member item list)
      (member-if (%matcher item test test-not key) list)))

(defun member/2 (item list)
  (cond ((null? list) ())
        ((equal item (car list)) list)
        (T (member item (cdr list)))))

(defun member-if (test list &key key)
  "The list from the first item that passes, or `()`."
  (member-if (%keyed-test test key) list))

(defun member-if/2 (test list)
  (do ((tail list (cdr tail)))
      ((null? tail))
    (when (funcall test (car tail))
      (return tail))))

(defalias memq member)

;;; Association lists and property lists

(defun assoc (item pairs &key test test-not key)
  "The first pair whose `car` matches, or `()`."
  (if (%plain? test test-not key)
      (assoc item pairs)
      (assoc-if (%matcher item test test-not key) pairs)))

(defun assoc/2 (item pairs)
  (dolist (pair pairs)
    (when (and pair (equal item (car pair)))
      (return pair))))

(defalias assq assoc)

(defun assoc-if (test pairs)
  "The first pair whose `car` passes, or `()`."
  (dolist (pair pairs)
    (when (and pair (funcall test (car pair)))
      (return pair))))

(defun rassoc (item pairs &key test test-not key)
  "The first pair whose `cdr` matches, or `()`."
  (let ((matches (%matcher item test test-not key)))
    (dolist (pair pairs)
      (when (and pair (funcall matches (cdr pair)))
        (return pair)))))

(definline acons (key value pairs)
  "The pairs with one more in front."
  (cons (cons key value) pairs))

(defun pairlis (keys values &optional pairs)
  "The pairs, with one more in front for each key and value."
  (revappend (mapcar #'cons keys values) pairs))

(defun getf (properties name &optional default)
  "The item after `name` in a list of names and values."
  (cond ((null? properties) default)
        ((equal (car properties) name) (cadr properties))
        (T (getf (cddr properties) name default))))

;;; Sets

(defun adjoin (item list &key test key)
  "The list with the item in front, unless it has one that matches."
  (if (member (%keyed key item) list :test test :key key)
      list
      (cons item list)))

(defun adjoin/2 (item list)
  (if (member item list) list (cons item list)))

;; A predicate for the items that match one in `list`. With the default test a table does the
;; matching, so long lists take linear time. A test always gets the item of the caller's first list
;; first, so `flipped` says that `list` is that one.
(defun %membership (list test key flipped)
  (cond ((and test flipped)
         (lambda (item)
           (member (%keyed key item) list :test (lambda (a b) (funcall test b a)) :key key)))
        (test
         (lambda (item) (member (%keyed key item) list :test test :key key)))
        (T
         (let ((table (%fold (lambda (table item) (table-put table (%keyed key item) T))
                             (make-table)
                             list)))
           (lambda (item) (%table-get table (%keyed key item) ()))))))

(defun union (a b &key test key)
  "The items of either list."
  (if (< (length a) (length b))
      (revappend (remove-if (%membership a test key T) b) a)
      (revappend (remove-if (%membership b test key ()) a) b)))

(defun intersection (a b &key test key)
  "The items of `a` that are in `b`."
  (revappend (remove-if-not (%membership b test key ()) a) ()))

(defun set-difference (a b &key test key)
  "The items of `a` that are not in `b`."
  (revappend (remove-if (%membership b test key ()) a) ()))

(defun set-exclusive-or (a b &key test key)
  "The items that are in just one of the lists."
  (revappend (remove-if (%membership a test key T) b)
             (set-difference a b :test test :key key)))

(defun subsetp (a b &key test key)
  "Whether each item of `a` is in `b`."
  (every (%membership b test key ()) a))

;;; Trees

;; `replace` returns a list of the replacement for a part, or () to go inside it. Only the `car`s
;; are walked by recursion, so a long list takes no stack.
(defun %rewrite (replace tree)
  (let ((done ()))
    (loop
      (let ((found (funcall replace tree)))
        (cond (found (return (revappend done (car found))))
              ((atom tree) (return (revappend done tree)))
              (T (push (%rewrite replace (pop tree)) done)))))))

(defun subst (new old tree &key test test-not key)
  "The tree with `new` for each part that matches `old`."
  (subst-if new (%matcher old test test-not key) tree))

(defun subst-if (new test tree)
  "The tree with `new` for each part that passes."
  (%rewrite (lambda (part) (and (funcall test part) (list new))) tree))

(defun sublis (pairs tree &key test)
  "The tree with each part that is a key of the pairs replaced by its value."
  (%rewrite (lambda (part)
              (let ((pair (assoc part pairs :test test)))
                (and pair (list (cdr pair)))))
            tree))

(defalias tree-equal equal)

;;; Folding and mapping

(defun %fold (function total list)
  (dolist (item list total)
    (setq total (funcall function total item))))

(defun %tails (list)
  (loop for tail on list collect tail))

;; The list of the first items of the lists, that of the second items, and so on until one ends.
(defun %zip (lists)
  (let ((rows ()))
    (while (not (member () lists))
      (push (mapcar #'car lists) rows)
      (setq lists (mapcar #'cdr lists)))
    (revappend rows ())))

;; The function, taking its arguments as one list.
(defun %spread (function)
  (lambda (arguments) (apply function arguments)))

(defun mapcar (function list &rest more)
  "The results of the function on the items of the lists, taken side by side."
  (if more
      (mapcar (%spread function) (%zip (cons list more)))
      (mapcar function list)))

(defun mapcar/2 (function list)
  (let ((results ()))
    (dolist (item list (revappend results ()))
      (push (funcall function item) results))))

(defun mapcar/3 (function a b)
  (let ((results ()))
    (while (and a b)
      (push (funcall function (car a) (car b)) results)
      (setq a (cdr a)
            b (cdr b)))
    (revappend results ())))

(defun mapc (function list &rest more)
  "As `mapcar`, but returns the first list."
  (if more
      (dolist (arguments (%zip (cons list more)) list)
        (apply function arguments))
      (mapc function list)))

(defun mapc/2 (function list)
  (dolist (item list list)
    (funcall function item)))

(defalias for-each mapc)

(defun mapcan (function list &rest more)
  "As `mapcar`, but appends the results."
  (%flatten (apply #'mapcar function list more)))

(defun mapcan/2 (function list)
  (%flatten (mapcar function list)))

;; Appends the lists from the last to the first, so that none is copied twice.
(defun %flatten (lists)
  (let ((joined ())
        (backward (revappend lists ())))
    (while backward
      (setq joined (%append (pop backward) joined)))
    joined))

(defun maplist (function list &rest more)
  "As `mapcar`, on each tail in place of each item."
  (apply #'mapcar function (mapcar #'%tails (cons list more))))

(defun mapcon (function list &rest more)
  "As `maplist`, but appends the results."
  (%flatten (apply #'maplist function list more)))
