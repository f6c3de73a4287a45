;;;; Sequences: access, copies and stores, and the functions that map, reduce and test them.

;;; Access

;; The tail of a list at an index, which must exist.
(defun %tail-at (list index)
  (or (nthcdr index list) (%refuse-index list index)))

(defun %refuse-index (sequence index)
  (%fail 'type-error
         (%message "the index ~s is out of range for a sequence of length ~s"
                   (list index (length sequence)))
         :datum index
         :expected-type (list 'integer 0 (%- (length sequence) 1))))

(definline %active-index (vector index)
  (if (%< index (length vector)) index (%refuse-index vector index)))

(defun elt (sequence index)
  (if (listp sequence)
      (car (%tail-at sequence index))
      (%item sequence (%active-index sequence index))))

(defun (setf elt) (value sequence index)
  (if (listp sequence)
      (%set-car (%tail-at sequence index) value)
      (%set-item sequence (%active-index sequence index) value))
  value)

;; The sequence, as something that `%item` can read.
(definline %indexable (sequence)
  (if (listp sequence) (%vector sequence) sequence))

;;; Copies

;; The items of a list, as a sequence of the same kind as `sequence`.
(defun %like (sequence items)
  (if (listp sequence)
      items
      (%pack (%shape (%slice sequence 0 0)) items)))

(defun copy-seq (sequence)
  (if (listp sequence)
      (%append sequence ())
      (%slice sequence 0 (length sequence))))

(defun subseq (sequence start &optional end)
  (cond ((not (listp sequence))
         (%slice sequence start (%range-end sequence start end)))
        ((null end)
         (%append (%range-tail sequence start nil) ()))
        (t
         (let ((tail (%range-tail sequence start end))
               (taken ()))
           (dotimes (i (%- end start) (%revappend taken ()))
             (if tail
                 (push (pop tail) taken)
                 (%refuse-range sequence start end)))))))

;; The items in a range, without a copy if that is all of them.
(definline %range (sequence start end)
  (if (or end (not (eql start 0)))
      (subseq sequence start end)
      sequence))

(defun reverse (sequence)
  (if (listp sequence)
      (%revappend sequence ())
      (%like sequence (%revappend (%items sequence) ()))))

;;; Stores

(definline %filled? (sequence)
  (and (eql (%shape sequence) +window+) (%slot sequence +window-fill+)))

(definline nreverse (sequence)
  (if (listp sequence)
      (%revappend sequence ())
      (%reverse-items sequence)))

(define-compiler-macro nreverse (&whole form &rest arguments)
  (case (and (null (cdr arguments)) (%freshness (car arguments)))
    ((list) `(%revappend ,(car arguments) ()))
    ((sequence) `(reverse ,(car arguments)))
    (t form)))

(defun %reverse-items (vector)
  (do ((low 0 (%+ low 1))
       (high (%- (length vector) 1) (%- high 1)))
      ((%>= low high) vector)
    (let ((item (%item vector low)))
      (%set-item vector low (%item vector high))
      (%set-item vector high item))))

(defun fill (sequence item &key (start 0) end)
  (%fill sequence item start end))

(define-compiler-macro fill (&whole form &rest arguments)
  (%by-position form 2 '((%fill :start :end))))

(defun %fill (sequence item start end)
  (let ((stop (%range-end sequence start end)))
    (if (listp sequence)
        (do ((index start (%+ index 1))
             (tail (nthcdr start sequence) (cdr tail)))
            ((%>= index stop) sequence)
          (%set-car tail item))
        (do ((index start (%+ index 1)))
            ((%>= index stop) sequence)
          (%set-item sequence index item)))))

(defun replace (target source &key (start1 0) end1 (start2 0) end2)
  (%replace target source start1 end1 start2 end2))

(define-compiler-macro replace (&whole form &rest arguments)
  (%by-position form 2 '((%replace :start1 :end1 :start2 :end2))))

;; The source's items are copied first, since the two ranges may overlap.
(defun %replace (target source start1 end1 start2 end2)
  (let* ((room (%- (%range-end target start1 end1) start1))
         (given (%- (%range-end source start2 end2) start2))
         (count (if (%< room given) room given))
         (items (%indexable (subseq source start2 (%+ start2 count)))))
    (if (listp target)
        (let ((tail (nthcdr start1 target)))
          (dotimes (index count)
            (%set-car tail (%item items index))
            (pop tail)))
        (%put-items target start1 items))
    target))

(defun (setf subseq) (items sequence start &optional end)
  (%replace sequence items start end 0 nil)
  items)

(defun map-into (target function &rest sequences)
  (let* ((fills (%filled? target))
         (count (%shortest sequences (if fills (%slot target +window-size+) (length target))))
         (vectors (%all-indexable sequences count))
         (tail target))
    (if (listp target)
        (dotimes (index count)
          (%set-car tail (apply function (%items-at vectors index)))
          (pop tail))
        (dotimes (index count)
          (%set-item target index (apply function (%items-at vectors index)))))
    (when fills
      (%set-slot target +window-fill+ count))
    target))

;;; Several sequences side by side

;; The least of `limit` and the lengths. A list is walked no further than that, so it may be
;; circular if another sequence is not.
(defun %shortest (sequences limit)
  (let ((lists ()))
    (dolist (sequence sequences)
      (cond ((listp sequence) (push sequence lists))
            ((or (null limit) (%< (length sequence) limit)) (setq limit (length sequence)))))
    (if lists
        (do ((count 0 (%+ count 1))
             (tails lists (%cdrs tails)))
            ((or (eql count limit) (member () tails)) count))
        limit)))

(defun %all-indexable (sequences count)
  (and sequences
       (cons (if (listp (car sequences)) (%vector (%take count (car sequences))) (car sequences))
             (%all-indexable (cdr sequences) count))))

(defun %items-at (vectors index)
  (and vectors (cons (%item (car vectors) index) (%items-at (cdr vectors) index))))

;; Calls a function on the first items of the sequences, and so on until one ends. A `goal` of
;; `:true` or `:false` ends the walk at the first such result. Returns the results in reverse: with
;; a goal, only the one that met it. A list's cursor is its tail, and a vector is its own.
(defun %walk-together (function sequences goal)
  (let ((results ())
        (index 0))
    (loop
      (let ((arguments ())
            (next ()))
        (dolist (cursor sequences)
          (cond ((consp cursor)
                 (push (car cursor) arguments)
                 (push (cdr cursor) next))
                ((and cursor (%< index (length cursor)))
                 (push (%item cursor index) arguments)
                 (push cursor next))
                (t (return-from %walk-together results))))
        (let ((result (apply function (%revappend arguments ()))))
          (cond ((null goal) (push result results))
                ((eq goal (if result :true :false)) (return (list result)))))
        (setq sequences (%revappend next ())
              index (%+ index 1))))))

;; Runs `body` with `x` and `y` bound to the first items of the sequences in the variables `a` and
;; `b`, and so on until one ends. Unlike `%walk-together`, it makes no lists.
(defmacro %do-side-by-side (result &body body)
  `(do ((index 0 (%+ index 1)))
       ((or (%ended? a index) (%ended? b index)) ,result)
     (let ((x (if (consp a) (pop a) (%item a index)))
           (y (if (consp b) (pop b) (%item b index))))
       ,@body)))

(definline %ended? (cursor index)
  (if (listp cursor) (null cursor) (%>= index (length cursor))))

;;; Types of results

;; The length that a type asks of a vector, or ().
(defun %declared-length (type)
  (let ((size (and (consp type)
                   (case (car type)
                     ((vector array simple-array) (caddr type))
                     (t (cadr type))))))
    (cond ((%integerp size) size)
          ((and (consp size) (%integerp (car size))) (car size)))))

;; Returns a sequence of the type's shape, once its length is known to fit the type too.
(defun %of-length (type sequence)
  (if (cond ((eq type 'null) (null sequence))
            ((eq type 'cons) (consp sequence))
            ((%declared-length type) (eql (%declared-length type) (length sequence)))
            (t t))
      sequence
      (%type-error sequence type)))

;; The form of the shape for the form of a type, if that is quoted and allows any length.
(defun %folded-shape (form)
  (let ((type (and (consp form) (eq (car form) 'quote) (cadr form))))
    (case type
      ((list) ''list)
      ((string) +string+)
      ((vector) +vector+)
      ((nil null cons) nil)
      (t (and (member (if (consp type) (car type) type)
                      '(vector simple-vector string simple-string base-string simple-base-string
                        bit-vector simple-bit-vector array simple-array))
              (not (%declared-length type))
              (%sequence-shape type))))))

(definline %shaped (shape items)
  (if (eq shape 'list) items (%pack shape items)))

(defun make-sequence (type size &key (initial-element (%unsupplied)))
  (%of-length type (%make-sequence (%sequence-shape type) size initial-element)))

(define-compiler-macro make-sequence (&whole form &optional type &rest arguments)
  (let ((shape (%folded-shape type)))
    (if (and shape arguments (%takes-options? '(:initial-element) (cdr arguments)))
        `(%make-sequence ,shape ,(car arguments)
                         ,(if (cdr arguments) (caddr arguments) '(%unsupplied)))
        form)))

(defun %make-sequence (shape size item)
  (if (eq shape 'list)
      (%repeated size (if (%unsupplied? item) nil item))
      (%make-items shape size item)))

(defun concatenate (type &rest sequences)
  (%of-length type (%concatenate (%sequence-shape type) sequences)))

(define-compiler-macro concatenate (&whole form &optional type &rest sequences)
  (let ((shape (%folded-shape type)))
    (if shape `(%concatenate ,shape (list ,@sequences)) form)))

(defun %concatenate (shape sequences)
  (if (and (eql shape +string+) (%simple-strings? sequences))
      (%join sequences)
      (let ((items ()))
        (dolist (sequence (%revappend sequences ()) (%shaped shape items))
          (setq items (%append (%items sequence) items))))))

(defun %simple-strings? (sequences)
  (dolist (sequence sequences t)
    (unless (eql (%shape sequence) +string+)
      (return nil))))

;;; Mapping

(defun map (type function sequence &rest more)
  (let ((results (%map-all function (cons sequence more))))
    (and type (%of-length type (%shaped (%sequence-shape type) results)))))

(define-compiler-macro map (&whole form &optional type function &rest sequences)
  (let ((shape (%folded-shape type))
        (results (cond ((cddr sequences) `(%map-all ,function (list ,@sequences)))
                       ((cdr sequences) `(%map-two ,function ,@sequences))
                       (t `(%map-one ,function ,@sequences)))))
    (cond ((null sequences) form)
          ((equal shape ''list) results)
          (shape `(%pack ,shape ,results))
          ((and type (not (equal type ''nil))) form)
          ((cdr sequences) `(progn ,results nil))
          (t `(%for-each ,function ,@sequences)))))

(defun %map-all (function sequences)
  (%revappend (%walk-together function sequences nil) ()))

(defun %map-one (function sequence)
  (if (listp sequence)
      (mapcar function sequence)
      (let ((results ()))
        (dotimes (index (length sequence) (%revappend results ()))
          (push (funcall function (%item sequence index)) results)))))

(defun %map-two (function a b)
  (let ((results ()))
    (%do-side-by-side (%revappend results ())
      (push (funcall function x y) results))))

(defun %for-each (function sequence)
  (if (listp sequence)
      (dolist (item sequence)
        (funcall function item))
      (dotimes (index (length sequence))
        (funcall function (%item sequence index)))))

;;; Reducing

(defun reduce (function sequence &key key from-end (start 0) end (initial-value (%unsupplied)))
  (%reduce function sequence key from-end start end initial-value))

(define-compiler-macro reduce (&whole form &rest arguments)
  (%by-position form 2 '(()
                         (%reduce-onto :initial-value)
                         (%reduce-keys :key :initial-value)
                         (%reduce :key :from-end :start :end :initial-value))))

(defun reduce/2 (function sequence)
  (cond ((consp sequence) (%fold function (car sequence) (cdr sequence)))
        ((eql (length sequence) 0) (values (funcall function)))
        (t (%fold-items function (%item sequence 0) sequence 1))))

(defun %reduce-onto (function sequence total)
  (if (listp sequence)
      (%fold function total sequence)
      (%fold-items function total sequence 0)))

(defun %fold (function total list)
  (dolist (item list total)
    (setq total (funcall function total item))))

(defun %fold-items (function total vector start)
  (loop for index from start below (length vector)
        do (setq total (funcall function total (%item vector index))))
  total)

;; The key is called in turn with the function, as their effects may show.
(defun %reduce-keys (function sequence key total)
  (if (listp sequence)
      (let ((list sequence))
        (when (and list (%unsupplied? total))
          (setq total (%keyed key (pop list))))
        (dolist (item list)
          (setq total (funcall function total (%keyed key item)))))
      (let ((start 0))
        (when (and (%> (length sequence) 0) (%unsupplied? total))
          (setq total (%keyed key (%item sequence 0))
                start 1))
        (loop for index from start below (length sequence)
              do (setq total (funcall function total (%keyed key (%item sequence index)))))))
  (if (%unsupplied? total) (values (funcall function)) total))

(defun %reduce (function sequence key from-end start end total)
  (let ((range (%range sequence start end)))
    (if (and from-end (%> (length range) 0))
        (%reduce-keys (lambda (total item) (funcall function item total)) (reverse range) key total)
        (%reduce-keys function range key total))))

;;; Testing

(defun some (predicate sequence &rest more)
  (if more
      (car (%walk-together predicate (cons sequence more) :true))
      (some/2 predicate sequence)))

(defun some/2 (predicate sequence)
  (if (listp sequence)
      (dolist (item sequence)
        (let ((result (funcall predicate item)))
          (when result
            (return result))))
      (dotimes (index (length sequence))
        (let ((result (funcall predicate (%item sequence index))))
          (when result
            (return result))))))

(defun some/3 (predicate a b)
  (%do-side-by-side nil
    (let ((result (funcall predicate x y)))
      (when result
        (return result)))))

(defun every (predicate sequence &rest more)
  (if more
      (null (%walk-together predicate (cons sequence more) :false))
      (every/2 predicate sequence)))

(defun every/2 (predicate sequence)
  (if (listp sequence)
      (dolist (item sequence t)
        (unless (funcall predicate item)
          (return nil)))
      (dotimes (index (length sequence) t)
        (unless (funcall predicate (%item sequence index))
          (return nil)))))

(defun every/3 (predicate a b)
  (%do-side-by-side t
    (unless (funcall predicate x y)
      (return nil))))

(defun notany (predicate sequence &rest more)
  (null (%walk-together predicate (cons sequence more) :true)))

(definline notany/2 (predicate sequence)
  (not (some predicate sequence)))

(defun notevery (predicate sequence &rest more)
  (consp (%walk-together predicate (cons sequence more) :false)))

(definline notevery/2 (predicate sequence)
  (not (every predicate sequence)))
