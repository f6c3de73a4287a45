;;;; Strings: chapter 16 of the standard. Those that do not store also run in macros.

(definline simple-string-p (x) (%stringp x))

(definline stringp (x)
  (if (%stringp x) t (and (eql (%shape x) +window+) (eql (%item-shape x) +string+))))

(definline string (designator)
  (if (%stringp designator) designator (%designated-string designator)))

(defun %designated-string (designator)
  (cond ((symbolp designator) (%name-of designator))
        ((characterp designator) (%repeat-char 1 designator))
        ((stringp designator) designator)
        (t (%type-error designator '(or string symbol character)))))

(defun %the-string (x)
  (if (stringp x) x (%type-error x 'string)))

(definline schar (string index) (%char string index))

(definline char (string index)
  (if (%stringp string) (%char string index) (%item (%the-string string) index)))

(definline (setf char) (char string index)
  (%set-item (if (%stringp string) string (%the-string string)) index char)
  char)

(definline (setf schar) (char string index)
  (%set-item (if (%stringp string) string (%type-error string 'simple-string)) index char)
  char)

(defun make-string (size &key (initial-element (%unsupplied)) (element-type 'character))
  (unless (or (eq element-type 'character) (eql (%element-shape element-type) +string+))
    (error "~s is not a subtype of CHARACTER" element-type))
  (%make-items +string+ size initial-element))

(define-compiler-macro make-string (&whole form size &rest keys)
  (let ((type (%key keys :element-type)))
    (if (and (%literal-keys? keys '(:initial-element :element-type))
             (or (%unsupplied? type) (equal type ''character) (equal type ''base-char)))
        `(%make-items +string+ ,size ,(%key-form keys :initial-element '(%unsupplied)))
        form)))

;; A string, or the part of it that keyword arguments bound.
(defun %string-part (string start end)
  (if (and (eql start 0) (null end))
      string
      (%slice string start (or end (length string)))))

;;; Comparisons

(definline string=/2 (a b) (%= 0 (%compare-strings (string a) (string b))))
(definline string-equal/2 (a b) (%equalp (string a) (string b)))

;; How many characters two strings start with in common.
(defun %shared-length (a b)
  (let ((end (if (%< (length a) (length b)) (length a) (length b)))
        (index 0))
    (while (and (%< index end) (eql (%item a index) (%item b index)))
      (setq index (%+ index 1)))
    index))

;; The place of the first difference, if `test` holds between the order of two strings and 0.
(defmacro %mismatch-if (test a b)
  `(let ((a (string ,a))
         (b (string ,b)))
     (and (,test (%compare-strings a b) 0) (%shared-length a b))))

(definline %unequal? (a b) (not (%= a b)))

(defun string/=/2 (a b) (%mismatch-if %unequal? a b))
(defun string</2 (a b) (%mismatch-if %< a b))
(defun string>/2 (a b) (%mismatch-if %> a b))
(defun string<=/2 (a b) (%mismatch-if %<= a b))
(defun string>=/2 (a b) (%mismatch-if %>= a b))

;; The place in `a` of the first difference between parts of two strings, if their order is among
;; `orders`: -1, 0 or 1. Nothing is copied, since the parts may be long and differ at once.
(defun %compare-parts (orders ignores-case a start1 end1 b start2 end2)
  (let ((end1 (%range-end a start1 end1))
        (end2 (%range-end b start2 end2))
        (order nil))
    (while (null order)
      (let ((x (if (%< start1 end1) (%compared-code (%item a start1) ignores-case) -1))
            (y (if (%< start2 end2) (%compared-code (%item b start2) ignores-case) -1)))
        (cond ((%< x y) (setq order -1))
              ((%> x y) (setq order 1))
              ((%< x 0) (setq order 0))
              (t (setq start1 (%+ start1 1))
                 (setq start2 (%+ start2 1))))))
    (and (%among? order orders) start1)))

(definline %compared-code (char ignores-case)
  (%char-code (if ignores-case (char-downcase char) char)))

(definline %compare-letters (orders a b)
  (%compare-parts orders t (string a) 0 nil (string b) 0 nil))

(defun string-not-equal/2 (a b) (%compare-letters '(-1 1) a b))
(defun string-lessp/2 (a b) (%compare-letters '(-1) a b))
(defun string-greaterp/2 (a b) (%compare-letters '(1) a b))
(defun string-not-greaterp/2 (a b) (%compare-letters '(-1 0) a b))
(defun string-not-lessp/2 (a b) (%compare-letters '(0 1) a b))

;; A test for equality gives `t` rather than a place.
(defun %compare-bounded (orders ignores-case a b bounds)
  (destructuring-bind (&key (start1 0) end1 (start2 0) end2) bounds
    (let ((place (%compare-parts orders ignores-case
                                 (string a) start1 end1
                                 (string b) start2 end2)))
      (if (and place (equal orders '(0))) t place))))

;; The body of a comparison with the parameters `a`, `b` and `bounds`. One that is passed as a
;; `:test` or to `sort` has no keywords, and must stay cheap.
(defmacro %compare-within (whole orders &optional ignores-case)
  `(if bounds
       (%compare-bounded ',orders ,ignores-case a b bounds)
       (,whole a b)))

(defun string= (a b &rest bounds) (%compare-within string=/2 (0)))
(defun string/= (a b &rest bounds) (%compare-within string/=/2 (-1 1)))
(defun string< (a b &rest bounds) (%compare-within string</2 (-1)))
(defun string> (a b &rest bounds) (%compare-within string>/2 (1)))
(defun string<= (a b &rest bounds) (%compare-within string<=/2 (-1 0)))
(defun string>= (a b &rest bounds) (%compare-within string>=/2 (0 1)))
(defun string-equal (a b &rest bounds) (%compare-within string-equal/2 (0) t))
(defun string-not-equal (a b &rest bounds) (%compare-within string-not-equal/2 (-1 1) t))
(defun string-lessp (a b &rest bounds) (%compare-within string-lessp/2 (-1) t))
(defun string-greaterp (a b &rest bounds) (%compare-within string-greaterp/2 (1) t))
(defun string-not-greaterp (a b &rest bounds) (%compare-within string-not-greaterp/2 (-1 0) t))
(defun string-not-lessp (a b &rest bounds) (%compare-within string-not-lessp/2 (0 1) t))

;;; Case

;; A new string of what `form` makes of each character, in order.
(defmacro %map-chars ((char designator) form)
  `(let ((done ()))
     (dolist (,char (%items (string ,designator)))
       (setq done (cons ,form done)))
     (%string (%revappend done ()))))

(defun string-upcase/1 (string) (%map-chars (char string) (char-upcase char)))
(defun string-downcase/1 (string) (%map-chars (char string) (char-downcase char)))

(defun string-capitalize/1 (string)
  (let ((in-word nil))
    (%map-chars (char string)
      (let ((changed (if in-word (char-downcase char) (char-upcase char))))
        (setq in-word (alphanumericp char))
        changed))))

;; A copy of a string, with a part of it passed through `change`.
(defun %with-changed-part (change string start end)
  (%join (list (%slice string 0 start)
               (funcall change (%string-part string start end))
               (%slice string (or end (length string)) (length string)))))

(defun string-upcase (string &key (start 0) end)
  (%with-changed-part #'string-upcase/1 (string string) start end))

(defun string-downcase (string &key (start 0) end)
  (%with-changed-part #'string-downcase/1 (string string) start end))

(defun string-capitalize (string &key (start 0) end)
  (%with-changed-part #'string-capitalize/1 (string string) start end))

;; Passes a part of a string through `change`, in place.
(defun %change-part (change string start end)
  (%put-items string start (funcall change (%string-part (%the-string string) start end)))
  string)

(defun nstring-upcase (string &key (start 0) end)
  (%change-part #'string-upcase/1 string start end))

(defun nstring-downcase (string &key (start 0) end)
  (%change-part #'string-downcase/1 string start end))

(defun nstring-capitalize (string &key (start 0) end)
  (%change-part #'string-capitalize/1 string start end))

;;; Trimming

(defun %among? (item list)
  (while (and list (not (eql (car list) item)))
    (setq list (cdr list)))
  (consp list))

;; A string without the characters of one list on its left, and of another on its right. A simple
;; string that loses nothing is not copied.
(defun %trimmed (left right string)
  (let ((start 0)
        (end (length string)))
    (while (and (%< start end) (%among? (%item string start) left))
      (setq start (%+ start 1)))
    (while (and (%< start end) (%among? (%item string (%- end 1)) right))
      (setq end (%- end 1)))
    (if (and (%stringp string) (eql (%- end start) (length string)))
        string
        (%slice string start end))))

(defun string-trim (bag string)
  (let ((chars (%items bag)))
    (%trimmed chars chars (string string))))

(defun string-left-trim (bag string) (%trimmed (%items bag) () (string string)))
(defun string-right-trim (bag string) (%trimmed () (%items bag) (string string)))
