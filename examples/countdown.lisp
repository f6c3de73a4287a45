;;; Counts the ways to reach a target from some numbers with + - * and /, and shows the first. Each
;;; line of the input is a target and its numbers. The search changes no data, so it uses every core.
;;;
;;;   tlisp --script examples/countdown.lisp < examples/data/countdown.txt

(defstruct (term (:constructor term (value form)))
  value form)

(defun combinations (a b)
  "The terms that two others make. Only whole positive values count, and no step may be idle."
  (let ((x (term-value a))
        (y (term-value b)))
    (flet ((join (operator value)
             (when (and (integerp value) (plusp value) (/= value x) (/= value y))
               (list (term value (list operator (term-form a) (term-form b)))))))
      (if (< x y)
          (combinations b a)
          (append (join '+ (+ x y)) (join '- (- x y)) (join '* (* x y)) (join '/ (/ x y)))))))

(defun solutions (target terms)
  "The form of each way to the target, once for each order of its steps."
  (loop for (a . others) on terms
        append (loop for b in others
                     append (loop with unused = (remove b (remove a terms))
                                  for new in (combinations a b)
                                  if (= (term-value new) target)
                                    collect (term-form new)
                                  else
                                    append (solutions target (cons new unused))))))

(defun read-numbers (line)
  (with-input-from-string (in line)
    (loop for number = (read in nil) while number collect number)))

(loop for line = (read-line *standard-input* nil)
      while line
      do (destructuring-bind (target &rest numbers) (read-numbers line)
           (let ((found (solutions target (mapcar (lambda (n) (term n n)) numbers))))
             (format t "~d from ~{~d~^ ~}: ~[no way~:;~:*~d way~:p, such as ~(~a~)~]~%"
                     target numbers (length found) (first found)))))
