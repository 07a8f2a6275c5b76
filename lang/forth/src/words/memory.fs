\ Memory and data space.

: @ ( address -- x ) PEEK64 ;
: ! ( x address -- ) POKE64 ;
: c@ ( address -- char ) PEEK8 ;
: c! ( char address -- ) POKE8 ;
: +! ( n address -- ) tuck @ + swap ! ;
: 2@ ( address -- a b ) dup cell+ @ swap @ ;
: 2! ( a b address -- ) tuck ! cell+ ! ;
: on ( address -- ) true swap ! ;
: off ( address -- ) false swap ! ;
: fill ( address u char -- ) FILL ;
: erase ( address u -- ) 0 fill ;
: move ( from to u -- ) COPY ;
: bounds ( address u -- end address ) over + swap ;

: cell ( -- n ) 8 ;
: cells ( n -- bytes ) 3 lshift ;
: cell+ ( address -- next ) cell + ;
: chars ( n -- bytes ) ;
: char+ ( address -- next ) 1+ ;
: aligned ( address -- aligned ) 7 + -8 and ;

: here ( -- address ) LOAD HERE ;
: unused ( -- u ) DATA-END here - ;
: pad ( -- address ) here aligned 512 + ;
: allot ( n -- ) here +  dup DATA-START - DATA-END DATA-START - u> if -8 THROW then  STORE HERE ;
: align ( -- ) here aligned STORE HERE ;
: , ( x -- ) here swap cell allot swap ! ;
: c, ( char -- ) here swap 1 allot swap c! ;
: 2, ( a b -- ) , , ;
