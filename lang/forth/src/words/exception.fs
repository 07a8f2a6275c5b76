\ Exceptions. `catch` keeps five cells on the return stack. A `throw` comes back to it by UNWIND, and `(recover)` restores
\ what they say. The host does the same for a trap, and where the text interpreter lies between the two.

: catch ( xt -- code )
  dup drop  FLUSH DEPTH >r  LOAD FLOAT-TOP >r  LOAD LOCALS-TOP >r  LOAD BEGUN >r  CATCH-MARK >r  CATCH  LEAVE 5 ;
: (recover) ( ... -- code )
  begin GETLOCAL 0 CATCH-MARK <> while LEAVE 1 repeat
  GETLOCAL 1 LOAD BEGUN <> if GETLOCAL 1 (abandon) then
  GETLOCAL 2 STORE LOCALS-TOP
  GETLOCAL 3 FLOATS-START max FLOATS-END min STORE FLOAT-TOP
  DEPTH 1+ GETLOCAL 4 - >r
  begin r@ 0> while drop r> 1- >r repeat
  begin r@ 0< while 0 r> 1+ >r repeat
  LEAVE 1  LOAD THROWN  0 STORE THROWN ;
: throw ( code -- ) dup if THROW then drop ;
: abort ( -- ) -1 THROW ;
: (abort-if) ( flag address u -- ) rot if ABORT-TEXT 2! -2 THROW then 2drop ;
