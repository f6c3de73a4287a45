;;;; Finding and counting the items of a sequence, and comparing two sequences.

;;; Positions

(defun position (item sequence &key key test test-not (start 0) end from-end)
  (%position item sequence (%test-of test test-not) key start end from-end))

(defun position/2 (item sequence)
  (if (listp sequence)
      (do ((tail sequence (cdr tail))
           (index 0 (%+ index 1)))
          ((null tail))
        (when (eql item (car tail))
          (return index)))
      (dotimes (index (length sequence))
        (when (eql item (%item sequence index))
          (return index)))))

(define-compiler-macro position (&whole form &rest arguments)
  (%by-position form 2 '(() (%position :test :key :start :end :from-end))))

(defun position-if (predicate sequence &key key (start 0) end from-end)
  (%position predicate sequence #'%passes key start end from-end))

(define-compiler-macro position-if (&whole form &rest arguments)
  (%by-position form 2 '((%position #'%passes :key :start :end :from-end))))

(defun position-if-not (predicate sequence &key key (start 0) end from-end)
  (%position predicate sequence #'%fails key start end from-end))

(define-compiler-macro position-if-not (&whole form &rest arguments)
  (%by-position form 2 '((%position #'%fails :key :start :end :from-end))))

;; A list is always walked forward; from the end, the last match counts.
(defun %position (item sequence test key start end from-end)
  (if (listp sequence)
      (do ((tail (%range-tail sequence start end) (cdr tail))
           (index start (%+ index 1))
           (found nil))
          ((eql index end) found)
        (cond ((null tail)
               (return (if end (%refuse-range sequence start end) found)))
              ((not (%matches? item test key (car tail))))
              (from-end (setq found index))
              (t (return index))))
      (let ((stop (%range-end sequence start end)))
        (dotimes (step (%- stop start))
          (let ((index (if from-end (%- (%- stop step) 1) (%+ start step))))
            (when (%matches? item test key (%item sequence index))
              (return index)))))))

;;; Items

(defun find (item sequence &key key test test-not (start 0) end from-end)
  (%find item sequence (%test-of test test-not) key start end from-end))

(defun find/2 (item sequence)
  (if (listp sequence)
      (car (member item sequence))
      (dotimes (index (length sequence))
        (when (eql item (%item sequence index))
          (return item)))))

(define-compiler-macro find (&whole form &rest arguments)
  (%by-position form 2 '(() (%find-first :test :key) (%find :test :key :start :end :from-end))))

(defun find-if (predicate sequence &key key (start 0) end from-end)
  (%find predicate sequence #'%passes key start end from-end))

(defun find-if/2 (predicate sequence)
  (if (listp sequence)
      (dolist (other sequence)
        (when (funcall predicate other)
          (return other)))
      (dotimes (index (length sequence))
        (when (funcall predicate (%item sequence index))
          (return (%item sequence index))))))

(define-compiler-macro find-if (&whole form &rest arguments)
  (%by-position form 2 '(()
                         (%find-first #'%passes :key)
                         (%find #'%passes :key :start :end :from-end))))

(defun find-if-not (predicate sequence &key key (start 0) end from-end)
  (%find predicate sequence #'%fails key start end from-end))

(define-compiler-macro find-if-not (&whole form &rest arguments)
  (%by-position form 2 '((%find-first #'%fails :key) (%find #'%fails :key :start :end :from-end))))

(defun %find-first (item sequence test key)
  (if (listp sequence)
      (car (%member item sequence test key))
      (dotimes (index (length sequence))
        (when (%matches? item test key (%item sequence index))
          (return (%item sequence index))))))

(defun %find (item sequence test key start end from-end)
  (let ((index (%position item sequence test key start end from-end)))
    (and index (elt sequence index))))

;;; Counts

(defun count (item sequence &key key test test-not (start 0) end from-end)
  (%count item sequence (%test-of test test-not) key start end from-end))

(defun count/2 (item sequence)
  (if (listp sequence)
      (loop for other in sequence
            count (eql item other))
      (loop for index below (length sequence)
            count (eql item (%item sequence index)))))

(define-compiler-macro count (&whole form &rest arguments)
  (%by-position form 2 '(() (%count-all :test :key) (%count :test :key :start :end :from-end))))

(defun count-if (predicate sequence &key key (start 0) end from-end)
  (%count predicate sequence #'%passes key start end from-end))

(defun count-if/2 (predicate sequence)
  (if (listp sequence)
      (loop for item in sequence
            count (funcall predicate item))
      (loop for index below (length sequence)
            count (funcall predicate (%item sequence index)))))

(define-compiler-macro count-if (&whole form &rest arguments)
  (%by-position form 2 '(()
                         (%count-all #'%passes :key)
                         (%count #'%passes :key :start :end :from-end))))

(defun count-if-not (predicate sequence &key key (start 0) end from-end)
  (%count predicate sequence #'%fails key start end from-end))

(define-compiler-macro count-if-not (&whole form &rest arguments)
  (%by-position form 2 '((%count-all #'%fails :key) (%count #'%fails :key :start :end :from-end))))

(defun %count-all (item sequence test key)
  (if (listp sequence)
      (loop for other in sequence
            count (%matches? item test key other))
      (loop for index below (length sequence)
            count (%matches? item test key (%item sequence index)))))

(defun %count (item sequence test key start end from-end)
  (let ((range (%range sequence start end)))
    (%count-all item (if from-end (reverse range) range) test key)))

;;; Two sequences

(defun mismatch (a b &key key test test-not (start1 0) end1 (start2 0) end2 from-end)
  (%first-difference a b (%test-of test test-not) key start1 end1 start2 end2 from-end))

(define-compiler-macro mismatch (&whole form &rest arguments)
  (%by-position form 2 '((%first-difference :test :key :start1 :end1 :start2 :end2 :from-end))))

(defun %first-difference (a b test key start1 end1 start2 end2 from-end)
  (let* ((a (%indexable a))
         (b (%indexable b))
         (size1 (%- (%range-end a start1 end1) start1))
         (size2 (%- (%range-end b start2 end2) start2))
         (step (if from-end -1 1)))
    (do ((same 0 (%+ same 1))
         (i (if from-end (%+ start1 (%- size1 1)) start1) (%+ i step))
         (j (if from-end (%+ start2 (%- size2 1)) start2) (%+ j step)))
        ((and (eql same size1) (eql same size2)) nil)
      (when (or (eql same size1)
                (eql same size2)
                (not (%matches? (%keyed key (%item a i)) test key (%item b j))))
        (return (if from-end (%+ i 1) i))))))

(defun search (part whole &key key test test-not (start1 0) end1 (start2 0) end2 from-end)
  (%search part whole (%test-of test test-not) key start1 end1 start2 end2 from-end))

(define-compiler-macro search (&whole form &rest arguments)
  (%by-position form 2 '((%search :test :key :start1 :end1 :start2 :end2 :from-end))))

(defun %search (part whole test key start1 end1 start2 end2 from-end)
  (let* ((part (%indexable part))
         (whole (%indexable whole))
         (stop (%range-end part start1 end1))
         (latest (%- (%range-end whole start2 end2) (%- stop start1))))
    (dotimes (step (%+ (%- latest start2) 1))
      (let* ((index (if from-end (%- latest step) (%+ start2 step)))
             (i start1)
             (j index))
        (while (and (%< i stop) (%matches? (%keyed key (%item part i)) test key (%item whole j)))
          (setq i (%+ i 1)
                j (%+ j 1)))
        (when (eql i stop)
          (return index))))))
