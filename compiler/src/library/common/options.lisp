;;;; The keyword options that the list and sequence functions share.
;;;;
;;;; Each of those functions parses its keywords and calls a helper with positional parameters. Its
;;;; compiler macro calls that helper directly if the keywords are literal. A helper takes an `item`
;;;; and a `test`; for an `-if` function the item is the predicate, and the test applies it.

;;; At run time

(definline %keyed (key item)
  (if key (funcall key item) item))

(definline %matches? (item test key other)
  (funcall test item (%keyed key other)))

(defun %passes (predicate item)
  (funcall predicate item))

(defun %fails (predicate item)
  (not (funcall predicate item)))

;; The one test that stands for the options :test and :test-not.
(defun %test-of (test test-not)
  (cond ((null test-not) (or test #'eql))
        (test (error "both :test and :test-not were given"))
        (t (lambda (a b) (not (funcall test-not a b))))))

(definline %index? (x)
  (and (%integerp x) (%>= x 0)))

;; Returns `n`, once it is known to be an index or a count.
(definline %index (n)
  (if (%index? n) n (%type-error n 'unsigned-byte)))

;; The end of a range of a sequence, once the range is known to lie within it.
(defun %range-end (sequence start end)
  (let* ((size (length sequence))
         (stop (or end size)))
    (if (and (%index? start) (%integerp stop) (%<= start stop) (%<= stop size))
        stop
        (%refuse-range sequence start end))))

(defun %refuse-range (sequence start end)
  (%fail 'type-error
         (%message "the range from ~s to ~s is out of bounds for a sequence of length ~s"
                   (list start end (length sequence)))
         :datum (cons start end)
         :expected-type (let ((bound (list 'integer 0 (length sequence))))
                          (list 'cons bound bound))))

;; The tail of a list at the start of a range. Unlike `%range-end`, it walks no further.
(defun %range-tail (list start end)
  (let ((tail list))
    (dotimes (i (%index start))
      (if tail
          (setq tail (cdr tail))
          (%refuse-range list start end)))
    (if (and end (%< (%index end) start))
        (%refuse-range list start end)
        tail)))

;;; In compiler macros

;; Rewrites a call with `count` required arguments as one of the first helper that has all of its
;; keywords. A helper is a list of its name and of what follows the required arguments: keywords,
;; and constant forms. The helper `()` leaves a call without keywords as it is.
(defun %by-position (form count helpers)
  (let ((options (cdr form))
        (required ()))
    (while (and options (%> count 0))
      (push (pop options) required)
      (setq count (%- count 1)))
    (while (and helpers (not (%takes-options? (cdr (car helpers)) options)))
      (setq helpers (cdr helpers)))
    (if (and (car helpers) (eql count 0))
        (%ordered-call (car helpers) (%revappend required ()) options)
        form)))

;; Whether the options are distinct literal keywords with values, all of them among `slots`.
(defun %takes-options? (slots options)
  (or (null options)
      (and (cdr options)
           (%symbol? (car options))
           (member (car options) slots)
           (%unsupplied? (%key (cdr (cdr options)) (car options)))
           (%takes-options? slots (cdr (cdr options))))))

;; Whether a form has the same value, and no effect, wherever it is moved.
(defun %movable? (form)
  (if (consp form)
      (member (car form) '(function quote lambda))
      (or (not (%symbol? form)) (eq form t))))

;; A helper may take the options in another order. If that could show, the arguments are first
;; bound in the order of the call.
(defun %ordered-call (helper required options)
  (let ((fixed 0)
        (bindings ()))
    (do ((rest options (cdr (cdr rest))))
        ((null rest))
      (unless (%movable? (car (cdr rest)))
        (setq fixed (%+ fixed 1))))
    (if (%< fixed 2)
        (%helper-call helper required options)
        (let ((arguments ()))
          (dolist (argument (%append required options))
            (if (or (%movable? argument) (and (%symbol? argument) (keywordp argument)))
                (push argument arguments)
                (let ((name (gensym)))
                  (push (list name argument) bindings)
                  (push name arguments))))
          (setq arguments (%revappend arguments ()))
          `(let ,(%revappend bindings ())
             ,(%helper-call helper
                            (%take (length required) arguments)
                            (nthcdr (length required) arguments)))))))

(defun %helper-call (helper required options)
  (let ((arguments (%revappend required ())))
    (dolist (slot (cdr helper))
      (push (if (%symbol? slot) (%option-form slot options) slot) arguments))
    (cons (car helper) (%revappend arguments ()))))

;; The form for an option, or for its default.
(defun %option-form (keyword options)
  (let ((given (%key options keyword)))
    (cond ((not (%unsupplied? given)) given)
          ((eq keyword :test) '#'eql)
          ((member keyword '(:start :start1 :start2)) 0)
          ((eq keyword :initial-value) '(%unsupplied))
          (t nil))))

;; `list` if a form makes a list whose pairs nothing else holds; `sequence` if it makes such a list
;; or a new vector. No program can see a store into those, so none is needed.
(defun %freshness (form)
  (and (consp form)
       (case (car form)
         ((list make-list copy-list copy-alist copy-tree mapcar maplist butlast intersection)
          'list)
         ((copy-seq subseq reverse map concatenate) 'sequence)
         ((remove remove-if remove-if-not remove-duplicates)
          (and (not (member :count form)) (not (member :end form)) 'sequence))
         ((sort stable-sort nreverse) (%freshness (car (cdr form))))
         ((loop) (and (%only-collects? (cdr form)) 'list))
         (t nil))))

;; Whether the value of a `loop` can only be the list that it collects.
(defun %only-collects? (clauses)
  (let ((words ()))
    (dolist (clause clauses)
      (when (%symbol? clause)
        (push (%name-of clause) words)))
    (and (or (%member-by "COLLECT" words #'equal) (%member-by "COLLECTING" words #'equal))
         (dolist (word '("APPEND" "APPENDING" "NCONC" "NCONCING" "RETURN" "THEREIS" "INTO") t)
           (when (%member-by word words #'equal)
             (return nil)))
         (not (%may-return? clauses)))))

(defun %may-return? (tree)
  (while (and (consp tree) (not (%may-return? (car tree))))
    (setq tree (cdr tree)))
  (or (consp tree) (eq tree 'return) (eq tree 'return-from)))
