\ Floats. `F>` and `>F` move one to the data stack and back, and the compiler works out where it really is.

\ The part of the float stack that is in memory.
: (push-float) ( x -- ) LOAD FLOAT-TOP  dup FLOATS-END >= if -44 THROW then  tuck !  cell+ STORE FLOAT-TOP ;
: (take-float) ( floor -- x ) LOAD FLOAT-TOP cell -  tuck > if -45 THROW then  dup STORE FLOAT-TOP @ ;
: (pop-float) ( -- x ) FLOATS-START (take-float) ;
: (borrow-float) ( -- x ) FLOAT-SLACK (take-float) ;
: (pick-float) ( u -- ) dup fdepth 0 max u>= if -45 THROW then  1+ cells LOAD FLOAT-TOP swap - @ (push-float) ;
: fdepth ( -- n ) FLUSH LOAD FLOAT-TOP FLOATS-START - 3 SAR64 ;

: fdrop ( r -- ) F> drop ;
: fdup ( r -- r r ) F> dup >F >F ;
: fswap ( r s -- s r ) F> F> swap >F >F ;
: fover ( r s -- r s r ) F> F> dup >F swap >F >F ;
: frot ( r s t -- s t r ) F> F> F> -rot >F >F >F ;
: fnip ( r s -- s ) F> F> drop >F ;
: ftuck ( r s -- s r s ) F> F> over >F >F >F ;
: fpick ( u -- r ) FPICK ;

: f@ ( address -- r ) @ >F ;
: f! ( r address -- ) F> swap ! ;
: df@ ( address -- r ) f@ ;
: df! ( r address -- ) f! ;
: sf@ ( address -- r ) PEEK32 STOF >F ;
: sf! ( r address -- ) F> FTOS swap POKE32 ;
: f, ( r -- ) F> , ;
: float ( -- n ) 8 ;
: floats ( n -- bytes ) cells ;
: float+ ( address -- next ) cell+ ;
: falign ( -- ) align ;
: faligned ( address -- aligned ) aligned ;
: dfloats ( n -- bytes ) cells ;
: dfloat+ ( address -- next ) cell+ ;
: dfalign ( -- ) align ;
: dfaligned ( address -- aligned ) aligned ;
: sfloats ( n -- bytes ) 2 lshift ;
: sfloat+ ( address -- next ) 4 + ;
: sfalign ( -- ) here sfaligned STORE HERE ;
: sfaligned ( address -- aligned ) 3 + -4 and ;
: fvariable ( "name" -- ) variable ;
: ffield: ( offset "name" -- offset ) field: ;
: dffield: ( offset "name" -- offset ) field: ;
: sffield: ( offset "name" -- offset ) sfaligned 4 +field ;

: (operands) ( r s -- x y ) F> F> swap ;
: f+ ( r s -- t ) F> F> FADD >F ;
: f- ( r s -- t ) (operands) FSUB >F ;
: f* ( r s -- t ) F> F> FMUL >F ;
: f/ ( r s -- t ) (operands) FDIV >F ;
: fnegate ( r -- s ) F> FNEG >F ;
: fabs ( r -- s ) F> FABS >F ;
: fmin ( r s -- t ) (operands) 2dup FLT if drop else nip then >F ;
: fmax ( r s -- t ) (operands) 2dup FLT if nip else drop then >F ;
: floor ( r -- s ) F> FFLOOR >F ;
: fround ( r -- s ) F> FNEAREST >F ;
: ftrunc ( r -- s ) F> FTRUNC >F ;
: fsqrt ( r -- s ) F> FSQRT >F ;
: fmod ( r s -- t ) fover fover f/ ftrunc f* f- ;
: 1/f ( r -- s ) 1.0 F> FDIV >F ;
: f2* ( r -- s ) F> 2.0 FMUL >F ;
: f2/ ( r -- s ) F> 0.5 FMUL >F ;
: f**2 ( r -- s ) fdup f* ;
: fm* ( r n -- s ) s>f f* ;
: fm/ ( r n -- s ) s>f f/ ;
: fm*/ ( r n m -- s ) swap fm* fm/ ;

\ Vectors, each with the number of bytes from one of its floats to the next.
: (advance) ( x dx y dy -- x dx y dy ) 2>r tuck + swap 2r> tuck + swap ;
: v* ( x dx y dy u -- r ) 0.0 >F 0 ?do 3 pick f@ over f@ f* f+ (advance) loop 2drop 2drop ;
: faxpy ( r x dx y dy u -- ) 0 ?do fdup 3 pick f@ f* over f@ f+ over f! (advance) loop 2drop 2drop fdrop ;

: f= ( r s -- flag ) F> F> FEQ negate ;
: f<> ( r s -- flag ) F> F> FNE negate ;
: f< ( r s -- flag ) F> F> FGT negate ;
: f> ( r s -- flag ) F> F> FLT negate ;
: f<= ( r s -- flag ) F> F> FGE negate ;
: f>= ( r s -- flag ) F> F> FLE negate ;
: f0= ( r -- flag ) F> 0.0 FEQ negate ;
: f0<> ( r -- flag ) F> 0.0 FNE negate ;
: f0< ( r -- flag ) F> 0.0 FLT negate ;
: f0> ( r -- flag ) F> 0.0 FGT negate ;
: f0<= ( r -- flag ) F> 0.0 FLE negate ;
: f0>= ( r -- flag ) F> 0.0 FGE negate ;
: f~abs ( r s error -- flag ) frot frot f- fabs f> ;
: f~rel ( r s error -- flag ) frot frot fover fabs fover fabs f+ frot frot f- fabs frot frot f* f< ;
: f~ ( r s error -- flag ) fdup f0= if fdrop F> F> = else fdup f0> if f~abs else fnegate f~rel then then ;

\ Nearly every double fits a cell, and then needs no call of the host.
: s>f ( n -- r ) ITOF >F ;
: f>s ( r -- n ) F> FTOI ;
: d>f ( d -- r ) over 0< over = if drop ITOF else (d>f) then >F ;
: f>d ( r -- d ) F> dup FABS 9.0e18 FLT if FTOI s>d else (f>d) then ;

: pi ( -- r ) 3.141592653589793 >F ;
: f** ( r s -- t ) (operands) FPOW >F ;
: falog ( r -- s ) 10.0 F> FPOW >F ;
: fsin ( r -- s ) F> FSIN >F ;
: fcos ( r -- s ) F> FCOS >F ;
: ftan ( r -- s ) F> FTAN >F ;
: fsincos ( r -- sine cosine ) fdup fsin fswap fcos ;
: fatan2 ( y x -- r ) (operands) FATAN2 >F ;
: fexp ( r -- s ) F> FMATH 0 >F ;
: fexpm1 ( r -- s ) F> FMATH 1 >F ;
: fln ( r -- s ) F> FMATH 2 >F ;
: flnp1 ( r -- s ) F> FMATH 3 >F ;
: flog ( r -- s ) F> FMATH 4 >F ;
: fasin ( r -- s ) F> FMATH 5 >F ;
: facos ( r -- s ) F> FMATH 6 >F ;
: fatan ( r -- s ) F> FMATH 7 >F ;
: fsinh ( r -- s ) F> FMATH 8 >F ;
: fcosh ( r -- s ) F> FMATH 9 >F ;
: ftanh ( r -- s ) F> FMATH 10 >F ;
: fasinh ( r -- s ) F> FMATH 11 >F ;
: facosh ( r -- s ) F> FMATH 12 >F ;
: fatanh ( r -- s ) F> FMATH 13 >F ;
