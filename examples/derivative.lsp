; Symbolic differentiation, with enough simplification to keep the results readable.
(defun make-sum (a b)
  (cond ((eql a 0) b) ((eql b 0) a) ((and (numberp a) (numberp b)) (+ a b)) (T `(+ ,a ,b))))

(defun make-product (a b)
  (cond ((or (eql a 0) (eql b 0)) 0) ((eql a 1) b) ((eql b 1) a) ((and (numberp a) (numberp b)) (* a b)) (T `(* ,a ,b))))

(defun derive (e x)
  (if (atom e)
      (if (eq e x) 1 0)
      (destructuring-bind (operator a &optional b) e
        (ecase operator
          (+ (make-sum (derive a x) (derive b x)))
          (* (make-sum (make-product (derive a x) b) (make-product a (derive b x))))
          (sin (make-product (derive a x) `(cos ,a)))
          (cos (make-product (derive a x) `(* -1 (sin ,a))))
          (exp (make-product (derive a x) e))))))

(dolist (e '((+ (* 3 x) y) (* x (sin x)) (exp (* x x))))
  (format t "d/dx ~a = ~a~%" e (derive e 'x)))
