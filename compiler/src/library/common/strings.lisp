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

(defun string-not-equal/2 (a b) (string/= (string-downcase a) (string-downcase b)))
(defun string-lessp/2 (a b) (string< (string-downcase a) (string-downcase b)))
(defun string-greaterp/2 (a b) (string> (string-downcase a) (string-downcase b)))
(defun string-not-greaterp/2 (a b) (string<= (string-downcase a) (string-downcase b)))
(defun string-not-lessp/2 (a b) (string>= (string-downcase a) (string-downcase b)))

;; Compares parts of two strings. A place in the result counts from the start of the whole of `a`.
(defun %compare-parts (compare a b &key (start1 0) end1 (start2 0) end2)
  (let ((result (funcall compare
                         (%string-part (string a) start1 end1)
                         (%string-part (string b) start2 end2))))
    (if (%integerp result) (%+ result start1) result)))

;; A comparison that is passed as a `:test` or to `sort` has no keywords, and must stay cheap.
(defmacro %compare-within (compare a b bounds)
  `(if ,bounds
       (apply #'%compare-parts (cons #',compare (cons ,a (cons ,b ,bounds))))
       (,compare ,a ,b)))

(defun string= (a b &rest bounds) (%compare-within string=/2 a b bounds))
(defun string/= (a b &rest bounds) (%compare-within string/=/2 a b bounds))
(defun string< (a b &rest bounds) (%compare-within string</2 a b bounds))
(defun string> (a b &rest bounds) (%compare-within string>/2 a b bounds))
(defun string<= (a b &rest bounds) (%compare-within string<=/2 a b bounds))
(defun string>= (a b &rest bounds) (%compare-within string>=/2 a b bounds))
(defun string-equal (a b &rest bounds) (%compare-within string-equal/2 a b bounds))
(defun string-not-equal (a b &rest bounds) (%compare-within string-not-equal/2 a b bounds))
(defun string-lessp (a b &rest bounds) (%compare-within string-lessp/2 a b bounds))
(defun string-greaterp (a b &rest bounds) (%compare-within string-greaterp/2 a b bounds))
(defun string-not-greaterp (a b &rest bounds) (%compare-within string-not-greaterp/2 a b bounds))
(defun string-not-lessp (a b &rest bounds) (%compare-within string-not-lessp/2 a b bounds))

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
