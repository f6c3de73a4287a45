; Text that a page must show, and not obey: <script>document.title = 'obeyed'</script> &amp; <!--
(defun <img/src=x> (n) (if (< n 2) n (+ (<img/src=x> (- n 1)) (<img/src=x> (- n 2)))))
(setq count 0)
(defun bump (n) (setq count (+ count (<img/src=x> n))))

(print (list (bump 24) (bump 25) "</code></div><h1 id='obeyed'>"))
