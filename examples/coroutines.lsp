; Coroutines: each runs until it pauses, and a queue of continuations takes them in turn.
(setq *ready* '())

(defun enqueue (thunk) (setq *ready* (append *ready* (list thunk))))

(defun run-next ()
  (if *ready* (funcall (pop *ready*)) (funcall *finish* 'all-done)))

(defun fork (thunk) (enqueue (lambda () (funcall thunk) (run-next))))

(defun pause () (call/cc (lambda (k) (enqueue k) (run-next))))

(defun run-all () (call/cc (lambda (k) (setq *finish* k) (run-next))))

(defun counter (name limit)
  (lambda () (dotimes (i limit) (format t "~a ~d~%" name i) (pause))))

(fork (counter "tick" 3))
(fork (counter "tock" 2))
(print (run-all))
