;; As par-graph-walk, with vectors of edges. An item of a vector is counted when it is loaded.
(defstruct node name edges)

(defun complete-graph (size)
  (let ((nodes (loop for name below size collect (make-node :name name))))
    (dolist (node nodes nodes)
      (setf (node-edges node) (coerce (remove node nodes) 'vector)))))

(defun sum-of-ends (node steps)
  (if (zerop steps)
      (node-name node)
      (loop for next across (node-edges node) sum (sum-of-ends next (1- steps)))))

(format t "~d~%" (sum-of-ends (first (complete-graph 8)) 10))
