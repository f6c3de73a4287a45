;;;; The clauses of `loop` that the classic dialect lacks, or has in another way.

(defmacro show (form) `(format t "~s~%" ,form))

(defvar *table* (make-hash-table))
(dolist (key '(a b c)) (setf (gethash key *table*) (list key (hash-table-count *table*))))

(show (loop for key being the hash-keys of *table* collect key))
(show (loop for value being each hash-value in *table* collect value))
(show (loop for key being the hash-keys in *table* using (hash-value (nil n)) collect (cons key n)))
(show (loop for (nil n) being the hash-values of *table* using (hash-key key)
            for i from 10 append (list key n i)))
(show (loop for key being the hash-keys of (make-hash-table) count t))
(show (loop for key being the hash-keys of *table* do (remhash key *table*)
            finally (return (hash-table-count *table*))))

(defpackage :few (:use) (:export :one :two) (:intern :three))
(show (sort (loop for s being the external-symbols of :few collect (symbol-name s)) #'string<))
(show (loop for s being each present-symbol in "FEW" count s))

(show (loop for i below 6 if (oddp i) collect i into odd else append (list i i) into even
            finally (return (list odd even))))
(show (loop for x in '(1 2 1 3 2) unless (member x seen) collect x into seen finally (return seen)))
(show (loop for i below 4 append (list i) into all nconc nil into all collect (length all)))
(show (loop for i below 3 collect i into all collect all))
(show (macrolet ((so-far () '(length all)))
        (loop for i below 3 collect i into all collect (so-far))))

(defvar *found*)
(defun count-found () (length *found*))
(show (loop for i below 3 collect i into *found* collect (count-found)))

(show (let ((it 'outer)) (loop for x in '(1 nil 2) when x collect it and collect it)))

(show (let ((stack (make-array 2 :fill-pointer 2 :adjustable t :initial-contents '(1 2))))
        (loop for x across stack do (vector-push-extend x stack) collect x)))
(show (eval '(loop for i below 3 collect i into all finally (return all))))
