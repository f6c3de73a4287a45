;; Loops as Scheme writes them: the points of a grid that lie in the Mandelbrot set.
(define (inside? cr ci)
  (let iterate ((zr 0.0) (zi 0.0) (steps 0))
    (cond ((= steps 100) T)
          ((> (+ (* zr zr) (* zi zi)) 4.0) ())
          (else (iterate (+ (- (* zr zr) (* zi zi)) cr) (+ (* 2.0 zr zi) ci) (+ steps 1))))))

(define (count-inside size)
  (let rows ((y 0) (count 0))
    (if (= y size)
        count
        (let columns ((x 0) (count count))
          (if (= x size)
              (rows (+ y 1) count)
              (columns (+ x 1)
                       (if (inside? (- (/ (* 3.0 x) size) 2.0) (- (/ (* 3.0 y) size) 1.5))
                           (+ count 1)
                           count)))))))

(print (count-inside 2400))
