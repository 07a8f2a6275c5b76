\ The Mandelbrot set in decimal fixed point, 600 x 400: scaling with */, variables, and an early exit.
1000000 constant one
variable cx  variable cy
: f* ( a b -- c )  one */ ;
: escapes ( -- n )
  0 0  250 0 do
    over dup f*  over dup f*  2dup + 4 one * > if 2drop 2drop i unloop exit then
    - cx @ +  -rot f* 2* cy @ +
  loop 2drop 250 ;
: main
  0 400 0 do  i 2 one * 400 */ one - cy !
    600 0 do  i 3 one * 600 */ 2 one * - cx !  escapes +  loop
  loop . cr ;
main
