;;;; Removing and replacing the items of a sequence. The usual calls take one pass. The others first
;;;; list the indices of the items that are affected.

;; The indices of the items that match, in rising order.
(defun %matching-indices (item sequence test key start end from-end count)
  (let* ((limit (and count (if (%< count 0) 0 count)))
         (found ())
         (taken 0))
    (if (and (listp sequence) (not from-end))
        (do ((tail (%range-tail sequence start end) (cdr tail))
             (index start (%+ index 1)))
            ((or (eql index end) (eql taken limit) (and (null tail) (null end))))
          (cond ((null tail) (%refuse-range sequence start end))
                ((%matches? item test key (car tail))
                 (push index found)
                 (setq taken (%+ taken 1)))))
        (let ((vector (%indexable sequence))
              (stop (%range-end sequence start end)))
          (dotimes (step (%- stop start))
            (let ((index (if from-end (%- (%- stop step) 1) (%+ start step))))
              (cond ((eql taken limit) (return))
                    ((%matches? item test key (%item vector index))
                     (push index found)
                     (setq taken (%+ taken 1))))))))
    (if from-end found (%revappend found ()))))

;;; Removing

(defun remove (item sequence &key key test test-not (start 0) end from-end count)
  (%remove item sequence (%test-of test test-not) key start end from-end count))

(defun remove/2 (item sequence)
  (if (listp sequence)
      (loop for other in sequence
            unless (eql item other)
              collect other)
      (%like sequence (loop for index below (length sequence)
                            unless (eql item (%item sequence index))
                              collect (%item sequence index)))))

(define-compiler-macro remove (&whole form &rest arguments)
  (%by-position form 2 '(()
                         (%remove-all :test :key)
                         (%remove :test :key :start :end :from-end :count))))

