\ Small blocks come from free lists here, since a call to the host costs more than all of this. The host's
\ allocator gives the larger blocks, stocks the lists, and takes their blocks back when it runs short.
\
\ A block of class c, from 0 to 15, has a header cell and then 16c+8 bytes. While it is in use, the header holds
\ its class, sealed with its address so that other data does not pass for one. While it is free, its first cell
\ links to the next.

: (capacity) ( class -- u ) 4 lshift cell+ ;
: (list) ( class -- address ) cells FREE-LISTS + ;
: (seal) ( address -- x ) 4 lshift 6364136223846793005 xor ;
: (class) ( address -- class ) dup cell u< if drop -1 else dup cell - @ swap (seal) xor then ;
: (small?) ( class -- flag ) 16 u< ;
: (shelve) ( address class -- ) (list) >r  dup cell - off  r@ @ over !  r> ! ;

: allocate ( u -- address ior )
  dup 15 (capacity) u> if (allocate) exit then
  7 + 4 rshift
  dup (list) @ 0= if dup (restock) ?dup if nip 0 swap exit then then
  dup (list) dup @ tuck @ swap !
  tuck (seal) xor over cell - !  0 ;

: free ( address -- ior ) dup (class) dup (small?) if (shelve) 0 else drop (free) then ;

: resize ( address u -- address ior )
  over (class) dup (small?) 0= if drop (resize) exit then
  (capacity) 2dup u<= if 2drop 0 exit then
  swap allocate if 2drop -61 exit then
  >r over r@ rot move free r> swap ;
