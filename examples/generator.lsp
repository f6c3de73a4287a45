; A generator: call/cc turns a recursive walk inside out, so that the caller asks for one leaf at a time.
(defun make-generator (produce)
  "`produce` gets a function that yields one value. The generator returns each in turn, and then `done`."
  (let ((caller nil) (resume nil))
    (lambda ()
      (call/cc
        (lambda (k)
          (setq caller k)
          (cond ((eq resume 'ended) 'done)
                (resume (resume nil))
                (T (produce (lambda (value) (call/cc (lambda (k) (setq resume k) (caller value)))))
                   ; The continuations refer to these variables, so they would keep each other alive.
                   (let ((k caller)) (setq resume 'ended caller nil) (k 'done)))))))))

(defun walk (tree yield)
  (cond ((consp tree) (walk (car tree) yield) (walk (cdr tree) yield))
        (tree (yield tree))))

(defun leaves (tree) (make-generator (lambda (yield) (walk tree yield))))

(let ((next-left (leaves '((1 2) (3 (4))))) (next-right (leaves '(a (b (c d))))))
  (loop for left = (next-left) for right = (next-right) until (eq left 'done) do (print (list left right))))
