;;;; Hash tables.

;;; Making

;; The number that the primitives have for a test, or () if they lack it.
(defun %test-number (test)
  (cond ((or (eq test 'eql) (eq test #'eql)) 1)
        ((or (eq test 'equal) (eq test #'equal)) 2)
        ((or (eq test 'eq) (eq test #'eq)) 0)
        ((or (eq test 'equalp) (eq test #'equalp)) 3)))

;; The other options are hints that a table need not take: it sizes itself, no two threads store
;; into it, and a weak one may keep its entries.
(defun make-hash-table (&key (test 'eql) size rehash-size rehash-threshold weakness synchronized)
  (declare (ignore size rehash-size rehash-threshold weakness synchronized))
  (%make-map (or (%test-number test) (error "~s is not a test for a hash table" test))))

(define-compiler-macro make-hash-table (&whole form &rest options)
  (let* ((test (and (%takes-options? '(:test :size) options) (%option-form :test options)))
         (names (and (consp test)
                     (member (car test) '(quote function))
                     (member (car (cdr test)) '(equalp equal eql eq)))))
    (if names
        `(progn ,(%option-form :size options) (%make-map ,(%- (length names) 1)))
        form)))

;;; Properties

(definline hash-table-p (x) (eql (%shape x) +map+))
(definline hash-table-count (table) (%map-count table))
(definline sxhash (x) (%sxhash x))

(defun hash-table-test (table)
  (nth (%map-test table) '(eq eql equal equalp)))

;; The size that SBCL gives an empty table.
(defconstant +least-table-size+ 7)

(defun hash-table-size (table)
  (max (%map-count table) +least-table-size+))

(defun hash-table-rehash-size (table)
  (if (hash-table-p table) 1.5 (%type-error table 'hash-table)))

(defun hash-table-rehash-threshold (table)
  (if (hash-table-p table) 1.0 (%type-error table 'hash-table)))

;;; Entries

(definline gethash (key table &optional default)
  (let ((found (%map-get table key (%unsupplied))))
    (%values (if (%unsupplied? found) default found)
             (not (%unsupplied? found)))))

(definline (setf gethash) (value key table &optional default)
  (declare (ignore default))
  (%map-put table key value)
  value)

(definline remhash (key table) (%map-remove table key))
(definline clrhash (table) (%map-clear table) table)

;;; Iteration

(defun maphash (function table)
  (do ((place (%map-next table 0) (%map-next table (%+ place 1))))
      ((null place))
    (funcall function (%map-key table place) (%map-value table place))))

(defmacro with-hash-table-iterator ((name table) &body body)
  (let ((held (gensym))
        (start (gensym)))
    `(let ((,held ,table)
           (,start 0))
       (macrolet ((,name ()
                    '(let ((%place (%map-next ,held ,start)))
                      (when %place
                        (setq ,start (%+ %place 1))
                        (values t (%map-key ,held %place) (%map-value ,held %place))))))
         ,@body))))
