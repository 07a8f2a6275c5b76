\ The towers of Hanoi. Try `lockstep run --trace` on it, or add `see hanoi` at the end.

variable moves

: step ( disc from to -- )
  rot ." disc " 0 .r ." : "  swap emit ."  to " emit cr  1 moves +! ;

: hanoi ( from to spare discs -- )
  dup 0= if 2drop 2drop exit then
  >r  2 pick over 3 pick r@ 1- recurse
  r@ 3 pick 3 pick step
  swap rot r> 1- recurse ;

'A' 'C' 'B' 3 hanoi
moves ? ." moves" cr
