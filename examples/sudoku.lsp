; Solves sudokus. A puzzle is 81 cells, in any layout: 1 to 9 for a clue, and . or 0 for a blank.
;   tlisp run examples/sudoku.lsp < examples/data/sudoku.txt
(defun same-group? (a b)
  (or (= (/ a 9) (/ b 9))
      (= (mod a 9) (mod b 9))
      (and (= (/ a 27) (/ b 27)) (= (/ (mod a 9) 3) (/ (mod b 9) 3)))))

(defparameter *peers*
  (coerce (loop for a below 81 collect (loop for b below 81 when (and (/= a b) (same-group? a b)) collect b)) 'vector))

(defun candidates (grid cell)
  (let ((used 0))
    (dolist (peer (vref *peers* cell)) (setq used (logior used (ash 1 (vref grid peer)))))
    (loop for digit from 1 to 9 unless (logbitp digit used) collect digit)))

(defun solve (grid)
  "The solved grid, or (). It fills the blank with the fewest candidates first."
  (let ((best nil) (options '()))
    (dotimes (cell 81)
      (when (= (vref grid cell) 0)
        (let ((digits (candidates grid cell)))
          (when (or (null best) (< (length digits) (length options))) (setq best cell options digits))
          (unless (cdr digits) (return)))))
    (if best (some (lambda (digit) (solve (vset grid best digit))) options) grid)))

(defun clues-agree? (grid)
  (loop for cell below 81 always (or (= (vref grid cell) 0) (member (vref grid cell) (candidates grid cell)))))

(defun report (grid)
  (let ((solved (and (clues-agree? grid) (solve grid))))
    (if solved
        (dotimes (row 9) (format t "~{~d~^ ~}~%" (coerce (subseq solved (* row 9) (* (+ row 1) 9)) 'list)))
        (write-line "no solution"))
    (terpri)))

(defun cells-of (line)
  (loop for mark across line when (find mark ".0123456789") collect (or (digit-char-p mark) 0)))

(defun puzzles (cells)
  (cond ((null cells) '())
        ((nthcdr 80 cells) (cons (coerce (subseq cells 0 81) 'vector) (puzzles (nthcdr 81 cells))))
        (T (error "the last puzzle has ~d cells, not 81" (length cells)))))

(dolist (grid (puzzles (loop for line = (read-line nil nil) while line append (cells-of line))))
  (report grid))
