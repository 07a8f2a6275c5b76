\ The spectral norm of a 700 x 700 corner of an infinite matrix: a sum that stays on the float stack through a loop.
700 constant n
: vector ( "name" -- )  create n floats allot ;
vector u  vector v  vector w
: at ( vector i -- address )  floats + ;
: element ( row col -- r )  over + dup 1+ * 2/ + 1+ s>f 1/f ;
: times { from into -- }
  n 0 do  0e n 0 do  j i element from i at f@ f* f+  loop  into i at f!  loop ;
: times-transposed { from into -- }
  n 0 do  0e n 0 do  i j element from i at f@ f* f+  loop  into i at f!  loop ;
: times-both ( from into -- )  swap w times  w swap times-transposed ;
: dot { a b -- r }  0e n 0 do  a i at f@ b i at f@ f* f+  loop ;
: main
  n 0 do 1e u i at f! loop
  10 0 do  u v times-both  v u times-both  loop
  u v dot v v dot f/ fsqrt 1e9 f* f>s . cr ;
main
