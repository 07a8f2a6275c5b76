\ Exceptions. The host does the unwinding, and knows these five cells on the return stack.

: catch ( xt -- code )
  dup drop  FLUSH DEPTH >r  LOAD FLOAT-TOP >r  LOAD LOCALS-TOP >r  LOAD BEGUN >r  CATCH-MARK >r  CATCH  LEAVE 5 ;
: throw ( code -- ) dup if THROW then drop ;
: abort ( -- ) -1 THROW ;
: (abort-if) ( flag address u -- ) rot if (abort) THROW then 2drop ;
