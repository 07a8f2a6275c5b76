\ Files. The ways of access have gforth's numbers.

: r/o ( -- access ) 0 ;
: r/w ( -- access ) 2 ;
: w/o ( -- access ) 4 ;
: bin ( access -- access ) 1 or ;
: stdin ( -- file ) FILES ;
: stdout ( -- file ) FILES 1+ ;
: stderr ( -- file ) FILES 2 + ;
: outfile-id ( -- file ) stdout ;

: emit-file ( char file -- ior ) swap DIGITS-END 1- tuck c! 1 rot write-file ;
: key-file ( file -- char )
  dup stdin = if drop key dup 0< if drop #eof then exit then
  >r DIGITS-END 1- dup 1 r> read-file throw if c@ else drop #eof then ;
: write-line ( address u file -- ior ) dup >r write-file ?dup 0= if 10 r@ emit-file then rdrop ;

: slurp-fid ( file -- address u )
  >r 0 0 begin
    tuck 4096 + resize throw swap
    2dup + 4096 r@ read-file throw  tuck + swap
  4096 < until rdrop ;
: slurp-file ( name u -- address u ) r/o open-file throw dup slurp-fid rot close-file throw ;
