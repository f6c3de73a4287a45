;;;; Random numbers. A number depends only on the seed of the run, its limit, and its place in one
;;;; long sequence. So a random state is just a place.

;; The place of the first state. It is a variable because shared loops can predict such a count.
(defvar %draws 0)

;; A state's one slot is its place, or `()` in the first state.
(defvar *random-state* (%record (vector 'random-state nil) +instance+))

;; New states start below this place, which leaves each room to go on as a small integer.
(defconstant %random-places #x1000000000000000)

(definline random-state-p (x)
  (%instance? x 'random-state))

(defun %random-state-at (place)
  (%record (vector 'random-state place) +instance+))

(defun %random-place (state)
  (if (random-state-p state)
      (or (%slot state 1) %draws)
      (%type-error state 'random-state)))

(defun random (limit &optional (state *random-state*))
  (let ((place (+ (%random-place state) 1)))
    (if (%slot state 1)
        (%set-slot state 1 place)
        (setq %draws place))
    (%random place limit)))

;; A program that makes no state has only the first.
(defun random/1 (limit)
  (%if-uses %random-state-at
            (random limit *random-state*)
            (%random (incf %draws) limit)))

(defun make-random-state (&optional state)
  (%random-state-at
   (if (eq state t)
       (%seeded-place (+ (* (get-universal-time) 1000000) (%clock) (random 1000000)))
       (%random-place (or state *random-state*)))))

;; Seeds that are near each other get places that are far apart.
(defun %seeded-place (seed)
  (%random (mod seed most-positive-fixnum) %random-places))

(defun sb-ext:seed-random-state (&optional seed)
  (cond ((and (integerp seed) (>= seed 0)) (%random-state-at (%seeded-place seed)))
        ((vectorp seed)
         (let ((place 0))
           (dotimes (index (length seed) (%random-state-at place))
             (setq place (%seeded-place (+ place (%item seed index)))))))
        (t (make-random-state seed))))

(defun %print-random-state (state stream)
  (%emit (%format "#<RANDOM-STATE ~d>" (list (%random-place state))) stream))
