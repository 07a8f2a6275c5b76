\ Conway's life on a 128 x 128 torus for 900 generations: a byte grid behind values, and flag arithmetic.
128 constant side
side side * constant area
create grids area 2* allot
grids value now  grids area + value next
: wrap ( n -- n' )  side 1- and ;
: at ( x y -- offset )  wrap side * swap wrap + ;
: alive ( x y -- 0|1 )  at now + c@ ;
: across ( x y -- n )  >r  dup 1- r@ alive  over r@ alive +  swap 1+ r> alive + ;
: block ( x y -- n )  2dup 1- across >r  2dup across >r  1+ across r> + r> + ;
: fate ( x y -- 0|1 )  2dup block >r  alive r@ 4 = and  r> 3 = or  1 and ;
: generation  side 0 do side 0 do  i j fate  i j at next + c!  loop loop  now next to now to next ;
: sow  1 area 0 do  1103515245 * 12345 + 2147483647 and  dup 16 rshift 1 and now i + c!  loop drop ;
: population ( -- n )  0 area 0 do now i + c@ + loop ;
: main  sow  900 0 do generation loop  population . cr ;
main
