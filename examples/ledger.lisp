;;; Sums up a ledger of comma-separated lines by account. It shows classes, generic functions and
;;; restarts: a bad line is reported and skipped, and the reading goes on.
;;;
;;;   tlisp --script examples/ledger.lisp < examples/data/ledger.csv

(defclass entry ()
  ((account :initarg :account :reader account)
   (cents :initarg :cents :reader cents)))

(defclass income (entry) ())
(defclass expense (entry) ())

(defgeneric change (entry)
  (:documentation "What the entry adds to the balance, as an exact number.")
  (:method ((entry entry)) (/ (cents entry) 100))
  (:method ((entry expense)) (- (call-next-method))))

(define-condition bad-line (error)
  ((reason :initarg :reason :reader reason))
  (:report (lambda (condition stream) (write-string (reason condition) stream))))

(defun fields (line)
  (loop for start = 0 then (1+ end)
        for end = (position #\, line :start start)
        collect (string-trim " " (subseq line start end))
        while end))

(defun parse-entry (line)
  (let ((fields (fields line)))
    (unless (= (length fields) 3)
      (error 'bad-line :reason "it needs a kind, an account and an amount"))
    (destructuring-bind (kind account amount) fields
      (make-instance (or (find kind '(income expense) :test #'string-equal)
                         (error 'bad-line :reason (format nil "~s is no kind of entry" kind)))
                     :account account
                     :cents (handler-case (parse-integer amount)
                              (parse-error ()
                                (error 'bad-line :reason (format nil "~s is no amount" amount))))))))

(defvar *line-number* 0)

(defun read-entries (stream)
  (loop for line = (read-line stream nil)
        while line
        do (incf *line-number*)
        when (with-simple-restart (skip-line "Go on with the next line.") (parse-entry line))
          collect it))

(defun print-sums (entries)
  (let ((accounts (make-hash-table :test #'equal)))
    (dolist (entry entries)
      (incf (gethash (account entry) accounts 0) (change entry)))
    (let ((rows (loop for account being the hash-keys of accounts using (hash-value sum)
                      collect (list account sum))))
      (format t "~:{~14a~10,2f~%~}" (stable-sort rows #'> :key #'second))
      (format t "~24,,,'-a~%~14a~10,2f~%" "" "balance" (reduce #'+ entries :key #'change)))))

(handler-bind ((bad-line (lambda (condition)
                           (format t "Line ~d is skipped: ~a.~%" *line-number* condition)
                           (invoke-restart 'skip-line))))
  (print-sums (read-entries *standard-input*)))
