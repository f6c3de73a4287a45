;; Every worker reads the same few structures and lists, and stores nothing.
(defstruct node name edges)

(defun complete-graph (size)
  (let ((nodes (loop for name below size collect (make-node :name name))))
    (dolist (node nodes nodes)
      (setf (node-edges node) (remove node nodes)))))

(defun sum-of-ends (node steps)
  (if (zerop steps)
      (node-name node)
      (loop for next in (node-edges node) sum (sum-of-ends next (1- steps)))))

(format t "~d~%" (sum-of-ends (first (complete-graph 8)) 10))
