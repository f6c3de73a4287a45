; Traces spheres over a chequered floor, with shadows and reflections, and writes a PPM image.
; The arguments are its width and height.
;   tlisp run examples/raytracer.lsp -- 48 36 > spheres.ppm
(defun vec (x y z) (vector x y z))
(defmacro by-axis ((axis) form) `(vec ,@(loop for index below 3 collect `(let ((,axis ,index)) ,form))))
(defun v+ (a b) (by-axis (i) (+ (vref a i) (vref b i))))
(defun v- (a b) (by-axis (i) (- (vref a i) (vref b i))))
(defun scale (k a) (by-axis (i) (* k (vref a i))))
(defun dot (a b) (+ (* (vref a 0) (vref b 0)) (* (vref a 1) (vref b 1)) (* (vref a 2) (vref b 2))))
(defun unit (a) (scale (/ 1.0 (sqrt (dot a a))) a))

(defun sphere (centre radius colour shine) (list centre radius colour shine))
(defparameter *floor* (sphere (vec 0.0 -10001.0 0.0) 10000.0 nil 0.2))
(defparameter *scene*
  (list *floor*
        (sphere (vec 0.0 0.0 5.0) 1.0 (vec 0.9 0.2 0.2) 0.3)
        (sphere (vec -2.1 -0.2 6.0) 0.8 (vec 0.2 0.8 0.3) 0.3)
        (sphere (vec 1.9 -0.3 4.5) 0.7 (vec 0.8 0.8 0.9) 0.8)))
(defparameter *light* (unit (vec -0.6 1.0 -0.7)))

(defun distance-to (sphere origin direction)
  (let* ((offset (v- (first sphere) origin))
         (along (dot offset direction))
         (inside (- (* (second sphere) (second sphere)) (- (dot offset offset) (* along along)))))
    (and (> inside 0.0)
         (let ((distance (- along (sqrt inside)))) (and (> distance 1e-4) distance)))))

(defun nearest-hit (origin direction)
  "The pair of the distance and the sphere, or ()."
  (let ((best nil))
    (dolist (sphere *scene* best)
      (let ((distance (distance-to sphere origin direction)))
        (when (and distance (or (null best) (< distance (car best))))
          (setq best (cons distance sphere)))))))

(defun colour-at (sphere point)
  (cond ((third sphere))
        ((evenp (+ (floor (vref point 0)) (floor (vref point 2)))) (vec 0.9 0.9 0.9))
        (T (vec 0.2 0.2 0.25))))

(defun trace-ray (origin direction bounces)
  (let ((hit (nearest-hit origin direction)))
    (if (null hit)
        (v+ (vec 0.7 0.8 1.0) (scale (vref direction 1) (vec -0.6 -0.4 0.0)))
        (let* ((sphere (cdr hit))
               (point (v+ origin (scale (car hit) direction)))
               (normal (unit (v- point (first sphere))))
               (lit (if (nearest-hit point *light*) 0.0 (max 0.0 (dot normal *light*))))
               (matte (scale (+ 0.15 (* 0.85 lit)) (colour-at sphere point)))
               (mirrored (v- direction (scale (* 2.0 (dot direction normal)) normal))))
          (if (= bounces 0)
              matte
              (v+ (scale (- 1.0 (fourth sphere)) matte)
                  (scale (fourth sphere) (trace-ray point mirrored (- bounces 1)))))))))

(defun print-row (y width height)
  (dotimes (x width)
    (let* ((direction (unit (vec (- x (/ width 2.0)) (- (/ height 2.0) y) (float height))))
           (colour (trace-ray (vec 0.0 0.3 0.0) direction 4)))
      (format t "~{~d~^ ~}~%" (loop for level across colour collect (min 255 (floor (* 256 (max level 0.0)))))))))

(destructuring-bind (&optional (width 640) (height (/ (* width 3) 4))) (mapcar #'parse-integer *args*)
  (format t "P3~%~d ~d~%255~%" width height)
  (dotimes (y height) (print-row y width height)))
