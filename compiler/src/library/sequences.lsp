;;;; Functions on lists, strings and vectors alike. They work on the list of the items, and make a
;;;; result of the kind that they were given.

;; The items, as a sequence of the same kind as `sequence`.
(defun %like (sequence items)
  (cond ((listp sequence) items)
        ((stringp sequence) (%string items))
        (T (%vector items))))

;;; Types of results

;; A specifier is a name, or a list of a name and parameters, in which `*` stands for any.
(defun %type-name (type)
  (let ((name (if (consp type) (car type) type)))
    (if (or (symbol? name) (stringp name))
        (string-downcase name)
        "")))

(defun %type-parameter (type index)
  (let ((given (and (consp type) (nthcdr (+ index 1) type))))
    (if given (car given) '*)))

;; A bound in a list of its own is exclusive.
(defun %within-bounds? (number type)
  (let ((low (%type-parameter type 0))
        (high (%type-parameter type 1)))
    (and (cond ((equal low '*))
               ((consp low) (> number (car low)))
               (T (>= number low)))
         (cond ((equal high '*))
               ((consp high) (< number (car high)))
               (T (<= number high))))))

(definline %float-name? (name)
  (member name '("float" "double-float" "single-float" "short-float" "long-float")))

;; Whether the item may stand in a vector with this element type.
(defun %element? (item type)
  (let ((name (%type-name type))
        (size (%type-parameter type 0)))
    (cond ((%float-name? name)
           (and (floatp item) (%within-bounds? item type)))
          ((member name '("number" "real"))
           (and (number? item) (%within-bounds? item type)))
          ((equal name "integer")
           (and (integerp item) (%within-bounds? item type)))
          ((equal name "fixnum")
           (%fixnum? item))
          ((equal name "bit")
           (member item '(0 1)))
          ((equal name "unsigned-byte")
           (and (integerp item)
                (>= item 0)
                (or (equal size '*) (<= (integer-length item) size))))
          ((equal name "signed-byte")
           (and (integerp item)
                (or (equal size '*) (< (integer-length item) size))))
          ;; Common Lisp keeps items of any other type in a general vector, and does not check them.
          (T T))))

;; Returns the sequence, after checking its length against the size that `type` gives.
(defun %sized (sequence size type)
  (if (or (equal size '*) (equal size (length sequence)))
      sequence
      (error "a sequence of length ~s is not of the type ~s" (length sequence) type)))

(defun %vector-of (element items)
  (let ((name (%type-name element)))
    (cond ((member name '("character" "base-char" "standard-char"))
           (%string items))
          ((member name '("*" "t"))
           (%vector items))
          (T
           (dolist (item items (%vector items))
             (unless (%element? item element)
               (error "~s is not of the type ~s" item element)))))))

;; The length that the dimensions of an array give. There must be just one of them.
(defun %array-size (type)
  (let ((dimensions (%type-parameter type 1)))
    (cond ((member dimensions '(* 1)) '*)
          ((and (consp dimensions) (null? (cdr dimensions))) (car dimensions))
          (T (error "expected an array of one dimension, found the type ~s" type)))))

;; The items as a sequence of the type. The three usual types need no parsing.
(defun %of-type (type items)
  (cond ((equal type 'list) items)
        ((equal type 'string) (%string items))
        ((equal type 'vector) (%vector items))
        (T (%of-specifier type items))))

(defun %of-specifier (type items)
  (let ((name (%type-name type))
        (first (%type-parameter type 0)))
    (cond ((and (equal name "list") (atom type))
           items)
          ((member name '("string" "simple-string"))
           (%sized (%string items) first type))
          ((equal name "simple-vector")
           (%sized (%vector items) first type))
          ((equal name "vector")
           (%sized (%vector-of first items) (%type-parameter type 1) type))
          ((member name '("array" "simple-array"))
           (%sized (%vector-of first items) (%array-size type) type))
          (T
           (error "expected the type list, string or vector, found ~s" type)))))

;;; Access and conversion

(defun elt (sequence index)
  "The item at an index, which must exist."
  (cond ((not (listp sequence))
         (vref sequence index))
        ((nthcdr index sequence)
         (nth index sequence))
        (T
         (error "the index ~s is out of range for a list of length ~s" index (length sequence)))))

(defun reverse (sequence)
  "The items in reverse."
  (if (listp sequence)
      (revappend sequence ())
      (%like sequence (revappend (%items sequence) ()))))

(defalias nreverse reverse)

(defun subseq (sequence start &optional end)
  "The items from `start` up to `end`."
  (cond ((not (listp sequence))
         (%slice sequence start (or end (length sequence))))
        ((or (and end (< end start))
             (and (> (or end start) 0)
                  (null? (nthcdr (- (or end start) 1) sequence))))
         (error "the range from ~s to ~s is out of bounds for a list of length ~s"
                start end (length sequence)))
        (end
         (%take (- end start) (nthcdr start sequence)))
        (T
         (nthcdr start sequence))))

(defun concatenate (type &rest sequences)
  "The items of all, as a `'list`, `'string` or `'vector`."
  (if (and (equal type 'string) (every #'stringp sequences))
      (%join sequences)
      (%of-type type (mapcan #'%items sequences))))

(defun coerce (x type)
  "A sequence as a `'list`, `'string` or `'vector`; or `x` as a `'float` or `'character`."
  (let ((name (%type-name type)))
    (cond ((%float-name? name)
           (if (%within-bounds? (float x) type)
               (float x)
               (error "~s is not of the type ~s" (float x) type)))
          ((and (equal name "character") (atom type) (= (length (string x)) 1))
           (char (string x) 0))
          ((or (equal name "character") (not (or (listp x) (vectorp x))))
           (error "cannot coerce ~s to the type ~s" x type))
          ;; A string is a vector already, so it is only checked against the type.
          ((and (stringp x)
                (member name '("vector" "array" "simple-array"))
                (equal (%type-parameter type 0) '*))
           (%of-type type (%items x))
           x)
          (T
           (%of-type type (%items x))))))

(defun map (type function &rest sequences)
  "As `mapcar` on any sequences, with a result of the type, or none for `()`.
Without a type, it is Scheme's `map`."
  (if (functionp type)
      (apply #'mapcar type function sequences)
      (let ((results (apply #'mapcar function (mapcar #'%items sequences))))
        (and type (%of-type type results)))))

;;; Reducing and testing

;; The list of the items from `start` up to `end`.
(defun %range (sequence start end)
  (%items (if (or end (> start 0))
              (subseq sequence start end)
              sequence)))

(defun reduce (function sequence &key (initial-value () seeded) from-end key (start 0) end)
  "Combines the items with a function of two arguments, from the left or from the end."
  (let* ((items (%range sequence start end))
         (items (if key (mapcar key items) items))
         (items (if from-end (revappend items ()) items))
         (combine (if from-end
                      (lambda (total item) (funcall function item total))
                      function)))
    (cond (seeded (%fold combine initial-value items))
          (items (%fold combine (car items) (cdr items)))
          (T (funcall function)))))

(defun reduce/2 (function sequence)
  (let ((items (%items sequence)))
    (if items
        (%fold function (car items) (cdr items))
        (funcall function))))

(defun some (test sequence &rest more)
  "The first true result of the test on the items, taken side by side."
  (if more
      (some (%spread test) (%zip (mapcar #'%items (cons sequence more))))
      (some test sequence)))

(defun some/2 (test sequence)
  (dolist (item (%items sequence))
    (let ((result (funcall test item)))
      (when result
        (return result)))))

(defun every (test sequence &rest more)
  "Whether all items pass, taken side by side."
  (if more
      (every (%spread test) (%zip (mapcar #'%items (cons sequence more))))
      (every test sequence)))

(defun every/2 (test sequence)
  (dolist (item (%items sequence) T)
    (unless (funcall test item)
      (return ()))))

(defun notany (test &rest sequences)
  "Whether no item passes."
  (not (apply #'some test sequences)))

(defun notevery (test &rest sequences)
  "Whether some item fails."
  (not (apply #'every test sequences)))

;;; Finding

(defun position-if (test sequence &key key from-end (start 0) end)
  "The index of the first item that passes, or `()`."
  (%position (%keyed-test test key) sequence from-end start end))

(defun position-if-not (test sequence &rest options)
  "The index of the first item that fails, or `()`."
  (apply #'position-if (%negated test) sequence options))

(defun position (item sequence &key test test-not key from-end (start 0) end)
  "The index of the first item that matches, or `()`."
  (%position (%matcher item test test-not key) sequence from-end start end))

;; A string or vector is indexed where it lies, so that a scan from :start costs only what it passes
;; over.
(defun %position (test sequence from-end start end)
  (cond ((and (listp sequence) (not from-end))
         (loop for item in (%range sequence start end)
               for index from start
               when (funcall test item)
                 return index))
        ((listp sequence)
         (%position test (%vector sequence) from-end start end))
        (from-end
         (loop for index from (- (or end (length sequence)) 1) downto start
               when (funcall test (vref sequence index))
                 return index))
        (T
         (loop for index from start below (or end (length sequence))
               when (funcall test (vref sequence index))
                 return index))))

(defun find-if (test sequence &rest options)
  "The first item that passes, or `()`; with the options of `position-if`."
  (let ((index (apply #'position-if test sequence options)))
    (and index (elt sequence index))))

(defun find-if/2 (test sequence)
  (car (member-if test (%items sequence))))

(defun find-if-not (test sequence &rest options)
  "The first item that fails, or `()`."
  (apply #'find-if (%negated test) sequence options))

(defun find (item sequence &rest options)
  "The first item that matches, or `()`; with the options of `position`."
  (let ((index (apply #'position item sequence options)))
    (and index (elt sequence index))))

(defun find/2 (item sequence)
  (car (member item (%items sequence))))

;;; Counting

(defun count-if (test sequence &key key (start 0) end)
  "How many items pass."
  (count-if (%keyed-test test key) (%range sequence start end)))

(defun count-if/2 (test sequence)
  (loop for item in (%items sequence)
        count (funcall test item)))

(defun count-if-not (test sequence &rest options)
  "How many items fail."
  (apply #'count-if (%negated test) sequence options))

(defun count (item sequence &key test test-not key (start 0) end)
  "How many items match."
  (count-if (%matcher item test test-not key) (%range sequence start end)))

;;; Removing and substituting

;; The sequence with each item that passes, up to `count` of them, replaced by the items of the list
;; `replacement`.
(defun %replace-if (replacement test sequence count from-end start end)
  (let ((done ())
        (items (%items sequence))
        (size (length sequence)))
    (loop for item in (if from-end (revappend items ()) items)
          for passed from 0
          for index = (if from-end (- size passed 1) passed)
          do (if (and (>= index start)
                      (< index (or end size))
                      (> (or count 1) 0)
                      (funcall test item))
                 (setq done (revappend replacement done)
                       count (and count (- count 1)))
                 (push item done)))
    (%like sequence (if from-end done (revappend done ())))))

;; The items that pass if `wanted` is true, and otherwise those that fail.
(defun %keep (test sequence wanted)
  (%like sequence (loop for item in (%items sequence)
                        when (if (funcall test item) wanted (not wanted))
                          collect item)))

(defun remove-if (test sequence &key key count from-end (start 0) end)
  "The items that fail."
  (%replace-if () (%keyed-test test key) sequence count from-end start end))

(defun remove-if/2 (test sequence)
  (%keep test sequence ()))

(defun remove-if-not (test sequence &rest options)
  "The items that pass; with the options of `remove-if`."
  (apply #'remove-if (%negated test) sequence options))

(defun remove-if-not/2 (test sequence)
  (%keep test sequence T))

(defun remove (item sequence &key test test-not key count from-end (start 0) end)
  "The items that do not match."
  (%replace-if () (%matcher item test test-not key) sequence count from-end start end))

(defun remove/2 (item sequence)
  (%like sequence (loop for other in (%items sequence)
                        unless (equal item other)
                          collect other)))

(defalias filter remove-if-not)
(defalias delete remove)
(defalias delete-if remove-if)
(defalias delete-if-not remove-if-not)

(defun substitute-if (new test sequence &key key count from-end (start 0) end)
  "The sequence with `new` for each item that passes."
  (%replace-if (list new) (%keyed-test test key) sequence count from-end start end))

(defun substitute (new old sequence &key test test-not key count from-end (start 0) end)
  "The sequence with `new` for each item that matches `old`."
  (%replace-if (list new) (%matcher old test test-not key) sequence count from-end start end))

;; With the default test a table does the matching, so long sequences take linear time.
(defun remove-duplicates (sequence &key test key from-end)
  "The items that match no later one; with `:from-end`, no earlier one."
  (let ((kept ())
        (seen (make-table))
        (by-table (member test (list () #'equal))))
    (dolist (item (if from-end
                      (%items sequence)
                      (revappend (%items sequence) ())))
      (let ((name (%keyed key item)))
        (unless (if by-table
                    (%table-get seen name ())
                    (member name kept :test test :key key))
          (setq seen (table-put seen name T))
          (push item kept))))
    (%like sequence (if from-end (revappend kept ()) kept))))

(defalias delete-duplicates remove-duplicates)

;;; Comparing and searching

(defun mismatch (a b &key (test #'equal))
  "The first index at which the sequences differ, or `()`."
  (do ((index 0 (+ index 1))
       (a (%items a) (cdr a))
       (b (%items b) (cdr b)))
      ((not (and a b (funcall test (car a) (car b))))
       (and (or a b) index))))

(defun search (part sequence &key (test #'equal) (start2 0) from-end)
  "The index at which `part` first occurs, or `()`."
  (let* ((part (%vector (%items part)))
         (sequence (if (listp sequence) (%vector sequence) sequence))
         (latest (- (length sequence) (length part))))
    (loop for step from 0 to (- latest start2)
          for index = (if from-end (- latest step) (+ start2 step))
          when (loop for item across part
                     for at from index
                     always (funcall test item (vref sequence at)))
            return index)))

(defun equalp (a b)
  "As `equal`, but numbers match by value and text in any case."
  (cond ((number? a)
         (and (number? b) (= a b)))
        ((characterp a)
         (and (characterp b) (char-equal a b)))
        ((consp a)
         (and (consp b) (equalp (car a) (car b)) (equalp (cdr a) (cdr b))))
        ((vectorp a)
         (and (vectorp b) (equalp (%items a) (%items b))))
        (T
         (equal a b))))

;;; Sorting

;; Merges two sorted lists. A tie takes the item of `a`, which makes the sort stable.
(defun %merge (before? a b)
  (let ((done ()))
    (while (and a b)
      (push (if (funcall before? (car b) (car a)) (pop b) (pop a)) done))
    (revappend done (or a b))))

;; Merge sort of the first `count` items, of which there is at least one.
(defun %sort (before? count items)
  (if (= count 1)
      (list (car items))
      (let ((half (/ count 2)))
        (%merge before?
                (%sort before? half items)
                (%sort before? (- count half) (nthcdr half items))))))

(defun %keyed-order (before? key)
  (if key
      (lambda (a b) (funcall before? (funcall key a) (funcall key b)))
      before?))

(defun sort (sequence before? &key key)
  "A new sequence in order; equal items keep theirs."
  (sort sequence (%keyed-order before? key)))

(defun sort/2 (sequence before?)
  (let ((count (length sequence)))
    (if (< count 2)
        sequence
        (%like sequence (%sort before? count (%items sequence))))))

(defalias stable-sort sort)

(defun merge (type a b before? &key key)
  "The items of two sorted sequences, in order."
  (%of-type type (%merge (%keyed-order before? key) (%items a) (%items b))))
