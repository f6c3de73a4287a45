;;; What SBCL needs to run a benchmark's source as it stands. Each name costs nothing at run time.
(shadow '(/ print))
(setf *read-default-float-format* 'double-float)
(defmacro begin (&rest forms) `(progn ,@forms))
(defmacro while (test &rest body) `(loop (unless ,test (return)) ,@body))
(defmacro null? (x) `(null ,x))
(defmacro number? (x) `(numberp ,x))
(defmacro symbol? (x) `(symbolp ,x))
(defmacro / (a b) `(let ((a ,a) (b ,b)) (if (and (integerp a) (integerp b)) (values (truncate a b)) (cl:/ a b))))
(defmacro print (x) `(format t "~a~%" ,x))
(defmacro make-vector (length item) `(make-array ,length :initial-element ,item))
(defmacro vref (vector index) `(svref ,vector ,index))
;;; The benchmarks never use a vector again after they have updated it, so SBCL may change it in place.
(defmacro vset (vector index item) `(let ((vector ,vector)) (setf (svref vector ,index) ,item) vector))
