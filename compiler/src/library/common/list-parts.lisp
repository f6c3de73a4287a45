;;;; The parts of a list that have names: compositions of `car` and `cdr`, and `first` to `tenth`.

;;; Compositions

(definline caar (list) (%car (%car list)))
(definline (setf caar) (value list) (%set-car (%car list) value) value)

(definline cadr (list) (%car (%cdr list)))
(definline (setf cadr) (value list) (%set-car (%cdr list) value) value)

(definline cdar (list) (%cdr (%car list)))
(definline (setf cdar) (value list) (%set-cdr (%car list) value) value)

(definline cddr (list) (%cdr (%cdr list)))
(definline (setf cddr) (value list) (%set-cdr (%cdr list) value) value)

(definline caaar (list) (%car (%car (%car list))))
(definline (setf caaar) (value list) (%set-car (%car (%car list)) value) value)

(definline caadr (list) (%car (%car (%cdr list))))
(definline (setf caadr) (value list) (%set-car (%car (%cdr list)) value) value)

(definline cadar (list) (%car (%cdr (%car list))))
(definline (setf cadar) (value list) (%set-car (%cdr (%car list)) value) value)

(definline caddr (list) (%car (%cdr (%cdr list))))
(definline (setf caddr) (value list) (%set-car (%cdr (%cdr list)) value) value)

(definline cdaar (list) (%cdr (%car (%car list))))
(definline (setf cdaar) (value list) (%set-cdr (%car (%car list)) value) value)

(definline cdadr (list) (%cdr (%car (%cdr list))))
(definline (setf cdadr) (value list) (%set-cdr (%car (%cdr list)) value) value)

(definline cddar (list) (%cdr (%cdr (%car list))))
(definline (setf cddar) (value list) (%set-cdr (%cdr (%car list)) value) value)

(definline cdddr (list) (%cdr (%cdr (%cdr list))))
(definline (setf cdddr) (value list) (%set-cdr (%cdr (%cdr list)) value) value)

(definline caaaar (list) (%car (%car (%car (%car list)))))
(definline (setf caaaar) (value list) (%set-car (%car (%car (%car list))) value) value)

(definline caaadr (list) (%car (%car (%car (%cdr list)))))
(definline (setf caaadr) (value list) (%set-car (%car (%car (%cdr list))) value) value)

(definline caadar (list) (%car (%car (%cdr (%car list)))))
(definline (setf caadar) (value list) (%set-car (%car (%cdr (%car list))) value) value)

(definline caaddr (list) (%car (%car (%cdr (%cdr list)))))
(definline (setf caaddr) (value list) (%set-car (%car (%cdr (%cdr list))) value) value)

(definline cadaar (list) (%car (%cdr (%car (%car list)))))
(definline (setf cadaar) (value list) (%set-car (%cdr (%car (%car list))) value) value)

(definline cadadr (list) (%car (%cdr (%car (%cdr list)))))
(definline (setf cadadr) (value list) (%set-car (%cdr (%car (%cdr list))) value) value)

(definline caddar (list) (%car (%cdr (%cdr (%car list)))))
(definline (setf caddar) (value list) (%set-car (%cdr (%cdr (%car list))) value) value)

(definline cadddr (list) (%car (%cdr (%cdr (%cdr list)))))
(definline (setf cadddr) (value list) (%set-car (%cdr (%cdr (%cdr list))) value) value)

(definline cdaaar (list) (%cdr (%car (%car (%car list)))))
(definline (setf cdaaar) (value list) (%set-cdr (%car (%car (%car list))) value) value)

(definline cdaadr (list) (%cdr (%car (%car (%cdr list)))))
(definline (setf cdaadr) (value list) (%set-cdr (%car (%car (%cdr list))) value) value)

(definline cdadar (list) (%cdr (%car (%cdr (%car list)))))
(definline (setf cdadar) (value list) (%set-cdr (%car (%cdr (%car list))) value) value)

(definline cdaddr (list) (%cdr (%car (%cdr (%cdr list)))))
(definline (setf cdaddr) (value list) (%set-cdr (%car (%cdr (%cdr list))) value) value)

(definline cddaar (list) (%cdr (%cdr (%car (%car list)))))
(definline (setf cddaar) (value list) (%set-cdr (%cdr (%car (%car list))) value) value)

(definline cddadr (list) (%cdr (%cdr (%car (%cdr list)))))
(definline (setf cddadr) (value list) (%set-cdr (%cdr (%car (%cdr list))) value) value)

(definline cdddar (list) (%cdr (%cdr (%cdr (%car list)))))
(definline (setf cdddar) (value list) (%set-cdr (%cdr (%cdr (%car list))) value) value)

(definline cddddr (list) (%cdr (%cdr (%cdr (%cdr list)))))
(definline (setf cddddr) (value list) (%set-cdr (%cdr (%cdr (%cdr list))) value) value)

;;; Items by position

(definline rest (list) (%cdr list))
(definline (setf rest) (value list) (%set-cdr list value) value)

(definline first (list) (%car list))
(definline (setf first) (value list) (%set-car list value) value)

(definline second (list) (%car (%cdr list)))
(definline (setf second) (value list) (%set-car (%cdr list) value) value)

(definline third (list) (%car (%cdr (%cdr list))))
(definline (setf third) (value list) (%set-car (%cdr (%cdr list)) value) value)

(definline fourth (list) (%car (%cdr (%cdr (%cdr list)))))
(definline (setf fourth) (value list) (%set-car (%cdr (%cdr (%cdr list))) value) value)

(definline fifth (list) (%car (nthcdr 4 list)))
(definline (setf fifth) (value list) (%set-car (nthcdr 4 list) value) value)

(definline sixth (list) (%car (nthcdr 5 list)))
(definline (setf sixth) (value list) (%set-car (nthcdr 5 list) value) value)

(definline seventh (list) (%car (nthcdr 6 list)))
(definline (setf seventh) (value list) (%set-car (nthcdr 6 list) value) value)

(definline eighth (list) (%car (nthcdr 7 list)))
(definline (setf eighth) (value list) (%set-car (nthcdr 7 list) value) value)

(definline ninth (list) (%car (nthcdr 8 list)))
(definline (setf ninth) (value list) (%set-car (nthcdr 8 list) value) value)

(definline tenth (list) (%car (nthcdr 9 list)))
(definline (setf tenth) (value list) (%set-car (nthcdr 9 list) value) value)
