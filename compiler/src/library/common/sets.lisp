;;;; Lists as sets and as trees. The order of a set's items is the one that SBCL gives.

;;; Membership

;; From this length on, a table matches items sooner than a search does.
(defconstant +long-set+ 80)

(defun adjoin (item list &key key test test-not)
  (%adjoin item list (%test-of test test-not) key))

(defun adjoin/2 (item list)
  (if (member item list) list (cons item list)))

(define-compiler-macro adjoin (&whole form &rest arguments)
  (%by-position form 2 '(() (%adjoin :test :key))))

(defun %adjoin (item list test key)
  (if (%member (%keyed key item) list test key) list (cons item list)))

;; An empty table for matching the items of two lists, if both are long and a table has the test.
(defun %set-table (a b test)
  (let ((number (and (nthcdr (%- +long-set+ 1) a)
                     (nthcdr (%- +long-set+ 1) b)
                     (%test-number test))))
    (and number (%make-map number))))

(defun %enter-items (table list key)
  (dolist (item list table)
    (%map-put table (%keyed key item) item)))

;; Such a table, with the items of `other`.
(defun %table-of-other (list other test key)
  (let ((table (%set-table list other test)))
    (and table (%enter-items table other key))))

(definline %in-set? (name list table test key)
  (if table
      (not (%unsupplied? (%map-get table name (%unsupplied))))
      (consp (%member name list test key))))

;; Pushes each item of `list` onto `result`, if whether it is in `other` is as `wanted`.
(defun %sift (list other test key wanted result)
  (let ((table (%table-of-other list other test key)))
    (dolist (item list result)
      (when (eq wanted (%in-set? (%keyed key item) other table test key))
        (push item result)))))

;; Makes a list out of the pairs of `list`, as `%sift` left it in `sifted` in front of `tail`.
(defun %relink-sifted (list sifted tail)
  (let ((kept (%revappend (ldiff sifted tail) ())))
    (while kept
      (let ((pair list))
        (setq list (cdr list))
        (when (eql (car pair) (car kept))
          (%set-cdr pair tail)
          (setq tail pair
                kept (cdr kept)))))
    tail))

(defun subsetp (a b &key key test test-not)
  (%subset? a b (%test-of test test-not) key))

(define-compiler-macro subsetp (&whole form &rest arguments)
  (%by-position form 2 '((%subset? :test :key))))

(defun %subset? (a b test key)
  (let ((table (%table-of-other a b test key)))
    (dolist (item a t)
      (unless (%in-set? (%keyed key item) b table test key)
        (return nil)))))

;;; Operations on sets

(defun intersection (a b &key key test test-not)
  (%intersection a b (%test-of test test-not) key))

(define-compiler-macro intersection (&whole form &rest arguments)
  (%by-position form 2 '((%intersection :test :key))))

(definline %intersection (a b test key)
  (%sift a b test key t ()))

(defun nintersection (a b &key key test test-not)
  (%relink-sifted a (%intersection a b (%test-of test test-not) key) ()))

(defun set-difference (a b &key key test test-not)
  (%difference a b (%test-of test test-not) key))

(define-compiler-macro set-difference (&whole form &rest arguments)
  (%by-position form 2 '((%difference :test :key))))

(definline %difference (a b test key)
  (if b (%sift a b test key nil ()) a))

(defun nset-difference (a b &key key test test-not)
  (if b
      (%relink-sifted a (%difference a b (%test-of test test-not) key) ())
      a))

(defun union (a b &key key test test-not)
  (%union a b (%test-of test test-not) key))

(define-compiler-macro union (&whole form &rest arguments)
  (%by-position form 2 '((%union :test :key))))

;; The items of the longer list go in front of the shorter one.
(defun %union (a b test key)
  (let* ((swap (%< (length a) (length b)))
         (long (if swap b a))
         (short (if swap a b))
         (table (%set-table a b test)))
    (if table
        (%table-values-reversed (%enter-items (%enter-items table long key) short key))
        (%sift long short test key nil short))))

(defun %table-values-reversed (table)
  (do ((place (%map-next table 0) (%map-next table (%+ place 1)))
       (values () (cons (%map-value table place) values)))
      ((null place) values)))

;; The union of long lists has its first items in the pairs of the longer one.
(defun nunion (a b &key key test test-not)
  (let* ((test (%test-of test test-not))
         (swap (%< (length a) (length b)))
         (long (if swap b a))
         (union (%union a b test key)))
    (if (%set-table a b test)
        (let ((items (%revappend union ())))
          (do ((tail long (cdr tail)))
              ((null tail) (%revappend items long))
            (%set-car tail (pop items))
            (unless items
              (%set-cdr tail ()))))
        (%relink-sifted long union (if swap a b)))))

(defun set-exclusive-or (a b &key key test test-not)
  (let ((test (%test-of test test-not)))
    (%sift b a (%flipped test) key nil (%sift a b test key nil ()))))

;; The test with its arguments exchanged. Those that a table can have are symmetric.
(defun %flipped (test)
  (if (%test-number test)
      test
      (lambda (a b) (funcall test b a))))

(defun nset-exclusive-or (a b &key key test test-not)
  (let* ((test (%test-of test test-not))
         (only-a (%sift a b test key nil ()))
         (only-b (%sift b a (%flipped test) key nil ())))
    (nconc (%reverse-pairs (%relink-sifted a only-a ()))
           (%reverse-pairs (%relink-sifted b only-b ())))))

(defun %reverse-pairs (list)
  (let ((reversed ()))
    (while list
      (let ((pair list))
        (setq list (cdr list))
        (%set-cdr pair reversed)
        (setq reversed pair)))
    reversed))

;;; Trees
;;;
;;; Only the `car`s are walked by recursion, so a long list takes no stack.

(defun copy-tree (tree)
  (let ((copied ()))
    (while (consp tree)
      (push (copy-tree (pop tree)) copied))
    (%revappend copied tree)))

(defun tree-equal (a b &key test test-not)
  (%same-tree? a b (%test-of test test-not)))

(defun %same-tree? (a b test)
  (while (and (consp a) (consp b) (%same-tree? (car a) (car b) test))
    (setq a (cdr a)
          b (cdr b)))
  (and (atom a) (atom b) (funcall test a b) t))

;; `replace` returns a pair whose `cdr` replaces a part, or () to go inside it. What has not changed
;; is shared with the tree: `shared` is the tail after the last change, and `changed` leads to it.
(defun %rewrite-tree (replace tree)
  (let ((done ())
        (changed ())
        (shared tree))
    (loop
      (let ((found (funcall replace tree)))
        (when (and found (not (eql (cdr found) tree)))
          (return (%revappend done (cdr found))))
        (when (or found (atom tree))
          (return (%revappend changed shared)))
        (let ((old (pop tree)))
          (push (%rewrite-tree replace old) done)
          (unless (eql (car done) old)
            (setq changed done
                  shared tree)))))))

;; The same, by stores.
(defun %overwrite-tree (replace tree)
  (let ((found (funcall replace tree))
        (pair tree))
    (while (and (not found) (consp pair))
      (%set-car pair (%overwrite-tree replace (car pair)))
      (let ((tail (funcall replace (cdr pair))))
        (when tail
          (%set-cdr pair (cdr tail)))
        (setq pair (if tail nil (cdr pair)))))
    (if found (cdr found) tree)))

(defun %replacing (new old test key)
  (let ((found (cons old new)))
    (lambda (part) (and (%matches? old test key part) found))))

(defun subst (new old tree &key key test test-not)
  (%rewrite-tree (%replacing new old (%test-of test test-not) key) tree))

(defun subst-if (new predicate tree &key key)
  (%rewrite-tree (%replacing new predicate #'%passes key) tree))

(defun subst-if-not (new predicate tree &key key)
  (%rewrite-tree (%replacing new predicate #'%fails key) tree))

(defun nsubst (new old tree &key key test test-not)
  (%overwrite-tree (%replacing new old (%test-of test test-not) key) tree))

(defun nsubst-if (new predicate tree &key key)
  (%overwrite-tree (%replacing new predicate #'%passes key) tree))

(defun nsubst-if-not (new predicate tree &key key)
  (%overwrite-tree (%replacing new predicate #'%fails key) tree))

(defun %replacing-keys (pairs test key)
  (lambda (part) (%assoc-by (%keyed key part) pairs test)))

(defun sublis (pairs tree &key key test test-not)
  (%rewrite-tree (%replacing-keys pairs (%test-of test test-not) key) tree))

(defun nsublis (pairs tree &key key test test-not)
  (%overwrite-tree (%replacing-keys pairs (%test-of test test-not) key) tree))
