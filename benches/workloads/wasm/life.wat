;; Conway's Life on a torus of 64 x 64 bytes: calls, narrow loads and 32-bit arithmetic. It prints the last population.
(module
  (import "wasi_snapshot_preview1" "fd_write" (func $write (param i32 i32 i32 i32) (result i32)))
  (memory (export "memory") 1)

  (func $cell (param $board i32) (param $x i32) (param $y i32) (result i32)
    (i32.load8_u (i32.add (local.get $board)
      (i32.or (i32.and (local.get $x) (i32.const 63)) (i32.shl (i32.and (local.get $y) (i32.const 63)) (i32.const 6))))))

  (func $column (param $board i32) (param $x i32) (param $y i32) (result i32)
    (i32.add (call $cell (local.get $board) (local.get $x) (local.get $y))
      (i32.add (call $cell (local.get $board) (local.get $x) (i32.sub (local.get $y) (i32.const 1)))
        (call $cell (local.get $board) (local.get $x) (i32.add (local.get $y) (i32.const 1))))))

  ;; The two boards are at 0 and 4096. It gives the population of the new one.
  (func $step (param $board i32) (result i32) (local $at i32) (local $y i32) (local $sum i32) (local $count i32)
    (loop $cells
      (local.set $y (i32.shr_u (local.get $at) (i32.const 6)))
      (local.set $sum (i32.add (call $column (local.get $board) (local.get $at) (local.get $y))
        (i32.add (call $column (local.get $board) (i32.sub (local.get $at) (i32.const 1)) (local.get $y))
          (call $column (local.get $board) (i32.add (local.get $at) (i32.const 1)) (local.get $y)))))
      (local.set $sum (select (call $cell (local.get $board) (local.get $at) (local.get $y))
        (i32.eq (local.get $sum) (i32.const 3)) (i32.eq (local.get $sum) (i32.const 4))))
      (i32.store8 (i32.add (i32.xor (local.get $board) (i32.const 4096)) (local.get $at)) (local.get $sum))
      (local.set $count (i32.add (local.get $count) (local.get $sum)))
      (br_if $cells (i32.lt_u (local.tee $at (i32.add (local.get $at) (i32.const 1))) (i32.const 4096))))
    (local.get $count))

  (func $print (param $n i32) (local $at i32)
    (i32.store8 (local.tee $at (i32.const 9015)) (i32.const 10))
    (loop $digits
      (i32.store8 (local.tee $at (i32.sub (local.get $at) (i32.const 1)))
        (i32.add (i32.rem_u (local.get $n) (i32.const 10)) (i32.const 48)))
      (br_if $digits (local.tee $n (i32.div_u (local.get $n) (i32.const 10)))))
    (i32.store (i32.const 9016) (local.get $at))
    (i32.store (i32.const 9020) (i32.sub (i32.const 9016) (local.get $at)))
    (drop (call $write (i32.const 1) (i32.const 9016) (i32.const 1) (i32.const 9024))))

  (func (export "_start") (local $i i32) (local $seed i32) (local $count i32)
    (loop $fill
      (local.set $seed (i32.add (i32.mul (local.get $seed) (i32.const 1664525)) (i32.const 1013904223)))
      (i32.store8 (local.get $i) (i32.shr_u (local.get $seed) (i32.const 31)))
      (br_if $fill (i32.lt_u (local.tee $i (i32.add (local.get $i) (i32.const 1))) (i32.const 4096))))
    (local.set $i (i32.const 0))
    (loop $generations
      (local.set $count (call $step (i32.shl (i32.and (local.get $i) (i32.const 1)) (i32.const 12))))
      (br_if $generations (i32.lt_u (local.tee $i (i32.add (local.get $i) (i32.const 1))) (i32.const 1000))))
    (call $print (local.get $count))))
