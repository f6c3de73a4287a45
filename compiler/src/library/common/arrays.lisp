;;;; Arrays: chapter 15 of the standard. "Data" in docs/library.md says how they are laid out.
;;;; As in SBCL, every array that is not simple is adjustable.

(defconstant array-rank-limit 129)
(defconstant array-dimension-limit 4611686018427387901)
(defconstant array-total-size-limit 4611686018427387901)

;; The slots of a window. The first is also that of a grid, whose dimensions follow it.
(defconstant +array-data+ 0)
(defconstant +window-offset+ 1)
(defconstant +window-size+ 2)
(defconstant +window-fill+ 3)
(defconstant +window-displaced+ 4)

;;; Kinds of array

(definline %window? (x) (eql (%shape x) +window+))
(definline %grid? (x) (eql (%shape x) +grid+))
(definline simple-vector-p (x) (eql (%shape x) +vector+))
(definline simple-bit-vector-p (x) (eql (%shape x) +bits+))

(definline vectorp (x)
  (let ((shape (%shape x)))
    (and shape (or (%>= shape +vector+) (eql shape +window+)))))

(definline arrayp (x) (or (vectorp x) (%grid? x)))

(defun bit-vector-p (x)
  (and (vectorp x) (eql (%item-shape x) +bits+)))

;; The shape of the simple vector in which the items of an array lie.
(defun %item-shape (array)
  (if (or (%window? array) (%grid? array))
      (%item-shape (%slot array +array-data+))
      (%shape array)))

