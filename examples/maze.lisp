;;; Finds a shortest way from S to E through a maze, by breadth-first search, and draws it.
;;;
;;;   tlisp --script examples/maze.lisp examples/data/maze.txt

(defun read-maze (path)
  "The characters of a file, as an array of rows. Short rows are filled up with walls."
  (let* ((lines (with-open-file (in path)
                  (loop for line = (read-line in nil) while line collect line)))
         (width (reduce #'max lines :key #'length :initial-value 0))
         (maze (make-array (list (length lines) width) :initial-element #\#)))
    (loop for line in lines
          for row from 0
          do (dotimes (column (length line))
               (setf (aref maze row column) (char line column))))
    maze))

(defstruct (square (:constructor square (row column &optional previous)))
  row column previous)

(defun find-mark (mark maze)
  (dotimes (index (array-total-size maze) (error "The maze has no ~a." mark))
    (when (char= (row-major-aref maze index) mark)
      (return (multiple-value-call #'square (floor index (array-dimension maze 1)))))))

(defun open-neighbours (square maze)
  (loop for (down right) in '((-1 0) (0 1) (1 0) (0 -1))
        for row = (+ (square-row square) down)
        for column = (+ (square-column square) right)
        when (and (array-in-bounds-p maze row column) (char/= (aref maze row column) #\#))
          collect (square row column square)))

(defmacro at (array square)
  `(aref ,array (square-row ,square) (square-column ,square)))

(defun search-maze (maze)
  "The square of E, which leads back to that of S; or nil if there is no way."
  (let ((seen (make-array (array-dimensions maze) :element-type 'bit :initial-element 0))
        (queue (make-array 0 :adjustable t :fill-pointer t)))
    (flet ((visit (square)
             (when (zerop (shiftf (at seen square) 1))
               (vector-push-extend square queue))))
      (visit (find-mark #\S maze))
      (loop for next from 0
            while (< next (length queue))
            do (let ((square (aref queue next)))
                 (when (char= (at maze square) #\E)
                   (return square))
                 (mapc #'visit (open-neighbours square maze)))))))

(defun draw (maze end)
  (let ((way (loop for square = (square-previous end) then (square-previous square)
                   while square
                   collect square)))
    (dolist (square (butlast way))
      (setf (at maze square) #\.))
    (dotimes (row (array-dimension maze 0))
      (dotimes (column (array-dimension maze 1))
        (write-char (aref maze row column)))
      (terpri))
    (format t "The way has ~d step~:p.~%" (length way))))

(let* ((path (or (second sb-ext:*posix-argv*) (error "Name the file of a maze.")))
       (maze (read-maze path))
       (end (search-maze maze)))
  (if end
      (draw maze end)
      (format t "There is no way.~%")))
