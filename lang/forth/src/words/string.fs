\ Strings.

: count ( counted -- address u ) dup 1+ swap c@ ;
: /string ( address u n -- address u ) tuck - -rot + swap ;
: -trailing ( address u -- address u ) begin dup while 2dup + 1- c@ bl = while 1- repeat then ;
: blank ( address u -- ) bl fill ;
: compare ( a u b v -- order ) COMPARE ;

\ These differ from `move` only where they read bytes that they have written.
: cmove ( from to u -- )
  over 3 pick - over u< if 0 do over i + c@ over i + c! loop 2drop else move then ;
: cmove> ( from to u -- )
  2 pick 2 pick - over u< if 1- 0 swap do over i + c@ over i + c! -1 +loop 2drop else move then ;

: search ( text u pattern v -- rest u found )
  dup 0= if 2drop true exit then
  2>r 2dup
  begin dup r@ u< 0= while
    over c@ 2r@ drop c@ = if over r@ 2r@ compare 0= if 2nip rdrop rdrop true exit then then
    1 /string
  repeat
  2drop rdrop rdrop false ;

: unescape ( from u to -- to u )
  dup 2swap bounds ?do
    i c@ 37 = if 37 over c! 1+ then
    i c@ over c! 1+
  loop
  over - ;
