;;;; Structures: `defstruct`, and what its functions call.
;;;;
;;;; A definition records three things under the structure's name:
;;;;
;;;;   structure         (parent (slot-name...) printer constructor), for printing, reading and types
;;;;   structure-parent  the name that it includes, which is all that a test of type links
;;;;   structure-layout  (printer slot...), for a `defstruct` that includes it
;;;;
;;;; A slot there is (name initial-form type read-only inherited-accessor...). In a list or a vector,
;;;; an offset and the structure's own name are slots whose name is `nil`.

;;; At run time

(defun %structure? (x)
  (and (eq (%shape x) +instance+) (%symbol? (%slot x 0))))

;; Each structure that includes another calls this, so that other programs test only the tag.
(defun %note-inclusion ()
  nil)

(definline %structure-typep (x name)
  (if (%instance? x name) t (%if-uses %note-inclusion (%inherits? x name) nil)))

(defun %inherits? (x name)
  (and (%structure? x)
       (let ((ancestor (%lookup 'structure-parent (%slot x 0))))
         (while (and ancestor (not (eq ancestor name)))
           (setq ancestor (%lookup 'structure-parent ancestor)))
         (and ancestor t))))

;; `x`, whose tag is not `name`, if its structure includes that one.
(defun %as-included (x name)
  (if (%if-uses %note-inclusion (%inherits? x name) nil) x (%type-error x name)))

(defun copy-structure (structure)
  (unless (%structure? structure)
    (%type-error structure 'structure-object))
  (let ((index (%slot-count structure))
        (slots ()))
    (while (%> index 0)
      (setq index (%- index 1))
      (setq slots (cons (%slot structure index) slots)))
    (%record (%vector slots) +instance+)))

;; What `#S(name . plist)` stands for.
(defun %read-structure (name plist)
  (let ((constructor (car (cdr (cdr (cdr (%lookup 'structure name))))))
        (reversed ()))
    (unless constructor
      (%fail 'reader-error
             (%message "#S needs a structure with a keyword constructor, not ~s" (list name))))
    (while plist
      (setq reversed (cons (car (cdr plist))
                           (cons (%symbol-in "KEYWORD" (string (car plist))) reversed)))
      (setq plist (cdr (cdr plist))))
    (%apply constructor (%revappend reversed ()))))

;;; Options and slots

;; The first option of this name, as a list.
(defun %structure-option (options key)
  (cond ((null options) nil)
        ((eq (car options) key) (list key))
        ((and (consp (car options)) (eq (car (car options)) key)) (car options))
        (t (%structure-option (cdr options) key))))

(defun %check-structure-options (options)
  (dolist (option options)
    (case (if (consp option) (car option) option)
      ((:conc-name :constructor :copier :predicate :include :print-function :print-object
        :type :named :initial-offset))
      (t (error "`defstruct` has no option ~s" option)))))

(defun %designated-name (designator)
  (cond ((stringp designator) designator)
        ((symbolp designator) (%name-of designator))
        (t (%string (list designator)))))

(defun %affixed (prefix name suffix)
  (intern (%join (list prefix (%name-of name) suffix))))

;; The name that an option gives to a function, or else its usual one.
(defun %optional-name (option prefix name suffix)
  (if (cdr option) (car (cdr option)) (%affixed prefix name suffix)))

;; A slot from its description. `old` is the slot that it overrides, or `()`.
(defun %parse-slot (description old)
  (if (consp description)
      (destructuring-bind (name &optional (form (car (cdr old)))
                           &key (type (if old (car (cdr (cdr old))) t))
                             (read-only (car (cdr (cdr (cdr old))))))
          description
        `(,name ,form ,type ,read-only ,@(cdr (cdr (cdr (cdr old))))))
      (or old (list description nil t nil))))

;; The item that is this name, or starts with it, as the head of the rest of the list.
(defun %find-named (name items)
  (while (and items (not (eq (if (consp (car items)) (car (car items)) (car items)) name)))
    (setq items (cdr items)))
  items)

;; The slots of the included structure, with the changes in the option, the last first.
(defun %included-slots (layout overrides)
  (dolist (override overrides)
    (unless (%find-named (if (consp override) (car override) override) (cdr layout))
      (error "the included structure has no slot ~s" override)))
  (let ((slots ()))
    (dolist (slot (cdr layout) slots)
      (let ((override (%find-named (car slot) overrides)))
        (setq slots (cons (if override (%parse-slot (car override) slot) slot) slots))))))

(defun %structure-slots (name options layout descriptions)
  (let ((slots (%included-slots layout (cdr (cdr (%structure-option options :include))))))
    (dotimes (i (or (car (cdr (%structure-option options :initial-offset))) 0))
      (setq slots (cons '(nil nil t t) slots)))
    (when (and (%structure-option options :type) (%structure-option options :named))
      (setq slots (cons `(nil ',name t t) slots)))
    (dolist (description descriptions (%revappend slots ()))
      (let ((slot (%parse-slot description ())))
        (when (%find-named (car slot) slots)
          (error "the structure ~s has two slots named ~s" name (car slot)))
        (setq slots (cons slot slots))))))

;; The form, with a test that its value has the slot's type.
(defun %checked-slot (form slot)
  (let ((type (car (cdr (cdr slot)))))
    (if (eq type t)
        form
        `(let ((%value ,form))
           (if (typep %value ',(%testable-type type)) %value (%type-error %value ',type))))))

;;; Constructors

;; The form that makes a structure from the forms of its slots. `type` is that of `:type`.
(defun %construction (name type forms)
  (cond ((null type) `(%record (vector ',name ,@forms) +instance+))
        ((atom type) (cons type forms))
        (t `(make-array ,(length forms)
                        :element-type ',(car (cdr type))
                        :initial-contents (list ,@forms)))))

;; A keyword constructor passes its arguments to a hidden one that takes them by position. A call
;; whose keywords are written out goes straight there. Initial forms stay in the hidden function,
;; out of reach of the caller's variables, unless they are literals. If the program defines the
;; constructor anew, it is no longer recorded as inline, and calls are left as they are.
(defun %keyword-constructor (constructor name type slots)
  (let ((positional (gensym (%name-of constructor)))
        (definer 'definline)
        (variables ())
        (keys ())
        (parameters ())
        (forms ()))
    (dolist (slot (%revappend slots ()))
      (let ((form (car (cdr slot))))
        (when (car slot)
          (let ((variable (gensym))
                (keyword (%symbol-in "KEYWORD" (%name-of (car slot))))
                (default (if (%literal? form) form '(%unsupplied))))
            (setq variables (cons variable variables))
            (setq keys (cons (cons keyword default) keys))
            (setq parameters (cons `((,keyword ,variable) ,default) parameters))
            (setq form (%checked-slot (if (eq default form)
                                          variable
                                          `(if (%unsupplied? ,variable) ,form ,variable))
                                      slot))
            (unless (eq form variable)
              (setq definer 'defun))))
        (setq forms (cons form forms))))
    `((,definer ,positional ,variables ,(%construction name type forms))
      (definline ,constructor (&key ,@parameters) (,positional ,@variables))
      (%define compiler-macro ,constructor
        (lambda (%form %environment)
          (if (%lookup 'inline ',constructor)
              (%positional-call %form ',positional ',keys)
              %form))))))

;; The call of a constructor by position, or the same form if its keywords are not plain to see.
;; `keys` pairs each keyword with the form that stands for it when it is left out.
(defun %positional-call (form positional keys)
  (let ((rest (cdr form))
        (bindings ())
        (given ())
        (arguments ()))
    (while (and (cdr rest) (%find-named (car rest) keys) (not (%find-named (car rest) given)))
      (let ((variable (gensym)))
        (setq bindings (cons (list variable (car (cdr rest))) bindings))
        (setq given (cons (cons (car rest) variable) given)))
      (setq rest (cdr (cdr rest))))
    (dolist (key keys)
      (setq arguments (cons (cdr (or (car (%find-named (car key) given)) key)) arguments)))
    (if rest
        form
        `(let ,(%revappend bindings ()) (,positional ,@(%revappend arguments ()))))))

;; A constructor with a lambda list of its own. An optional or keyword parameter without a default
;; takes the initial form of its slot, and so does a slot that no parameter names.
(defun %boa-constructor (constructor lambda-list name type slots)
  (let ((section nil)
        (parameters ())
        (bound ())
        (unset ())
        (forms ()))
    (dolist (parameter lambda-list)
      (case parameter
        ((&optional &rest &key &allow-other-keys &aux) (setq section parameter))
        (t (let* ((parts (if (consp parameter) parameter (list parameter)))
                  (variable (if (consp (car parts)) (car (cdr (car parts))) (car parts))))
             (setq bound (cons variable (%append (cdr (cdr parts)) bound)))
             (unless (cdr parts)
               (case section
                 ((&optional &key)
                  (setq parameter (list (car parts) (car (cdr (car (%find-named variable slots)))))))
                 (&aux (setq unset (cons variable unset))))))))
      (setq parameters (cons parameter parameters)))
    (dolist (slot (%revappend slots ()))
      (setq forms (cons (cond ((%find-named (car slot) unset) (car slot))
                              ((%find-named (car slot) bound) (%checked-slot (car slot) slot))
                              (t (%checked-slot (car (cdr slot)) slot)))
                        forms)))
    `((defun ,constructor ,(%revappend parameters ()) ,(%construction name type forms)))))

;; Each constructor, as its name and perhaps a lambda list.
(defun %constructors (name options)
  (let ((constructors ()))
    (dolist (option (if (%structure-option options :constructor) options '(:constructor)))
      (let ((option (%structure-option (list option) :constructor)))
        (when option
          (let ((constructor (%optional-name option "MAKE-" name "")))
            (when constructor
              (setq constructors (cons (cons constructor (cdr (cdr option))) constructors)))))))
    constructors))

;;; Accessors, predicates and copiers

;; `index` counts the slots from 0.
(defun %accessor-definitions (accessor name type slot index)
  ;; The check's value is not used, since a slot of `%object` itself can be borrowed.
  (let* ((check `(unless (%instance? %object ',name) (%as-included %object ',name)))
         (reader (cond ((null type) `(progn ,check (%slot %object ,(%+ index 1))))
                       ((eq type 'list) `(nth ,index %object))
                       (t `(aref %object ,index)))))
    (cons `(definline ,accessor (%object) ,reader)
          (cond ((car (cdr (cdr (cdr slot)))) ())
                (type `((definline (setf ,accessor) (%new %object)
                          (setf ,reader ,(%checked-slot '%new slot)))))
                (t `((definline (setf ,accessor) (%new %object)
                       ,check
                       (%set-slot %object ,(%+ index 1) ,(%checked-slot '%new slot))
                       %new)))))))

;; The definitions of the accessors, and the slots with their accessors noted. One that the
;; included structure has under the same name serves both.
(defun %accessors (name options type slots)
  (let* ((option (%structure-option options :conc-name))
         (prefix (cond ((null option) (%join (list (%name-of name) "-")))
                       ((car (cdr option)) (%designated-name (car (cdr option))))))
         (index 0)
         (definitions ())
         (noted ()))
    (dolist (slot slots)
      (let ((accessor (and (car slot) (%affixed (or prefix "") (car slot) "")))
            (inherited (cdr (cdr (cdr (cdr slot))))))
        (when (and accessor (not (%find-named accessor inherited)))
          (setq definitions
                (%append (%accessor-definitions accessor name type slot index) definitions))
          (setq slot (%append slot (list accessor)))))
      (setq noted (cons slot noted))
      (setq index (%+ index 1)))
    (values definitions (%revappend noted ()))))

;; Where a list or a vector holds the name of its structure, or `nil`.
(defun %name-index (name slots)
  (let ((index 0)
        (found nil))
    (dolist (slot slots found)
      (when (and (null (car slot)) (equal (car (cdr slot)) `',name))
        (setq found index))
      (setq index (%+ index 1)))))

(defun %predicate-definition (predicate name type slots)
  (let ((index (and type (%name-index name slots))))
    (cond ((null predicate) ())
          ((null type) `((definline ,predicate (%object) (%structure-typep %object ',name))))
          (index `((defun ,predicate (%object) (%named-at? %object ',type ,index ',name)))))))

(defun %named-at? (x type index name)
  (cond ((eq type 'list)
         (while (and (consp x) (%> index 0))
           (setq x (cdr x))
           (setq index (%- index 1)))
         (and (consp x) (eq (car x) name)))
        (t (and (%vectorp x) (%< index (length x)) (eq (%item x index) name)))))

(defun %copier-definition (copier name type slots)
  (let ((index (length slots))
        (forms ()))
    (while (%> index 0)
      (setq forms (cons `(%slot %object ,index) forms))
      (setq index (%- index 1)))
    (cond ((null copier) ())
          (type `((defun ,copier (%object) (copy-seq %object))))
          (t `((defun ,copier (%object)
                 (if (%instance? %object ',name)
                     ,(%construction name nil forms)
                     (copy-structure (%as-included %object ',name)))))))))

;;; The whole definition

;; The name of the function that prints the structure to a stream, and its definition if it is new.
(defun %structure-printer (options inherited)
  (let* ((with-depth (%structure-option options :print-function))
         (option (or with-depth (%structure-option options :print-object))))
    (cond ((null option) (values inherited ()))
          ((null (cdr option)) (values nil ()))
          (t (let ((printer (gensym "PRINT")))
               (values printer
                       `((defun ,printer (%object %stream)
                           (%has-printers)
                           (,(car (cdr option)) %object %stream ,@(and with-depth '(0)))))))))))

(defun %slot-names (slots)
  (and slots (cons (car (car slots)) (%slot-names (cdr slots)))))

(defmacro defstruct (head &rest descriptions)
  (let* ((name (if (consp head) (car head) head))
         (options (and (consp head) (cdr head)))
         (type (car (cdr (%structure-option options :type))))
         (parent (car (cdr (%structure-option options :include))))
         (layout (and parent
                      (or (%lookup 'structure-layout parent)
                          (error "~s includes ~s, which is no structure" name parent))))
         (text (and (%stringp (car descriptions)) (car descriptions)))
         (slots (%structure-slots name options layout (if text (cdr descriptions) descriptions)))
         (predicate (%optional-name (%structure-option options :predicate) "" name "-P"))
         (copier (%optional-name (%structure-option options :copier) "COPY-" name ""))
         (standard nil)
         (constructors ()))
    (%check-structure-options options)
    (dolist (constructor (%constructors name options))
      (unless (cdr constructor)
        (setq standard (car constructor)))
      (setq constructors
            (%append (if (cdr constructor)
                         (%boa-constructor (car constructor) (car (cdr constructor))
                                           name type slots)
                         (%keyword-constructor (car constructor) name type slots))
                     constructors)))
    (multiple-value-bind (accessors noted) (%accessors name options type slots)
      (multiple-value-bind (printer printing) (%structure-printer options (car layout))
        `(progn
           (%define structure-layout ,name '(,printer ,@noted))
           ,@(and (null type)
                  `((%define structure ,name '(,parent ,(%slot-names slots) ,printer ,standard))))
           ,@(and (null type)
                  parent
                  `((%define structure-parent ,name ',parent) (%note-inclusion)))
           ,@(%predicate-definition (and (not (%defines? predicate accessors)) predicate)
                                    name type slots)
           ,@accessors
           ,@(%copier-definition copier name type slots)
           ,@constructors
           ,@printing
           ,@(and text `((%if-uses documentation (%set-documentation ',name 'structure ,text) nil)))
           ',name)))))

;; A slot named `p` takes the predicate's name.
(defun %defines? (name definitions)
  (and definitions
       (or (eq (car (cdr (car definitions))) name) (%defines? name (cdr definitions)))))
