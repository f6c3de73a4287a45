;;;; Sorting and merging. The comparisons are those that SBCL makes, so that equal items end in its
;;;; order, even under a predicate such as `<=`: merge sort for lists, and heapsort for vectors.

(definline %before? (predicate key a b)
  (funcall predicate (%keyed key a) (%keyed key b)))

(defun sort (sequence predicate &key key)
  (%sort sequence predicate key))

(define-compiler-macro sort (&whole form &rest arguments)
  (let ((freshness (%freshness (car arguments))))
    (%by-position form 2 (cond ((eq freshness 'list) '((%sorted-list :key)))
                               ((%orders-reals? (cdr arguments))
                                (if freshness '((%sort-copy-of-reals)) '((%sort-reals))))
                               (freshness '((%sort-copy :key)))
                               (t '((%sort :key)))))))

;; Whether these arguments are just the predicate `<` or `>`.
(defun %orders-reals? (arguments)
  (member arguments '((#'<) (#'>) ('<) ('>)) :test #'equal))

(defun %sort-reals (sequence predicate)
  (or (%sorted-by-halves sequence predicate) (%sort sequence predicate nil)))

(defun %sort-copy-of-reals (sequence predicate)
  (or (%sorted-by-halves sequence predicate) (%sort-copy sequence predicate nil)))

(defun %sort (sequence predicate key)
  (if (listp sequence)
      (%sort-pairs sequence (length sequence) predicate key)
      (%heapsort sequence predicate key)))

(defun %sort-copy (sequence predicate key)
  (if (listp sequence)
      (%sorted-list sequence predicate key)
      (%heapsort sequence predicate key)))

(defun stable-sort (sequence predicate &key key)
  (%stable-sort sequence predicate key))

(define-compiler-macro stable-sort (&whole form &rest arguments)
  (%by-position form 2 (case (%freshness (car arguments))
                         ((list) '((%sorted-list :key)))
                         ((sequence) '((%stable-sort-copy :key)))
                         (t '((%stable-sort :key))))))

(defun %stable-sort (sequence predicate key)
  (if (listp sequence)
      (%sort-pairs sequence (length sequence) predicate key)
      (%merge-sort-items sequence predicate key)))

(defun %stable-sort-copy (sequence predicate key)
  (if (listp sequence)
      (%sorted-list sequence predicate key)
      (%merge-sort-items sequence predicate key)))

(defun merge (type a b predicate &key key)
  (let ((shape (%sequence-shape type)))
    (%of-length type (if (eq shape 'list)
                         (%merge-pairs (%items a) (%items b) predicate key)
                         (%pack shape (%merged (%items a) (%items b) predicate key))))))

(define-compiler-macro merge (&whole form &optional type &rest arguments)
  (let ((shape (%folded-shape type)))
    (if (and shape (cddr arguments) (%takes-options? '(:key) (cdddr arguments)))
        (let ((call `((%items ,(car arguments)) (%items ,(cadr arguments)) ,(caddr arguments)
                      ,(%option-form :key (cdddr arguments)))))
          (if (equal shape ''list)
              `(%merge-pairs ,@call)
              `(%pack ,shape (%merged ,@call))))
        form)))

;;; Lists, without stores

;; From this length on, the sort first asks whether two halves need merging at all.
(defconstant +long-run+ 8)

(definline %sorted-list (list predicate key)
  (%sorted-front list (length list) predicate key))

;; The first `count` items, in order.
(defun %sorted-front (list count predicate key)
  (if (%< count 4)
      (%sorted-few list count predicate key)
      (let* ((half (%ash count -1))
             (a (%sorted-front list half predicate key))
             (b (%sorted-front (nthcdr half list) (%- count half) predicate key)))
        (cond ((%< count +long-run+) (%merged a b predicate key))
              ((not (%before? predicate key (car b) (car (last a)))) (%append a b))
              ((%before? predicate key (car (last b)) (car a)) (%append b a))
              (t (%merged a b predicate key))))))

;; Insertion sort of up to three items.
(defun %sorted-few (list count predicate key)
  (if (%< count 2)
      (and list (list (car list)))
      (let* ((swap (%before? predicate key (cadr list) (car list)))
             (low (if swap (cadr list) (car list)))
             (high (if swap (car list) (cadr list)))
             (third (caddr list)))
        (cond ((eql count 2) (list low high))
              ((not (%before? predicate key third high)) (list low high third))
              ((%before? predicate key third low) (list third low high))
              (t (list low third high))))))

;; A tie takes the item of `a`, which makes the sort stable.
(defun %merged (a b predicate key)
  (let ((done ()))
    (while (and a b)
      (push (if (%before? predicate key (car b) (car a)) (pop b) (pop a)) done))
    (%revappend done (or a b))))

;;; Lists, in their own pairs

;; Sorts the first `count` pairs, and cuts them off from the others.
(defun %sort-pairs (list count predicate key)
  (if (%< count 4)
      (let ((tail list))
        (do ((items (%sorted-few list count predicate key) (cdr items)))
            ((null items) list)
          (%set-car tail (car items))
          (if (cdr items)
              (pop tail)
              (%set-cdr tail ()))))
      (let* ((half (%ash count -1))
             (back (nthcdr half list))
             (a (%sort-pairs list half predicate key))
             (b (%sort-pairs back (%- count half) predicate key)))
        (cond ((%< count +long-run+) (%merge-pairs a b predicate key))
              ((not (%before? predicate key (car b) (car (last a)))) (nconc a b))
              ((%before? predicate key (car (last b)) (car a)) (nconc b a))
              (t (%merge-pairs a b predicate key))))))

(defun %merge-pairs (a b predicate key)
  (let* ((head (cons nil nil))
         (tail head))
    (while (and a b)
      (cond ((%before? predicate key (car b) (car a))
             (%set-cdr tail b)
             (setq tail b
                   b (cdr b)))
            (t
             (%set-cdr tail a)
             (setq tail a
                   a (cdr a)))))
    (%set-cdr tail (or a b))
    (cdr head)))

;;; Vectors

(defun %heapsort (vector predicate key)
  (let ((size (length vector)))
    (do ((root (%- (%ash size -1) 1) (%- root 1)))
        ((%< root 0))
      (%sift-down vector root size predicate key))
    (do ((end (%- size 1) (%- end 1)))
        ((%< end 1) vector)
      (let ((greatest (%item vector 0)))
        (%set-item vector 0 (%item vector end))
        (%set-item vector end greatest))
      (%sift-down vector 0 end predicate key))))

;; Moves the item at `root` down the heap, until no child comes after it.
(defun %sift-down (vector root size predicate key)
  (let ((item (%item vector root)))
    (loop
      (let* ((left (%+ (%+ root root) 1))
             (right (%+ left 1))
             (greatest root))
        (when (and (%< left size) (%before? predicate key item (%item vector left)))
          (setq greatest left))
        (when (and (%< right size)
                   (%before? predicate key (%item vector greatest) (%item vector right)))
          (setq greatest right))
        (when (eql greatest root)
          (return))
        (%set-item vector root (%item vector greatest))
        (%set-item vector greatest item)
        (setq root greatest)))))

;; A shorter vector gains nothing by being sorted by halves, and a shorter part is sorted by insertion.
(defconstant +long-vector+ 256)
(defconstant +short-part+ 12)

;; Sorts a long vector of reals by merging, whose halves other workers can take. That gives what
;; heapsort would, unless two items tie and can be told apart, as 1 and 1.0 can. Then, and for any
;; other sequence, it changes nothing and gives `()`.
(defun %sorted-by-halves (vector predicate)
  (when (and (vectorp vector)
             (%>= (length vector) +long-vector+)
             (loop for item across vector always (realp item)))
    (let ((sorted (%sorted-part vector 0 (length vector) predicate)))
      (when (loop for index from 1 below (length sorted)
                  for a = (%item sorted (%- index 1))
                  for b = (%item sorted index)
                  always (or (funcall predicate a b) (eql a b)))
        (%put-items vector 0 sorted)
        vector))))

;; A new vector of some of the items, in order.
(defun %sorted-part (vector start end predicate)
  (if (%< (%- end start) +short-part+)
      (%insertion-sort (%slice vector start end) predicate)
      (let* ((middle (%ash (%+ start end) -1))
             (a (%sorted-part vector start middle predicate))
             (b (%sorted-part vector middle end predicate)))
        (%merged-vectors a b predicate))))

(defun %insertion-sort (vector predicate)
  (loop for index from 1 below (length vector)
        do (let ((item (%item vector index))
                 (place index))
             (while (and (%> place 0) (funcall predicate item (%item vector (%- place 1))))
               (%set-item vector place (%item vector (%- place 1)))
               (setq place (%- place 1)))
             (%set-item vector place item)))
  vector)

(defun %merged-vectors (a b predicate)
  (let ((merged (%make-items (%shape a) (%+ (length a) (length b)) (%unsupplied)))
        (i 0)
        (j 0))
    (dotimes (index (length merged) merged)
      (cond ((and (%< j (length b))
                  (or (eql i (length a)) (funcall predicate (%item b j) (%item a i))))
             (%set-item merged index (%item b j))
             (setq j (%+ j 1)))
            (t
             (%set-item merged index (%item a i))
             (setq i (%+ i 1)))))))

;; Merges runs of 1, 2, 4... items, back and forth between two copies.
(defun %merge-sort-items (vector predicate key)
  (let ((size (length vector)))
    (do ((width 1 (%+ width width))
         (from (%slice vector 0 size) to)
         (to (%slice vector 0 size) from))
        ((%>= width size) (%put-items vector 0 from) vector)
      (do ((start 0 (%+ start (%+ width width))))
          ((%>= start size))
        (%merge-runs from to start width predicate key)))))

(defun %merge-runs (from to start width predicate key)
  (let* ((size (length from))
         (middle (if (%< (%+ start width) size) (%+ start width) size))
         (end (if (%< (%+ middle width) size) (%+ middle width) size)))
    (do ((index start (%+ index 1))
         (i start)
         (j middle))
        ((eql index end))
      (cond ((and (%< j end)
                  (or (eql i middle) (%before? predicate key (%item from j) (%item from i))))
             (%set-item to index (%item from j))
             (setq j (%+ j 1)))
            (t
             (%set-item to index (%item from i))
             (setq i (%+ i 1)))))))
