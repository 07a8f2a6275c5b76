\ A Fourier transform of 4,096 points, 200 times: complex numbers as pairs on the float stack, through short words.
4096 constant n
: complexes ( n -- bytes )  2* floats ;
create points n complexes allot  create roots n 2/ complexes allot
: point ( i -- address )  complexes points + ;
: twiddle ( i -- address )  complexes roots + ;
: z@ ( address -- z )  dup f@ float+ f@ ;
: z! ( z address -- )  dup float+ f! f! ;
: z+ ( z z -- z )  frot f+ frot frot f+ fswap ;
: z- ( z z -- z )  frot fswap f- frot frot f- fswap ;
: z* { f: a f: b f: c f: d -- z }  a c f* b d f* f-  a d f* b c f* f+ ;

: prepare ( -- )  n 2/ 0 do  -2e pi f* i s>f f* n s>f f/ fsincos fswap i twiddle z!  loop ;
: sample ( round -- )  n 0 do  dup i i * + 15 and s>f  i 7 and s>f  i point z!  loop drop ;
: next-reversed ( r -- r )  n 2/ begin 2dup and while tuck xor swap 2/ repeat or ;
: shuffle ( -- )
  0 n 0 do
    dup i > if  dup point z@ i point z@  dup point z! i point z!  then
    next-reversed
  loop drop ;
: butterfly { a b root -- }
  b z@ root z@ z* { f: re f: im }
  a z@ re im z- b z!  a z@ re im z+ a z! ;
: pass { half -- }
  n half 2* / { stride }
  n 0 do
    half 0 do  j i + point  dup half complexes +  i stride * twiddle  butterfly  loop
  half 2* +loop ;
: transform ( -- )  shuffle  1 begin dup n < while dup pass 2* repeat drop ;
: spread ( -- r )  0e n 0 do  i point z@ fabs fswap fabs f+ f+  loop ;
: main  prepare  0e 200 0 do  i sample transform spread f+  loop f>s . cr ;
main
