;;;; Loops that may be shared or compiled, whose totals must keep their bits and their types.

(defun total (start term count)
  (let ((sum start))
    (dotimes (i count sum)
      (incf sum (funcall term i)))))

(defun harmonic (start one count)
  (let ((sum start))
    (loop for i from 1 to count do (incf sum (/ one i)))
    sum))

(defun mixed (i)
  (cond ((< i 500) i) ((< i 9000) (/ 1.0 i)) ((< i 9500) 3) ((= i 15000) 0.1d0) (t 0.3)))

(defun escapes (c)
  (loop for z = c then (+ (* z z) c)
        for steps below 50
        until (> (abs z) 2)
        finally (return steps)))

(print (list (harmonic 0 1.0 30000) (harmonic 0.0 1 3000) (harmonic 0d0 1.0 30000)
             (harmonic 0 1 60) (harmonic 0 #c(1.0 2.0) 3000)))
(print (list (total 0 #'mixed 12000) (total 0 #'mixed 20000) (total 1/3 #'mixed 12000)
             (total 0.5 #'identity 30000) (total 0 (lambda (i) (/ i 7)) 20000)))
(print (loop for i from 1 to 20000 maximize (sin i)))
(print (loop for i from 1 to 20000 minimize (/ (mod (* i 37) 1001) i)))
(print (loop for x from 0.0 below 100 by 0.01 sum (sqrt x)))
(print (loop for x from 0 to 2000.5 by 1/3 count (integerp x)))
(print (loop for i from 1 to 20000.5 sum i))
(print (loop for i below 20000 count (< (* i 0.37) (float (mod i 5000)))))
(print (let ((product 1.0))
         (dotimes (i 20000 product)
           (setq product (* product (+ 1 (/ 1.0 (+ i 1))))))))
(print (loop for i below 300 sum (escapes (complex (- (/ i 120d0) 2) 0.3d0))))