(defun remove-if (predicate sequence &key key (start 0) end from-end count)
  (%remove predicate sequence #'%passes key start end from-end count))

(definline remove-if/2 (predicate sequence)
  (%keep predicate sequence nil))

(define-compiler-macro remove-if (&whole form &rest arguments)
  (%by-position form 2 '(()
                         (%remove-all #'%passes :key)
                         (%remove #'%passes :key :start :end :from-end :count))))

(defun remove-if-not (predicate sequence &key key (start 0) end from-end count)
  (%remove predicate sequence #'%fails key start end from-end count))

(definline remove-if-not/2 (predicate sequence)
  (%keep predicate sequence t))

(define-compiler-macro remove-if-not (&whole form &rest arguments)
  (%by-position form 2 '(()
                         (%remove-all #'%fails :key)
                         (%remove #'%fails :key :start :end :from-end :count))))

;; The items that pass if `wanted` is true, and otherwise those that fail.
(defun %keep (predicate sequence wanted)
  (if (listp sequence)
      (loop for item in sequence
            when (if (funcall predicate item) wanted (not wanted))
              collect item)
      (%like sequence
             (loop for index below (length sequence)
                   when (if (funcall predicate (%item sequence index)) wanted (not wanted))
                     collect (%item sequence index)))))

(defun %remove-all (item sequence test key)
  (if (listp sequence)
      (loop for other in sequence
            unless (%matches? item test key other)
              collect other)
      (%like sequence (loop for index below (length sequence)
                            unless (%matches? item test key (%item sequence index))
                              collect (%item sequence index)))))

;; As in SBCL, the result shares the part of a list that the search did not reach.
(defun %remove (item sequence test key start end from-end count)
  (let ((indices (%matching-indices item sequence test key start end from-end count)))
    (%without sequence
              indices
              (cond (from-end nil)
                    ((or (null count) (%< (length indices) count)) end)
                    (indices (%+ (car (last indices)) 1))
                    (t start)))))

;; A sequence without the items at the indices. A list shares its tail from the index `shared` on.
(defun %without (sequence indices shared)
  (let ((kept ())
        (tail (and (listp sequence) sequence)))
    (dotimes (index (or (and tail shared) (length sequence)))
      (let ((item (if tail (pop tail) (%item sequence index))))
        (if (eql index (car indices))
            (pop indices)
            (push item kept))))
    (%like sequence (%revappend kept tail))))

;;; Deleting

(defun delete (item sequence &key key test test-not (start 0) end from-end count)
  (%delete item sequence (%test-of test test-not) key start end from-end count))

(define-compiler-macro delete (&whole form &rest arguments)
  (if (%freshness (cadr arguments))
      (cons 'remove arguments)
      (%by-position form 2 '((%delete :test :key :start :end :from-end :count)))))

(defun delete-if (predicate sequence &key key (start 0) end from-end count)
  (%delete predicate sequence #'%passes key start end from-end count))

(define-compiler-macro delete-if (&whole form &rest arguments)
  (if (%freshness (cadr arguments))
      (cons 'remove-if arguments)
      (%by-position form 2 '((%delete #'%passes :key :start :end :from-end :count)))))

(defun delete-if-not (predicate sequence &key key (start 0) end from-end count)
  (%delete predicate sequence #'%fails key start end from-end count))

(define-compiler-macro delete-if-not (&whole form &rest arguments)
  (if (%freshness (cadr arguments))
      (cons 'remove-if-not arguments)
      (%by-position form 2 '((%delete #'%fails :key :start :end :from-end :count)))))

(defun %delete (item sequence test key start end from-end count)
  (%delete-at sequence (%matching-indices item sequence test key start end from-end count)))

(defun %delete-at (sequence indices)
  (cond ((null indices) sequence)
        ((listp sequence) (%unlink sequence indices))
        (t (%close-up sequence indices))))

(defun %unlink (list indices)
  (do ((tail list (cdr tail))
       (index 0 (%+ index 1))
       (previous nil))
      ((null indices) list)
    (cond ((not (eql index (car indices)))
           (setq previous tail))
          (t (pop indices)
             (if previous
                 (%set-cdr previous (cdr tail))
                 (setq list (cdr tail)))))))

;; Moves the other items to the front. Only a vector with a fill pointer can get shorter itself.
(defun %close-up (vector indices)
  (let ((kept 0))
    (dotimes (index (length vector))
      (cond ((eql index (car indices)) (pop indices))
            (t (%set-item vector kept (%item vector index))
               (setq kept (%+ kept 1)))))
    (cond ((%filled? vector) (%set-slot vector +window-fill+ kept) vector)
          (t (%slice vector 0 kept)))))

;;; Duplicates

(defun remove-duplicates (sequence &key key test test-not (start 0) end from-end)
  (%remove-duplicates sequence (%test-of test test-not) key start end from-end))

(define-compiler-macro remove-duplicates (&whole form &rest arguments)
  (%by-position form 1 '((%remove-duplicates :test :key :start :end :from-end))))

(defun %remove-duplicates (sequence test key start end from-end)
  (%without sequence (%duplicate-indices sequence test key start end from-end) end))

(defun delete-duplicates (sequence &key key test test-not (start 0) end from-end)
  (%delete-duplicates sequence (%test-of test test-not) key start end from-end))

(define-compiler-macro delete-duplicates (&whole form &rest arguments)
  (if (%freshness (car arguments))
      (cons 'remove-duplicates arguments)
      (%by-position form 1 '((%delete-duplicates :test :key :start :end :from-end)))))

(defun %delete-duplicates (sequence test key start end from-end)
  (%delete-at sequence (%duplicate-indices sequence test key start end from-end)))

;; The indices of the items that match a later one; from the end, an earlier one that is kept.
(defun %duplicate-indices (sequence test key start end from-end)
  (let* ((range (%range sequence start end))
         (names (if key (%map-one key range) (%items range)))
         (table (%set-table names names test))
         (kept ())
         (found ()))
    (do ((index start (%+ index 1)))
        ((null names))
      (let ((name (pop names)))
        (cond (table (when (or (not from-end) (not (%map-get table name nil)))
                       (%map-put table name index))
                     (push name kept))
              ((%member-by name (if from-end kept names) test) (push index found))
              (from-end (push name kept)))))
    (if table
        (%indices-not-in table kept (%+ start (length kept)))
        (%revappend found ()))))

;; The table has the index to keep for each name. The names are in reverse, and end before `end`.
(defun %indices-not-in (table names end)
  (let ((indices ()))
    (dolist (name names indices)
      (setq end (%- end 1))
      (unless (eql (%map-get table name nil) end)
        (push end indices)))))

;;; Substituting

(defun substitute (new item sequence &key key test test-not (start 0) end from-end count)
  (%substitute new item sequence (%test-of test test-not) key start end from-end count))

(define-compiler-macro substitute (&whole form &rest arguments)
  (%by-position form 3 '((%substitute :test :key :start :end :from-end :count))))

(defun substitute-if (new predicate sequence &key key (start 0) end from-end count)
  (%substitute new predicate sequence #'%passes key start end from-end count))

(define-compiler-macro substitute-if (&whole form &rest arguments)
  (%by-position form 3 '((%substitute #'%passes :key :start :end :from-end :count))))

(defun substitute-if-not (new predicate sequence &key key (start 0) end from-end count)
  (%substitute new predicate sequence #'%fails key start end from-end count))

(define-compiler-macro substitute-if-not (&whole form &rest arguments)
  (%by-position form 3 '((%substitute #'%fails :key :start :end :from-end :count))))

(defun %substitute (new item sequence test key start end from-end count)
  (let ((indices (%matching-indices item sequence test key start end from-end count))
        (items ())
        (tail (and (listp sequence) sequence)))
    (dotimes (index (length sequence) (%like sequence (%revappend items ())))
      (let ((old (if tail (pop tail) (%item sequence index))))
        (cond ((eql index (car indices)) (pop indices) (push new items))
              (t (push old items)))))))

(defun nsubstitute (new item sequence &key key test test-not (start 0) end from-end count)
  (%nsubstitute new item sequence (%test-of test test-not) key start end from-end count))

(defun nsubstitute-if (new predicate sequence &key key (start 0) end from-end count)
  (%nsubstitute new predicate sequence #'%passes key start end from-end count))

(defun nsubstitute-if-not (new predicate sequence &key key (start 0) end from-end count)
  (%nsubstitute new predicate sequence #'%fails key start end from-end count))

(defun %nsubstitute (new item sequence test key start end from-end count)
  (let ((tail sequence)
        (reached 0))
    (dolist (index (%matching-indices item sequence test key start end from-end count) sequence)
      (cond ((listp sequence)
             (setq tail (nthcdr (%- index reached) tail)
                   reached index)
             (%set-car tail new))
            (t (%set-item sequence index new))))))
