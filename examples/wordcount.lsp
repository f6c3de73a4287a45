; Counts the lines, words and characters of standard input, and lists its commonest words.
;   tlisp run examples/wordcount.lsp < examples/data/fable.txt
(defun continues-word? (character)
  (or (alphanumericp character) (combining-char-p character)))

(defun words (line)
  (loop with start = 0
        for from = (position-if #'alphanumericp line :start start)
        while from
        do (setq start (or (position-if-not #'continues-word? line :start from) (length line)))
        collect (string-downcase (subseq line from start))))

(defun next-line ()
  "The next line, or (). An accented letter has two spellings in Unicode, and this gives it one."
  (let ((line (read-line nil nil)))
    (and line (string-normalize-nfc line))))

(let ((counts (make-table)) (lines 0) (total 0) (characters 0))
  (loop for line = (next-line)
        while line
        do (incf lines)
           (incf characters (+ (length line) 1))
           (dolist (word (words line))
             (incf total)
             (setq counts (table-put counts word (+ (table-get counts word 0) 1)))))
  (format t "~d line~:p, ~d word~:p, ~d character~:p~%" lines total characters)
  (loop for word in (sort (table-keys counts) #'> :key (lambda (word) (table-get counts word)))
        repeat 5
        do (format t "~6d ~a~%" (table-get counts word) word)))
