\ Characters and numbers, in and out.

: emit ( char -- ) EMIT ;
: type ( address u -- ) TYPE ;
: bl ( -- char ) 32 ;
: cr ( -- ) 10 emit ;
: space ( -- ) bl emit ;
: spaces ( n -- ) begin dup 0> while space 1- repeat drop ;

: base ( -- address ) BASE ;
: decimal ( -- ) 10 base ! ;
: hex ( -- ) 16 base ! ;

: (last-digit) ( ud -- ud char ) base @ (ud/mod) rot  dup 9 > 7 and + 48 + ;
: <# ( -- ) HOLD-END STORE HELD  NESTED off ;
: (picture-end) ( -- address ) HOLD-END NESTED @ - ;
: hold ( char -- ) LOAD HELD 1-  dup HOLD-START < if -17 THROW then  dup STORE HELD c! ;
: holds ( address u -- ) begin dup while 1- 2dup + c@ hold repeat 2drop ;
: sign ( n -- ) 0< if 45 hold then ;
: # ( ud -- ud ) (last-digit) hold ;
: #s ( ud -- 0 0 ) begin # 2dup d0= until ;
: #> ( ud -- address u ) 2drop LOAD HELD (picture-end) over - ;

\ A nested picture starts below the one in progress, after a cell that says where that ends.
: <<# ( -- )
  LOAD HELD cell -  dup HOLD-START < if -17 THROW then  NESTED @ over !  HOLD-END over - NESTED !  STORE HELD ;
: #>> ( -- ) NESTED @ if (picture-end) dup @ NESTED !  cell+ STORE HELD then ;

\ No number has more than 128 digits, unless the base is 1.
: (unsigned) ( ud -- address u )
  DIGITS-END >r
  begin
    (last-digit) r> 1- dup >r c!
    r@ DIGITS-END 128 - < if -17 THROW then
  2dup d0= until
  2drop r> DIGITS-END over - ;
: (signed) ( d -- address u ) tuck dabs (unsigned) rot 0< if -1 /string over 45 swap c! then ;
: (right) ( address u width -- ) over max over - spaces type ;
: d. ( d -- ) (signed) type space ;
: ud. ( ud -- ) (unsigned) type space ;
: . ( n -- ) s>d d. ;
: u. ( u -- ) 0 ud. ;
: d.r ( d width -- ) >r (signed) r> (right) ;
: .r ( n width -- ) >r s>d r> d.r ;
: u.r ( u width -- ) 0 swap d.r ;
: ? ( address -- ) @ . ;

\ Like gforth, it shows the depth and at most the top nine cells.
: .s ( -- )
  60 emit depth 0 .r 62 emit space
  depth 9 min begin dup while dup pick . 1- repeat drop ;

: (digit) ( char -- u ) dup 48 58 within if 48 - else 32 or 87 - dup 10 36 within 0= or then ;
: >number ( ud address u -- ud address u )
  begin dup while
    over c@ (digit) dup base @ u< 0= if drop exit then
    -rot 2>r  swap base @ * rot base @ um* d+  2r> 1 /string
  repeat ;
