#lang racket/base

;; One measurement on one of Redex's faulty models. Prints one JSON value.
;;
;;   racket driver.rkt search MODULE GENERATOR SEED SECONDS
;;   racket driver.rkt confirm MODULE SECONDS TERM ...

(require ffi/unsafe/vm
         json
         racket/match)

;; `current-process-milliseconds` is too coarse for the bugs that Redex finds at once.
(define cpu-seconds
  (vm-eval '(lambda ()
              (let ([now (current-time 'time-process)])
                (+ (time-second now) (/ (time-nanosecond now) 1e9))))))

(define results (current-output-port))

(define (finish value)
  (write-json value results)
  (newline results)
  (flush-output results)
  (exit 0))

(define (load-part module part name)
  (dynamic-require `(submod ,(string->symbol module) generators ,part) name))

;; Gives the result of `work`, or of `late` once the process has used that much more CPU time.
;; The work is then left half done, so the caller must exit.
(define (within seconds work late)
  (define deadline (+ (cpu-seconds) seconds))
  (define result #f)
  (define worker (thread (lambda () (set! result (box (work))))))
  (let wait ()
    (cond
      [(sync/timeout 0.05 worker) (if result (unbox result) (exit 1))]
      [(> (cpu-seconds) deadline) (late)]
      [else (wait)])))

(define (judge check term)
  (with-handlers ([exn:fail? (lambda (_) "raised")])
    (if (check term) "passed" "refuted")))

;; A generator that raises this many exceptions in a row cannot work on the model.
(define most-errors 100)

(define (search module generator seed seconds)
  (define new-generator (load-part module generator 'get-generator))
  (define check (load-part module 'check-mod 'check))
  (define tests 0)
  (define (miss [error 'null])
    (finish (hasheq 'seconds (json-null) 'tests tests 'error (if (string? error) error (json-null)))))
  (define (draw generate)
    (let retry ([errors 1])
      (with-handlers ([exn:fail? (lambda (error)
                                   (if (< errors most-errors) (retry (add1 errors)) (miss (exn-message error))))])
        (generate))))
  ;; Redex builds enumerations and compiles patterns on first use, which counts as loading.
  (random-seed (+ seed 1000000))
  (within seconds
          (lambda ()
            (draw (new-generator))
            (judge check (((load-part module 'ordered-mod 'get-generator)))))
          (lambda () (miss "the first term did not come in time")))
  (random-seed seed)
  (collect-garbage)
  (define (hunt)
    (define start (cpu-seconds))
    (define generate (new-generator))
    (let next ()
      (define term (draw generate))
      (define verdict (judge check term))
      (set! tests (add1 tests))
      (if (equal? verdict "passed")
          (next)
          (hasheq 'seconds (- (cpu-seconds) start)
                  'tests tests
                  'term (format "~s" term)
                  'error (if (equal? verdict "raised") "the property raised an exception" (json-null))))))
  (finish (within seconds hunt miss)))

(define (confirm module seconds terms)
  (define check (load-part module 'check-mod 'check))
  (define verdicts '())
  (define (judge-all)
    (for ([term (in-list terms)])
      (set! verdicts (cons (judge check (read (open-input-string term))) verdicts))))
  (within seconds judge-all void)
  (finish (reverse verdicts)))

(module+ main
  ;; Some models print as they load.
  (current-output-port (current-error-port))
  (match (vector->list (current-command-line-arguments))
    [(list "search" module generator seed seconds)
     (search module (string->symbol generator) (string->number seed) (string->number seconds))]
    [(list "confirm" module seconds terms ...) (confirm module (string->number seconds) terms)]
    [_ (raise-user-error 'driver "expected `search MODULE GENERATOR SEED SECONDS` or `confirm MODULE SECONDS TERM ...`")]))
