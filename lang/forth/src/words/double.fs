\ Mixed and double-cell arithmetic. The high cell of a double is on top.

: s>d ( n -- d ) dup 63 SAR64 ;
: d>s ( d -- n ) drop ;
: m* ( a b -- d ) 2dup * -rot MULHIGH ;
: um* ( u v -- ud ) 2dup * -rot UMULHIGH ;

\ A wide division is a call into the runtime, so a dividend that fits one cell takes a narrow one.
: (narrow?) ( d n -- d n flag ) 2 pick 63 SAR64 2 pick = ;
: fm/mod ( d n -- remainder quotient ) (narrow?) if nip /mod else FLOORDIVWIDE then ;
: sm/rem ( d n -- remainder quotient ) (narrow?) if nip 2dup DIV64 (with-remainder) else DIVWIDE then ;
: um/mod ( ud u -- remainder quotient )
  2 pick over or 63 rshift 2 pick or if UDIVWIDE else nip 2dup DIV64 (with-remainder) then ;
: */mod ( a b c -- remainder quotient ) >r m* r> fm/mod ;
: */ ( a b c -- quotient ) >r m* r> (narrow?) if nip / else FLOORDIVWIDE nip then ;
: (ud/mod) ( ud u -- remainder ud ) >r dup if 0 r@ um/mod else 0 then r> swap >r um/mod r> ;

: d+ ( d e -- f ) rot + >r over + tuck u> r> swap - ;
: d- ( d e -- f ) rot swap - >r 2dup - -rot u< r> + ;
: m+ ( d n -- e ) s>d d+ ;
: dnegate ( d -- e ) invert swap negate tuck 0= - ;
: dabs ( d -- ud ) dup 0< if dnegate then ;
: d2* ( d -- e ) 2* over 63 rshift or swap 2* swap ;
: d2/ ( d -- e ) swap 1 rshift over 63 lshift or swap 2/ ;
: d0= ( d -- flag ) or 0= ;
: d0< ( d -- flag ) nip 0< ;
: d= ( d e -- flag ) rot xor -rot xor or 0= ;
: d<> ( d e -- flag ) d= 0= ;
: d< ( d e -- flag ) rot 2dup = if 2drop u< else > nip nip then ;
: d> ( d e -- flag ) 2swap d< ;
: d<= ( d e -- flag ) d> 0= ;
: d>= ( d e -- flag ) d< 0= ;
: du< ( ud ue -- flag ) rot 2dup = if 2drop u< else u> nip nip then ;
: dmax ( d e -- f ) 2over 2over d< if 2nip else 2drop then ;
: dmin ( d e -- f ) 2over 2over d< if 2drop else 2nip then ;

\ The product has three cells. Magnitudes are divided, and a negative quotient is then rounded down.
: (ut*) ( ud u -- low middle high ) tuck um* 2>r um* 0 2r> d+ ;
: (ut/mod) ( low middle high u -- remainder ud ) dup >r um/mod r> swap >r um/mod r> ;
: m*/ ( d n m -- e )
  2dup xor 3 pick xor >r  abs >r abs >r dabs r> (ut*) r> (ut/mod)
  r> 0< if dnegate rot if -1 m+ then else rot drop then ;