;; The vector of the items of an array, in row-major order.
(defun %row-major (array)
  (cond ((%grid? array) (%slot array +array-data+))
        ((vectorp array) array)
        (t (%type-error array 'array))))

(defun adjustable-array-p (array)
  (%window? (%row-major array)))

(defun array-displacement (array)
  (let ((items (%row-major array)))
    (if (and (%window? items) (%slot items +window-displaced+))
        (values (%slot items +array-data+) (%slot items +window-offset+))
        (values nil 0))))

(defun array-element-type (array)
  (%shape-element-type (%item-shape (%row-major array))))

;;; Dimensions

(defun array-total-size (array)
  (let ((items (%row-major array)))
    (if (%window? items) (%slot items +window-size+) (length items))))

(defun array-rank (array)
  (cond ((%grid? array) (%- (%slot-count array) 1))
        ((vectorp array) 1)
        (t (%type-error array 'array))))

;; The dimension of an axis that the array is known to have.
(definline %dimension (array axis)
  (if (%grid? array) (%slot array (%+ axis 1)) (array-total-size array)))

(defun array-dimension (array axis)
  (if (and (%<= 0 axis) (%< axis (array-rank array)))
      (%dimension array axis)
      (error "the axis ~s is too large for an array of rank ~d" axis (array-rank array))))

(defun array-dimensions (array)
  (if (%grid? array)
      (let ((slot (%- (%slot-count array) 1))
            (dimensions ()))
        (while (%> slot 0)
          (setq dimensions (cons (%slot array slot) dimensions))
          (setq slot (%- slot 1)))
        dimensions)
      (list (array-total-size array))))

;;; Subscripts

(definline %below? (index limit)
  (and (%integerp index) (%<= 0 index) (%< index limit)))

(definline %subscript (index limit)
  (if (%below? index limit) index (%refuse-subscript index limit)))

(defun %refuse-subscript (index limit)
  (%type-error index (list 'integer 0 (list limit))))

(defun %check-rank (array count)
  (unless (eql count (array-rank array))
    (error "an array of rank ~d was given ~d subscripts" (array-rank array) count)))

(defun %row-major-index (array subscripts)
  (%check-rank array (length subscripts))
  (let ((index 0)
        (axis 0))
    (dolist (subscript subscripts index)
      (let ((dimension (%dimension array axis)))
        (setq index (%+ (%* index dimension) (%subscript subscript dimension))))
      (setq axis (%+ axis 1)))))

(defun array-row-major-index (array &rest subscripts)
  (%row-major-index array subscripts))

;; What `%grid-index` is to two dimensions.
(definline %cube-index (array i j k)
  (unless (and (%grid? array) (eql (%slot-count array) 4))
    (%type-error array '(array * 3)))
  (let ((rows (%slot array 2))
        (columns (%slot array 3)))
    (%+ (%* (%+ (%* (%subscript i (%slot array 1)) rows) (%subscript j rows)) columns)
        (%subscript k columns))))

(defun array-in-bounds-p/3 (array i j)
  (%check-rank array 2)
  (and (%below? i (%slot array 1)) (%below? j (%slot array 2))))

(defun array-in-bounds-p (array &rest subscripts)
  (%check-rank array (length subscripts))
  (let ((axis 0))
    (dolist (subscript subscripts t)
      (unless (%below? subscript (%dimension array axis))
        (return nil))
      (setq axis (%+ axis 1)))))

;;; Items

(defun aref (array &rest subscripts)
  (%item (%row-major array) (%row-major-index array subscripts)))

(definline aref/2 (vector index) (%item vector index))

(definline aref/3 (array i j)
  (let ((at (%grid-index array i j)))
    (%item (%slot array +array-data+) at)))

(definline aref/4 (array i j k)
  (let ((at (%cube-index array i j k)))
    (%item (%slot array +array-data+) at)))

(defun (setf aref) (item array &rest subscripts)
  (%set-item (%row-major array) (%row-major-index array subscripts) item)
  item)

(definline (setf aref/3) (item vector index)
  (%set-item vector index item)
  item)

(definline (setf aref/4) (item array i j)
  (let ((at (%grid-index array i j)))
    (%set-item (%slot array +array-data+) at item)
    item))

(definline (setf aref/5) (item array i j k)
  (let ((at (%cube-index array i j k)))
    (%set-item (%slot array +array-data+) at item)
    item))

(definline svref (vector index) (%item vector index))

(definline (setf svref) (item vector index)
  (%set-item vector index item)
  item)

(definline row-major-aref (array index)
  (%item (if (%grid? array) (%slot array +array-data+) array) index))

(definline (setf row-major-aref) (item array index)
  (%set-item (if (%grid? array) (%slot array +array-data+) array) index item)
  item)

;;; Making arrays

(defun %window (data offset size fill-pointer displaced)
  (%record (vector data offset size fill-pointer displaced) +window+))

;; The number of items in an array whose dimensions are a list, or one integer.
(defun %size-of (dimensions)
  (let ((size 1))
    (dolist (dimension (if (listp dimensions) dimensions (list dimensions)) size)
      (setq size (%* size (%subscript dimension array-dimension-limit))))))

(definline %of-one-dimension? (dimensions)
  (if (consp dimensions) (null (cdr dimensions)) dimensions))

;; The array of some dimensions whose items are those of a vector.
(defun %array-over (items dimensions)
  (if (%of-one-dimension? dimensions)
      items
      (%record (%vector (cons items dimensions)) +grid+)))

;; The items in nested sequences, in reverse, in front of `done`.
(defun %gather-contents (contents dimensions done)
  (cond ((null dimensions) (cons contents done))
        ((not (eql (length contents) (car dimensions)))
         (error "the initial contents have ~d items where the dimension is ~d"
                (length contents)
                (car dimensions)))
        (t (dolist (part (%items contents) done)
             (setq done (%gather-contents part (cdr dimensions) done))))))

(defun %pack-contents (shape dimensions contents)
  (let ((dimensions (if (listp dimensions) dimensions (list dimensions))))
    (%pack shape (%revappend (%gather-contents contents dimensions ()) ()))))

;; What the argument `:fill-pointer` asks for.
(defun %initial-fill (fill-pointer dimensions size)
  (cond ((null fill-pointer) nil)
        ((not (%of-one-dimension? dimensions)) (error "only a vector can have a fill pointer"))
        ((eq fill-pointer t) size)
        ((%below? fill-pointer (%+ size 1)) fill-pointer)
        (t (error "the fill pointer ~s does not suit a vector of ~d items" fill-pointer size))))

;; A simple vector, or a window on all of it if the options need one.
(defun %with-options (items dimensions adjustable fill-pointer)
  (if (or adjustable fill-pointer)
      (let ((size (length items)))
        (%window items 0 size (%initial-fill fill-pointer dimensions size) nil))
      items))

(defun %displaced-window (shape dimensions target offset fill-pointer)
  (let ((size (%size-of dimensions)))
    (unless (eql shape (%item-shape (%row-major target)))
      (error "an array cannot be displaced to one of another element type"))
    (unless (%below? offset (%+ (%- (array-total-size target) size) 1))
      (error "the array to displace to is too small"))
    (%window target offset size (%initial-fill fill-pointer dimensions size) t)))

;; Refuses the arguments of `make-array` and `adjust-array` that exclude each other.
(defun %check-item-source (element contents displaced-to offset)
  (let ((has-element (not (%unsupplied? element)))
        (has-contents (not (%unsupplied? contents))))
    (when (if displaced-to (or has-element has-contents) (and has-element has-contents))
      (error "only one of :INITIAL-ELEMENT, :INITIAL-CONTENTS and :DISPLACED-TO may be given"))
    (when (and offset (not displaced-to))
      (error ":DISPLACED-INDEX-OFFSET needs :DISPLACED-TO"))))

(defun make-array (dimensions &key (element-type t) (initial-element (%unsupplied))
                                   (initial-contents (%unsupplied)) adjustable fill-pointer
                                   displaced-to displaced-index-offset)
  (%check-item-source initial-element initial-contents displaced-to displaced-index-offset)
  (let ((shape (%element-shape element-type)))
    (%array-over (if displaced-to
                     (%displaced-window shape dimensions displaced-to
                                        (or displaced-index-offset 0) fill-pointer)
                     (%with-options (if (%unsupplied? initial-contents)
                                        (%make-items shape (%size-of dimensions) initial-element)
                                        (%pack-contents shape dimensions initial-contents))
                                    dimensions adjustable fill-pointer))
                 dimensions)))

(definline %make-simple-array (shape dimensions item)
  (if (%integerp dimensions)
      (%make-items shape dimensions item)
      (%array-over (%make-items shape (%size-of dimensions) item) dimensions)))

;; Whether the forms of some arguments are keywords out of `known`, each once and with a value.
(defun %literal-keys? (keys known)
  (or (null keys)
      (and (cdr keys)
           (%among? (car keys) known)
           (%unsupplied? (%key (cdr (cdr keys)) (car keys)))
           (%literal-keys? (cdr (cdr keys)) known))))

(definline %has-key? (keys keyword) (not (%unsupplied? (%key keys keyword))))

(defun %key-form (keys keyword default)
  (if (%has-key? keys keyword) (%key keys keyword) default))

(define-compiler-macro make-array (&whole form dimensions &rest keys)
  (if (and (%literal-keys? keys '(:element-type :initial-element :initial-contents :adjustable
                                  :fill-pointer))
           (not (and (%has-key? keys :initial-element) (%has-key? keys :initial-contents))))
      (%bind-array-options dimensions keys)
      form))

;; Evaluates the arguments in their order, each into a variable, unless it is quoted.
(defun %bind-array-options (dimensions keys)
  (let ((bindings ())
        (options ()))
    (while keys
      (let* ((value (car (cdr keys)))
             (variable (if (or (%quoted? value) (eq value t)) value (gensym))))
        (unless (eq variable value)
          (setq bindings (cons (list variable value) bindings)))
        (setq options (cons (car keys) (cons variable options))))
      (setq keys (cdr (cdr keys))))
    `(let ((%dimensions ,dimensions) ,@(%revappend bindings ()))
       ,(%array-form (%integerp dimensions) options))))

;; The form that makes an array of `%dimensions`, and reaches only what its options need.
(defun %array-form (is-vector options)
  (let* ((shape (%element-shape-form (%key-form options :element-type t)))
         (item (%key-form options :initial-element '(%unsupplied)))
         (has-contents (%has-key? options :initial-contents))
         (adjustable (%key-form options :adjustable nil))
         (fill-pointer (%key-form options :fill-pointer nil))
         (items (if has-contents
                    `(%pack-contents ,shape %dimensions ,(%key options :initial-contents))
                    `(%make-items ,shape
                                  ,(if is-vector '%dimensions '(%size-of %dimensions))
                                  ,item)))
         (vector (if (or adjustable fill-pointer)
                     `(%with-options ,items %dimensions ,adjustable ,fill-pointer)
                     items)))
    (cond (is-vector vector)
          ((or has-contents adjustable fill-pointer) `(%array-over ,vector %dimensions))
          (t `(%make-simple-array ,shape %dimensions ,item)))))

;;; Adjusting arrays

;; Copies the items that two arrays have at the same subscripts. Each is given as its vector, the
;; row-major index of the subscripts so far, and its remaining dimensions.
(defun %copy-overlap (to to-index to-dimensions from from-index from-dimensions)
  (if to-dimensions
      (let ((to-count (car to-dimensions))
            (from-count (car from-dimensions)))
        (dotimes (index (if (%< to-count from-count) to-count from-count))
          (%copy-overlap to (%+ (%* to-index to-count) index) (cdr to-dimensions)
                         from (%+ (%* from-index from-count) index) (cdr from-dimensions))))
      (%set-item to to-index (%item from from-index))))

;; The simple vector of the items that an array has with new dimensions.
(defun %resized-items (array dimensions item)
  (let ((items (%make-items (%item-shape array) (%size-of dimensions) item)))
    (%copy-overlap items 0 dimensions (%row-major array) 0 (array-dimensions array))
    items))

;; Makes an adjustable array show what a window does, with new dimensions.
(defun %become (array window dimensions)
  (dotimes (slot (%slot-count window))
    (%set-slot (%row-major array) slot (%slot window slot)))
  (when (%grid? array)
    (let ((slot 0))
      (dolist (dimension dimensions)
        (setq slot (%+ slot 1))
        (%set-slot array slot dimension))))
  array)

(defun adjust-array (array dimensions &key (element-type nil has-type)
                                           (initial-element (%unsupplied))
                                           (initial-contents (%unsupplied)) fill-pointer
                                           displaced-to displaced-index-offset)
  (%check-item-source initial-element initial-contents displaced-to displaced-index-offset)
  (let ((dimensions (if (listp dimensions) dimensions (list dimensions)))
        (shape (%item-shape (%row-major array)))
        (adjustable (adjustable-array-p array))
        (old-fill (and (%window? array) (%slot array +window-fill+))))
    (unless (eql (length dimensions) (array-rank array))
      (error "the rank of an array cannot be adjusted"))
    (when (and has-type (not (eql shape (%element-shape element-type))))
      (error "the element type of an array cannot be adjusted"))
    (when (and fill-pointer (not old-fill))
      (%refuse-fill-pointer array))
    (let* ((fill (or fill-pointer old-fill))
           (items (if displaced-to
                      (%displaced-window shape dimensions displaced-to
                                         (or displaced-index-offset 0) fill)
                      (%with-options (if (%unsupplied? initial-contents)
                                         (%resized-items array dimensions initial-element)
                                         (%pack-contents shape dimensions initial-contents))
                                     dimensions adjustable fill))))
      (if adjustable (%become array items dimensions) (%array-over items dimensions)))))

;;; Fill pointers

(defun array-has-fill-pointer-p (array)
  (and (%window? (%row-major array)) (%window? array) (%integerp (%slot array +window-fill+))))

(defun %refuse-fill-pointer (x)
  (%type-error x '(and vector (satisfies array-has-fill-pointer-p))))

(definline fill-pointer (vector)
  (or (and (%window? vector) (%slot vector +window-fill+))
      (%refuse-fill-pointer vector)))

(defun (setf fill-pointer) (fill vector)
  (fill-pointer vector)
  (%set-slot vector +window-fill+ (%subscript fill (%+ (%slot vector +window-size+) 1)))
  fill)

;; A vector with the items of a window at the same indices. A simple one is quicker to use.
(definline %behind (window)
  (if (%slot window +window-displaced+) window (%slot window +array-data+)))

;; Stores an item at the fill pointer, and moves that on.
(definline %push-at (fill item vector)
  (%set-item (%behind vector) fill item)
  (%set-slot vector +window-fill+ (%+ fill 1))
  fill)

(defun vector-push (item vector)
  (let ((fill (fill-pointer vector)))
    (and (%< fill (%slot vector +window-size+)) (%push-at fill item vector))))

(defun vector-push-extend (item vector &optional extension)
  (let ((fill (fill-pointer vector)))
    (when (eql fill (%slot vector +window-size+))
      (%extend-vector vector (%+ fill (or extension (if (eql fill 0) 1 fill)))))
    (%push-at fill item vector)))

;; Gives a full vector room for `size` items. Its data at least doubles, even where the size that
;; the program sees does not, so that small extensions take linear time in all.
(defun %extend-vector (vector size)
  (when (or (%slot vector +window-displaced+) (%> size (length (%slot vector +array-data+))))
    (let* ((room (max size (%* 2 (length vector))))
           (items (%make-items (%item-shape vector) room (%unsupplied))))
      (%put-items items 0 vector)
      (%set-slot vector +array-data+ items)
      (%set-slot vector +window-offset+ 0)
      (%set-slot vector +window-displaced+ nil)))
  (%set-slot vector +window-size+ size))

(defun vector-pop (vector)
  (let ((fill (%- (fill-pointer vector) 1)))
    (when (%< fill 0)
      (error "There is nothing left to pop."))
    (%set-slot vector +window-fill+ fill)
    (%item (%behind vector) fill)))

;;; Arrays of bits

(defalias bit aref)
(defalias sbit aref)
(definline bit/2 (vector index) (aref vector index))
(definline sbit/2 (vector index) (aref vector index))
(definline bit/3 (array i j) (aref array i j))
(definline sbit/3 (array i j) (aref array i j))

(defun (setf bit) (bit array &rest subscripts)
  (setf (row-major-aref array (%row-major-index array subscripts)) bit))

(defun (setf sbit) (bit array &rest subscripts)
  (setf (row-major-aref array (%row-major-index array subscripts)) bit))

(definline (setf bit/3) (bit vector index) (setf (aref vector index) bit))
(definline (setf sbit/3) (bit vector index) (setf (aref vector index) bit))
(definline (setf bit/4) (bit array i j) (setf (aref array i j) bit))
(definline (setf sbit/4) (bit array i j) (setf (aref array i j) bit))

;; The vector of the bits of an array, which must have the dimensions of `model`.
(defun %bits-like (model array)
  (cond ((not (eql (%item-shape array) +bits+)) (%type-error array '(array bit)))
        ((equal (array-dimensions array) (array-dimensions model)) (%row-major array))
        (t (error "~s and ~s do not have the same dimensions" model array))))

;; The array of bits that a truth table makes of two others. Of bits x and y, it makes the bit
;; 2x + y of the table. `result` is the array to store into, `t` for `a`, or `nil` for a new one.
(defun %combine-bits (table a b result)
  (let* ((xs (%bits-like a a))
         (ys (%bits-like a b))
         (size (array-total-size a))
         (bits (%make-items +bits+ size 0)))
    (dotimes (index size)
      (let ((row (%+ (%* 2 (%item xs index)) (%item ys index))))
        (%set-item bits index (%logand 1 (%ash table (%- 0 row))))))
    (if result
        (let ((target (if (eq result t) a result)))
          (%put-items (%bits-like a target) 0 bits)
          target)
        (%array-over bits (array-dimensions a)))))

(defun bit-and (a b &optional result) (%combine-bits #b1000 a b result))
(defun bit-ior (a b &optional result) (%combine-bits #b1110 a b result))
(defun bit-xor (a b &optional result) (%combine-bits #b0110 a b result))
(defun bit-eqv (a b &optional result) (%combine-bits #b1001 a b result))
(defun bit-nand (a b &optional result) (%combine-bits #b0111 a b result))
(defun bit-nor (a b &optional result) (%combine-bits #b0001 a b result))
(defun bit-andc1 (a b &optional result) (%combine-bits #b0010 a b result))
(defun bit-andc2 (a b &optional result) (%combine-bits #b0100 a b result))
(defun bit-orc1 (a b &optional result) (%combine-bits #b1011 a b result))
(defun bit-orc2 (a b &optional result) (%combine-bits #b1101 a b result))
(defun bit-not (a &optional result) (%combine-bits #b0001 a a result))
