;;;; `subtypep`, by the method of Baker's "A Decision Procedure for Common Lisp's SUBTYPEP Predicate"
;;;; (1992). The types that two specifiers mention cut all values into a few regions, in each of which
;;;; every value is of the same types. One sample from each region then decides the question.
;;;;
;;;; An instance of a class, and any other value that is known by a name alone, has a stand-in as its
;;;; sample. A `satisfies` type or an unknown name is *opaque*: it is tried as true and as false.

(defun subtypep (type-1 type-2 &optional environment)
  (declare (ignore environment))
  (let* ((excess (%type-tree `(and ,type-1 (not ,type-2))))
         (opaque (%opaque-leaves excess ())))
    (if (%inhabited? excess (%samples (%type-leaves excess ())) opaque ())
        (values nil (null opaque))
        (values t t))))

;; Whether some sample is of a type, if the leaves in `assumed` hold and any of `opaque` may.
(defun %inhabited? (tree samples opaque assumed)
  (if opaque
      (or (%inhabited? tree samples (cdr opaque) assumed)
          (%inhabited? tree samples (cdr opaque) (cons (car opaque) assumed)))
      (dolist (sample samples nil)
        (when (%sample-typep sample tree assumed)
          (return t)))))

;;; Trees of types

;; A type in which every part is canonical, a class is named, and a range of integers has bounds.
(defun %type-tree (specifier)
  (let* ((type (%canonical-type specifier))
         (first (%type-parameter type 0)))
    (case (car type)
      ((and or not) (cons (car type) (mapcar #'%type-tree (cdr type))))
      ((cons) (list 'cons (%type-tree first) (%type-tree (%type-parameter type 1))))
      ((atom) (%type-tree '(not cons)))
      ((list) (%type-tree '(or null cons)))
      ((sequence) (%type-tree '(or list vector)))
      ((signed-byte) (let ((half (ash 1 (- first 1)))) (list 'integer (- half) (- half 1))))
      ((unsigned-byte) (list 'integer 0 (- (ash 1 first) 1)))
      ((function) '(function))
      ((%class) (%type-tree (%if-uses %make-class
                                      (class-name first)
                                      (error "~s is not a type specifier" first))))
      (t type))))

;; The parts of a tree below its `and`, `or` and `not`, in front of `leaves`.
(defun %type-leaves (tree leaves)
  (if (%among? (car tree) '(and or not))
      (dolist (part (cdr tree) leaves)
        (setq leaves (%type-leaves part leaves)))
      (cons tree leaves)))

;; The kind of samples that a leaf needs.
(defun %leaf-family (leaf)
  (case (car leaf)
    ((number real rational integer ratio float single-float double-float complex) 'number)
    ((character base-char standard-char extended-char) 'character)
    ((symbol keyword null) 'symbol)
    ((member cons %array) (car leaf))
    (t (if (%class-parents-named (car leaf)) 'class 'opaque))))

(defun %opaque-leaves (tree opaque)
  (dolist (leaf (%type-leaves tree ()) opaque)
    (case (%leaf-family leaf)
      ((cons) (setq opaque (%opaque-leaves (cons 'or (cdr leaf)) opaque)))
      ((opaque) (unless (%among-equal? leaf opaque)
                  (setq opaque (cons leaf opaque)))))))

(defun %among-equal? (item list)
  (dolist (other list nil)
    (when (equal item other)
      (return t))))

(defun %sample-typep (sample tree assumed)
  (case (car tree)
    ((and) (dolist (part (cdr tree) t)
             (unless (%sample-typep sample part assumed)
               (return nil))))
    ((or) (dolist (part (cdr tree) nil)
            (when (%sample-typep sample part assumed)
              (return t))))
    ((not) (not (%sample-typep sample (cadr tree) assumed)))
    ((cons) (and (consp sample)
                 (%sample-typep (car sample) (cadr tree) assumed)
                 (%sample-typep (cdr sample) (caddr tree) assumed)))
    (t (cond ((and assumed (%among-equal? tree assumed)) t)
             ((eq (%leaf-family tree) 'opaque) nil)
             ((%instance? sample '%stand-in) (%name-inherits? (%slot sample 1) (car tree)))
             (t (%canonical-typep sample tree))))))

;;; Classes, by name

;; The names of the parents of a class, or `()` if the name is that of none.
(defun %class-parents-named (name)
  (let ((structure (%lookup 'structure name)))
    (cond (structure (list (or (car structure) 'structure-object)))
          ((eq name 'structure-object) '(t))
          ((eq name 'compiled-function) '(function))
          ((cdr (%row-of name (%built-in-classes))))
          ((cdr (%row-of name (%system-classes))))
          ((cadr (%row-of name (%standard-conditions))))
          (t (%if-uses %make-class
                       (let ((class (%class-named name)))
                         (and class (%slot class +class-parents+)))
                       nil)))))

(defun %name-inherits? (name ancestor)
  (or (eq name ancestor)
      (and (not (eq name t))
           (dolist (parent (%class-parents-named name) nil)
             (when (%name-inherits? parent ancestor)
               (return t))))))

(defun %stand-in (name)
  (%record (vector '%stand-in name) +instance+))

;; Besides the classes that are mentioned, any other may inherit from several of them.
(defun %class-samples (leaves)
  (let ((names (mapcar #'car (append leaves (%standard-conditions) (%system-classes)))))
    (%if-uses %make-class
              (maphash (lambda (name class)
                         (unless (%row-of (class-name class) (%built-in-classes))
                           (setq names (cons name names))))
                       %classes)
              nil)
    (mapcar #'%stand-in names)))

;;; Samples

(defun %leaves-of-family (family leaves)
  (loop for leaf in leaves
        when (eq (%leaf-family leaf) family) collect leaf))

(defun %samples (leaves)
  (let ((members (loop for leaf in (%leaves-of-family 'member leaves) append (cdr leaf)))
        (samples (list (%stand-in t))))
    (dolist (family '(number character symbol cons %array class) (append members samples))
      (let ((own (%leaves-of-family family leaves)))
        (when own
          (setq samples (append (%family-samples family own members) samples)))))))

(defun %family-samples (family leaves members)
  (ecase family
    (number (%number-samples (%bounds-in leaves (loop for x in members when (realp x) collect x))))
    (character (loop for code from 0 to (+ +ascii-limit+ (length members))
                     collect (code-char code)))
    (symbol '(nil %some-symbol :%some-keyword))
    (cons (%cons-samples leaves))
    (%array (%array-samples leaves))
    (class (%class-samples leaves))))

(defun %cons-samples (leaves)
  (let ((cars (%samples (%type-leaves (cons 'or (mapcar #'cadr leaves)) ())))
        (cdrs (%samples (%type-leaves (cons 'or (mapcar #'caddr leaves)) ()))))
    (loop for car in cars
          append (loop for cdr in cdrs collect (cons car cdr)))))

;; The numbers in a tree of conses, in front of `bounds`.
(defun %bounds-in (tree bounds)
  (cond ((consp tree) (%bounds-in (car tree) (%bounds-in (cdr tree) bounds)))
        ((realp tree) (cons tree bounds))
        (t bounds)))

(defun %number-samples (bounds)
  (let ((reals (loop for bound in (cons 0 bounds) append (%reals-around (rational bound)))))
    (append reals (loop for real in reals collect (complex real real)))))

;; The numbers of each type that lie at a rational, and just below and above it.
(defun %reals-around (point)
  (let ((whole (floor point))
        (hair (/ 1 (ash (denominator point) 200))))
    (append (list (- whole 1) whole (+ whole 1) point (- point hair) (+ point hair))
            (%floats-around point most-positive-single-float least-positive-single-float)
            (%floats-around point most-positive-double-float least-positive-double-float))))

(defun %floats-around (point most least)
  (let* ((limit (rational most))
         (step (max (rational least) (/ (abs point) (ash 1 (- (float-digits most) 1))))))
    (loop for near in (list (- point step) point (+ point step))
          collect (cond ((>= near limit) most)
                        ((<= near (- limit)) (- most))
                        ((= near 0) (float 0 most))
                        ((<= (abs near) (rational least)) (if (< near 0) (- least) least))
                        (t (float near most))))))

;; The dimensions that match two patterns, or `*` if none do.
(defun %common-dimensions (a b)
  (cond ((eq a '*) b)
        ((eq b '*) a)
        ((and (eql (length a) (length b))
              (loop for x in a for y in b always (or (eq x '*) (eq y '*) (eql x y))))
         (loop for x in a for y in b collect (if (eq x '*) y x)))
        (t '*)))

;; Dimensions for each set of the leaves' patterns that an array can match at once.
(defun %dimension-samples (leaves)
  (let ((patterns '(*))
        (unmentioned 2))
    (dolist (pattern (mapcar #'cadddr leaves))
      (dolist (other patterns)
        (let ((common (%common-dimensions pattern other)))
          (unless (%among-equal? common patterns)
            (setq patterns (cons common patterns)))))
      (when (listp pattern)
        (dolist (number (%bounds-in pattern (list (length pattern))))
          (setq unmentioned (max unmentioned (+ number 1))))))
    (loop for pattern in patterns
          collect (loop for dimension in (if (eq pattern '*)
                                             (%dimension-pattern (min unmentioned array-rank-limit))
                                             pattern)
                        collect (if (eq dimension '*) unmentioned dimension)))))

;; Only its dimensions are asked of a grid, so it needs no items.
(defun %array-samples (leaves)
  (let ((samples ()))
    (dolist (dimensions (%dimension-samples leaves) samples)
      (loop for shape from +vector+ to +doubles+
            do (let ((items (%make-items shape
                                         (if (%of-one-dimension? dimensions) (car dimensions) 0)
                                         (%unsupplied))))
                 (push (%array-over items dimensions) samples)
                 (push (%array-over (%with-options items dimensions t nil) dimensions)
                       samples))))))
